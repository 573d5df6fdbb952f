using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>A recorded function's value and gradient at eight points at once.</summary>
/// <param name="Program">Its program, whose outputs are the value, the check and the gradient.</param>
/// <param name="Origin">The point at which it was recorded.</param>
/// <param name="Work">The work of the tape there.</param>
internal sealed record LaneFunction(LaneProgram Program, Vec Origin, int Work);

/// <summary>The memory of one caller's replays of a <see cref="LaneFunction"/>. It must be disposed of.</summary>
internal readonly ref struct LaneReplay
{
    private readonly Workspace work;

    /// <summary>
    /// Every lane starts at the origin, so that one that is not used sends no kernel down a slow path.
    /// </summary>
    public LaneReplay(LaneFunction function)
    {
        var count = function.Origin.Count;
        work = new(function.Program.Program);
        Points = MemoryMarshal.Cast<double, V>(work.Input(0))[..count];
        Gradients = MemoryMarshal.Cast<double, V>(work.Output(2, Lanes.Width * count));
        for (var i = 0; i < count; i++)
            Points[i] = Lanes.All(function.Origin[i]);
    }

    public Span<V> Points { get; }

    public ReadOnlySpan<V> Gradients { get; }

    /// <summary>The values. One is NaN unless every check holds in its lane and every result there is finite.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public V Run(Exactness exactness)
    {
        work.Run();
        var values = Vector512.Create(work.Output(0, Lanes.Width));
        var holds = Vector512.LessThanOrEqual(
            Vector512.Create(work.Output(1, Lanes.Width)),
            Lanes.All(exactness.MostCheck)
        );
        return values | ~(holds & Vector512.IsFinite(values + LaneDense.Dot(Gradients, Gradients)));
    }

    public void Dispose() => work.Dispose();
}

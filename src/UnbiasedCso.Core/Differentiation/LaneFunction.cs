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
/// <param name="Work">The number of tape slots that an evaluation used at that point.</param>
internal sealed record LaneFunction(LaneProgram Program, Vec Origin, int Work);

/// <summary>The workspace in which one caller replays a <see cref="LaneFunction"/>. It must be disposed of.</summary>
internal readonly ref struct LaneReplay
{
    private readonly Workspace work;

    /// <summary>
    /// Starts every lane at the recording point, so that an unused lane cannot send a vector kernel down a slow path.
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

    /// <summary>
    /// Replays the function and returns its values. A lane's value is NaN unless the recording's checks hold there, and
    /// its value and gradient are finite.
    /// </summary>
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

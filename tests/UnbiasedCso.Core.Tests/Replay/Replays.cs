using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

internal static class Replays
{
    /// <summary>
    /// A recording that disagrees falls back to the tape, so a test must see that the replay itself is right.
    /// </summary>
    public static void Match(Func<RealVec, Real> function, Vec at, params Vec[] others)
    {
        var recorded = RecordedFunction.Of(function, at);
        Assert.Equal("", recorded.Path.Obstacle);
        foreach (var x in others.Append(at))
        {
            var (gradient, taped) = (new double[x.Count], Derivative.Of(function, x));
            Assert.True(recorded.TryReplay(x.Span, [], gradient, out var value));
            Assert.InRange(RandomPrograms.Gap(taped, (value, Vec.Own(gradient))), 0, 1e-11);
            Assert.Equal(value, recorded.ValueAt(x), 1e-11 * (1 + Math.Abs(value)));
        }
    }

    /// <summary>No replay is made at the other point, and the result there is the tape's to the last bit.</summary>
    public static void FallBack(Func<RealVec, Real> function, Vec at, Vec other)
    {
        var recorded = RecordedFunction.Of(function, at);
        Assert.Equal("", recorded.Path.Obstacle);
        Assert.False(recorded.TryReplay(other.Span, [], new double[other.Count], out _));
        Assert.Equal(Derivative.Of(function, other), recorded.At(other));
    }

    public static Vec Normals(int count, ulong seed = 1) => Draw.Normals(count).Run(Rng.FromSeed(seed));
}

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A high point of a density, with a metric for its surroundings.</summary>
/// <param name="At">The point.</param>
/// <param name="Whitening">The metric.</param>
/// <param name="LogMass">A rough log of the mass around it: its typical density times its volume.</param>
internal sealed record Peak(Phase At, Whitening Whitening, double LogMass)
{
    // Chains cross a valley that is less deep than this, in log density, as readily as level ground.
    private const double ValleyDepth = 1.5;
    private const int FewestCrossings = 16;
    private static readonly Vec ValleyProbes = [0.5, 0.25, 0.75, 0.1, 0.9, 0.03, 0.97];

    /// <summary>The draws of chains from the point, in their order.</summary>
    public ImmutableArray<Phase> Reached { get; init; } = [];

    /// <summary>The distance to a point, in standard deviations.</summary>
    public double DistanceTo(Vec x) => Whitening.Whiten(x - At.X).Norm();

    /// <summary>Whether a point is about as near as draws from the peak would be, with no valley half way.</summary>
    public bool Covers(Phase other) => DistanceTo(other.X) < Math.Sqrt(other.X.Count) + 1.5 && !IsLowAt(0.5, At, other);

    /// <summary>
    /// Whether a mass is too small to matter beside this one. The margin allows for how rough both are.
    /// </summary>
    public bool Dwarfs(double logMass) => !(logMass >= LogMass - 12 - At.X.Count / 5.0);

    /// <summary>Whether a valley lies between a point and the peak, which the chains do not get round.</summary>
    public bool IsApartFrom(Phase other) => HasValley(At, other) && !OftenReaches(other);

    /// <summary>Whether chains have often gone over to a point's side and back, and have come close to it.</summary>
    private bool OftenReaches(Phase other)
    {
        double DistanceToOther(Phase draw) => Whitening.Whiten(draw.X - other.X).Norm();
        bool[] sides = [.. Reached.Select(draw => DistanceToOther(draw) < DistanceTo(draw.X))];
        var crossings = sides.Skip(1).Where((side, i) => side != sides[i]).Count();
        return crossings >= FewestCrossings && !HasValley(Reached.MinBy(DistanceToOther)!, other);
    }

    private static bool HasValley(Phase from, Phase to) => ValleyProbes.Any(share => IsLowAt(share, from, to));

    private static bool IsLowAt(double share, Phase from, Phase to) =>
        !(to.Of.At(from.X + share * (to.X - from.X)).Log > Math.Min(from.Log, to.Log) - ValleyDepth);
}

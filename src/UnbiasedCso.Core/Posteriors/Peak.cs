namespace UnbiasedCso.Core.Posteriors;

/// <summary>A high point of a density, with a metric for its surroundings.</summary>
/// <param name="At">The point.</param>
/// <param name="Whitening">The metric.</param>
/// <param name="LogMass">A rough log of the mass around it: its typical density times its volume.</param>
internal sealed record Peak(Phase At, Whitening Whitening, double LogMass)
{
    // Chains cross a valley that is less deep than this, in log density, as readily as level ground.
    private const double ValleyDepth = 1.5;
    private const int FewestCrossings = 12;
    private static readonly Vec ValleyProbes = [0.5, 0.25, 0.75, 0.1, 0.9, 0.03, 0.97];

    /// <summary>The draws of chains from the point, in their order.</summary>
    public ImmutableArray<Phase> Reached { get; init; } = [];

    public ModeReference Reference => new(At.X, Whitening);

    /// <summary>The distance, in standard deviations, within which most draws from the peak lie.</summary>
    private double Reach => Math.Sqrt(At.X.Count) + 1.5;

    public bool IsNear(Vec x) => Whitening.Whiten(x - At.X).Norm() < Reach;

    /// <summary>
    /// Whether a point is about as near and as steep as draws from the peak would be, with no valley half way.
    /// </summary>
    public bool Covers(Phase other) =>
        IsNear(other.X) && Whitening.Force(other.Gradient).Norm() < 1.5 * Reach && !IsLowAt(0.5, At, other);

    /// <summary>
    /// Whether a mass is too small to matter beside this one. The margin allows for how rough both are.
    /// </summary>
    public bool Dwarfs(double logMass) => !(logMass >= LogMass - 12 - At.X.Count / 5.0);

    /// <summary>Whether a valley lies between two peaks, which the chains do not get round.</summary>
    public bool IsApartFrom(Peak other) => HasValley(At, other.At) && !OftenReaches(other);

    /// <summary>Whether chains have often come near to the other peak, and gone back.</summary>
    private bool OftenReaches(Peak other)
    {
        ImmutableArray<ModeReference> references = [Reference, other.Reference];
        bool[] isThere =
        [
            .. Reached.Select(draw => other.IsNear(draw.X) && ModeReference.Region(references, draw.X) == 1),
        ];
        return isThere.Skip(1).Where((there, i) => there != isThere[i]).Count() >= FewestCrossings;
    }

    private static bool HasValley(Phase from, Phase to) => ValleyProbes.Any(share => IsLowAt(share, from, to));

    /// <summary>
    /// Depth is measured from the chord, which a log-concave density never falls below. So a spike on the flank of a
    /// wide mode has a valley too.
    /// </summary>
    private static bool IsLowAt(double share, Phase from, Phase to) =>
        !(to.Of.At(from.X + share * (to.X - from.X)).Log > from.Log + share * (to.Log - from.Log) - ValleyDepth);
}

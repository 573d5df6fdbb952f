namespace UnbiasedCso.Core.Posteriors;

/// <summary>A high point of a density, with a metric for its surroundings.</summary>
/// <param name="At">The point.</param>
/// <param name="Whitening">The metric.</param>
/// <param name="LogMass">
/// A rough estimate of the log mass around it: its typical log density plus its log volume.
/// </param>
internal sealed record Peak(Phase At, Whitening Whitening, double LogMass)
{
    // A dip in the log density that is shallower than this is no barrier to a chain.
    private const double ValleyDepth = 1.5;
    private const int FewestCrossings = 12;
    private static readonly Vec ValleyProbes = [0.5, 0.25, 0.75, 0.1, 0.9, 0.03, 0.97];

    /// <summary>The draws of chains that ran from this peak, in order.</summary>
    public ImmutableArray<Phase> Reached { get; init; } = [];

    public ModeReference Reference => new(At.X, Whitening);

    /// <summary>The distance, in standard deviations, within which most draws from the peak lie.</summary>
    private double Reach => Math.Sqrt(At.X.Count) + 1.5;

    public bool IsNear(Vec x) => Whitening.Whiten(x - At.X).Norm() < Reach;

    /// <summary>
    /// Whether a point could be a draw from this peak: its distance and its gradient are of typical size, and there is
    /// no valley at the midpoint between them.
    /// </summary>
    public bool Covers(Phase other) =>
        IsNear(other.X) && Whitening.Force(other.Gradient).Norm() < 1.5 * Reach && !IsLowAt(0.5, At, other);

    /// <summary>
    /// Whether another mass is negligible beside this one. The wide margin allows for how rough both estimates are.
    /// </summary>
    public bool Dwarfs(double logMass) => !(logMass >= LogMass - 12 - At.X.Count / 5.0);

    /// <summary>
    /// Whether two peaks are separate modes: a valley lies between them, and the chains do not often get around it.
    /// </summary>
    public bool IsApartFrom(Peak other) => HasValley(At, other.At) && !OftenReaches(other);

    /// <summary>Whether the chains have often moved between this peak and the vicinity of the other.</summary>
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
    /// Whether the log density dips well below the chord between two points, at this fraction of the way. A log-concave
    /// density never falls below its chord. Measuring from it also detects a spike on the flank of a wide mode.
    /// </summary>
    private static bool IsLowAt(double share, Phase from, Phase to) =>
        !(to.Of.At(from.X + share * (to.X - from.X)).Log > from.Log + share * (to.Log - from.Log) - ValleyDepth);
}

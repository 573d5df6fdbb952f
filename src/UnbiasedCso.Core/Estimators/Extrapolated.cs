namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// A Richardson-extrapolated estimator (Lemaire and Pagès, 2017) for an f with a kink, where no law of the level gives
/// both a finite variance and a finite cost. The bias of Φ on N inner draws is about c / N, and the antithetic
/// increment has the mean −c / N, so their sum cancels that term.
/// </summary>
/// <param name="Scheme">An antithetic or a coupled scheme. N is four times its base.</param>
/// <param name="WithCoarse">
/// Whether to append a second estimate, which has the bias of N / 2 draws. The difference between the two bounds the
/// remaining bias.
/// </param>
internal sealed record Extrapolated(ILevelScheme Scheme, bool WithCoarse = true) : IEstimator
{
    public string Name => Scheme.Name;

    public bool IsTruncated => true;

    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        from run in Scheme.RunWith(Ladder.WholeAndIncrement, target, 1, 2)
        select run.Map(levels => new Estimate(Combined(levels.Values[0], levels.Values[1]), levels.Cost));

    private Vec Combined(Vec half, Vec whole)
    {
        var size = whole.Count / 2;
        var (fine, coarse) = (whole.Slice(size, size), half.Slice(size, size));
        var estimate = whole.Slice(0, size) + fine;
        return WithCoarse ? VecAlgebra.Join([estimate, estimate - (2 * fine - coarse)]) : estimate;
    }
}

using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Values;

/// <summary>
/// The quantities that one draw at level l yields. P_l is f of the mean of N_l inner draws, and Δ_l is its multilevel
/// increment.
/// </summary>
internal enum Quantity
{
    /// <summary>P_l, the plug-in estimate.</summary>
    Whole,

    /// <summary>Δ_l, whose mean is that of P_l − P_{l−1}.</summary>
    Increment,

    /// <summary>The Richardson extrapolation R_l = P_l + Δ_l, in which a bias of c / N_l cancels.</summary>
    Extrapolated,

    /// <summary>The gap 2 Δ_l − Δ_{l−1}, whose mean is that of R_l − R_{l−1}.</summary>
    Gap,

    /// <summary>The gap at level l − 1.</summary>
    EarlierGap,

    /// <summary>The size of the increment, |Δ_l|.</summary>
    Size,

    /// <summary>The size of the increment two levels earlier, |Δ_{l−2}|.</summary>
    EarlierSize,
}

/// <summary>
/// Runs an estimator's scheme up to one level, and gives each <see cref="Quantity"/> of the target's last entry. An
/// estimator without levels has no increments.
/// </summary>
internal sealed record LevelDraw(IEstimator Estimator, int Level) : IEstimator
{
    public const int Quantities = (int)Quantity.EarlierSize + 1;

    private readonly ILevelScheme? scheme = Multilevel.Within(Estimator)?.Scheme;

    public string Name => Estimator.Name;

    public bool IsTruncated => true;

    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target)
    {
        if (scheme is null)
            return Estimator
                .Estimate(target)
                .Select(result => result.Map(found => Of(found.Value[^1], [], found.Cost)));

        // The sum of antithetic increments also has the mean of P_l, but a larger variance, so P_l is taken directly.
        return Level > 0 && scheme.IsAntithetic()
            ? scheme
                .RunWith(Ladder.WholeAndIncrement, target, Math.Max(1, Level - 2), Level)
                .Select(run => run.Map(all => Of(all.Values[^1][all.Values[^1].Count / 2 - 1], all.Values, all.Cost)))
            : scheme
                .Run(target, 0, Level)
                .Select(run => run.Map(all => Of(all.Values.Sum(each => each[^1]), all.Values[1..], all.Cost)));
    }

    private static Estimate Of(double whole, ImmutableArray<Vec> increments, long cost)
    {
        double Back(int levels) => levels < increments.Length ? increments[^(levels + 1)][^1] : 0;
        var (last, before, earlier) = (Back(0), Back(1), Back(2));
        return new(
            [whole, last, whole + last, 2 * last - before, 2 * before - earlier, Math.Abs(last), Math.Abs(earlier)],
            cost
        );
    }
}

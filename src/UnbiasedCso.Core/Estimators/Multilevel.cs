namespace UnbiasedCso.Core.Estimators;

/// <summary>How increments become an estimate.</summary>
public enum MultilevelForm
{
    /// <summary>Δ_L / P(L).</summary>
    SingleTerm,

    /// <summary>The sum over l ≤ L of Δ_l / P(L ≥ l).</summary>
    Summed,
}

/// <summary>
/// The randomised multilevel estimator, which runs a scheme up to a random level. Its mean is the sum of the
/// increments' means, up to the last level of the law.
/// </summary>
public sealed record Multilevel(ILevelScheme Scheme, LevelLaw Levels, MultilevelForm Form = MultilevelForm.SingleTerm)
    : IEstimator
{
    /// <summary>The work limit: drawing a level above this one is a failure, never a redraw.</summary>
    public int LevelLimit { get; init; } = 30;

    /// <inheritdoc/>
    public string Name => Scheme.Name;

    /// <inheritdoc/>
    public bool IsTruncated => Levels.MaxLevel is not null;

    /// <summary>The multilevel estimator that an estimator is or is built on, or null if there is none.</summary>
    public static Multilevel? Within(IEstimator estimator) => estimator as Multilevel ?? (estimator as Coupled)?.Levels;

    /// <inheritdoc/>
    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        Levels.Draw.Bind(level =>
            level > LevelLimit
                ? Rand.Fail<Estimate>(OverLimit(level))
                : Scheme
                    .Run(target, Form == MultilevelForm.SingleTerm ? level : 0, level)
                    .Select(run => run.Map(increments => Weigh(increments, level)))
        );

    private Estimate Weigh(Increments increments, int last)
    {
        if (Form == MultilevelForm.SingleTerm)
            return new(increments.Values[0] / Levels.Probability(last), increments.Cost);
        var sum = increments.Values[0];
        for (var level = 1; level <= last; level++)
            sum += increments.Values[level] / Levels.AtLeast(level);
        return new(sum, increments.Cost);
    }

    private Failure OverLimit(int level) =>
        new(
            FailureKind.WorkLimit,
            Invariant($"A replicate drew level {level}, past the work limit of level {LevelLimit}. ")
                + "Dropping it would bias the mean: raise the limit, or truncate the law."
        );
}

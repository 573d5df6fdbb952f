namespace UnbiasedCso.Core.Estimators;

/// <summary>How increments become an estimate.</summary>
public enum MultilevelForm
{
    /// <summary>Δ_L / P(L).</summary>
    SingleTerm,

    /// <summary>The sum over l ≤ L of Δ_l / P(L ≥ l).</summary>
    Summed,
}

/// <summary>A scheme stopped at a random level. Its mean is the sum of the level means up to the law's last level.</summary>
public sealed record Multilevel(ILevelScheme Scheme, LevelLaw Levels, MultilevelForm Form = MultilevelForm.SingleTerm) : IEstimator
{
    /// <summary>The work limit: drawing a level above this one is a failure, never a redraw.</summary>
    public int LevelLimit { get; init; } = 30;

    /// <inheritdoc/>
    public string Name => Scheme.Name;

    /// <inheritdoc/>
    public bool IsTruncated => Levels.MaxLevel is not null;

    /// <inheritdoc/>
    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        Levels.Draw.Bind(level =>
            level > LevelLimit ? Rand.Fail<Estimate>(OverLimit(level))
            : Form == MultilevelForm.SingleTerm ? Weighted(target, level, level, Levels.Probability)
            : Weighted(target, 0, level, Levels.AtLeast));

    private Rand<Fin<Estimate>> Weighted<TX>(Target<TX> target, int first, int last, Func<int, double> probability) =>
        from run in Scheme.Run(target, first, last)
        select from increments in run
               let terms = increments.Values.Select((delta, i) => delta / probability(first + i))
               select new Estimate(terms.Aggregate((sum, term) => sum + term), increments.Cost);

    private Failure OverLimit(int level) => new(
        FailureKind.WorkLimit,
        Invariant($"A replicate drew level {level}, past the work limit of level {LevelLimit}. Dropping it would bias the mean: raise the limit, or truncate the law."));
}

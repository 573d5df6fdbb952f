namespace UnbiasedCso.Core.Estimators;

/// <summary>The estimators with their usual settings. Use <c>with</c> to change one.</summary>
public static class Estimator
{
    /// <summary>
    /// The level law P(l) ∝ 2^(−1.5 l). The cost of level l grows as 2^l and its variance falls as 4^(−l), so this rate
    /// keeps both the expected cost and the variance finite.
    /// </summary>
    private static LevelLaw Balanced { get; } = LevelLaw.Geometric(1.5).ThrowIfFail();

    /// <summary>
    /// The estimator of Alvarez and Jasra, with the normalisation that makes its series telescope. See
    /// <see cref="RestartScheme"/>.
    /// </summary>
    public static Multilevel Restart(LevelLaw levels, int baseLength = 1) => new(new RestartScheme(baseLength), levels);

    /// <summary>
    /// The multilevel estimator, in summed form, whose levels each average the later half of one growing chain.
    /// </summary>
    public static Multilevel SingleChain(LevelLaw levels, int baseLength = 1) =>
        new(new SingleChainScheme(baseLength), levels, MultilevelForm.Summed);

    /// <summary>Unbiased at finite cost, on exact draws.</summary>
    public static Multilevel Antithetic(int baseLength = 1) => new(new AntitheticScheme(baseLength), Balanced);

    /// <summary>
    /// Unbiased at finite cost, on a coupled kernel. The summed form keeps the large level-0 term out of the variance.
    /// </summary>
    public static Coupled Coupled(CouplingPlan plan) =>
        new(new(new CoupledScheme(plan), Balanced, MultilevelForm.Summed));
}

namespace UnbiasedCso.Core.Estimators;

/// <summary>The estimators with their usual settings. Use <c>with</c> to change one.</summary>
public static class Estimator
{
    /// <summary>
    /// P(l) ∝ 2^(−1.5 l): between the 2^l of the cost and the 4^(−l) of the variance, so both are finite.
    /// </summary>
    private static LevelLaw Balanced { get; } = LevelLaw.Geometric(1.5).ThrowIfFail();

    /// <summary>The estimator of Alvarez and Jasra, mended.</summary>
    public static Multilevel Restart(LevelLaw levels, int baseLength = 1) => new(new RestartScheme(baseLength), levels);

    /// <summary>The later half of one chain, in summed form.</summary>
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

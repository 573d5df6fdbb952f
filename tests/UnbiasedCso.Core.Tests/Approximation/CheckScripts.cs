using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Scripted estimates and hand-built states, for testing one of the solver's checks at a time.</summary>
internal static class CheckScripts
{
    /// <summary>
    /// An oracle whose gradient and value are a function of the draw's number, the estimator and ξ. A NaN is a failure.
    /// </summary>
    public static Oracle ScriptedOracle(Func<int, IEstimator, Vec, Vec> entries, IEstimator first = null) =>
        ScriptedDraws.Numbered(
            n => (estimator, xi) => rng => ScriptedDraws.Success(entries(n, estimator, xi))(rng),
            first
        );

    public static AdaptiveApproximation ScriptedSolver(Func<int, Vec, Vec> gradientAndValue) =>
        new(ScriptedOracle((n, _, xi) => gradientAndValue(n, xi)));

    /// <summary>Noise whose mean is 0 and whose standard error is 1, over 32 batches of this many draws each.</summary>
    public static double UnitError(int draw, int batch) => (draw / batch % 2 * 2 - 1) * Math.Sqrt(31);

    /// <summary>
    /// A state with a unit metric and a unit trust region. If F is summed, a sample evaluates only its first draw, or
    /// one draw for each batch if it integrates the gradient.
    /// </summary>
    public static SolverState UnitState(
        AdaptiveApproximation solver,
        Vec at,
        bool isSummed = false,
        bool isDense = true
    )
    {
        var plan = EstimatorPlan.For(solver, new(Decay: isSummed ? Decay.Summed : Decay.Fast));
        var state = solver.StateAt(at, Shape.Flat).Using(plan) with { UsesValues = true };
        return isDense ? state : state.WithDiagonalMetric();
    }
}

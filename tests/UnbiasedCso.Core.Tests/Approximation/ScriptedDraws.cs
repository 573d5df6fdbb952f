using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Solvers whose estimates a test dictates, and states that are built without any pilot sample.</summary>
internal static class ScriptedDraws
{
    /// <summary>An oracle whose estimate, the gradient and then the value, is a function of ξ.</summary>
    public static Oracle Giving(Func<Vec, Vec> estimate) => Drawing((_, xi) => Success(estimate(xi)));

    public static Oracle Drawing(GradientDraw draw) => Numbered(_ => draw);

    /// <summary>An oracle with values, whose draws are a function of their number.</summary>
    public static Oracle Numbered(Func<int, GradientDraw> draw, IEstimator first = null) =>
        Oracle.Over(_ => Enumerable.Range(0, int.MaxValue).Select(draw), first ?? Estimator.Antithetic()) with
        {
            HasValues = true,
        };

    public static Rand<Fin<Estimate>> Success(Vec value) => Rand.Return(Fin<Estimate>.Succ(new(value, 1)));

    /// <summary>A state with a unit metric, a unit trust region and full steps of one draw each.</summary>
    public static SolverState Untuned(this AdaptiveApproximation solver, Vec start) =>
        solver
            .StateAt(start, Shape.Flat)
            .WithDiagonalMetric()
            .Tuned(tuning => tuning with { StepSize = 1, Steps = 32, Batch = 1 }) with
        {
            UsesValues = false,
        };
}

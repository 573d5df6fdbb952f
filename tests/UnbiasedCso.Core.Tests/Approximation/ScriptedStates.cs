using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>Noise-free problems and hand-built states, for testing one stage of the solver at a time.</summary>
internal static class ScriptedStates
{
    /// <summary>An estimator that makes no inner draws, and costs 1.</summary>
    public static IEstimator NoInnerDraws { get; } = Plain(1, (_, x) => x[0]).Objective.Estimator;

    /// <summary>F(ξ) = ‖ξ‖² / 2, known only by its gradient.</summary>
    public static AdaptiveApproximation UnitBowl { get; } = new(Giving(xi => xi));

    /// <summary>F(ξ) = ξ, known only by its gradient.</summary>
    public static AdaptiveApproximation UnitSlope { get; } = new(Giving(_ => [1]));

    /// <summary>An oracle whose every draw gives the same estimate.</summary>
    public static Oracle Giving(Func<Vec, Vec> estimate, InnerLaw<byte> outer = null)
    {
        InnerLaw<byte> constant = Exact(Rand.Return((byte)0));
        return Oracle.For(
            outer ?? constant,
            (_, xi) => new Target<byte>(constant, 0, (_, _) => null, _ => estimate(xi)),
            NoInnerDraws
        );
    }

    /// <summary>The limit slope · ξ ≤ bound, or slope · ξ ≥ bound.</summary>
    public static OracleLimit LinearLimit(double slope, double bound, bool isUpper = true) =>
        new(Giving(xi => [slope, slope * xi[0]]) with { HasValues = true }, bound, isUpper);

    /// <summary>A state before any draw, with a dense unit metric and a unit trust region.</summary>
    public static SolverState StateAt(this AdaptiveApproximation solver, Vec at, Shape shape = Shape.Determined)
    {
        var ones = at.Map(_ => 1);
        var tuning = new Tuning(EstimatorPlan.For(solver, new()), Metric.Diagonal(ones).ToDense()) { Shape = shape };
        return new(Beginning.SetOf(solver, at).Ok(), at, Cursor.At(solver, Expect.Seed), tuning)
        {
            Region = new(ones),
            Multipliers = Vec.Zeros(solver.Limits.Count),
            UsesValues = solver.Objective.HasValues,
        };
    }

    public static SolverState Having(this SolverState state, long draws = 0, long cost = 0) =>
        state with
        {
            Cursor = state.Cursor with { Draws = draws, Cost = cost },
        };

    public static SolverState Tuned(this SolverState state, Func<Tuning, Tuning> change) =>
        state with
        {
            Tuning = change(state.Tuning),
        };

    public static SolverState WithDiagonalMetric(this SolverState state) =>
        state.Tuned(tuning => tuning with { Metric = Metric.Diagonal(state.Parameter.Map(_ => 1)) });

    /// <summary>The state after a check that has confirmed this optimum.</summary>
    public static SolverState Confirming(this SolverState state, Vec point, Vec noise, long draws = 4096)
    {
        var zeros = Vec.Zeros(point.Count);
        return state.At(new OptimumEstimate(point, state.Multipliers, noise, zeros, zeros, draws)) with
        {
            Pool = OneBatch(point, [.. zeros, 0], draws),
        };
    }

    public static Average OneBatch(Vec at, Vec entries, long draws = 256) =>
        new([new(draws, new(at, entries), entries)], Failures.None);

    public static ReasonKind[] Kinds(this IEnumerable<Reason> reasons) => [.. reasons.Select(reason => reason.Kind)];
}

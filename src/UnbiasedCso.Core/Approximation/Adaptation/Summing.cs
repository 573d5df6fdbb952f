namespace UnbiasedCso.Core.Approximation;

/// <summary>Decides when to sum over the rows of data in place of sampling them.</summary>
internal static class Summing
{
    // An epoch on exact sums evaluates F at about this many points, its pilots included.
    private const double PointsInAnEpoch = 100;

    /// <summary>
    /// Switches between sampling and exact summation. If Z and X both have finitely many values, F is summed once an
    /// epoch of draws would cost more. F must be smooth, because kinks make the exact gradient a step function, whose
    /// curvature cannot be measured.
    /// </summary>
    public static SolverState Chosen(DrawSource source, SolverState state)
    {
        var (solver, plan) = (source.Solver, state.Tuning.Estimators);
        var affordable = state.Size * source.CostPerDraw / PointsInAnEpoch;
        bool IsSmall(int function) =>
            solver.OracleOf(function).Table?.IsSumOfAtMost(affordable, state.Parameter) is true;
        var sums =
            solver is { Iterations: null, Tunable: Tunable.Base | Tunable.Levels | Tunable.Plan }
            && state.Tuning is { IsSmooth: true, Metric.IsDense: true, Shape: Shape.Doubtful or Shape.Determined }
            && (plan.IsExact || plan.IsUnbiased && Enumerable.Range(0, plan.Plain.Length).All(IsSmall));
        if (sums == plan.IsExact)
            return state;
        var changed = EstimatorPlan.For(solver, plan.Settings with { Decay = sums ? Decay.Summed : Decay.Fast });
        return state.Using(changed) with { Pool = Average.Empty, Size = sums ? Schedule.FirstDraws : state.Size };
    }

    /// <summary>Whether each step of an epoch takes every row equally often.</summary>
    public static bool Sweeps(AdaptiveApproximation solver, Tuning tuning) =>
        solver.Objective is { IsSmoothSum: true, Rows: { } rows } && tuning.Batch > 0 && tuning.Batch % rows == 0;

    /// <summary>
    /// Rounds the batch size to a whole number of passes through the rows, which removes the variance between rows.
    /// This starts once the batches are that large anyway, or once a check has passed and the remaining budget pays for
    /// three such epochs.
    /// </summary>
    public static Tuning InSweeps(DrawSource source, SolverState state, Tuning divided)
    {
        if (source.Solver is not { Iterations: null, Objective: { IsSmoothSum: true, Rows: { } rows } } solver)
            return divided;
        var isAffordable = 3.0 * divided.Steps * rows * source.CostPerDraw <= solver.BudgetFor(state) - state.Cost;
        var isDue = Sweeps(solver, state.Tuning) || divided.Batch >= rows || !state.Pool.IsEmpty && isAffordable;
        return isDue ? divided with { Batch = rows * Math.Max(1, (divided.Batch + rows / 2) / rows) } : divided;
    }
}

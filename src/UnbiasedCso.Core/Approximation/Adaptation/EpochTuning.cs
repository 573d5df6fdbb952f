namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The stage before each epoch. It chooses the estimator, the batches, the metric and the step size, in that order.
/// </summary>
internal static class EpochTuning
{
    // An axis whose length changes by this many doublings has had its curvature doubled or halved.
    private const double StaleDoublings = 0.5;

    public static SolverState Next(DrawSource source, SolverState state)
    {
        state = Summing.Chosen(source, state);
        state = Spending.Using(source.Solver, state, EstimatorTuning.Next(source, state));
        if (state.Tuning.Shape != Shape.Determined && Schedule.AffordsHessian(state))
            state = state with { Tuning = Curvature.Promoted(source, state) ?? state.Tuning };
        state = InBatches(source, state);
        return state.Tuning.Metric.IsDense
            ? WithHessian(source, state)
            : state with
            {
                Tuning = Contraction.Measure(source, state),
            };
    }

    private static SolverState InBatches(DrawSource source, SolverState state)
    {
        var solver = source.Solver;
        var divided = Summing.InSweeps(source, state, Schedule.Divide(solver, state));

        // Sweeps through the rows have less noise than random rows, so the two kinds of batch are not pooled.
        var beginsSweeps = Summing.Sweeps(solver, divided) && !Summing.Sweeps(solver, state.Tuning);
        return state with
        {
            Tuning = divided,
            Size = Math.Max(state.Size, (long)divided.Steps * divided.Batch),
            Pool = beginsSweeps ? Average.Empty : state.Pool,
        };
    }

    /// <summary>
    /// Measures the Hessian again. If it has changed much, the pooled batches are stale and are dropped.
    /// </summary>
    private static SolverState WithHessian(DrawSource source, SolverState state)
    {
        var tuning = Curvature.Measure(source, state) with { StepSize = Schedule.NewtonStepSize(state) };
        var isStale = tuning
            .Metric.Reach.Over(state.Tuning.Metric.Reach)
            .Any(ratio => Math.Abs(Math.Log2(ratio)) > StaleDoublings);
        return state with
        {
            Tuning = tuning,
            Region = Probes.RegionFor(state.Region, tuning),
            Pool = isStale ? Average.Empty : state.Pool,
        };
    }
}

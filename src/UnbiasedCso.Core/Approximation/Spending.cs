namespace UnbiasedCso.Core.Approximation;

/// <summary>Keeps a run within its budget, or within its fixed number of steps.</summary>
internal static class Spending
{
    // An epoch is planned to take at most this share of the remaining budget, since its cost is random.
    private const double PlannedShare = 0.9;

    // An epoch that is this many times shorter than the last would be too weak a check.
    private const int MostShortening = 4;

    /// <summary>
    /// Ends a run that has used its steps or its budget, and shortens an epoch that the budget cannot pay for. The
    /// first epoch always finishes, since the pilots before it would otherwise be spent for nothing.
    /// </summary>
    public static SolverState Limited(AdaptiveApproximation solver, SolverState state)
    {
        if (solver.Iterations is { } total)
            return state with
            {
                Ending =
                    state.Iterations < total ? Ending.None
                    : state.HasEnded ? state.Ending
                    : Ending.Spent,
            };
        if (state.HasEnded || state.History.IsEmpty)
            return state;
        if (Left(solver, state) <= 0)
            return state with { Ending = Ending.Spent };
        if (state.Epoch is not null)
            return state;
        var shortest = Math.Min(state.Size, state.History[^1].Draws) / MostShortening;
        return AffordableDraws(solver, state) < shortest
            ? state with
            {
                Ending = Ending.Spent,
            }
            : Shortened(solver, state);
    }

    /// <summary>
    /// Adopts other estimators between two epochs. If their inner sample is larger, the next epoch is shortened to what
    /// the budget then pays for, because an epoch that the budget cuts off is of no use.
    /// </summary>
    public static SolverState Using(AdaptiveApproximation solver, SolverState state, EstimatorPlan estimators)
    {
        var doublings = estimators.Settings.Doublings - state.Tuning.Estimators.Settings.Doublings;
        var isCostlier = doublings > 0 && solver.Iterations is null && !state.History.IsEmpty;
        return (isCostlier ? Shortened(solver, state, doublings) : state).Using(estimators);
    }

    private static SolverState Shortened(AdaptiveApproximation solver, SolverState state, int doublings = 0) =>
        state with
        {
            Size = (long)Math.Max(Schedule.FirstDraws, Math.Min(state.Size, AffordableDraws(solver, state, doublings))),
        };

    /// <summary>
    /// The budget that remains. The pilots' cost does not depend on the budget, so together with the first epoch they
    /// are charged at most half of it.
    /// </summary>
    private static long Left(AdaptiveApproximation solver, SolverState state)
    {
        var budget = solver.BudgetFor(state);
        return budget - state.Cost + Math.Max(0, state.History[0].Cost - budget / 2);
    }

    private static double AffordableDraws(AdaptiveApproximation solver, SolverState state, int doublings = 0)
    {
        var last = state.History[^1];
        var spent = last.Cost - (state.History.Length > 1 ? state.History[^2].Cost : 0);
        return Math.Min(
            PlannedShare * Left(solver, state) / Math.ScaleB(spent, doublings) * last.Draws,
            solver.Budget is null ? Schedule.MostDraws - state.Cursor.Draws : int.MaxValue
        );
    }
}

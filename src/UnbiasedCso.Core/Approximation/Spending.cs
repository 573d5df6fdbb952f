namespace UnbiasedCso.Core.Approximation;

/// <summary>Keeps a run within its budget, or within its fixed number of steps.</summary>
internal static class Spending
{
    // An epoch is planned to take at most this share of the remaining budget, since its cost is random.
    private const double PlannedShare = 0.9;

    // An epoch that is this many times shorter than the last would be too weak a check.
    private const int MostShortening = 4;

    /// <summary>
    /// Ends a run that has used its steps or its budget, and shortens an epoch that the budget cannot pay for.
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
        var left = solver.BudgetFor(state) - state.Cost;
        if (state.HasEnded || state.Epoch is not null && left > 0)
            return state;

        var last = state.History.LastOrDefault() ?? new(0, 1, 0, 0, false);
        var spent = last.Cost - (state.History.Length > 1 ? state.History[^2].Cost : 0);
        var affordable = Math.Min(
            PlannedShare * left / spent * last.Draws,
            solver.Budget is null ? Schedule.MostDraws - state.Cursor.Draws : int.MaxValue
        );
        if (left <= 0 || affordable < Math.Min(state.Size, last.Draws) / MostShortening)
            return state with { Ending = Ending.Spent };
        return state with { Size = (long)Math.Max(Schedule.FirstDraws, Math.Min(state.Size, affordable)) };
    }
}

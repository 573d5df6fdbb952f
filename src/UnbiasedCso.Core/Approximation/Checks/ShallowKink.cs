namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// At a kink, the bias is bounded by how much the answer changes when the inner sample is halved. If g is skewed, the
/// bias can peak at an inner sample of some tens of draws, and there it hardly changes. A long run outgrows such
/// samples, and this class makes a short one outgrow them too.
/// </summary>
internal static class ShallowKink
{
    // The cost of one draw that is deep enough, unless all the draws would then cost more than the second number.
    private const double DeepCost = EstimatorAudit.DeepSample / 4;
    private const double MostCost = 2 * Schedule.AmpleCost;

    // Drawing the pool again may take this share of the remaining budget. Pilots and checks need the rest.
    private const double OfBudget = 0.5;

    // A sample is deepened if it falls short by a factor of 2. The verdict allows more, since a draw's cost is random.
    private const double LargestShortfall = 2.5;

    /// <summary>A plan with a larger inner sample, if the present one is too small and the budget allows it.</summary>
    public static EstimatorPlan? Deepened(DrawSource source, SolverState state)
    {
        var (solver, plan) = (source.Solver, state.Tuning.Estimators);
        if (!plan.IsExtrapolated || solver.Iterations is not null)
            return null;
        var affordable = OfBudget * (solver.BudgetFor(state) - source.Rest.Cost);
        var doublings = (int)Math.Log2(Math.Max(1, Shortfall(source, state, Math.Min(MostCost, affordable))));
        return plan.Enlarged(solver, doublings) is var larger && !larger.HasSameSize(plan) ? larger : null;
    }

    /// <summary>Whether the answer rests on an inner sample that is too small for its bias to be bounded.</summary>
    public static bool Remains(DrawSource source, SolverState state) =>
        state is { Tuning.Estimators.IsExtrapolated: true, Pool.IsEmpty: false }
        && Shortfall(source, state, MostCost) > LargestShortfall;

    /// <summary>How many times the inner sample can grow until it is deep, or the pool costs this much.</summary>
    private static double Shortfall(DrawSource source, SolverState state, double cost)
    {
        var sample = source.Take(state, Schedule.Batches, draw => draw.Gradient(state.Parameter));
        return Math.Min(DeepCost, cost / state.Pool.Count) * Schedule.Batches / sample.Cost;
    }
}

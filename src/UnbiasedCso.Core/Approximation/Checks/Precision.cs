namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Turns the relative tolerance into the error allowed in each coordinate, and into the gain allowed in F.
/// </summary>
internal static class Precision
{
    /// <summary>
    /// The size of each coordinate, of which the tolerance is a fraction. A relative tolerance cannot be met where the
    /// optimum is zero, so a size is at least a tenth of the error that one draw would leave. A small coordinate among
    /// large ones may also be held to the precision that they have on average.
    /// </summary>
    public static Vec Sizes(AdaptiveApproximation solver, SolverState state, OptimumEstimate estimate, bool isRelaxed)
    {
        if (solver.Observations is { } rows)
            return state.Tuning.Metric.Reach / Math.Sqrt(rows);
        var scores = estimate.Point.Zip(estimate.Error, (xi, error) =>
            xi == 0 ? 0 : Math.Min(Math.Abs(xi) / error, 3 / solver.Aim)
        );
        var typical = scores.Norm() / Math.Sqrt(Math.Max(1, scores.Count(score => score > 0)));

        // Erratic steps inflate the noise, so that floor is held to a few of the widths that the start showed.
        double Floor(int i) =>
            Math.Max(
                Math.Min(Math.Sqrt(estimate.Draws) / 10 * estimate.Noise[i], 4 * state.Region.Widths[i]),
                isRelaxed ? typical * estimate.Noise[i] : 0
            );
        return Vec.Tabulate(scores.Count, i =>
            Math.Max(
                Math.Max(Math.Abs(estimate.Point[i]), solver.Sizes?[i] ?? 0),
                Math.Max(Floor(i), 10 * estimate.Resolution[i] / solver.Aim)
            )
        );
    }

    /// <summary>The largest error, as a fraction of its coordinate's size.</summary>
    public static double Reached(Vec error, Vec sizes) =>
        error.Zip(sizes, (own, size) => own == 0 ? 0 : own / size).Max();

    /// <summary>The draws that the average needs in all. It has enough once that is no more than it holds.</summary>
    public static double DrawsNeeded(AdaptiveApproximation solver, SolverState state, OptimumEstimate estimate)
    {
        // A check is twice as precise as the answer that it judges, but for a coordinate near zero, where that is
        // costly.
        var share = solver.Candidate is null ? 1 : 0.5;
        double For(bool isRelaxed)
        {
            var sizes = Sizes(solver, state, estimate, isRelaxed)
                .Zip(estimate.Point, (size, xi) => size > Math.Abs(xi) ? size : share * size);
            return estimate.Draws * Math.Pow(Reached(estimate.Error, sizes) / solver.Aim, 2);
        }

        var needed = Math.Min(
            For(isRelaxed: false),
            Math.Max(For(isRelaxed: true), estimate.Draws / Schedule.Effort(state.Cursor))
        );
        return Math.Max(Schedule.FewestDrawsFor(solver), Math.Min(needed, 2.0 * solver.Candidate?.Draws ?? needed));
    }

    /// <summary>
    /// The fall of F that is too small to matter: the tolerance times the standard deviation of one draw of f. That is
    /// for a run of ample cost. A cheaper one aims at down to a tenth of it, and a dearer one settles for up to four
    /// times as much. Where f has no noise, a share of the fall so far stands in.
    /// </summary>
    public static double NegligibleGain(AdaptiveApproximation solver, SolverState state)
    {
        var expense = state.Cost / Schedule.AmpleCost;
        var factor = Math.Clamp(Math.Max(expense, expense * expense), 0.1, solver.Tolerance is null ? 4 : 1);
        return factor * solver.Aim * (state.ValueSpread + solver.Aim / 100 * state.Gain);
    }
}

using static System.Math;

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

        // Erratic steps inflate the noise, so the floor that it sets is capped at a few of the initial widths.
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

    /// <summary>The total number of draws that the pooled average needs to reach the tolerance.</summary>
    public static double DrawsNeeded(AdaptiveApproximation solver, SolverState state, OptimumEstimate estimate)
    {
        // The check of a candidate aims at half the usual error, except in a coordinate near zero, where that is
        // costly.
        var share = solver.Candidate is null ? 1 : 0.5;
        double For(bool isRelaxed)
        {
            var sizes = Sizes(solver, state, estimate, isRelaxed)
                .Zip(estimate.Point, (size, xi) => size > Math.Abs(xi) ? size : share * size);
            return estimate.Draws * Pow(Reached(estimate.Error, sizes) / solver.Aim, 2);
        }

        var needed = Math.Min(
            For(isRelaxed: false),
            Math.Max(For(isRelaxed: true), estimate.Draws / Schedule.Effort(state.Cursor))
        );
        return Math.Max(Schedule.FewestDrawsFor(solver), Math.Min(needed, 2.0 * solver.Candidate?.Draws ?? needed));
    }

    /// <summary>
    /// The decrease in F that is too small to matter. At a cost of <see cref="Schedule.AmpleCost"/> it is the tolerance
    /// times the standard deviation of one draw of f. A cheaper run uses as little as a tenth of that, and under the
    /// default tolerance a costlier run uses up to four times as much. A small fraction of the decrease so far is
    /// added, which matters where f has no noise.
    /// </summary>
    public static double NegligibleGain(AdaptiveApproximation solver, SolverState state)
    {
        var expense = state.Cost / Schedule.AmpleCost;
        var factor = Math.Clamp(Math.Max(expense, expense * expense), 0.1, solver.Tolerance is null ? 4 : 1);
        return factor * solver.Aim * (state.ValueSpread + solver.Aim / 100 * state.Gain);
    }
}

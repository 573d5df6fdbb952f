using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Tunes a diagonal metric in time linear in k, for problems whose Hessian costs too much. The largest curvature sets
/// the step size, and the speed at which the iterates forget their start shows whether the minimum is isolated.
/// </summary>
internal static class Contraction
{
    private const int PowerIterations = 5;
    private const int LargestBatch = 256;

    // Two runs have merged once their distance is this fraction of 1 / √k of the initial offset. A random offset has
    // about 1 / √k of its length along any one direction, so a single flat direction would keep them further apart.
    private const double Forgotten = 0.03;

    public static Tuning Measure(DrawSource source, SolverState state)
    {
        var (at, draws) = (state.Parameter, Math.Clamp(state.Size / 64, Schedule.PilotDraws, 4096));
        state = state with { Tuning = state.Tuning with { Metric = Scaling.Refined(source, state, draws) } };
        var model = source.Model(state);
        var offset = 0.25 * state.Region.Along(model.Metric.Move(source.Normals(at.Count)));
        var gradients = source.Take(state, Schedule.PilotDraws, draw => model.Metric.Whiten(draw.Gradient(at)));

        // The median of three batches ignores one that a rare draw dominates. The trust region limits such steps.
        double[] largest = [.. Enumerable.Range(0, 3).Select(_ => LargestCurvature(source, state, offset)).Order()];
        var tuning = state.Tuning with
        {
            StepSize = Math.Min(2 * Schedule.StepSize, 1 / largest[1]),
            Smoothness = Probes.IsSmoothAlong(source, state, share => model.Feasible(at + share / 4 * offset), draws)
                is true
                ? Smoothness.Smooth
                : Smoothness.Jumps,
            Noise = gradients.IsUsable ? gradients.Count * gradients.StandardError.Average(error => error * error) : 0,
        };
        var left = Remainder(source, state with { Tuning = tuning }, offset);
        return tuning with
        {
            Shape = left is null ? Shape.Determined : Shape.Flat,
            FlatDirections = left is { } direction ? [direction] : [],
        };
    }

    /// <summary>
    /// Estimates the largest eigenvalue of one batch's whitened Hessian by power iteration. It limits the step size
    /// that is stable.
    /// </summary>
    private static double LargestCurvature(DrawSource source, SolverState state, Vec offset)
    {
        var (at, model) = (state.Parameter, source.Model(state));
        var batch = source.Reusable(state, Math.Min(state.Tuning.Batch, LargestBatch));
        var here = batch(draw => draw.Gradient(at));
        var (move, largest) = (offset, 0.0);
        for (var iteration = 0; iteration < PowerIterations && here.IsUsable; iteration++)
        {
            var probe = model.Feasible(at + 0.05 * state.Region.Along(move));
            var there = batch(draw => draw.Gradient(probe));
            if (there.Count != here.Count || there.Mean == here.Mean)
                break;
            move = model.Metric.Solve(there.Mean - here.Mean);
            largest = Math.Max(largest, model.Metric.Length(move) / model.Metric.Length(probe - at));
        }
        return largest;
    }

    /// <summary>
    /// Runs two copies of the iteration on common random numbers, started apart by the offset, for up to a quarter of
    /// an epoch. Returns their final difference, which lies along the flattest directions, or null if they merge.
    /// </summary>
    private static Vec? Remainder(DrawSource source, SolverState state, Vec offset)
    {
        var (model, tuning) = (source.Model(state), state.Tuning);
        var (first, second) = (state.Parameter, model.Feasible(state.Parameter + offset));
        var (initial, wanted) = (model.Metric.Length(second - first), Forgotten / Math.Sqrt(first.Count));
        for (var (step, steps) = (1, tuning.Steps / 4); step <= steps; step++)
        {
            var batch = source.Reusable(state, tuning.Batch, source.JobsFor(tuning.Batch));
            Vec Next(Vec xi) =>
                batch(draw => draw.Estimates(xi)) is { IsUsable: true } sample
                    ? state.Region.Towards(xi, model.Step(new(xi, sample.Mean), tuning.StepSize).Point)
                    : xi;
            (first, second) = (Next(first), Next(second));
            var distance = model.Metric.Length(second - first);
            if (distance <= wanted * initial)
                return null;

            // The rate of contraction can only fall, so runs that are converging far too slowly will not merge in time.
            if (step >= steps / 4 && distance > initial * Pow(wanted, 0.5 * step / steps))
                break;
        }
        return second - first;
    }
}

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Searches along a truncated Newton step, which conjugate gradients find without forming the Hessian. Under a diagonal
/// metric, a few steep directions keep the ordinary steps short. An epoch then gains little along a long, gentle slope,
/// although there is much to gain.
/// </summary>
internal static class TruncatedNewton
{
    private const int MostIterations = 32;
    private const int Batch = 256;

    /// <summary>A point along the Newton step where F is lower by more than is negligible, if there is one.</summary>
    public static Vec? LowerPoint(DrawSource source, SolverState state)
    {
        var (step, model) = (Step(source, state), source.Model(state));
        for (var share = 1.0; share > 0.01 && step.Norm() > 0; share /= 4)
        {
            var point = model.Feasible(state.Parameter + share * step);
            var change = ValueChange.Between(source, state, state.Parameter, point, state.Size / 16);
            if (change.Gains(Precision.NegligibleGain(source.Solver, state)))
                return point;
        }
        return null;
    }

    /// <summary>
    /// Solves H d = −g in whitened coordinates, until the curvature along a direction is not positive.
    /// </summary>
    private static Vec Step(DrawSource source, SolverState state)
    {
        var (at, model) = (state.Parameter, source.Model(state));
        var (mean, batch) = (
            source.Take(state, state.Size / 4, draw => draw.Estimates(at)),
            source.Reusable(state, Batch)
        );
        var (here, solution) = (batch(draw => draw.Gradient(at)), Vec.Zeros(at.Count));
        if (!mean.IsUsable || !here.IsUsable)
            return solution;
        var residual = model.Metric.Coordinates(model.Step(new(at, mean.Mean)).Point - at);
        var (direction, first) = (residual, residual.Norm());
        for (var iteration = 0; iteration < MostIterations && residual.Norm() > 1e-6 * first; iteration++)
        {
            var share = 1e-3 / state.Region.Length(model.Metric.Move(direction));
            var probe = model.Feasible(at + share * model.Metric.Move(direction));
            var there = batch(draw => draw.Gradient(probe));
            var product =
                there.Count == here.Count ? model.Metric.Whiten(there.Mean - here.Mean) / share : 0 * direction;
            var length = residual.Dot(residual) / direction.Dot(product);
            if (length is not (> 0 and < double.PositiveInfinity))
                break;
            var next = residual - length * product;
            (solution, direction) = (
                solution + length * direction,
                next + next.Dot(next) / residual.Dot(residual) * direction
            );
            residual = next;
        }
        return model.Metric.Move(solution);
    }
}

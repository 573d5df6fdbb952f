namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Estimates the scales of ξ and of F. Each coordinate has a width, which is its typical step, and each draw moves all
/// coordinates by their widths with random signs. The widths are rescaled until every coordinate's gradient changes
/// equally in those units. This is a matrix-free equilibration of the Hessian.
/// </summary>
internal static class Scaling
{
    // A typical step changes a draw's gradient by this fraction of its size.
    private const double GradientChange = 0.5;

    // The first width of a coordinate that starts at zero, and of any other as a fraction of its start.
    private const double FirstWidth = 0.01;

    // A smaller start counts as zero, since the squares of its steps would underflow.
    private const double LeastStart = 1e-100;

    // Widths change at most tenfold in a round, so this many rounds from zero reach units from 1e-18 to 1e14.
    private const int MostRounds = 16;
    private const double LargestFactor = 10;

    /// <summary>
    /// How far each coordinate moved, its gradient's size, and that gradient's change, as root mean squares.
    /// </summary>
    private sealed record Response(Vec Moved, Vec Size, Vec Change, double MeanCurvature)
    {
        /// <summary>
        /// Each width times the change in its gradient, which has the units of F. Where F is linear in a coordinate, a
        /// fraction of the gradient replaces the change.
        /// </summary>
        public Vec Energy(Vec widths) => widths.Times(Change.Zip(Size, (change, size) => Math.Max(change, size / 20)));

        /// <summary>
        /// Scales up the energy of each coordinate whose move was shortened by a bound, by at most a factor of ten.
        /// </summary>
        public Vec Unhindered(Vec widths, Vec energy) =>
            energy.Over(Moved.Over(widths).Map(share => Math.Clamp(share, 1 / LargestFactor, 1)));
    }

    /// <summary>
    /// The first guess of the widths: 1% of each coordinate of the start, or 0.01 where that is zero.
    /// </summary>
    public static Vec FirstWidths(Vec start) =>
        start.Map(value => FirstWidth * (Math.Abs(value) < LeastStart ? 1 : Math.Abs(value)));

    /// <summary>The state with its first trust region, its first metric and its first multipliers.</summary>
    public static SolverState AtStart(DrawSource source, SolverState state)
    {
        var widths = state.Region.Widths;

        // A start of 1e-30 may stand for zero, so it gets the further rounds that give it the same reach.
        var rounds = MostRounds + Math.Max(0, Math.Log10(FirstWidth / widths.Min()));
        for (var round = 0; round < rounds; round++)
        {
            state = state with { Multipliers = Multipliers(source, state, widths) };
            if (Measure(source, state, widths, Schedule.PilotDraws) is not { } response)
            {
                widths /= LargestFactor;
                continue;
            }
            var metric = MetricOf(source, state, widths, response.Unhindered(widths, response.Energy(widths)));
            state = state with { Region = new(widths), Tuning = state.Tuning with { Metric = metric } };

            // Below a millionth of a coordinate, differences would be mostly rounding.
            var next = Rescaled(widths, response).Zip(state.Parameter, (w, xi) => Math.Max(w, 1e-6 * Math.Abs(xi)));
            if (next.Over(widths).All(factor => factor is > 0.5 and < 2))
                break;
            widths = next;
        }
        return state;
    }

    /// <summary>The diagonal metric after one more round, scaled so that the mean whitened curvature is 1.</summary>
    public static Metric Refined(DrawSource source, SolverState state, long draws)
    {
        var widths = 0.25 * state.Region.Along(state.Tuning.Metric.Lengths);
        if (Measure(source, state, widths, draws) is not { MeanCurvature: not 0 } response)
            return state.Tuning.Metric;

        // Damping towards the first scaling keeps a coordinate whose effect fades, such as the weight of a saturated
        // unit, from taking ever longer steps.
        var relative = widths.Over(state.Region.Widths).Map(ratio => ratio * ratio);
        var measured = response.Unhindered(widths, widths.Times(response.Change));
        var stiffest = measured.Max();
        measured = measured.Zip(response.Moved, (own, moved) => moved > 0 ? own : stiffest);
        var energy = measured + Schedule.Damping * measured.Over(relative).Average() * relative;
        return MetricOf(source, state, widths, Math.Abs(response.MeanCurvature) / energy.Average() * energy);
    }

    /// <summary>
    /// Guesses each limit's multiplier, as the objective's change over a typical step divided by the limit's change or,
    /// if that is larger, by its slack. The limit's curvature then sets the widths where the objective has none, at
    /// about the distance at which the limit binds.
    /// </summary>
    private static Vec Multipliers(DrawSource source, SolverState state, Vec widths)
    {
        var (at, bounds) = (state.Parameter, source.Solver.Bounds);
        if (bounds.Count == 0)
            return [];
        var sample = source.Take(state, Schedule.PilotDraws, draw =>
        {
            // The gradients are taken at the end of the step, since a limit on a variance has none at zero.
            var move = RandomMove(state, widths, draw);
            Linearisation here = new(at, draw.Estimates(at)),
                there = new(at + move, draw.Estimates(at + move));
            var changes = Vec.Tabulate(1 + bounds.Count, function => there.Gradient(function).Dot(move));
            return [.. changes.Times(changes), .. bounds.Select((bound, j) => bound - here.Value(1 + j))];
        });
        if (!sample.IsUsable)
            return state.Multipliers;
        var (changes, slacks) = (
            sample.Mean.Slice(0, 1 + bounds.Count).Map(Math.Sqrt),
            sample.Mean.Slice(1 + bounds.Count, bounds.Count)
        );
        return Vec.Tabulate(bounds.Count, j =>
            changes[0] / Math.Max(changes[1 + j], slacks[j]) is var ratio && double.IsFinite(ratio) ? ratio : 0
        );
    }

    /// <summary>Moves every coordinate by its width, with a random sign, as far as the constraints allow.</summary>
    private static Vec RandomMove(SolverState state, Vec widths, CommonDraw draw)
    {
        var signs = Draw.Normals(widths.Count).Run(draw.Spare()).Map(normal => normal < 0 ? -1 : 1);
        return state.Set.Nearest(state.Parameter + widths.Times(signs), Metric.Diagonal(widths)).Point
            - state.Parameter;
    }

    private static Vec Rescaled(Vec widths, Response response)
    {
        var energy = response.Energy(widths);
        var sizes = widths.Times(response.Size);
        var scale = sizes.Norm() > 0 ? GradientChange * sizes.Norm() / energy.Norm() : 1;
        var typical = energy.Norm() / Math.Sqrt(energy.Count);
        return Vec.Tabulate(widths.Count, i =>
        {
            // A width stops growing once its gradient changes by more than its own size, or once a bound stops the
            // move.
            var isSaturated = response.Change[i] > response.Size[i] || response.Moved[i] < widths[i] / 4;
            var factor = energy[i] > 0 ? scale * Math.Sqrt(typical / energy[i]) : 1;
            return widths[i] * Math.Clamp(factor, 1 / LargestFactor, isSaturated ? 1 : LargestFactor);
        });
    }

    private static Metric MetricOf(DrawSource source, SolverState state, Vec widths, Vec energy)
    {
        var fallback = energy.Max() > 0 ? energy.Max() : 1;
        var lengths = widths.Zip(energy, (width, own) => width / Math.Sqrt(own > 0 ? own : fallback));
        if (state.Tuning.Metric.IsDense)
            return Metric.Diagonal(lengths).ToDense();

        // A caller's projection is Euclidean, so it is valid only if the metric is a multiple of the identity.
        var common = Math.Sqrt(lengths.Count) / lengths.Map(length => 1 / length).Norm();
        return Metric.Diagonal(source.Solver.Projection is null ? lengths : lengths.Map(_ => common));
    }

    private static Response? Measure(DrawSource source, SolverState state, Vec widths, long draws)
    {
        var (at, k) = (state.Parameter, widths.Count);
        Vec Statistic(CommonDraw draw)
        {
            var move = RandomMove(state, widths, draw);
            var gradient = draw.Gradient(at);
            var change = draw.Gradient(at + move) - gradient;
            Vec all = [.. move.Span, .. gradient.Span, .. change.Span];
            return [.. all.Times(all).Span, move.Dot(change)];
        }

        // If more than a quarter of the draws fail, the move is too long.
        var sample = source.Take(state, draws, Statistic);
        if (!sample.IsUsable || sample.Failures.Count > draws / 4)
            return null;
        var roots = sample.Mean.Map(Math.Sqrt);
        var reached = roots.Slice(0, k).Over(widths);
        var curvature = reached.Norm() > 0 ? sample.Mean[^1] / reached.Dot(reached) : 0;
        return new(roots.Slice(0, k), roots.Slice(k, k), roots.Slice(2 * k, k), curvature);
    }
}

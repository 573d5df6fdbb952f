namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The points at which <see cref="Curvature"/> takes differences: a pair along each axis of the metric.
/// </summary>
/// <param name="Pairs">The pairs, each with its whitened distance before the constraints act.</param>
/// <param name="Smoothness">Whether each draw's gradient changes in proportion to the move.</param>
/// <param name="Noise">The variance of one draw's whitened gradient, averaged over the axes.</param>
/// <param name="Scale">The whitened length of a typical error or step.</param>
internal sealed record Probes(
    ImmutableArray<(Vec Ahead, Vec Behind, double Distance)> Pairs,
    Smoothness Smoothness,
    double Noise,
    double Scale
)
{
    // Over this many standard errors, a difference resolves the slope even if common random numbers cancel no noise.
    private const double ErrorsWide = 4;

    // An interval is too wide if the squared change of the gradient across it is this many times the squared gradient
    // near its middle, as happens next to a singularity.
    private const double Wall = 1e4;

    // A smooth gradient is probed at this fraction of that width.
    private const double Narrow = 1.0 / 16;

    private const double MostShortening = 8;

    public bool IsSmooth => Smoothness != Smoothness.Jumps;

    /// <summary>
    /// Chooses the probes for differences that will average this many draws. Returns null if the gradient cannot be
    /// estimated near the point.
    /// </summary>
    public static Probes? Around(DrawSource source, SolverState state, long draws)
    {
        var (at, model) = (state.Parameter, source.Model(state));
        var (k, metric) = (at.Count, model.Metric);
        var pilot = Math.Max(Schedule.PilotDraws, 2 * (int)Math.Sqrt(draws));
        var sample = source.Take(state, pilot, draw => draw.Estimates(at));
        if (!sample.IsUsable)
            return null;
        var gradients = sample.GroupMeans.Select(mean => metric.Whiten(new Linearisation(at, mean).Gradient()));
        var spread =
            Math.Sqrt((double)pilot / Schedule.Batches) * Diagnostics.Moments.Of(gradients).Variance.Map(Math.Sqrt);

        // Near an optimum the gradient holds ξ on its active constraints. The probes get the same outward shift before
        // they are projected, so that they stay on those constraints too.
        var here = state.Pool.IsEmpty ? new(at, sample.Mean) : state.Pool.Mean.Fine;
        var newton = model.Step(here).Point;
        var pressed = at + (model.Unconstrained(here) - newton);
        var isNear = state.Region.Length(newton - at) <= 1;
        Vec Probe(Vec whitened) =>
            isNear
                ? model.Nearest(pressed + metric.Move(whitened), here).Point
                : model.Feasible(at + metric.Move(whitened));

        var typical =
            Math.Max(ErrorsWide * spread.Norm() / Math.Sqrt(draws), 0.5 * metric.Length(state.LastMove)) / Math.Sqrt(k);
        double Width(int j) =>
            Math.Max(
                Math.Min(
                    Math.Max(typical, ErrorsWide * spread[j] / Math.Sqrt(draws)) is > 0 and var wanted
                        ? wanted
                        : double.MaxValue,
                    1 / state.Region.Length(metric.Axes[j])
                ),
                1e-6 * metric.Duals[j].Map(Math.Abs).Dot(at.Map(Math.Abs))
            );

        // The widths shrink while the probes leave the domain of f, or reach a point where the gradient explodes.
        for (var (widths, tries) = (Vec.Tabulate(k, Width), 0); tries < 8; (widths, tries) = (widths / 4, tries + 1))
        {
            var direction = widths.Times(source.Normals(k).Map(normal => normal < 0 ? -1 : 1)) / Math.Sqrt(k);

            // Over more than a typical step even a smooth gradient is not linear, so the test is repeated on a shorter
            // interval. The draws increase in proportion, so that as many of them would cross a kink.
            var excess = Math.Min(
                2 * state.Region.Radius * state.Region.Length(metric.Move(direction)),
                MostShortening
            );
            bool? Test(bool reweights)
            {
                bool? Within(double times) =>
                    IsSmoothAlong(source, state, t => Probe(t / times * direction), (long)(times * pilot), reweights);
                return Within(1) is var whole && whole is false && excess > 1 ? Within(excess) ?? false : whole;
            }

            // Reweighting removes the jumps of a Markov chain's draws, but adds noise of its own, most of all over a
            // wide interval. So it is used only where plain draws have failed this test and reweighted ones pass it.
            var plain = new Lazy<bool?>(() => Test(reweights: false));
            var reweights =
                source.Solver.Objective.CanReweight
                && (state.Tuning.Smoothness == Smoothness.IfReweighted || plain.Value is false)
                && Test(reweights: true) is true;
            if ((reweights ? true : plain.Value) is not { } isSmooth)
                continue;
            (Vec, Vec, double) Pair(double width, int j)
            {
                var offset = Vec.Tabulate(k, i => i == j ? width : 0);
                var (ahead, behind) = (Probe(offset), Probe(-1 * offset));
                return (ahead, behind, Math.Max(2 * width, metric.Length(ahead - behind)));
            }
            var smoothness =
                reweights ? Smoothness.IfReweighted
                : isSmooth ? Smoothness.Smooth
                : Smoothness.Jumps;
            return new(
                [.. ((isSmooth ? Narrow : 1) * widths).Select(Pair)],
                smoothness,
                spread.Dot(spread) / k,
                typical
            );
        }
        return null;
    }

    /// <summary>
    /// Returns the trust region, doubled if the gradient is discontinuous and its Hessian is still uncertain, up to a
    /// few times its initial size. Probes stay within the region, and in a small one too few draws cross a kink.
    /// </summary>
    public static TrustRegion RegionFor(TrustRegion region, Tuning tuning) =>
        !tuning.IsSmooth && tuning.CurvatureError > Schedule.LargestCurvatureError / 2 && region.Radius < ErrorsWide
            ? region.Times(2)
            : region;

    /// <summary>
    /// Tests for smoothness by comparing the gradient's slope over an interval with its slope over the middle third. If
    /// each draw has its kink in a different place, the two differ draw by draw. If all draws share one kink, as with
    /// |ξ|, the mean slope is steeper in the middle. Returns null if the draws fail, or if the gradient at the ends is
    /// so much larger than in the middle that their difference says nothing about the middle.
    /// </summary>
    public static bool? IsSmoothAlong(
        DrawSource source,
        SolverState state,
        Func<double, Vec> point,
        long draws,
        bool reweights = false
    )
    {
        var metric = state.Tuning.Metric;
        Vec[] points = [point(1), point(-1), point(1.0 / 3), point(-1.0 / 3)];
        var move = metric.Coordinates(points[0] - points[1]);
        var shrinkage = metric.Length(points[2] - points[3]) / move.Norm();
        var sample = source.Take(state, draws, draw =>
        {
            draw.Reweights = reweights;
            var found = Array.ConvertAll(points, at => metric.Whiten(draw.Gradient(at)));
            var wide = found[0] - found[1];
            var gap = (found[2] - found[3]) / (shrinkage > 0 ? shrinkage : 1) - wide;
            return
            [
                wide.Dot(wide),
                gap.Dot(gap),
                wide.Dot(move),
                gap.Dot(move),
                found[2].Dot(found[2]) + found[3].Dot(found[3]),
            ];
        });
        if (
            !sample.IsUsable
            || sample.Mean is not [var wide, var gap, var slope, var steepening, var middle]
            || middle > 0 && wide > Wall * middle
        )
            return null;
        return gap < wide / 16 && steepening - Schedule.Critical(1) * sample.StandardError[3] <= Math.Abs(slope) / 16;
    }

    /// <summary>
    /// Estimates <see cref="Tuning.Roughness"/>. Over a distance d, the jumps in one row's gradient have a variance
    /// r · d, and those in the mean gradient r · d / rows. The product of two replicates for each row estimates r
    /// without inner noise. For d it takes one standard error, which is about the iterates' distance from the optimum.
    /// </summary>
    public double Roughness(DrawSource source, SolverState state)
    {
        if (source.Solver.Objective is not { Rows: { } rows, IsSmoothSum: false } || Noise == 0)
            return 0;
        var metric = state.Tuning.Metric;
        var sample = source.Take(state, Math.Max(Schedule.PilotDraws, state.Size / 128), draw =>
        {
            var (ahead, behind, distance) = Pairs[(int)(Draw.Uniform.Run(draw.Spare()) * Pairs.Length)];
            Vec Change(int replicate) =>
                metric.Whiten(draw.Gradient(ahead, replicate) - draw.Gradient(behind, replicate));
            return [Change(0).Dot(Change(1)) / distance];
        });
        return sample.IsUsable ? Math.Max(sample.Mean[0], 0) / (rows * Math.Sqrt(Pairs.Length * Noise)) : 0;
    }

    /// <summary>
    /// Whether a typical move along an axis is so far beyond the trust region that a longer axis is no use.
    /// </summary>
    public bool IsTooLong(TrustRegion region, Vec axis) => region.Length(Scale * axis) > 1e3;
}

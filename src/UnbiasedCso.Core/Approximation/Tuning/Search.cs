namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>What one tuned run has found so far, and its epochs of descent. The run owns it.</summary>
internal sealed class Search(GradientMeter meter, Vec start, Metric metric)
{
    private const int PilotDraws = 32;

    private double caution = 1;
    private bool isAudited;

    public GradientMeter Meter => meter;

    public Vec Start { get; } = start;

    public Metric Metric { get; private set; } = metric;

    /// <summary>Where the next step starts.</summary>
    public Vec Point { get; set; } = start;

    /// <summary>The answer so far.</summary>
    public Vec Estimate { get; set; } = start;

    /// <summary>The gradients that it averages.</summary>
    public long Averaged { get; set; }

    public int Epochs { get; private set; }

    /// <summary>The estimates behind the answer, once it has settled.</summary>
    public Pool Pool { get; set; } = Pool.Empty;

    /// <summary>A failure among the latest gradients.</summary>
    public Failure? Failure { get; set; }

    public string? EstimatorDoubt { get; private set; }

    public bool Drifts { get; set; }

    /// <summary>Whether a slow average has been given up once, to tune again where it had got to.</summary>
    public bool IsRetuned { get; set; }

    /// <summary>Whether it has come to rest in a valley of equally good answers.</summary>
    public bool IsFlat { get; set; }

    /// <summary>How much of a nudge was left after the last epoch, and the way it then pointed.</summary>
    public (double Left, Vec Direction) Memory { get; private set; } = (1, []);

    /// <summary>The sum of the last epoch's steps, before they were projected.</summary>
    public Vec Push { get; private set; }

    /// <summary>The search, unless most gradients fail at the start however large the estimator is made.</summary>
    public static Fin<Search> Begin(GradientMeter meter, Vec start)
    {
        for (var tries = 0; ; tries++)
        {
            var readings = meter.Read(meter.Next(PilotDraws), PilotDraws, _ => start);
            var all = Reading.Merge(readings);
            if (all.IsUsable && all.Mean.Count != start.Count)
                return Failure.Invalid(
                    Invariant($"The gradient has {all.Mean.Count} entries, but the start has {start.Count}.")
                );
            if (all.IsUsable)
                return new Search(
                    meter,
                    start,
                    FirstMetric.Guess(meter, start, [.. readings.Where(r => r.Count > 0).Select(r => r.Mean)])
                );
            var larger = EstimatorTuning.Resized(meter.Estimator, 4, meter.Settings.Tunable);
            if (larger is null || tries == 3 || all.Failure!.Kind != FailureKind.NonFiniteGradient)
                return new Failure(all.Failure!.Kind, $"At the start: {all.Failure.Message}");
            meter.Estimator = larger;
        }
    }

    /// <summary>Tunes the estimator, the metric and the step where the search now is.</summary>
    public Descent Tune(int batchSize)
    {
        if (EstimatorDoubt is null)
            EstimatorTuning.Tune(meter, Estimate, Metric, PilotDraws);
        Metric = Probing.Refit(meter, Estimate, Metric, passes: Epochs == 0 ? 8 : 2, Math.Clamp(batchSize / 16, 1, 16));
        var stiffness = Probing.Stiffness(meter, Estimate, Metric, batchSize);

        return new(meter, Metric, stiffness > 0 ? 0.5 * caution / stiffness : 0, batchSize);
    }

    /// <summary>
    /// Settles the estimator for the gradients that count, the first time that the search is near its end.
    /// </summary>
    public void Audit()
    {
        if (isAudited)
            return;
        isAudited = true;
        EstimatorTuning.Tune(meter, Estimate, Metric, 4 * PilotDraws);
        EstimatorDoubt = EstimatorAudit.Run(meter, Estimate, Metric);
    }

    public void Shorten() => caution /= 4;

    /// <summary>The estimator must be settled again, since the search has moved on.</summary>
    public void Unsettle() => isAudited = EstimatorDoubt is not null;

    /// <summary>
    /// After a failure a larger level 0 keeps the inner mean nearer its own mean. False if there is none.
    /// </summary>
    public bool Enlarge()
    {
        var larger =
            meter.Affordable > 4000 ? EstimatorTuning.Resized(meter.Estimator, 2, meter.Settings.Tunable) : null;
        meter.Estimator = larger ?? meter.Estimator;
        return larger is not null;
    }

    /// <summary>
    /// Some steps. They end early where gradients fail, and later ones are then shorter. A twin may follow from a
    /// nudged start on the same draws, to show how fast the start is forgotten.
    /// </summary>
    public IEnumerable<Vec> Descend(
        Descent descent,
        int steps,
        long averageFrom,
        bool withTwin = false,
        double decayAfter = 0
    )
    {
        var nudge = Metric.Displacement(VecAlgebra.Direction(Point.Count).Run(meter.Fork()));
        if (withTwin && Memory.Direction.Count > 0 && Metric.Length(Memory.Direction) is > 0 and var length)
            nudge = Memory.Direction / length + 0.1 * nudge;
        var twin = meter.Project(Point + nudge);
        var safe = Estimate;

        // No gradient leads off a saddle or a summit.
        if (Epochs++ == 0)
            Point = meter.Project(Point + 0.01 * nudge);
        Push = Vec.Zeros(Point.Count);
        Failure = null;
        foreach (var result in descent.From(Point, averageFrom, decayAfter).Take(steps))
        {
            if (!result.TryGet(out var iterate, out var error))
            {
                Failure = Failure.Of(error);
                Shorten();
                Point = Estimate = safe;
                Memory = (1, []);
                yield break;
            }
            if (withTwin)
                twin = descent.Step(iterate.Outer, twin).Match(step => meter.Project(twin - step), _ => twin);
            safe = Point;
            Push -= iterate.Gradient;
            Point = iterate.Parameter;
            Estimate = iterate.Average;
            Averaged = descent.BatchSize * Math.Max(1, iterate.Iteration - averageFrom + 1);
            yield return Point;
            if (meter.IsSpent)
                break;
        }
        caution = Math.Min(1, 2 * caution);
        Memory = withTwin ? (Metric.Length(twin - Point), twin - Point) : (1, []);
    }

    /// <summary>Goes on along the way it has come, as far as F falls. True if that is at least as far again.</summary>
    public bool Extrapolate(Vec from, int draws) => Follow(Estimate - from, draws);

    /// <summary>
    /// A line search down the gradient, which crosses a long slope in one go. True if it went beyond the reach.
    /// </summary>
    public bool Leap()
    {
        var reading = meter.Read(meter.Next(PilotDraws), Estimate);
        var gradient = reading.IsUsable ? Metric.Gradient(reading.Mean) : [];
        return gradient.Norm() > 0 && Follow(Metric.Displacement(gradient / -gradient.Norm()), PilotDraws);
    }

    private bool Follow(Vec way, int draws)
    {
        var times = Ray.Follow(meter, Estimate, way, draws);
        Drifts = double.IsInfinity(times) || !((Estimate + times * way).Max(Math.Abs) < 1e150);
        if (times > 0 && !Drifts)
        {
            Estimate = meter.Project(Estimate + times * way);
            Point = meter.Project(Point + times * way);
        }
        return times >= 1;
    }
}

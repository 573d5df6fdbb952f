using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>Steps in a metric. Each is clipped, so that no one gradient can throw ξ far.</summary>
/// <param name="Meter">The gradients.</param>
/// <param name="Metric">The units.</param>
/// <param name="Rate">The step for a unit gradient in u.</param>
/// <param name="BatchSize">The values of Z in a step.</param>
internal sealed record Descent(GradientMeter Meter, Metric Metric, double Rate, int BatchSize)
{
    private const double LongestStep = 8;

    /// <summary>The iterates, ending only with a failure. Steps stay level for a while, and then decay.</summary>
    public IEnumerable<Fin<Iterate<Batch>>> From(Vec start, long averageFrom, double decayAfter = 0)
    {
        var decay = decayAfter > 0 ? 0.6 : 0;
        var rule = new StepRule(Direction.Minimise, start.Map(_ => Math.Pow(decayAfter, decay)), decayAfter, decay)
        {
            Projection = Meter.Project,
            AverageFrom = averageFrom,
        };
        var loop = new StochasticApproximation<Batch>(
            _ => (_, rng) => (new(Meter.Next(BatchSize), 1, 1), rng),
            (batch, xi) => Rand.Return(Step(batch, xi).Map(step => new Estimate(step, 0))),
            rule
        );
        return loop.Trace(new(new([], default), start), default);
    }

    /// <summary>What is subtracted from ξ.</summary>
    public Fin<Vec> Step(Batch batch, Vec xi)
    {
        var reading = Meter.Read(batch, xi);
        if (!reading.IsUsable)
            return reading.Failure!;
        var gradient = Metric.Gradient(reading.Mean);
        var step = Math.Min(Rate, LongestStep / gradient.Norm()) * gradient;

        // The probes moved each coordinate by about 1 / √k, and say nothing of much longer moves.
        var most = LongestStep / xi.Count + 1 / Math.Sqrt(xi.Count);
        return Metric.Displacement(step.Map(move => Math.Clamp(move, -most, most)));
    }
}

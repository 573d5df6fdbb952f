using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>The increments of a multilevel estimator over some draws of Z, in a metric's units.</summary>
/// <param name="Draws">For each draw that succeeded, its increments from level 0.</param>
/// <param name="Failed">How many did not.</param>
/// <param name="MeanCost">What a draw of all the levels cost.</param>
internal sealed record IncrementSizes(ImmutableArray<Vec[]> Draws, int Failed, double MeanCost)
{
    /// <summary>A second moment below this share of level 0's is rounding.</summary>
    public const double Rounding = 1e-24;

    public static IncrementSizes Measure(
        GradientMeter meter,
        IEstimator estimator,
        Vec xi,
        Metric metric,
        int lastLevel,
        int draws
    )
    {
        var all = new AllLevels(EstimatorTuning.LevelsOf(estimator)!.Scheme, lastLevel, estimator is Coupled);
        var readings = meter.Read(meter.Next(draws), draws, _ => xi, all);
        Vec[] Split(Reading reading) =>
            [.. reading.Mean.Chunk(xi.Count).Select(level => metric.Gradient(Vec.Own(level)))];
        return new(
            [.. readings.Where(reading => reading.Count > 0).Select(Split)],
            readings.Sum(reading => reading.Failed),
            readings.Average(reading => reading.Cost)
        );
    }

    public IEnumerable<double> Squares(int level) =>
        Draws.Select(draw => level < draw.Length ? draw[level].Dot(draw[level]) : 0);

    public double Moment(int level) => Squares(level).DefaultIfEmpty().Average();

    /// <summary>The draws whose level 1 is more than rounding.</summary>
    public int Events
    {
        get
        {
            var floor = Rounding * Moment(0);
            return Squares(1).Count(square => square > floor);
        }
    }

    /// <summary>Whether most draws have no increment, as when the gradient of f changes only at a kink.</summary>
    public bool IsSparse => Events < Draws.Length / 2;

    /// <summary>The standard error of a level's second moment, as a fraction of it.</summary>
    public double RelativeError(int level) =>
        Moment(level) is > 0 and var moment
            ? Math.Sqrt(Squares(level).Sum(square => Math.Pow(square / moment, 2))) / Draws.Length
            : 1;
}

/// <summary>The increments end to end. The coupled estimator takes none above level 0 for a linear target.</summary>
internal sealed record AllLevels(ILevelScheme Scheme, int LastLevel, bool SkipsLinear) : IEstimator
{
    public string Name => Scheme.Name;

    public bool IsTruncated => true;

    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        from run in Scheme.Run(target, 0, SkipsLinear && target.IsLinear ? 0 : LastLevel)
        select run.Map(levels => new Estimate([.. levels.Values.SelectMany(value => value)], levels.Cost));
}

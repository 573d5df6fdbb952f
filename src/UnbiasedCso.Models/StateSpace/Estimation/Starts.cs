using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Starting points for the search: Gaussian models with various ratios of variances, each scaled to suit the series.
/// </summary>
internal static class Starts
{
    /// <summary>The median of the square of a standard normal.</summary>
    public const double MedianSquare = 0.4549;

    private const int MostStarts = 6;

    // The first values of a long series are enough for a rough scale.
    private const int ValuesForScale = 5000;

    // Beyond the best two, a start this far below the best is not worth a climb.
    private const double Hopeless = 15;

    /// <summary>The best start in each of several regions, best first.</summary>
    public static IEnumerable<Vec> Of(SeriesLikelihood likelihood, Observer? observer)
    {
        var candidates = (
            from coefficients in Coefficients(likelihood).Index()
            let states = RoughStates(likelihood, coefficients.Item)
            from shape in Shapes(likelihood.Coordinates.Dynamics, likelihood.HasSigma)
            from scale in Scales(likelihood.Coordinates.Dynamics, shape.Values, states)
            let own = likelihood.Coordinates.Encode(Scaled(shape.Values, scale))
            select (At: Vec.Of([.. own, .. coefficients.Item]), Region: (shape.Region, coefficients.Index))
        ).ToArray();
        var values = new List<double>();
        while (values.Count < candidates.Length && !(values.Any(double.IsFinite) && likelihood.Stop.MustStop()))
        {
            observer?.Invoke("choosing starts", values.Count, candidates.Length);
            values.Add(likelihood.Value(candidates[values.Count].At));
        }

        var best = candidates
            .Zip(values, (start, value) => (start.At, start.Region, Value: value))
            .GroupBy(start => start.Region, (_, region) => region.MaxBy(start => start.Value))
            .Where(start => double.IsFinite(start.Value))
            .OrderByDescending(start => start.Value)
            .ToArray();
        return best.Where((start, rank) => rank < 2 || start.Value > best[0].Value - Hopeless)
            .Take(MostStarts)
            .Select(start => start.At);
    }

    /// <summary>A start with a small state variance, so that unusual values are explained as outliers.</summary>
    /// <param name="likelihood">The model.</param>
    /// <param name="other">A point that gives μ.</param>
    public static Vec Quiet(SeriesLikelihood likelihood, Vec other)
    {
        var (coordinates, coefficients) = (likelihood.Coordinates, Coefficients(likelihood)[^1]);
        var shape = new SeriesParameters(coordinates.Decode(other).Mu, 0.06, 1e-5, 0.01, 1);
        var scale = Scales(coordinates.Dynamics, shape, RoughStates(likelihood, coefficients))[^1];
        return [.. coordinates.Encode(Scaled(shape, scale)), .. coefficients];
    }

    /// <summary>
    /// The paper's model, with σ² / Σ between ¼ and 16: away from both boundaries, where particles do badly.
    /// </summary>
    public static ArParameters ForPapersModel(Vec series)
    {
        var (dynamics, noise) = (new Dynamics(TrendKind.None, 0, false), series.Map(y => double.IsNaN(y) ? y : 1));
        var best = (
            from ratio in Vec.Of(0.5, 0.7, 1, 1.4, 2, 2.8, 4)
            from mu in Vec.Tabulate(81, i => Math.Tanh((i - 40) / 10.0))
            let shape = new SeriesParameters(mu, 1 / (ratio * ratio), 0, 0, 1)
            select Scaled(shape, Scales(dynamics, shape, series)[0])
        ).MaxBy(values =>
        {
            var filter = new KalmanFilter(dynamics.At(values), values.Scale * noise);
            return filter.LogLikelihood(filter.Innovations(series));
        });
        return new(Math.Sqrt(best.Scale), best.Mu, best.Variance);
    }

    /// <summary>The series with wild values pulled in, so that heavy-tailed noise does not set the scale.</summary>
    public static Vec Winsorised(Vec series)
    {
        var limit = 4 * series.Where(y => !double.IsNaN(y) && y != 0).Select(Math.Abs).Quantile(0.75);
        return series.Map(y => Math.Clamp(y, -limit, limit));
    }

    /// <summary>
    /// Starting coefficients: those of least squares and, under Student-t noise, robust ones too if they differ much.
    /// </summary>
    private static Vec[] Coefficients(SeriesLikelihood likelihood)
    {
        var plain = Vec.Zeros(likelihood.Regressors.Count);
        if (!likelihood.HasSigma || likelihood.IsGaussian || plain.Count == 0)
            return [plain];

        // The standard error of a coordinate is about one over the root of the series' length.
        var robust = RobustRegression.Of(likelihood);
        return robust.Dot(robust) * likelihood.Series.Count > 4 * plain.Count ? [plain, robust] : [plain];
    }

    private static Vec RoughStates(SeriesLikelihood likelihood, Vec coefficients)
    {
        var all = likelihood.RoughSignal - likelihood.Regressors.Offsets(coefficients.Span);
        return Vec.Of(
            all.Span[
                ..(Enumerable.Range(0, all.Count).Where(t => !double.IsNaN(all[t])).Take(ValuesForScale).Last() + 1)
            ]
        );
    }

    /// <summary>
    /// Candidate variances, as multiples of the noise's. They are grouped into regions by the range of μ, and by which
    /// components have a large variance.
    /// </summary>
    private static IEnumerable<(SeriesParameters Values, (bool, bool, bool, bool, bool) Region)> Shapes(
        Dynamics dynamics,
        bool hasSigma
    ) =>
        from mu in dynamics.HasLevel ? [1] : Vec.Of(-0.9, -0.4, 0.3, 0.7, 0.9, 0.99)
        from variance in dynamics.HasLevel ? Vec.Of(6, 0.7, 0.06, 0.003) : Vec.Of(6, 0.7, 0.06)
        from slope in dynamics.HasSlope ? Vec.Of(0.3, 0.003, 1e-5) : [0]
        from seasonal in dynamics.Period > 0 ? Vec.Of(1, 0.01) : [0]
        let isQuiet = variance < 0.1 && (hasSigma || dynamics.HasLevel)
        select (
            new SeriesParameters(mu, variance, slope, seasonal, 1),
            (mu < 0, mu > 0.8, isQuiet, slope > 1e-3, seasonal > 0.1)
        );

    private static SeriesParameters Scaled(SeriesParameters shape, double scale) =>
        (scale * shape) with
        {
            Mu = shape.Mu,
        };

    /// <summary>
    /// The scale that suits Gaussian noise; and, if outliers inflate it, the one that suits the median.
    /// </summary>
    private static Vec Scales(Dynamics dynamics, SeriesParameters shape, Vec states)
    {
        var filter = new KalmanFilter(dynamics.At(shape), states.Map(y => double.IsNaN(y) ? y : 1));
        var squares = filter.Standardised(filter.Innovations(states)).Map(x => x * x);
        var (gaussian, robust) = (squares.Average(), squares.Median() / MedianSquare);
        return robust > 0 && robust < 0.7 * gaussian ? [gaussian, robust] : [gaussian];
    }
}

using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A built-in model's objective. A point holds the <see cref="Coordinates"/> of the parameters, and then those of the
/// <see cref="Regressors"/>.
/// </summary>
internal sealed record SeriesLikelihood(
    Vec Series,
    FitSettings Settings,
    Coordinates Coordinates,
    Regressors Regressors
)
{
    // Each finite difference costs a pass of the smoother, so a search uses them for at most MostInSearch coefficients,
    // and the observed information for at most MostObserved. Any more share one pass, by OffsetCurvature.
    private const int MostInSearch = 4;
    private const int MostObserved = 24;

    // A noise model with less than this share of the largest weight does not enter the observed information.
    private const double LeastWeight = 1e-4;

    // A noise model with less weight than this changes the objective by less than any search resolves.
    private const double NoWeight = 1e-9;

    /// <summary>The names of the parameters that are not coefficients.</summary>
    public static ImmutableArray<string> ReservedNames { get; } =
    ["mu", "variance", "level_variance", "slope_variance", "seasonal_variance", "sigma", "overdispersion"];

    public StopSignal Stop { get; init; } = StopSignal.None;

    /// <summary>
    /// Gives one noise model's likelihood. It is the exact smoother, unless an approximation stands in.
    /// </summary>
    public Func<HiddenModel, Effort, Smoothed?> Smoother { get; init; } = (model, effort) => model.Smooth(effort);

    public bool HasSigma => Settings.Observation == ObservationKind.Noisy;

    public bool IsGaussian => HasSigma && Models is [{ DegreesOfFreedom: null }];

    public ImmutableArray<Noise> Models => HasSigma ? Settings.Models : [Noise.Gaussian];

    public Vec Lower => [.. Coordinates.Lower, .. Regressors.Columns.Select(_ => double.NegativeInfinity)];

    public Vec Upper => [.. Coordinates.Upper, .. Regressors.Columns.Select(_ => double.PositiveInfinity)];

    /// <summary>
    /// The axes in the order of the output, which has the coefficients before σ or the overdispersion.
    /// </summary>
    public IEnumerable<int> OutputOrder =>
        Enumerable.Range(0, Own + Regressors.Count).OrderBy(axis => axis == Coordinates.Axes.IndexOf(Parameter.Scale));

    /// <summary>The name of each axis's parameter.</summary>
    public ImmutableArray<string> Names =>
        [.. Coordinates.Axes.Select(NameOf), .. Regressors.Columns.Select(one => one.Name)];

    /// <summary>The signal that each value suggests on its own.</summary>
    public Vec RoughSignal => RoughSignalOf(Series, Settings);

    private int Own => Coordinates.Axes.Length;

    public static Fin<SeriesLikelihood> Of(Vec series, FitSettings settings) =>
        from _ in DataChecks.Validate(series, settings)
        let signal = RoughSignalOf(series, settings)
        let filters = RoughFilters(settings.Dynamics, signal)
        from regressors in Regressors.Of(settings, signal, filters.First())
        let spread = filters.Min(filter => Spread(filter, signal - regressors.Rough.Offsets, settings.Observation))
        select new SeriesLikelihood(
            series,
            settings,
            new(settings.Dynamics, settings.Observation, series.Count, spread),
            regressors
        );

    /// <summary>The same series under other noise models.</summary>
    public SeriesLikelihood Under(params ImmutableArray<Noise> models) =>
        this with
        {
            Settings = Settings with { Models = models },
        };

    /// <summary>The same parameters as a point of another likelihood of this series, whose bounds may differ.</summary>
    public Vec Translated(Vec at, SeriesLikelihood other) =>
        [.. other.Coordinates.Encode(Coordinates.Decode(at)), .. at.Span[Own..]];

    /// <summary>The value of each axis's parameter, with σ in place of σ².</summary>
    public Vec Parameters(Vec at)
    {
        var values = Coordinates.Decode(at);
        return
        [
            .. Coordinates.Axes.Select(axis =>
                axis == Parameter.Scale && HasSigma ? Math.Sqrt(values.Scale) : values[axis]
            ),
            .. Regressors.Coefficients(at.Span[Own..]),
        ];
    }

    public HiddenModel Model(Vec at, Noise noise)
    {
        var values = Coordinates.Decode(at);
        return new(
            Series,
            Vec.Of(Regressors.Offsets(at.Span[Own..]).Span[..Series.Count]),
            Coordinates.Dynamics.At(values),
            new(Settings.Observation, noise, values.Scale) { Trials = Settings.Trials ?? [] }
        )
        {
            Stop = Stop,
        };
    }

    /// <summary>Each noise model's smoother, or none if one cannot be had.</summary>
    public ImmutableArray<Smoothed>? Smooth(Vec at, Effort effort, Func<HiddenModel, HiddenModel>? adjusted = null)
    {
        var shared = Model(at, Noise.Gaussian);
        shared = adjusted?.Invoke(shared) ?? shared;
        ImmutableArray<Smoothed> each =
        [
            .. Models
                .Select(noise => Smoother(shared with { Law = shared.Law with { Noise = noise } }, effort))
                .TakeWhile(found => found is not null)
                .OfType<Smoothed>(),
        ];
        return each.Length == Models.Length ? each : null;
    }

    public static Vec Logs(ImmutableArray<Smoothed> each) => [.. each.Select(one => one.Log)];

    /// <summary>p(m | y), from each model's log likelihood.</summary>
    public static Vec Posterior(Vec logs) => ((RealVec)logs).Softmax().Value;

    public double Objective(Vec logs) =>
        Settings.Objective == AveragingObjective.PriorAverage
            ? logs.Average()
            : Real.LogSumExp(logs).Value - Math.Log(logs.Count);

    /// <summary>The weight of each model's score in the objective's gradient.</summary>
    public Vec Weights(Vec logs) =>
        Settings.Objective == AveragingObjective.PriorAverage ? logs.Map(_ => 1.0 / logs.Count) : Posterior(logs);

    public double Value(Vec at) =>
        Smooth(at, Effort.Value) is { } each ? Objective(Logs(each)) : double.NegativeInfinity;

    /// <summary>One model's gradient at a point, from its derivatives in the parameters and in the offsets.</summary>
    public Vec Gradient(Vec at, Smoothed one) =>
        [.. Coordinates.Gradient(at, one.ByParameter), .. Regressors.Gradient(one.BySignal)];

    /// <summary>Each noise model's log likelihood and gradient, or none if one cannot be had.</summary>
    public ModelTangents? Tangents(Vec at) => Smooth(at, Effort.Gradient) is { } each ? TangentsOf(at, each) : null;

    /// <summary>
    /// The same likelihood, with the grid of one point at all points near it. It is smooth there, but the usual one has
    /// a small jump wherever the grid's spacing changes.
    /// </summary>
    public SeriesLikelihood OnGridOf(Vec at, GridPrecision grid)
    {
        var centre = Model(at, Noise.Gaussian);
        return this with
        {
            Smoother = (model, effort) => Smoother(model with { GridOf = centre, Grid = grid }, effort),
        };
    }

    /// <summary>
    /// The same likelihood for a search near one point. A noise model that has no weight there keeps its result at that
    /// point, and is not run again.
    /// </summary>
    public SeriesLikelihood Around(Vec at)
    {
        if (Models.Length == 1 || Smooth(at, Effort.Gradient) is not { } each)
            return this;
        var weights = Weights(Logs(each));
        Smoothed? Kept(Noise noise) =>
            Models.IndexOf(noise) is >= 0 and var m && weights[m] < NoWeight ? each[m] : null;
        return this with { Smoother = (model, effort) => Kept(model.Law.Noise) ?? Smoother(model, effort) };
    }

    /// <summary>
    /// The gradient, and for a search a matrix that is near enough to the information. Noise models whose likelihoods
    /// are alike have much the same curvature, so the likeliest stands for them all. A coordinate that the gradient
    /// presses against its bound takes no part in a step, so its curvature is not measured.
    /// </summary>
    public (Vec Gradient, Matrix<double> Information) Derivatives(Vec at) =>
        Derivatives(at, isObserved: false, new SerialExecutor());

    /// <summary>The gradient, and the observed information.</summary>
    public (Vec Gradient, Matrix<double> Information) Observed(Vec at, IExecutor executor) =>
        Derivatives(at, isObserved: true, executor);

    /// <summary>One noise model's information in the coefficients, as nearly as its smoother gives it.</summary>
    public Matrix<double> CoefficientInformation(Vec at, Smoothed one)
    {
        var model = Model(at, Noise.Gaussian);
        return Regressors.Information(model.Dynamics, one.Curvature ?? new(one.EquivalentNoise ?? model.EvenNoise));
    }

    private static Vec RoughSignalOf(Vec series, FitSettings settings)
    {
        var law = new ObservationLaw(settings.Observation, Noise.Gaussian, 1) { Trials = settings.Trials ?? [] };
        var meanSquare = series.Where(y => !double.IsNaN(y)).Average(y => y * y);
        return [.. series.Select((y, t) => law.RoughSignal(y, t, meanSquare))];
    }

    /// <summary>An autoregression is tried as white noise, and as a random walk of either sign.</summary>
    private static IEnumerable<KalmanFilter> RoughFilters(Dynamics dynamics, Vec signal)
    {
        SeriesParameters[] shapes = dynamics.HasLevel
            ? [new(1, 0.1, 0.001, 0.01, 1)]
            : [new(0, 0, 0, 0.01, 1), new(1, 1e4, 0, 0.01, 1), new(-1, 1e4, 0, 0.01, 1)];
        var noise = signal.Map(y => double.IsNaN(y) ? y : 1);
        return shapes.Select(shape => new KalmanFilter((dynamics with { IsStationary = false }).At(shape), noise));
    }

    /// <summary>
    /// The rough variance of a one-step prediction. For a noisy series it comes from the median, so that outliers do
    /// not inflate it.
    /// </summary>
    private static double Spread(KalmanFilter filter, Vec states, ObservationKind kind)
    {
        double[] squares = [.. filter.Innovations(states).Where((_, t) => filter.Precisions[t] > 0).Select(x => x * x)];
        return kind == ObservationKind.Noisy
            ? Math.Max(squares.Median() / Starts.MedianSquare, 1e-12 * squares.Average())
            : Math.Max(squares.Average(), 1e-9);
    }

    private string NameOf(Parameter parameter) =>
        parameter switch
        {
            Parameter.Mu => "mu",
            Parameter.Variance => Coordinates.Dynamics.HasLevel ? "level_variance" : "variance",
            Parameter.SlopeVariance => "slope_variance",
            Parameter.SeasonalVariance => "seasonal_variance",
            _ => HasSigma ? "sigma" : "overdispersion",
        };

    private ModelTangents TangentsOf(Vec at, ImmutableArray<Smoothed> each) =>
        new(at, Logs(each), Vec.Zeros(each.Length), [.. each.Select(one => Gradient(at, one))]);

    private (Vec Gradient, Matrix<double> Information) Derivatives(Vec at, bool isObserved, IExecutor executor)
    {
        const double Step = 1e-4;
        if (Smooth(at, Effort.Gradient) is not { } each)
            return (at.Map(_ => double.NaN), Matrix<double>.Build.Dense(at.Count, at.Count));
        var (tangents, isMarginal) = (TangentsOf(at, each), Settings.Objective == AveragingObjective.Marginal);
        var weights = Weights(tangents.Logs);
        var gradient = tangents.MeanScore(weights);
        int[] kept =
            isMarginal && !isObserved
                ? [weights.Index().MaxBy(model => model.Item).Index]
                : [.. Enumerable.Range(0, each.Length).Where(m => weights[m] > LeastWeight * weights.Max())];
        Vec shares = [.. kept.Select(m => weights[m] / kept.Sum(other => weights[other]))];
        var likely = Under([.. kept.Select(m => Models[m])]);

        // Under Gaussian noise, least squares gives the coefficients' information exactly.
        var hasBlock = Regressors.Count > (isObserved && !IsGaussian ? MostObserved : MostInSearch);

        // Under Student-t noise, the usual grid's error can exceed the curvature in an intercept near a unit root.
        var near = likely.OnGridOf(at, isObserved && HasSigma ? GridPrecision.Fine : GridPrecision.Search);
        var found =
            isObserved || hasBlock && !IsGaussian && HasSigma
                ? near.Smooth(at, hasBlock ? Effort.Curvature : Effort.Gradient)
                : null;
        if (found is null)
            near = likely.OnGridOf(at, GridPrecision.Search);
        var here = found ?? [.. kept.Select(m => each[m])];
        var centre = TangentsOf(at, here).MeanScore(shares);
        Vec Moved(Vec point) => near.Tangents(point)?.MeanScore(shares) ?? point.Map(_ => double.NaN);
        bool IsPressed(int axis) => !isObserved && at[axis] == (gradient[axis] < 0 ? Lower : Upper)[axis];
        Vec Column(int axis) => IsPressed(axis) ? 0 * at : -1 * Differences.Along(Moved, at, axis, Step, centre);
        var columns = executor.Map(hasBlock ? Own : at.Count, Column, Codec.Vector);
        var block = hasBlock
            ? here.Zip(shares, (one, share) => share * CoefficientInformation(at, one)).Aggregate((a, b) => a + b)
            : null;
        double Entry(int i, int j) =>
            j < columns.Count ? columns[j][i]
            : i < columns.Count ? columns[i][j]
            : block![i - Own, j - Own];
        var information = Matrix<double>.Build.Dense(at.Count, at.Count, (i, j) => (Entry(i, j) + Entry(j, i)) / 2);

        // The log of an average of likelihoods is flatter than its terms, by the covariance of their gradients.
        return (
            gradient,
            isMarginal && each.Length > 1 ? information - tangents.ScoreCovariance(weights) : information
        );
    }
}

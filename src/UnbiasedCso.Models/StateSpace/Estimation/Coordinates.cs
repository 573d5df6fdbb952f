namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The coordinates in which a search moves a model's parameters. That of μ is artanh μ. That of a variance v is
/// log(1 + v / u), where the unit u is about the least variance that the data could notice. So a large variance moves
/// on a log scale, and zero is an ordinary bound. An autoregression's variance stops at its tiny unit instead, because
/// the grid needs one that is positive.
/// </summary>
/// <param name="Dynamics">Which components there are.</param>
/// <param name="Kind">The observations' law.</param>
/// <param name="Length">The length of the series.</param>
/// <param name="Spread">The rough variance of a one-step prediction of the signal.</param>
internal sealed record Coordinates(Dynamics Dynamics, ObservationKind Kind, int Length, double Spread)
{
    // A step of the log signal with more variance than this would multiply a rate by 200,000.
    private const double MostLogVariance = 150;

    /// <summary>The parameters that the model has, in order.</summary>
    public ImmutableArray<Parameter> Axes { get; } =
    [
        .. Enum.GetValues<Parameter>()
            .Where(parameter =>
                parameter switch
                {
                    Parameter.Mu => !Dynamics.HasLevel,
                    Parameter.SlopeVariance => Dynamics.HasSlope,
                    Parameter.SeasonalVariance => Dynamics.Period > 0,
                    Parameter.Scale => Kind is ObservationKind.Noisy or ObservationKind.NegativeBinomial,
                    _ => true,
                }
            ),
    ];

    /// <summary>
    /// The lower bound on σ², as a multiple of the state's variance. A grid filter's work grows as this falls.
    /// </summary>
    public double LeastRatio { get; init; }

    /// <summary>
    /// A constant added to the lower bound on σ². The Gibbs sampler for Student-t noise needs σ to be positive.
    /// </summary>
    public double LeastScale { get; init; }

    public Vec Lower => [.. Axes.Select(axis => axis == Parameter.Mu ? -MostMu : 0)];

    public Vec Upper =>
        [
            .. Axes.Select(axis =>
                axis == Parameter.Mu ? MostMu
                : Kind == ObservationKind.Noisy ? 300
                : Math.Log(1 + MostLogVariance / UnitOf(axis))
            ),
        ];

    private double MostMu => Math.Atanh(1 - Math.Min(1e-4, 0.1 / Length));

    public SeriesParameters Decode(Vec at)
    {
        double Of(Parameter parameter) =>
            Axes.IndexOf(parameter) is >= 0 and var axis ? UnitOf(parameter) * (Math.Exp(at[axis]) - 1) : 0;
        var variance = Of(Parameter.Variance) + (Dynamics.HasLevel ? 0 : UnitOf(Parameter.Variance));
        return new(
            Dynamics.HasLevel ? 1 : Math.Tanh(at[0]),
            variance,
            Of(Parameter.SlopeVariance),
            Of(Parameter.SeasonalVariance),
            Of(Parameter.Scale) + LeastRatio * variance + LeastScale
        );
    }

    /// <summary>The coordinates of the nearest parameters that are within the bounds.</summary>
    public Vec Encode(SeriesParameters values)
    {
        var free = values with
        {
            Variance = values.Variance - (Dynamics.HasLevel ? 0 : UnitOf(Parameter.Variance)),
            Scale = values.Scale - LeastRatio * values.Variance - LeastScale,
        };
        double Of(Parameter axis) =>
            axis == Parameter.Mu ? Math.Atanh(values.Mu) : Math.Log(1 + Math.Max(0, free[axis]) / UnitOf(axis));
        return [.. Axes.Select((axis, i) => Math.Clamp(Of(axis), Lower[i], Upper[i]))];
    }

    /// <summary>The gradient in the coordinates, given that in the parameters.</summary>
    public IEnumerable<double> Gradient(Vec at, SeriesParameters byParameter)
    {
        var total = byParameter with { Variance = byParameter.Variance + LeastRatio * byParameter.Scale };
        return Axes.Select(
            (axis, i) =>
                total[axis] * (axis == Parameter.Mu ? Math.Pow(Math.Cosh(at[i]), -2) : UnitOf(axis) * Math.Exp(at[i]))
        );
    }

    /// <summary>Whether the model has this variance, and it is at its lower bound.</summary>
    public bool IsZero(Vec at, Parameter parameter) => Axes.IndexOf(parameter) is >= 0 and var axis && at[axis] <= 0;

    /// <summary>Whether the model has an autoregression, and it never leaves zero. Its μ then means nothing.</summary>
    public bool IsStateless(Vec at) => !Dynamics.HasLevel && IsZero(at, Parameter.Variance);

    public bool HasUnitRoot(Vec at) => !Dynamics.HasLevel && Math.Abs(at[0]) >= MostMu;

    public Boundary BoundaryAt(Vec at) =>
        IsStateless(at) ? Boundary.VarianceZero
        : HasUnitRoot(at) ? Boundary.UnitRoot
        : Kind == ObservationKind.Noisy && IsZero(at, Parameter.Scale) ? Boundary.SigmaZero
        : Axes.Any(axis => axis is not (Parameter.Mu or Parameter.Scale) && IsZero(at, axis)) ? Boundary.VarianceZero
        : Boundary.None;

    /// <summary>
    /// The unit of a variance. Over n steps a random walk gains a variance of n v, and a level that follows a random
    /// slope gains n³ v / 3.
    /// </summary>
    private double UnitOf(Parameter parameter) =>
        Spread
        * parameter switch
        {
            Parameter.Variance when !Dynamics.HasLevel => 1e-7,
            Parameter.SlopeVariance => 100 / Math.Pow(Length, 4),
            Parameter.Scale => 0.01,
            _ => 10 / Math.Pow(Length, 2),
        };
}

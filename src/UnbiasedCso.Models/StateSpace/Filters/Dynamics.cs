namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The linear Gaussian law of the state. Entry 0 is the autoregression or the level, and entry 1 is any slope.
/// </summary>
/// <remarks>
/// Dummy seasonals of period N are the differences c(t) − c(t − 1) of N random walks that take turns to move, one for
/// each season. That is the same law as the usual recursion, but its transition is the identity, which saves most of
/// a filter's work.
/// </remarks>
/// <param name="Trend">What moves the signal in the long run.</param>
/// <param name="Period">The number of seasons, or 0 for none.</param>
/// <param name="IsStationary">Whether an autoregression starts from its stationary law, and not from 0.</param>
internal sealed record Dynamics(TrendKind Trend, int Period, bool IsStationary)
{
    /// <summary>The autoregression's coefficient. It is 1 for a level.</summary>
    public double Mu { get; init; } = 1;

    /// <summary>The variance of a step of the autoregression or of the level.</summary>
    public double Variance { get; init; }

    public double SlopeVariance { get; init; }

    public double SeasonalVariance { get; init; }

    public bool HasSlope => Trend == TrendKind.Slope;

    public bool HasLevel => Trend != TrendKind.None;

    public int Size => FirstWalk + Period;

    /// <summary>The entries of the first state that have a flat prior. Only differences of the walks matter.</summary>
    public IEnumerable<int> DiffuseEntries =>
        Enumerable.Range(0, Size).Where(entry => entry < FirstWalk ? HasLevel : entry > FirstWalk);

    /// <summary>The variance of entry 0 at the first time, apart from any diffuse part.</summary>
    public double FirstVariance =>
        HasLevel ? 0
        : IsStationary ? Variance / (1 - Mu * Mu)
        : Variance;

    /// <summary>The derivatives of <see cref="FirstVariance"/>.</summary>
    public SeriesParameters FirstVarianceGradient =>
        HasLevel ? default
        : IsStationary ? new(2 * Mu * FirstVariance / (1 - Mu * Mu), 1 / (1 - Mu * Mu), 0, 0, 0)
        : new(0, 1, 0, 0, 0);

    /// <summary>The independent shocks in each step.</summary>
    public int Shocks => FirstWalk + Math.Min(Period, 1);

    private int FirstWalk => HasSlope ? 2 : 1;

    public Dynamics At(SeriesParameters values) =>
        this with
        {
            Mu = values.Mu,
            Variance = values.Variance,
            SlopeVariance = values.SlopeVariance,
            SeasonalVariance = values.SeasonalVariance,
        };

    /// <summary>
    /// The state's part of the signal at a time is entry 0, plus this walk, minus the one before. Without seasons both
    /// are entry 0, and cancel.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Walk, int Before) WalksAt(int time)
    {
        if (Period == 0)
            return (0, 0);
        var season = time % Period;
        return (FirstWalk + season, FirstWalk + (season == 0 ? Period : season) - 1);
    }

    /// <summary>
    /// Writes the state's part of the signal, with diffuse entries that start at 0. The standard normals are in the
    /// order of time, with <paramref name="stride"/> of them for each, of which the first are used.
    /// </summary>
    [MethodImpl(HotLoop)]
    public void Simulate(ReadOnlySpan<double> normals, int stride, Span<double> signal)
    {
        var state = new double[Size];
        var (step, slopeStep, seasonalStep) = (
            Math.Sqrt(Variance),
            Math.Sqrt(SlopeVariance),
            Math.Sqrt(SeasonalVariance)
        );
        for (var t = 0; t < signal.Length; t++)
        {
            var (walk, before) = WalksAt(t);
            state[0] = Mu * state[0] + (t == 0 ? Math.Sqrt(FirstVariance) : step) * normals[t * stride];
            if (HasSlope && t > 0)
            {
                state[0] += state[1];
                state[1] += slopeStep * normals[t * stride + 1];
            }
            if (Period > 0 && t > 0)
                state[walk] += seasonalStep * normals[t * stride + FirstWalk];
            signal[t] = state[0] + (state[walk] - state[before]);
        }
    }
}

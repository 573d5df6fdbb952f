namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// The working copy of one chain, and the sweep that moves it. It belongs to one call, which publishes an immutable
/// state. A sweep depends only on the state, the steps and its generator.
/// </summary>
internal sealed class Sweeper
{
    private const double TuningRate = 0.05;

    private readonly LaneMatrix precisions;
    private readonly Rotations rotations;
    private readonly GibbsMoves gibbs;
    private readonly BasisMove basis;
    private readonly UnivariateVolatility volatility;
    private readonly PathMove logVarianceMove,
        angleMove;
    private readonly AcceptanceRule accepts;
    private readonly double[] steps;

    // The first day whose precision must be recomputed. Those of earlier days still match the paths.
    private int firstStaleDay;

    public Sweeper(Observations data, VolatilityPriors priors, VolatilityChain chain, AcceptanceRule? accepts = null)
    {
        var state = chain.State;
        var k = priors.Factors;
        this.accepts = accepts ??= (logRatio, random) => Math.Log(random.Uniform()) < logRatio;
        steps = chain.Steps.ToArray();
        Loadings = new LaneMatrix(data.Assets, k).Load(state.Loadings.Span, k);
        Noise = new LaneMatrix(data.Assets, 1).Load(state.Noise.Span, 1);
        Factors = new LaneMatrix(data.Days, k).Load(state.Factors.Span, k);
        LogVariances = new(state.LogVariances, data.Days, priors.OfLogVariances);
        Angles = new(state.Angles, data.Days, priors.OfAngles);

        precisions = new(data.Days, LaneAlgebra.Row(k));
        rotations = new(Factors, LogVariances, Angles);
        gibbs = new(data, priors, Loadings, Noise, Factors);
        basis = new(Loadings, Factors, precisions, priors.LoadingVariances, accepts);
        volatility = new(LogVariances, accepts);
        logVarianceMove = new(LogVariances, volatility, leapfrogSteps: 4, accepts);
        angleMove = new(Angles, rotations, leapfrogSteps: 2, accepts);
    }

    /// <summary>The stop signal, which is checked for cancellation before each sweep.</summary>
    public StopSignal Stop { get; init; } = StopSignal.None;

    public LaneMatrix Loadings { get; }

    public LaneMatrix Noise { get; }

    public LaneMatrix Factors { get; }

    public Paths LogVariances { get; }

    public Paths Angles { get; }

    /// <param name="random">The sweep's source.</param>
    /// <param name="moves">What to move.</param>
    /// <param name="warmingUp">Whether the steps may be tuned.</param>
    /// <param name="firstDay">
    /// A multiple of eight. After day 0, the paths before it and the AR parameters are held.
    /// </param>
    public void Sweep(RandomSource random, Moves moves = Moves.All, bool warmingUp = false, int firstDay = 0)
    {
        bool Has(Moves any) => (moves & any & (firstDay == 0 ? Moves.All : Moves.GivenLaws)) != 0;
        Stop.ThrowIfCancelled();
        var relaxation = warmingUp ? OverRelaxation.WhenWarmingUp : OverRelaxation.WhenSampling;
        var adaptation = warmingUp && firstDay == 0 ? TuningRate : 0;
        LogVariances.FirstDay = Angles.FirstDay = firstDay;

        if (Has(Moves.Factors | Moves.Shears | Moves.Scales))
        {
            rotations.Precisions(precisions, firstStaleDay);
            firstStaleDay = Angles.Days;
        }
        if (Has(Moves.Factors))
            gibbs.DrawFactors(precisions, relaxation, random);
        if (Has(Moves.Shears | Moves.Scales))
            basis.Run(moves, relaxation, random);
        if (Has(Moves.Loadings))
            gibbs.DrawNoiseAndLoadings(relaxation, random);

        if (Has(Moves.LogVariances | Moves.Spreads | Moves.Angles))
            firstStaleDay = Math.Min(firstStaleDay, firstDay);
        if (Has(Moves.LogVariances | Moves.Spreads))
            rotations.RotatedSquares(volatility.Squares);
        if (Has(Moves.LogVariances))
            logVarianceMove.Run(steps.AsSpan(1), adaptation, random);
        if (Has(Moves.Spreads))
            volatility.MoveSpreads(random);
        if (Has(Moves.Angles))
            angleMove.Run(steps.AsSpan(0, 1), adaptation, random);
        if (!Has(Moves.Laws))
            return;
        LawMove.Run(LogVariances, accepts, random);
        LawMove.Run(Angles, accepts, random);
    }

    public VolatilityChain Publish() =>
        new(
            new(
                Loadings.Publish(Loadings.Columns),
                Noise.Publish(1),
                Factors.Publish(Factors.Columns),
                LogVariances.Publish(),
                Angles.Publish()
            ),
            Vec.Of(steps)
        );
}

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The proposals and weights of a particle sweep, whose product is the smoothing law. Spans are padded past their count
/// to whole vectors, and the padding may be overwritten.
/// </summary>
internal interface IParticleLaws<TState>
{
    TState DrawInitial(RandomSource random);

    /// <summary>Replaces each state of the time before by a draw of its successor.</summary>
    void Propagate(int time, Span<TState> states, RandomSource random);

    void LogWeights(int time, int count, Span<TState> states, Span<double> logs);

    /// <summary>
    /// logs[i] = logWeights[i] + the log density of moving from previous[i] to the state at this time.
    /// </summary>
    void LogTransitions(
        int time,
        int count,
        Span<TState> previous,
        Span<double> logWeights,
        TState state,
        Span<double> logs
    );
}

/// <summary>Moves by the model's own transitions, and weighs by its observations.</summary>
internal sealed class BootstrapLaws<TState>(StateSpaceModel<TState> model, Vec observations) : IParticleLaws<TState>
{
    public TState DrawInitial(RandomSource random) => model.DrawInitial(random);

    public void Propagate(int time, Span<TState> states, RandomSource random) => model.Propagate(states, random);

    public void LogWeights(int time, int count, Span<TState> states, Span<double> logs)
    {
        if (double.IsNaN(observations[time]))
            logs.Clear();
        else
            model.LogObservations(count, states, observations[time], logs);
    }

    public void LogTransitions(
        int time,
        int count,
        Span<TState> previous,
        Span<double> logWeights,
        TState state,
        Span<double> logs
    ) => model.LogTransitions(count, previous, logWeights, state, logs);
}

/// <summary>
/// Proposals for Gaussian noise that condition on the current observation and all later ones. They are the smoothing
/// law's own transitions, so the weights are equal, however small σ is and however extreme an observation.
/// </summary>
internal sealed class LookAheadLaws : IParticleLaws<double>
{
    private readonly (double Shift, double Slope, double Deviation)[] moves;

    public LookAheadLaws(ArParameters at, Vec observations)
    {
        // The likelihood of the data from a time on is exp(pull · x − precision · x² / 2).
        moves = new (double, double, double)[observations.Count];
        var pull = 0.0;
        var precision = 0.0;
        for (var time = observations.Count - 1; time >= 0; time--)
        {
            if (!double.IsNaN(observations[time]))
            {
                precision += 1 / (at.Sigma * at.Sigma);
                pull += observations[time] / (at.Sigma * at.Sigma);
            }
            var kept = 1 / (1 + at.Variance * precision);
            moves[time] = (kept * at.Variance * pull, kept * at.Mu, Math.Sqrt(kept * at.Variance));
            pull *= kept * at.Mu;
            precision *= kept * at.Mu * at.Mu;
        }
    }

    public double DrawInitial(RandomSource random) => moves[0].Shift + moves[0].Deviation * random.Normal();

    [MethodImpl(HotLoop)]
    public void Propagate(int time, Span<double> states, RandomSource random)
    {
        var (shift, slope, deviation) = moves[time];
        foreach (ref var state in states)
            state = shift + slope * state + deviation * random.Normal();
    }

    public void LogWeights(int time, int count, Span<double> states, Span<double> logs) => logs.Clear();

    [MethodImpl(HotLoop)]
    public void LogTransitions(
        int time,
        int count,
        Span<double> previous,
        Span<double> logWeights,
        double state,
        Span<double> logs
    )
    {
        var (shift, slope, deviation) = moves[time];
        for (var at = 0; at < count; at += Width)
        {
            var step = Fma(Vector512.Create<double>(previous[at..]), All(-slope), All(state - shift));
            (step * step * (-0.5 / (deviation * deviation))).CopyTo(logs[at..]);
        }
    }
}

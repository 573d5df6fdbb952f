namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A state-space model at one value of its parameters, with states of any immutable type and scalar observations.
/// Scores are gradients of log densities in the parameters; each is added to the span that it is given.
/// </summary>
public abstract record StateSpaceModel<TState>
{
    /// <summary>The length of the score.</summary>
    public abstract int ParameterCount { get; }

    /// <summary>Draws the state at the first observation.</summary>
    public abstract TState DrawInitial(RandomSource random);

    /// <summary>Draws the next state.</summary>
    public abstract TState DrawTransition(TState previous, RandomSource random);

    /// <summary>The log density of the next state, up to a term that depends on neither state.</summary>
    public abstract double LogTransition(TState previous, TState state);

    /// <summary>The log density of an observation.</summary>
    public abstract double LogObservation(TState state, double y);

    /// <summary>Adds the score of the first state's law.</summary>
    public abstract void AddInitialScore(TState state, Span<double> score);

    /// <summary>Adds the score of a transition.</summary>
    public abstract void AddTransitionScore(TState previous, TState state, Span<double> score);

    /// <summary>Adds the score of an observation.</summary>
    public abstract void AddObservationScore(TState state, double y, Span<double> score);

    /// <summary>Replaces each state by a draw of its successor.</summary>
    internal virtual void Propagate(Span<TState> states, RandomSource random)
    {
        foreach (ref var state in states)
            state = DrawTransition(state, random);
    }

    /// <summary>
    /// Spans are padded past <paramref name="count"/> to whole vectors, and the padding may be overwritten.
    /// </summary>
    internal virtual void LogObservations(int count, Span<TState> states, double y, Span<double> logs)
    {
        for (var i = 0; i < count; i++)
            logs[i] = LogObservation(states[i], y);
    }

    /// <summary>
    /// logs[i] = logWeights[i] + the log density of moving from previous[i] to the state. Spans are padded likewise.
    /// </summary>
    internal virtual void LogTransitions(
        int count,
        Span<TState> previous,
        Span<double> logWeights,
        TState state,
        Span<double> logs
    )
    {
        for (var i = 0; i < count; i++)
            logs[i] = logWeights[i] + LogTransition(previous[i], state);
    }
}

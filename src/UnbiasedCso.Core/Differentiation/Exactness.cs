namespace UnbiasedCso.Core.Differentiation;

/// <summary>How closely an evaluation must agree with the tape, and how much work it may take.</summary>
/// <param name="MostCheck">
/// The largest value of <see cref="Replay.Trace.Check"/> at which a replay is accepted. A limit of 0 demands agreement
/// with the tape.
/// </param>
/// <param name="MostWork">The number of tape slots after which an evaluation may give up and return NaN.</param>
internal readonly record struct Exactness(double MostCheck, long MostWork)
{
    // In a search, the local errors of an ODE solver's steps may add up to this many times their tolerance.
    private const double SearchCheck = 10_000;

    private const int MostTimesTheWork = 10;
    private const int NegligibleWork = 10_000;

    public static Exactness Full { get; } = new(0, long.MaxValue);

    /// <summary>
    /// Looser settings for a search, which only proposes points. Far from the bulk of a density an ODE can take
    /// thousands of steps, so the work at a point is capped at a multiple of the usual work.
    /// </summary>
    public static Exactness ForSearch(int usualWork) =>
        new(SearchCheck, NegligibleWork + MostTimesTheWork * (long)usualWork);
}

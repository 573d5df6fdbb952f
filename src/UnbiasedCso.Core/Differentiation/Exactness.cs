namespace UnbiasedCso.Core.Differentiation;

/// <summary>How near to the tape's result an evaluation must be, and how much it may cost.</summary>
/// <param name="MostCheck">The largest check at which a replay is used. At 0 it agrees with the tape.</param>
/// <param name="MostWork">The work after which the tape may give up, and answer NaN.</param>
internal readonly record struct Exactness(double MostCheck, long MostWork)
{
    // The errors of a differential equation's steps may add up to this many times their tolerance.
    private const double SearchCheck = 10_000;

    private const int MostTimesTheWork = 10;
    private const int NegligibleWork = 10_000;

    public static Exactness Full { get; } = new(0, long.MaxValue);

    /// <summary>
    /// For a search, which only proposes points. Far from the mass a differential equation can take thousands of
    /// steps, so a point may cost only some times as much as a usual one.
    /// </summary>
    public static Exactness ForSearch(int usualWork) =>
        new(SearchCheck, NegligibleWork + MostTimesTheWork * (long)usualWork);
}

namespace UnbiasedCso;

/// <summary>
/// A constraint on a nested expectation, such as a limit on a risk, for <see cref="SolverOptions.Limits"/>.
/// </summary>
public sealed class Limit
{
    private Limit(Func<Vec, SolverOptions, RunOptions, PreparedProblem> prepare, double bound, bool isUpper) =>
        (Prepare, Bound, IsUpper) = (prepare, bound, isUpper);

    internal Func<Vec, SolverOptions, RunOptions, PreparedProblem> Prepare { get; }

    internal double Bound { get; }

    internal bool IsUpper { get; }

    /// <summary>
    /// Requires a nested expectation to be at most the bound. Its Z and X are drawn independently of the objective's.
    /// </summary>
    public static Limit AtMost<TZ, TX>(Objective<TZ, TX> expectation, double bound) =>
        new((start, options, run) => PreparedProblem.Of(expectation, start, options, run), bound, isUpper: true);

    /// <summary>
    /// Requires a nested expectation to be at least the bound. Its Z and X are drawn independently of the objective's.
    /// </summary>
    public static Limit AtLeast<TZ, TX>(Objective<TZ, TX> expectation, double bound) =>
        new(AtMost(expectation, bound).Prepare, bound, isUpper: false);

    /// <inheritdoc cref="AtMost{TZ, TX}"/>
    public static Limit AtMost(Objective expectation, double bound) => AtMost(expectation.Typed, bound);

    /// <inheritdoc cref="AtLeast{TZ, TX}"/>
    public static Limit AtLeast(Objective expectation, double bound) => AtLeast(expectation.Typed, bound);
}

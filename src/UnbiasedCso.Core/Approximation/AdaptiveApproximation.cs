using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>An answer that was found by other means, and that the solver is to check.</summary>
/// <param name="Point">The answer.</param>
/// <param name="Draws">
/// The number of gradients that the answer averages, if known. The answer is then held to the error that this number
/// allows.
/// </param>
public sealed record Candidate(Vec Point, long? Draws = null);

/// <summary>
/// Markovian stochastic approximation in epochs, which are stretches of steps with fixed settings. Before each epoch,
/// pilot samples tune the estimator and the preconditioner. After it, the average of its steps checks the answer so
/// far. Every method is a pure function.
/// </summary>
/// <param name="Objective">The nested expectation to optimise.</param>
public sealed record AdaptiveApproximation(Oracle Objective)
{
    /// <summary>Which way to step.</summary>
    public Direction Direction { get; init; }

    /// <summary>The declared restrictions and penalties on ξ.</summary>
    public Constraint? Constraint { get; init; }

    /// <summary>In place of declared constraints, the Euclidean projection onto the allowed values of ξ.</summary>
    public Func<Vec, Vec>? Projection { get; init; }

    /// <summary>Constraints on other nested expectations.</summary>
    public IReadOnlyList<OracleLimit> Limits { get; init; } = [];

    /// <summary>The settings of the estimators that may be changed.</summary>
    public Tunable Tunable { get; init; } = Tunable.Base | Tunable.Levels | Tunable.Plan;

    /// <summary>
    /// The target standard error, as a fraction of the answer. If it is null, the solver aims at 1% and accepts up to
    /// 10% when the budget or a fixed number of steps ends the run.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <summary>
    /// The number of inner draws and kernel steps after which no more work is begun, or null for the default. The
    /// pilots and the first epoch always run, and count as at most half of it.
    /// </summary>
    public long? Budget { get; init; }

    /// <summary>A fixed number of steps, in place of the tolerance and the budget.</summary>
    public int? Iterations { get; init; }

    /// <summary>
    /// The number of draws of Z in each step when <see cref="Iterations"/> is set, or null for the default.
    /// </summary>
    public int? Batch { get; init; }

    /// <summary>
    /// The least size of each coordinate. The tolerance is a fraction of this size if the coordinate itself is smaller.
    /// </summary>
    public Vec? Sizes { get; init; }

    /// <summary>
    /// The number of observations, if F is a mean log likelihood per observation. The tolerance is then a fraction of
    /// each coordinate's sampling error in a data set of that size.
    /// </summary>
    public double? Observations { get; init; }

    /// <summary>
    /// The fewest draws of Z that an answer may rest on. The default is likely to include an event of probability 1 in
    /// 1,000. Fewer suffice if each draw is itself a mean over many states of a chain.
    /// </summary>
    public int FewestDraws { get; init; } = Schedule.FewestDraws;

    /// <summary>Whether f's values may be compared between points. If not, they are only reported.</summary>
    public bool ComparesValues { get; init; } = true;

    /// <summary>Whether an exception from the caller's code may mean that a trial ξ is outside its domain.</summary>
    public Func<Exception, bool> IsRefusal { get; init; } = exception => exception is ArgumentOutOfRangeException;

    internal Candidate? Candidate { get; private init; }

    internal double Aim => Tolerance ?? Schedule.Tolerance;

    /// <summary>
    /// The factor by which cheap (replayed) inner draws enlarge the best inner sample and the default budget.
    /// </summary>
    internal int Cheapness => Objective.HasCheapDraws ? 4 : 1;

    internal Vec Bounds => [.. Limits.Select((limit, j) => SignOf(1 + j) * limit.Bound)];

    /// <summary>
    /// Returns a solver that checks a candidate answer. Start it at the candidate, and its conclusion is the verdict on
    /// that candidate. If the candidate averages a known number of gradients, the estimator is not tuned.
    /// </summary>
    public AdaptiveApproximation Judging(Candidate candidate) =>
        this with
        {
            Candidate = candidate,
            Iterations = null,
            Tunable = candidate.Draws is null ? Tunable : Tunable.None,
            Budget = candidate.Draws is null ? Budget : null,
        };

    /// <summary>The state before the first step, with the units of ξ and of F measured at the start.</summary>
    public Fin<SolverState> Start(Vec start, Rng rng, IExecutor executor) => Beginning.Of(this, start, rng, executor);

    /// <summary>
    /// One step of the approximation, with the tuning before it or the check after it where one is due.
    /// </summary>
    public SolverState Step(SolverState state, IExecutor executor)
    {
        if (state.HasEnded)
            return state;
        var source = Source(state, executor);

        // Adapt, and freeze.
        if (state.Epoch is null)
            state = EpochTuning.Next(source, state);

        // Step, and average.
        var epoch = (state.Epoch ?? new(state.Parameter, state.Parameter)).Step(source, state);
        state = state with
        {
            Epoch = epoch,
            LastIterate = epoch.Iterate,
            Iterations = state.Iterations + 1,
            Cursor = source.Rest,
        };

        // Check.
        if (epoch.Steps == state.Tuning.Steps)
            state = Recorded(source, Review.Of(source, state, epoch), epoch);
        return Spending.Limited(this, state with { Cursor = source.Rest });
    }

    /// <summary>The state after each step, lazily, until the run ends.</summary>
    public IEnumerable<SolverState> Steps(SolverState state, IExecutor executor)
    {
        while (!state.HasEnded)
            yield return state = Step(state, executor);
    }

    /// <summary>The answer with its verdict and the objective's value, after the last tests on fresh draws.</summary>
    public Answer Conclude(SolverState state, IExecutor executor) => Conclusion.Of(Source(state, executor), state);

    /// <summary>The answer so far, from no further draws. Its verdict says that the run has not ended.</summary>
    public Answer Interim(SolverState state) => Conclusion.Interim(this, state);

    /// <summary>
    /// Reports the work done and a forecast of the total. Both count steps in a run of fixed length, and draws of Z
    /// otherwise.
    /// </summary>
    public (long Done, long Total) Progress(SolverState state)
    {
        if (Iterations is { } total)
            return (state.Iterations, total);
        var wanted = state.Pool.IsEmpty
            ? Math.Max(2 * state.Size, FewestDraws)
            : Precision.DrawsNeeded(this, state, state.Estimate!) - state.Pool.Count;
        var left = Math.Max(wanted, state.Size) - (state.Epoch?.Average.Count ?? 0);
        var affordable = (BudgetFor(state) - state.Cost) * (double)state.Cursor.Draws / state.Cost;
        return (
            state.Cursor.Draws,
            state.Cursor.Draws + (state.HasEnded ? 0 : (long)Math.Max(1, Math.Min(left, affordable)))
        );
    }

    /// <summary>
    /// Restores a state from the output of <see cref="SolverState.Save"/>. The solver must have the same settings as
    /// when the state was saved.
    /// </summary>
    public Fin<SolverState> Restore(double[] saved, Rng rng) =>
        from state in StateFormat.Read(this, saved, rng)
        select state with
        {
            Cursor = Cursor.At(this, rng, state.Cursor.Draws, state.Cost),
        };

    internal Oracle OracleOf(int function) => function == 0 ? Objective : Limits[function - 1].Oracle;

    internal int SignOf(int function) =>
        (function == 0 ? Direction == Direction.Minimise : Limits[function - 1].IsUpper) ? 1 : -1;

    internal long BudgetFor(SolverState state) => Budget ?? Cheapness * Schedule.Budget(state.Parameter.Count);

    internal DrawSource Source(SolverState state, IExecutor executor) => new(this, state.Cursor, executor);

    private SolverState Recorded(DrawSource source, SolverState state, Epoch epoch)
    {
        var average = epoch.Average;
        var tail = average.IsEmpty || !Objective.HasValues ? null : average.Tail.Mean.Fine;
        var summary = new EpochSummary(
            source.Rest.Cost,
            average.Count,
            tail is null ? double.NaN : SignOf(0) * (tail.Value() + state.Set.PenaltyAt(tail.At)),
            state.Estimate is { } estimate
                ? Precision.Reached(estimate.Error, Precision.Sizes(this, state, estimate, isRelaxed: true))
                : double.PositiveInfinity,
            !state.Pool.IsEmpty
        );
        return state with { History = state.History.Add(summary) };
    }
}

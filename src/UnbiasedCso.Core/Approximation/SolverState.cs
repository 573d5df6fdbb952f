namespace UnbiasedCso.Core.Approximation;

/// <summary>Why a run has ended.</summary>
internal enum Ending
{
    None,

    /// <summary>The check passed and the errors are within the tolerance.</summary>
    Passed,

    /// <summary>ξ is not determined, and F has stopped falling.</summary>
    AtRest,

    /// <summary>F keeps falling, or levels off, as ξ moves away.</summary>
    Unbounded,

    /// <summary>The budget is spent, or the fixed number of steps is taken.</summary>
    Spent,
}

/// <summary>A summary of a run at the end of one epoch.</summary>
/// <param name="Cost">The inner draws and kernel steps until then.</param>
/// <param name="Draws">The values of Z in the epoch's steps.</param>
/// <param name="Value">The mean of f over the later half of them, or NaN if f is not known.</param>
/// <param name="RelativeError">The largest standard error as a fraction of its coordinate's size, or infinity.</param>
/// <param name="PassedCheck">Whether the epoch's fresh draws confirmed the answer that it started from.</param>
public sealed record EpochSummary(long Cost, long Draws, double Value, double RelativeError, bool PassedCheck);

/// <summary>All that a run of <see cref="AdaptiveApproximation"/> carries from one step to the next.</summary>
public sealed record SolverState
{
    internal SolverState(FeasibleSet set, Vec start, Cursor cursor, Tuning tuning)
    {
        (Start, Parameter, LastIterate, LastMove) = (start, start, start, Vec.Zeros(start.Count));
        (Set, Cursor, Tuning, Region) = (set, cursor, tuning, new(Scaling.FirstWidths(start)));
    }

    /// <summary>The best estimate so far. It changes when an epoch ends.</summary>
    public Vec Parameter { get; internal init; }

    /// <summary>The steps so far.</summary>
    public long Iterations { get; internal init; }

    /// <summary>The inner draws and kernel steps so far, pilots and checks included.</summary>
    public long Cost => Cursor.Cost;

    /// <summary>Whether no more steps are to be taken.</summary>
    public bool HasEnded => Ending != Ending.None;

    /// <summary>The epochs so far.</summary>
    public ImmutableArray<EpochSummary> History { get; internal init; } = [];

    /// <summary>The share of the steps of Z's chain whose Hamiltonian path diverged.</summary>
    public double OuterDivergences => (double)Cursor.Outer.Max(outer => outer.Divergences) / Math.Max(Cursor.Draws, 1);

    /// <summary>
    /// A digest of the start, the first estimates there and the constraints, to six digits each. It tells one problem
    /// from another, since their code cannot be compared. It is empty in a restored state.
    /// </summary>
    public string Fingerprint { get; internal init; } = "";

    internal FeasibleSet Set { get; }

    internal Vec Start { get; init; }

    /// <summary>A point inside the feasible set, or empty if that set has no boundary.</summary>
    internal Vec Interior { get; init; }

    internal Vec LastIterate { get; init; }

    /// <summary>The last change of <see cref="Parameter"/>.</summary>
    internal Vec LastMove { get; init; }

    /// <summary>The multiplier of each limit.</summary>
    internal Vec Multipliers { get; init; }

    internal Cursor Cursor { get; init; }

    internal Tuning Tuning { get; init; }

    internal TrustRegion Region { get; init; }

    /// <summary>The values of Z in the next epoch, or in the one under way.</summary>
    internal long Size { get; init; } = Schedule.FirstDraws;

    /// <summary>The epoch under way, or null between two.</summary>
    internal Epoch? Epoch { get; init; }

    /// <summary>The pooled average of the latest consecutive epochs that passed their check.</summary>
    internal Average Pool { get; init; } = Average.Empty;

    /// <summary>
    /// The estimate behind <see cref="Parameter"/>, with its errors, or null if no isolated optimum has been estimated.
    /// </summary>
    internal OptimumEstimate? Estimate { get; init; }

    /// <summary>The draws that failed in the last epoch.</summary>
    internal Failures Failures { get; init; } = Failures.None;

    /// <summary>Whether f's values are known and agree with its gradient. If not, the gradient is integrated.</summary>
    internal bool UsesValues { get; init; }

    /// <summary>How far F has fallen since the start.</summary>
    internal double Gain { get; init; }

    /// <summary>A bound on how far F could still fall nearby.</summary>
    internal double RemainingGain { get; init; } = double.PositiveInfinity;

    /// <summary>
    /// The standard deviation of one draw of f, or the gradient's noise in the same units if that is less.
    /// </summary>
    internal double ValueSpread { get; init; }

    internal Ending Ending { get; init; }

    /// <summary>The state as numbers, for <see cref="AdaptiveApproximation.Restore"/>.</summary>
    public double[] Save() => StateFormat.Write(this);

    /// <summary>
    /// The point at which estimates for ξ are actually evaluated. A formula may have no derivative on the boundary
    /// itself, as log w has none at w = 0, so under constraints every point is moved very slightly towards an interior
    /// one.
    /// </summary>
    internal Vec Inside(Vec xi) => Interior.Count == 0 ? xi : xi + 1e-11 * (Interior - xi);

    internal SolverState Using(EstimatorPlan estimators) =>
        this with
        {
            Tuning = Tuning with { Estimators = estimators },
        };

    internal SolverState At(Vec point) =>
        this with
        {
            Parameter = point,
            LastMove = point - Parameter,
            Estimate = null,
        };

    internal SolverState At(OptimumEstimate estimate) =>
        At(estimate.Point) with
        {
            Estimate = estimate,
            Multipliers = estimate.Multipliers,
        };

    internal SolverState WithValuesChecked(DrawSource source) =>
        this with
        {
            UsesValues = UsesValues && !ValueChange.ContradictsGradient(source, this),
        };
}

using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso;

/// <summary>
/// The solver's settings. Anything that is not set is tuned automatically. Setting <see cref="StepSizes"/>,
/// <see cref="Offset"/>, <see cref="Decay"/> or <see cref="AverageFrom"/> turns all tuning off, and the step size at
/// iteration n is then γ_n = γ_0 (Offset + n)^(−Decay).
/// </summary>
public sealed record SolverOptions
{
    private static readonly IReadOnlyList<double> UsualStepSizes = [0.5];

    private readonly int? iterations;
    private readonly int? replicates;
    private readonly IReadOnlyList<double>? stepSizes;
    private readonly double? offset;
    private readonly double? decay;

    /// <summary>Whether to maximise. The default is to minimise.</summary>
    public bool Maximise { get; init; }

    /// <summary>The standard error wanted, as a fraction of the answer. By default the solver aims at 1%.</summary>
    public double? Tolerance { get; init; }

    /// <summary>
    /// The limit on work, in inner draws and kernel steps. The pilot runs, the first epoch and the final tests are
    /// always made, so a small budget can be exceeded. It applies only to a tuned run without a fixed number of
    /// iterations.
    /// </summary>
    public long? Budget { get; init; }

    /// <summary>
    /// A fixed number of iterations. If it is not set, a tuned run decides when to stop, and a run with your own step
    /// sizes takes 10,000.
    /// </summary>
    public int Iterations
    {
        get => iterations ?? 10_000;
        init => iterations = value;
    }

    /// <summary>
    /// The factor γ_0 of the step sizes: one value for all coordinates, or one for each. Setting it turns tuning off.
    /// </summary>
    public IReadOnlyList<double> StepSizes
    {
        get => stepSizes ?? UsualStepSizes;
        init => stepSizes = value;
    }

    /// <summary>The offset n_0 in the step size γ_0 (n_0 + n)^(−α). Setting it turns tuning off.</summary>
    public double Offset
    {
        get => offset ?? 100;
        init => offset = value;
    }

    /// <summary>The exponent α in the step size γ_0 (n_0 + n)^(−α). Setting it turns tuning off.</summary>
    public double Decay
    {
        get => decay ?? 0.6;
        init => decay = value;
    }

    /// <summary>Bounds, a simplex, linear constraints or an L1 penalty on ξ.</summary>
    public Constraint? Constraint { get; init; }

    /// <summary>Constraints on other nested expectations.</summary>
    public IReadOnlyList<Limit> Limits { get; init; } = [];

    /// <summary>
    /// A function that returns the nearest feasible point, in Euclidean distance. Use it for a feasible set that
    /// <see cref="Constraint"/> cannot describe.
    /// </summary>
    public Func<Vec, Vec>? Projection { get; init; }

    /// <summary>
    /// The store in which the run saves its state. If it already holds a state, the run resumes from it.
    /// </summary>
    public ICheckpointStore? Checkpoint { get; init; }

    /// <summary>
    /// The first iteration that is included in the averaged answer. By default the first quarter is left out. Setting
    /// it turns tuning off.
    /// </summary>
    public int? AverageFrom { get; init; }

    /// <summary>The number of independent gradient estimates that are averaged for each value of Z.</summary>
    public int Replicates
    {
        get => replicates ?? 1;
        init => replicates = value;
    }

    /// <summary>The estimator of the gradient, and its settings.</summary>
    public EstimatorOptions Estimator { get; init; } = new();

    internal bool GivesSteps =>
        stepSizes is not null || offset is not null || decay is not null || AverageFrom is not null;

    internal int? FixedIterations => GivesSteps ? Iterations : iterations;

    internal Direction Direction => Maximise ? Direction.Maximise : Direction.Minimise;

    internal void Validate()
    {
        Failures.Require(Iterations >= 1, Invariant($"At least 1 iteration is needed, not {Iterations}."));
        Failures.Require(Replicates >= 1, Invariant($"At least one replicate is needed, not {Replicates}."));
        Failures.Require(
            !GivesSteps || this is { Constraint: null, Limits.Count: 0, Checkpoint: null },
            "Constraints, limits and checkpoints need tuned steps. "
                + "Leave StepSizes, Offset, Decay and AverageFrom unset."
        );
    }

    internal AdaptiveApproximation Apply(PreparedProblem problem, IEnumerable<PreparedProblem> limits) =>
        new(problem.Oracle)
        {
            Direction = Direction,
            Constraint = Constraint,
            Projection = Projection,
            Limits = [.. Limits.Zip(limits, (limit, own) => new OracleLimit(own.Oracle, limit.Bound, limit.IsUpper))],
            Tunable = Estimator.Tunable,
            Tolerance = Tolerance,
            Budget = Budget,
            Iterations = FixedIterations,
            Batch = replicates is null ? null : 1,
            Observations = problem.Observations,
            ComparesValues = problem.ComparesValues,
            IsRefusal = Failures.IsRefusal,
        };

    internal StepRule RuleFor(Vec start) =>
        new(Direction, StepSizes.Count == 1 ? start.Map(_ => StepSizes[0]) : [.. StepSizes], Offset, Decay)
        {
            Projection = Projection ?? (xi => xi),
            AverageFrom = AverageFrom ?? Iterations / 4 + 1,
        };
}

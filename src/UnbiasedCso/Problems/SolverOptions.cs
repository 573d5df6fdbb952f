using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso;

/// <summary>
/// How a problem is solved. Whatever is not set is tuned. Setting <see cref="StepSizes"/>, <see cref="Offset"/>,
/// <see cref="Decay"/> or <see cref="AverageFrom"/> turns all tuning off, for steps γ_n = γ_0 (Offset + n)^(−Decay).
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
    /// The inner draws and kernel steps after which a tuned run of no fixed length begins no more work.
    /// </summary>
    public long? Budget { get; init; }

    /// <summary>A fixed number of iterations. Given steps take 10,000 unless it is set.</summary>
    public int Iterations
    {
        get => iterations ?? 10_000;
        init => iterations = value;
    }

    /// <summary>γ_0: one value for all coordinates, or one for each.</summary>
    public IReadOnlyList<double> StepSizes
    {
        get => stepSizes ?? UsualStepSizes;
        init => stepSizes = value;
    }

    /// <summary>n_0.</summary>
    public double Offset
    {
        get => offset ?? 100;
        init => offset = value;
    }

    /// <summary>α.</summary>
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
    /// For a set that <see cref="Constraint"/> cannot state, the nearest point of it in Euclidean distance.
    /// </summary>
    public Func<Vec, Vec>? Projection { get; init; }

    /// <summary>Where the run saves its state. If a state is there already, the run goes on from it.</summary>
    public ICheckpointStore? Checkpoint { get; init; }

    /// <summary>The first iteration that is averaged. By default the first quarter is left out.</summary>
    public int? AverageFrom { get; init; }

    /// <summary>The independent estimates averaged for each value of Z.</summary>
    public int Replicates
    {
        get => replicates ?? 1;
        init => replicates = value;
    }

    /// <summary>The estimator.</summary>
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
            IsRefusal = exception => exception is ArgumentOutOfRangeException or InvalidInputException,
        };

    internal StepRule RuleFor(Vec start) =>
        new(Direction, StepSizes.Count == 1 ? start.Map(_ => StepSizes[0]) : [.. StepSizes], Offset, Decay)
        {
            Projection = Projection ?? (xi => xi),
            AverageFrom = AverageFrom ?? Iterations / 4 + 1,
        };
}

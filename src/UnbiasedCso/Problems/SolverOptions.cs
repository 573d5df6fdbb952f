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

    /// <summary>A projection applied after every step, such as a clamp to bounds.</summary>
    public Func<Vec, Vec>? Projection { get; init; }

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

    internal TunedApproximation Apply(TunedApproximation solver) =>
        solver with
        {
            Direction = Direction,
            Projection = Projection,
            Tunable = Estimator.Tunable,
            Tolerance = Tolerance,
            Budget = FixedIterations is null ? Budget : long.MaxValue,
            Iterations = FixedIterations,
            Batch = replicates is null ? null : 1,
        };

    internal StepRule RuleFor(Vec start) =>
        new(Direction, StepSizes.Count == 1 ? start.Map(_ => StepSizes[0]) : [.. StepSizes], Offset, Decay)
        {
            Projection = Projection ?? (xi => xi),
            AverageFrom = AverageFrom ?? Iterations / 4 + 1,
        };
}

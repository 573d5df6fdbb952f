namespace UnbiasedCso;

// The same calls for an objective whose Z and X are vectors.
public static partial class Solver
{
    /// <inheritdoc cref="Solve{TZ, TX}(Objective{TZ, TX}, Vec, SolverOptions?, RunOptions?)"/>
    public static Solution Solve(
        Objective objective,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => Solve(objective.Typed, start, options, run);

    /// <inheritdoc cref="Trace{TZ, TX}(Objective{TZ, TX}, Vec, SolverOptions?, RunOptions?)"/>
    public static IEnumerable<Solution> Trace(
        Objective objective,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => Trace(objective.Typed, start, options, run);

    /// <inheritdoc cref="Check{TZ, TX}(Objective{TZ, TX}, Vec, SolverOptions?, RunOptions?)"/>
    public static Solution Check(Objective objective, Vec xi, SolverOptions? options = null, RunOptions? run = null) =>
        Check(objective.Typed, xi, options, run);

    /// <inheritdoc cref="Value{TZ, TX}"/>
    public static Expectation Value(
        Objective objective,
        Vec xi,
        double? tolerance = null,
        RunOptions? run = null,
        long? budget = null
    ) => Value(objective.Typed, xi, tolerance, run, budget);

    /// <inheritdoc cref="Gradient{TZ, TX}(Objective{TZ, TX}, TZ, Vec, long, EstimatorOptions?, RunOptions?)"/>
    public static GradientEstimate Gradient(
        Objective objective,
        Vec z,
        Vec xi,
        long replicates = 10_000,
        EstimatorOptions? estimator = null,
        RunOptions? run = null
    ) => Gradient(objective.Typed, z, xi, replicates, estimator, run);
}

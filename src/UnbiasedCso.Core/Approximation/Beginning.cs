using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>Checks a run's settings, and makes its first state.</summary>
internal static class Beginning
{
    public static Fin<SolverState> Of(AdaptiveApproximation solver, Vec start, Rng rng, IExecutor executor) =>
        from set in SetOf(solver, start)
        from state in Feasible(solver, set, start, rng)
        let source = solver.Source(state, executor)
        from usable in Usable(source, state)
        let scaled = Scaling.AtStart(source, usable).WithValuesChecked(source)
        select scaled with
        {
            Cursor = source.Rest,
        };

    public static Fin<FeasibleSet> SetOf(AdaptiveApproximation solver, Vec start) =>
        from _ in Validate(solver, start)
        from set in solver.Constraint?.In(start.Count)
            ?? (solver.Projection is null ? FeasibleSet.Free(start.Count) : FeasibleSet.Everything(start.Count))
        select set with
        {
            Projection = solver.Projection,
        };

    private static Fin<Unit> Validate(AdaptiveApproximation solver, Vec start) =>
        Failure.Require(
            (start.Count > 0 && start.IsFinite, "The parameter must have an entry, and be finite."),
            (
                solver.Tolerance is null or (> 0 and < 1),
                Invariant($"The tolerance must lie between 0 and 1, not {solver.Tolerance}.")
            ),
            (solver.Budget is null or > 0, Invariant($"The budget must be positive, not {solver.Budget}.")),
            (solver is { Iterations: null or > 0, Batch: null or > 0 }, "At least 1 iteration of 1 draw is needed."),
            (solver.Sizes is not { } sizes || sizes.Count == start.Count, "Each coordinate needs one size."),
            (
                solver.Projection is null || solver is { Constraint: null, Limits.Count: 0 },
                "A projection cannot be combined with a constraint or a limit. Declare its set as a constraint too."
            ),
            (
                solver.Limits.All(limit => limit.Oracle.HasValues && double.IsFinite(limit.Bound)),
                "A limit needs the values of its expectation, and a finite bound."
            )
        );

    /// <summary>
    /// Builds the first state from the projection of the start onto the feasible set. Its interior point is the mean of
    /// some random feasible points around that projection.
    /// </summary>
    private static Fin<SolverState> Feasible(AdaptiveApproximation solver, FeasibleSet set, Vec start, Rng rng)
    {
        var first = set.Project(start);
        if (first.Count != start.Count || !first.IsFinite)
            return Failure.Invalid(
                Invariant($"The projection must give {start.Count} finite numbers, but gives {first}.")
            );
        if (!set.Rows.All(row => row.Holds(first, start)))
            return Failure.Invalid("No point satisfies all the constraints.");

        var around = Draw.Normals(start.Count)
            .Repeat(set.IsFree ? 0 : Schedule.Batches)
            .Run(rng.Split(long.MinValue))
            .Select(normals => set.Project(first + Scaling.FirstWidths(first).Times(normals)));
        return new SolverState(set, first, Cursor.At(solver, rng), new(EstimatorPlan.For(solver, new()), set.Euclidean))
        {
            Interior = Diagnostics.Moments.Of(around).Mean,
            Multipliers = Vec.Zeros(solver.Limits.Count),
            UsesValues = solver.ComparesValues && solver.Objective.HasValues,
        };
    }

    /// <summary>
    /// Checks that most draws succeed at the start. First it enlarges the inner sample, for as long as that keeps more
    /// inner means in the domain of f.
    /// </summary>
    private static Fin<SolverState> Usable(DrawSource source, SolverState state)
    {
        var sample = source.Take(state, Schedule.PilotDraws, draw => draw.Estimates(state.Parameter));
        if (sample.Failures.IsCurable && EstimatorTuning.Enlarged(source.Solver, state, source.CostPerDraw) is { } plan)
            return Usable(source, state.Using(plan));
        return sample.IsUsable
            ? state with
            {
                Fingerprint = Fingerprint(source.Solver, state, sample.Mean),
            }
            : new Failure(sample.Failures.Kind, $"At the start: {sample.Failures.Message}");
    }

    private static string Fingerprint(AdaptiveApproximation solver, SolverState state, Vec estimates)
    {
        var set = state.Set;
        IEnumerable<double>[] parts =
        [
            state.Start,
            estimates,
            [.. set.Lower, .. set.Upper, .. set.Penalty, .. solver.Bounds],
            set.Rows.SelectMany(row => row.Coefficients.Append(row.Bound)),
        ];

        // asinh acts as a signed logarithm, so small entries count beside large ones. The weights make order count.
        static double Term(double entry, int i) => Math.Sqrt(i + 2) * Math.Asinh(1e6 * entry);
        return string.Join(
            ' ',
            parts.Select(part => Invariant($"{part.Count()}:{part.Where(double.IsFinite).Select(Term).Sum():G6}"))
        );
    }
}

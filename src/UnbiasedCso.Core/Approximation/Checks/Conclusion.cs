using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Values;

namespace UnbiasedCso.Core.Approximation;

/// <summary>Turns the last state of a run into an answer with its verdict.</summary>
internal static class Conclusion
{
    public static Answer Of(DrawSource source, SolverState state)
    {
        var solver = source.Solver;
        var trustedValues = solver.ComparesValues && solver.Objective.HasValues;
        state = state.WithValuesChecked(source);
        var found = state.Pool.IsEmpty ? OfValley(source, state) : OfOptimum(solver, state);
        var (point, assessment) =
            solver.Candidate is { } candidate ? (candidate.Point, CandidateCheck.Of(source, state, candidate, found))
            : found.Converged
            || !ValueChange.Between(source, state, state.Start, state.Parameter, state.Size / 8).IsHigher
                ? (state.Parameter, found)
            : (state.Start, Undetermined(state, found.Verdict.And(Reasons.WorseThanStart)));

        // If an exception from the caller's code kept the run from converging, evaluating that point again rethrows it.
        if (!assessment.Converged && state.Failures.RefusedAt is { Count: > 0 } refused)
            source.Take(state.At(refused), Schedule.FewestDraws, draw => draw.Estimates(refused));

        // The zero of a wrong gradient says nothing about the distance to the optimum.
        if (trustedValues && !state.UsesValues)
            assessment = Undetermined(state, RunVerdict.Of([Reasons.GradientMismatch, .. assessment.Verdict.Reasons]));

        var verdict = assessment.Verdict.And(EstimatorAudit.Of(source, state));
        var value = Value(source, state, solver.Candidate is null ? point : state.Start);
        return Answered(state with { Cursor = source.Rest with { Cost = source.Rest.Cost + value.Cost } }, point) with
        {
            Assessment = assessment with
            {
                Verdict = verdict with
                {
                    Notes =
                    [
                        .. verdict.Notes,
                        .. Reasons.Those(
                            (state.Tuning.Estimators.IsExtrapolated, Reasons.BoundedKink),
                            (
                                assessment.Gradients < 5L * solver.Objective.Rows && !state.Tuning.Estimators.IsExact,
                                Reasons.UnseenRows
                            )
                        ),
                        .. value.Verdict.Reasons.Select(Reasons.AboutValue),
                    ],
                },
                Value = value.Value,
                ValueStandardError = value.StandardError,
                Multipliers = state.Multipliers,
            },
        };
    }

    public static Answer Interim(AdaptiveApproximation solver, SolverState state) =>
        Answered(state, solver.Candidate?.Point ?? state.Parameter) with
        {
            Assessment = Undetermined(state, RunVerdict.Of(Reasons.Unfinished)) with
            {
                StandardError =
                    state is { Pool.IsEmpty: false, Estimate: { } estimate } && solver.Candidate is null
                        ? estimate.Error
                        : state.Parameter.Map(_ => double.PositiveInfinity),
            },
        };

    private static Answer Answered(SolverState state, Vec point) =>
        new(point, state.LastIterate, state.Iterations, state.Cost, state.Tuning.Estimators.Reported);

    /// <summary>
    /// Assesses a run whose last epoch confirmed an isolated optimum, by whether its standard errors are small enough
    /// and reliable.
    /// </summary>
    private static Assessment OfOptimum(AdaptiveApproximation solver, SolverState state)
    {
        var estimate = state.Estimate!;
        var sizes = Precision.Sizes(solver, state, estimate, isRelaxed: true);
        var reached = Precision.Reached(estimate.Error, sizes);
        var allowed = solver.Tolerance ?? Math.Clamp(reached, solver.Aim, Schedule.Leniency * solver.Aim);
        var unmet = solver.Bounds.Index().Where(limit => !IsMet(state, limit.Index, limit.Item));
        return new(estimate.Error, [])
        {
            Verdict = RunVerdict.Of(
                Reasons
                    .Those(
                        (reached > allowed && solver.Candidate?.Draws is null, Reasons.Imprecise(reached, allowed)),
                        (estimate.Draws < Schedule.FirstDraws, Reasons.TooShort),
                        (!(state.Tuning.CurvatureError < Schedule.LargestCurvatureError), Reasons.UnstableCurvature),
                        (estimate.IsCorrelated, Reasons.Correlated),
                        (estimate.IsDominated, Reasons.HeavyGradient)
                    )
                    .Concat(unmet.Select(limit => Reasons.LimitUnmet(limit.Index)))
            ),
            Tolerance = allowed * sizes,
            Gradients = estimate.Draws,
            Axes = solver.Observations is null ? [] : [.. state.Tuning.Metric.ToDense().Axes],
        };
    }

    /// <summary>
    /// Whether the linearised limit holds at the answer. It does unless the limits conflict, or no step can change this
    /// one.
    /// </summary>
    private static bool IsMet(SolverState state, int limit, double bound)
    {
        var mean = state.Pool.Mean.Fine;
        var (value, change) = (mean.Value(1 + limit), mean.Gradient(1 + limit).Dot(state.Parameter - mean.At));
        return value + change - bound <= 1e-6 * (Math.Abs(value) + Math.Abs(bound) + Math.Abs(change));
    }

    /// <summary>
    /// Assesses a run that confirmed no isolated optimum. It has converged only if F has stopped falling, in a valley
    /// of equally good points.
    /// </summary>
    private static Assessment OfValley(DrawSource source, SolverState state)
    {
        var solver = source.Solver;
        var allowed = Math.Max(Precision.NegligibleGain(solver, state), solver.Aim * state.ValueSpread);

        // Curvature that the whole default budget could not distinguish from zero is treated as zero.
        var lacksCurvature =
            state.Tuning.Shape is Shape.Flat or Shape.Saddle
            || state.Tuning.Shape == Shape.Doubtful && solver is { Budget: null, Iterations: null };
        var isNearlyAtRest =
            state.Ending == Ending.Spent
            && lacksCurvature
            && state.RemainingGain <= allowed
            && state.Cursor.Draws >= Schedule.FewestDraws
            && Surroundings.Of(source, state) is { Lower: null, IsPlateau: false, IsUnclear: false };

        // Without standard errors nothing shows that a limit holds, so a problem with limits cannot converge here.
        if ((state.Ending == Ending.AtRest || isNearlyAtRest) && solver.Limits.Count == 0)
            return Undetermined(state, new() { Notes = [Reasons.NotDetermined(state.RemainingGain)] }) with
            {
                RemainingGain = state.RemainingGain,
            };
        return Undetermined(
            state,
            RunVerdict.Of(
                Reasons.Those(
                    (state.Ending != Ending.Unbounded, Reasons.NotConfirmed),
                    (state.Ending == Ending.Unbounded || Surroundings.LevelsOff(source, state), Reasons.Unbounded)
                )
            )
        );
    }

    private static Assessment Undetermined(SolverState state, RunVerdict verdict) =>
        new(state.Parameter.Map(_ => double.PositiveInfinity), []) { Verdict = verdict, Gradients = state.Size };

    /// <summary>
    /// Estimates F on fresh draws, for about 3% of the run's cost. It spends more if that does not suffice to bound the
    /// bias.
    /// </summary>
    private static ValueEstimate Value(DrawSource source, SolverState state, Vec point)
    {
        const long LeastBudget = 2_000_000;
        var (solver, at, none) = (source.Solver, state.Inside(point), ValueEstimate.None);
        if (!solver.Objective.HasValues)
            return none;
        var nested = new NestedValue(solver.Objective.ValuesAt?.Invoke(at) ?? solver.Objective, at)
        {
            Effort = state.Cost / 32,
            Budget = Math.Max(state.Cost / 2, Math.Min(LeastBudget, solver.BudgetFor(state))),
        };
        return nested
            .Steps(source.Rest.Rng.Split(long.MinValue + 1), source.Executor)
            .Last()
            .Match(
                found => found with { Value = found.Value + solver.SignOf(0) * state.Set.PenaltyAt(point) },
                error => none with { Verdict = RunVerdict.Of(new Reason(ReasonKind.FailedDraws, error.Message)) }
            );
    }
}

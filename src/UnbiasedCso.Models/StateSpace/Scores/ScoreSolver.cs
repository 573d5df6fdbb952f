using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Where the solver ended.</summary>
/// <param name="At">Its answer.</param>
/// <param name="Error">The Monte Carlo error of each coordinate.</param>
/// <param name="Verdict">The solver's verdict.</param>
/// <param name="Trace">Its iterates.</param>
/// <param name="Cost">The steps of all its chains.</param>
internal sealed record ScoreAnswer(Vec At, Vec Error, RunVerdict Verdict, ImmutableArray<Vec> Trace, long Cost);

/// <summary>
/// Maximises a likelihood as the paper does: the outer variable picks a noise model, a pair of coupled chains gives an
/// unbiased estimate of its score, and stochastic approximation follows those estimates.
/// </summary>
/// <param name="Likelihood">The chains.</param>
/// <param name="Tangents">The start, and the models' weights around it.</param>
/// <param name="Units">About one standard error of each coordinate, or 0 for one that is held.</param>
/// <param name="Box">The bounds.</param>
internal sealed record ScoreSolver<TState>(
    ChainLikelihood<TState> Likelihood,
    ModelTangents Tangents,
    Vec Units,
    (Vec Lower, Vec Upper) Box
)
{
    private const int PilotPairs = 32;
    private const int PilotLag = 8;
    private const int MostMeetingTime = 5000;

    // Each estimate averages at least this many steps.
    private const int FewestSteps = 6;

    // Each estimate is already a mean over many steps, so fewer than usual are enough.
    private const int FewestDraws = 512;
    private const long Budget = 2_000_000;
    private const int Batch = 8;

    // The solver aims at an error of 1% of a coordinate's scale. Setting that scale to this many sampling errors makes
    // the target 3% of a sampling error.
    private const double Size = 3;

    // A model with less weight than LeastWeight is left out. The others are picked with probability at least about
    // LeastShare.
    private const double LeastWeight = 1e-7;
    private const double LeastShare = 0.002;

    private readonly int[] free = [.. Enumerable.Range(0, Units.Count).Where(axis => Units[axis] > 0)];
    private readonly Vec shares = SharesOf(Likelihood.Weights(Tangents.Logs));

    /// <summary>A fixed number of iterations, in place of the tolerance.</summary>
    public int? Iterations { get; init; }

    public Observer? Observer { get; init; }

    /// <summary>A run that fails or is stopped gives its best point, with infinite errors if it has none.</summary>
    public ScoreAnswer Solve(Rng rng)
    {
        var unknown = Units.Map(unit => unit > 0 ? double.PositiveInfinity : 0);
        if (free.Length == 0 || Likelihood.Stop.MustStop())
            return new(Tangents.At, unknown, new(), [Tangents.At], 0);
        return (from plan in Plan(rng.Split(0)) from answer in Run(plan, rng.Split(1)) select answer).IfFail(error =>
            new(
                Tangents.At,
                unknown,
                RunVerdict.Of(
                    new Reason(
                        ReasonKind.SlowMixing,
                        "The estimate is only approximate, since unbiased scores could not be computed. "
                            + $"{error.Message}"
                    )
                ),
                [Tangents.At],
                0
            )
        );
    }

    /// <summary>The chance with which each model is picked.</summary>
    private static Vec SharesOf(Vec weights)
    {
        var raised = weights.Map(weight => weight > LeastWeight ? weight + LeastShare : 0);
        return raised / raised.Sum();
    }

    /// <summary>The solver speaks of ξ, F and its budget, which the user of a fit cannot see or set.</summary>
    private static Reason Reworded(Reason reason) =>
        reason.Kind switch
        {
            ReasonKind.NotDetermined => MaximumChecks.Flat,
            ReasonKind.NotStationary => reason with
            {
                Message =
                    "The fit may not be at a maximum: the iterations ended before a check had confirmed it. "
                    + "Try a simpler model, fewer noise models, or more iterations.",
            },
            _ => SolverReasons.Of(reason.Kind, "Try another seed, or a simpler model."),
        };

    private static InnerLaw<TState> LawOf(IPathChain<TState> chain) =>
        new(Rand.Using(chain.Start))
        {
            Kernel = Kernel.Using<TState>(chain.Step),
            Coupled = (first, second, rng) => Rand.Using(random => chain.StepBoth(first, second, random))(rng),
        };

    private Fin<ScoreAnswer> Run(CouplingPlan plan, Rng rng)
    {
        Observer?.Invoke("fitting", 0, FewestDraws);
        var models = InnerLaw.Of(Draw.Categorical(shares));
        var solver = new AdaptiveApproximation(Oracle.For(models, Score, Estimator.Coupled(plan)))
        {
            Direction = Direction.Maximise,
            Constraint = Constraint.Box(Scaled(Box.Lower), Scaled(Box.Upper)),
            Tunable = Tunable.None,
            Observations = 1 / (Size * Size),
            FewestDraws = FewestDraws,
            Budget = Budget,
            Iterations = Iterations,
            Batch = Batch,
        };
        if (!solver.Start(Scaled(Tangents.At), rng, Likelihood.Executor).TryGet(out var state, out var failure))
            return failure;
        var trace = ImmutableArray.CreateBuilder<Vec>();
        while (!state.HasEnded && (trace.Count == 0 || !Likelihood.Stop.MustStop()))
        {
            state = solver.Step(state, Likelihood.Executor);
            var (done, total) = solver.Progress(state);
            Observer?.Invoke("fitting", (int)done, (int)total);
            trace.Add(Point(solver.Interim(state).LastIterate));
        }
        var answer = state.HasEnded ? solver.Conclude(state, Likelihood.Executor) : solver.Interim(state);
        var errors = answer.Assessment?.StandardError ?? Vec.Tabulate(free.Length, _ => double.PositiveInfinity);
        return new ScoreAnswer(
            Point(answer.Parameter),
            Vec.Tabulate(Units.Count, axis => Units[axis] > 0 ? Units[axis] * errors[Array.IndexOf(free, axis)] : 0),
            state.HasEnded
                ? RunVerdict.Of(
                    answer.Assessment!.Verdict.Reasons.Concat(answer.Assessment.Verdict.Notes).Select(Reworded)
                )
                : new(),
            trace.ToImmutable(),
            answer.Cost
        );
    }

    /// <summary>
    /// The slowest model that matters sets the plan. The solver needs many estimates, so each is short.
    /// </summary>
    private Fin<CouplingPlan> Plan(Rng rng) =>
        from pilots in shares
            .Index()
            .Where(model => model.Item > 5 * LeastShare)
            .Select(model =>
                MeetingTimes
                    .Measure(
                        LawOf(Likelihood.ChainAt(model.Index, Tangents.At)),
                        PilotLag,
                        PilotPairs,
                        MostMeetingTime,
                        Likelihood.Executor
                    )
                    .Run(rng.Split(model.Index))
            )
            .AllOrFirstFailure()
        let usual = pilots.Max(times => times.Usual)
        let lag = Math.Max(usual / 2, FewestSteps)
        select new CouplingPlan(lag, usual, usual + lag) { MaxMeetingTime = 10 * MostMeetingTime };

    /// <summary>
    /// Models are picked with fixed chances and reweighted, so that an estimate is smooth in ξ. Their scores at the
    /// start are control variates, which remove the noise of the picking.
    /// </summary>
    private Target<TState> Score(int model, Vec xi)
    {
        var at = Point(xi);
        var (chain, weights) = (Likelihood.ChainAt(model, at), Likelihood.Weights(Tangents.LogsAt(at)));
        Failure? Write(TState state, Span<double> score)
        {
            var found = chain.Score(state);
            found.Span.CopyTo(score);
            return found.IsFinite ? null : new(FailureKind.NonFiniteGradient, "A score is not finite.");
        }
        Vec Mixed(Vec mean)
        {
            var score = Tangents.MeanScore(weights) + weights[model] / shares[model] * (mean - Tangents.Scores[model]);
            return [.. free.Select(axis => Units[axis] * score[axis])];
        }
        return new(LawOf(chain), at.Count, Write, Mixed) { IsLinear = true };
    }

    /// <summary>
    /// Converts a point to the solver's coordinates, which are in standard errors. They start at 1 and not 0, since the
    /// solver takes its initial scale from them.
    /// </summary>
    private Vec Scaled(Vec point) => [.. free.Select(axis => 1 + (point[axis] - Tangents.At[axis]) / Units[axis])];

    /// <summary>The inverse of <see cref="Scaled"/>. A point within rounding of a bound is put exactly on it.</summary>
    private Vec Point(Vec xi)
    {
        var point = Tangents.At.ToArray();
        foreach (var (i, axis) in free.Index())
        {
            var value = point[axis] + Units[axis] * (xi[i] - 1);
            var slack = 1e-9 * Units[axis];
            point[axis] =
                value <= Box.Lower[axis] + slack ? Box.Lower[axis]
                : value >= Box.Upper[axis] - slack ? Box.Upper[axis]
                : value;
        }
        return Vec.Own(point);
    }
}

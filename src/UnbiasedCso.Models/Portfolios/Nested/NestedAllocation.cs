using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// What the solver found for a nested objective. Values are for one period, after costs, and to be maximised.
/// </summary>
internal sealed record NestedOutcome(double Value, double EqualWeightValue, RunVerdict Verdict);

/// <summary>
/// An active-set method around the general solver. A Newton step within the mandate shows which limits bind. The solver
/// then runs its stochastic approximation over the posterior states on that <see cref="Face"/>. A Newton step from its
/// answer checks the limits and the optimum on all states, and its spread over batches of states gives the errors.
/// </summary>
internal sealed class NestedAllocation(ChainRunner runner, NestedRisk risk, Rng rng)
{
    private const int MostRounds = 6,
        MostHalvings = 6;

    // The solver's answer passes if the check moves no more than this share of the money, or no more than the errors.
    private const double SettledDistance = 0.01;

    // The solver's tolerance is relative to its coordinates, which are only a small correction from the face's origin.
    // So 10% is enough.
    private const double SolverTolerance = 0.1;
    private const long SolverBudget = 400_000;

    // With fewer effective states than this, a few of them decide the answer, and batches understate its errors.
    private const double FewestEffectiveDraws = 50;

    // The errors take account of any limit that a shift of this many standard errors would bind or release.
    private const double Reach = 2;

    private Terms Terms => runner.Terms;

    /// <summary>The fit with the weights of the nested objective. Its own weights are the start.</summary>
    public static Fin<PortfolioFit> Solve(ChainRunner runner, PortfolioFit start, Rng rng, Observer? observer)
    {
        var settings = runner.Settings;
        NestedRisk risk =
            settings.Objective == PortfolioObjective.Shortfall
                ? new ShortfallRisk(start.Law!, settings, start.Weights)
                : new AmbiguityRisk(start.Law!, settings.RiskAversion, settings.AmbiguityAversion);
        return new NestedAllocation(runner, risk, rng).From(start, observer);
    }

    private Fin<PortfolioFit> From(PortfolioFit start, Observer? observer)
    {
        Fin<Round> Next(Round last)
        {
            observer?.Invoke("solving", last.Count, MostRounds);
            return from step in Newton(last.Best)
                let origin = Descend(last.Best, step.Weights)
                from solved in Approximate(origin, step.TrackingPenalty, rng.Split(1 + last.Count))
                let reached = At(solved.Weights)
                from check in Newton(reached)
                from errors in Errors(reached, check)
                let answer = At(check.Weights)
                let moved = Allocation.Distance(reached.Weights, answer.Weights)
                let isSettled = moved <= Math.Max(SettledDistance, errors.Sum() / 2)
                select new Round(
                    isSettled || answer.Loss < origin.Loss ? answer : origin,
                    errors,
                    solved.Verdict,
                    isSettled,
                    last.Count + 1
                );
        }

        // If a few draws dominate the objective, more runs of the solver cannot make it converge, so fewer are tried.
        bool IsDone(Round at) =>
            (at.IsSettled && at.Verdict.Converged)
            || at.Count >= (at.Best.IsThin ? MostRounds / 3 : MostRounds)
            || runner.Stop.MustStop();
        var first = new Round(At(start.Weights), start.Weights.Map(_ => double.NaN), new(), false, 0);
        return from last in Fins.Until(first, IsDone, Next)
            from further in Newton(last.Best)
            select start with
            {
                Weights = last.Best.Weights,
                WeightErrors = last.Errors,
                OptimalityGap = Gain(last.Best, further.Weights),
                Nested = new(
                    -last.Best.Loss,
                    -At(Terms.Invested(Allocation.Equal(Terms.Risky))).Loss,
                    RunVerdict.Of(Reasons(last))
                ),
            };
    }

    private static IEnumerable<Reason> Reasons(Round last)
    {
        if (last.Best.IsThin)
            yield return new(
                ReasonKind.HeavyTail,
                Invariant(
                    $"The objective rests on about {last.Best.Risk.EffectiveDraws:0} of the stored draws, so the "
                ) + "weights and their errors are unreliable. Run more iterations, or lower the aversion or the level."
            );
        if (!last.IsSettled)
            yield return new(
                ReasonKind.NotStationary,
                "The weights have not settled: a check on all stored states still moves them. Run more iterations."
            );
        if (last.Errors.Sum() / 2 is > ChainAgreement.LargestSeedDistance and var distance)
            yield return new(
                ReasonKind.Imprecise,
                Invariant($"The weights' errors are so large that another seed may move {100 * distance:0}% of the ")
                    + "portfolio. Run more iterations."
            );
        foreach (var kind in last.Verdict.Reasons.Select(reason => reason.Kind).Distinct())
            yield return OfSolver(kind);
    }

    internal static Reason OfSolver(ReasonKind kind) =>
        SolverReasons.Of(kind, "Run more iterations, or lower the aversion or the level.");

    private Point At(Vec weights)
    {
        var model = risk.At(weights, rng.Split(0), runner.Stop);
        return new(weights, model, model.Value + Terms.Cost * Terms.Turnover(weights));
    }

    private Fin<Choice> Newton(Point at) =>
        runner.Chooser.Step(at.Weights, at.Risk.Gradient, at.Risk.Curvature, risk.Law.Moments);

    /// <summary>What the quadratic model expects a step to gain.</summary>
    private double Gain(Point from, Vec to)
    {
        var step = to - from.Weights;
        var change = step.Dot(from.Risk.Gradient + Matrices.Times(from.Risk.Curvature, step) / 2);
        return Math.Max(0, Terms.Cost * (Terms.Turnover(from.Weights) - Terms.Turnover(to)) - change);
    }

    /// <summary>A step, halved until it is short or the loss does not rise.</summary>
    private Point Descend(Point from, Vec to) =>
        Enumerable
            .Range(0, MostHalvings)
            .Select(halvings => At(from.Weights + Math.Pow(0.5, halvings) * (to - from.Weights)))
            .FirstOrDefault(
                trial => trial.Loss <= from.Loss || Allocation.Distance(trial.Weights, from.Weights) <= SettledDistance,
                from
            );

    /// <summary>
    /// Runs the solver on the face through a point. The last coordinate moves the threshold t. The threshold also
    /// shifts with the weights, by the risk's gradient, which keeps the Hessian near the identity.
    /// </summary>
    private Fin<(Vec Weights, RunVerdict Verdict)> Approximate(Point origin, double trackingPenalty, Rng stream)
    {
        var tracking =
            trackingPenalty > 0 ? trackingPenalty * runner.Outlook.Measured(risk.Law.Moments).Covariance : [];
        var face = Face.Through(
            Terms,
            origin.Weights,
            origin.Risk.Curvature + (tracking.Count > 0 ? tracking : 0 * origin.Risk.Curvature)
        );
        var (slope, unit) = (origin.Risk.Gradient, 1 / Math.Sqrt(origin.Risk.ThresholdCurvature));
        Vec WeightsAt(Vec xi) => face.WeightsAt(Vec.Of(xi.Span[..^1]));
        Target<Rng> Given(StateDraw state, Vec xi)
        {
            var weights = WeightsAt(xi);
            var move = weights - origin.Weights;
            var t = origin.Risk.Threshold + slope.Dot(move) + unit * xi[^1];
            var pull = tracking.Count > 0 ? Matrices.Times(tracking, weights - Terms.Benchmark) : 0 * weights;
            var penalties =
                face.CostSlope.Dot(move) + (tracking.Count > 0 ? pull.Dot(weights - Terms.Benchmark) / 2 : 0);
            Failure? Write(Rng future, Span<double> value)
            {
                runner.Stop.ThrowIfCancelled();
                var term = risk.Term(state, future, weights);
                var inThreshold = 1 - term.Tilt(t);
                Matrices
                    .Times(face.Axes, term.Gradient(t) + inThreshold * slope + face.CostSlope + pull)
                    .Span.CopyTo(value);
                (value[^2], value[^1]) = (unit * inThreshold, t + term.Excess(t) + penalties);
                return null;
            }

            return new(InnerLaw.Of(Rand.Fork), xi.Count + 1, Write, mean => mean) { IsLinear = true };
        }

        var states = risk.Law.States;
        var outer = InnerLaw.Of(Rand.Using(random => (int)(states.Length * random.Uniform())));
        var oracle = Oracle.For(outer, (state, xi) => Given(states[state], xi), new Linear(new AntitheticScheme()));
        var solver = new AdaptiveApproximation(oracle with { HasValues = true })
        {
            Direction = Direction.Minimise,
            Tunable = Tunable.None,
            Tolerance = SolverTolerance,
            Budget = SolverBudget,
        };
        return from first in solver.Start(Vec.Zeros(face.Dimension + 1), stream, runner.Executor)
            let last = solver.Steps(first, runner.Executor).TakeWhile(_ => !runner.Stop.MustStop()).LastOrDefault(first)
            let answer = last.HasEnded ? solver.Conclude(last, runner.Executor) : solver.Interim(last)
            select (WeightsAt(answer.Parameter), answer.Assessment!.Verdict);
    }

    /// <summary>
    /// The weights' standard errors by batch means: how far the Newton step's end moves when the gradient is shifted
    /// towards each batch's gradient.
    /// </summary>
    private Fin<Vec> Errors(Point at, Choice answer)
    {
        var (batches, gradient) = (at.Risk.Batches, at.Risk.Gradient);
        var share = Reach / Math.Sqrt(batches.Length - 1);
        Fin<Vec> Moved(int batch) =>
            runner
                .Chooser.Step(
                    at.Weights,
                    gradient + share * (batches[batch] - gradient),
                    at.Risk.Curvature,
                    risk.Law.Moments,
                    answer.TrackingPenalty
                )
                .Map(step => step.Weights - answer.Weights);
        return from moves in runner.Executor.Map(batches.Length, Moved, Codec.Vector.OrFailure()).AllOrFirstFailure()
            select Vec.Tabulate(at.Weights.Count, i => Math.Sqrt(moves.Average(move => move[i] * move[i])) / Reach);
    }

    /// <summary>Some weights, the risk there, and that risk plus the cost of trading.</summary>
    private sealed record Point(Vec Weights, LocalRisk Risk, double Loss)
    {
        public bool IsThin => Risk.EffectiveDraws < FewestEffectiveDraws;
    }

    /// <summary>The best weights within the mandate so far, and how the last run of the solver went.</summary>
    private sealed record Round(Point Best, Vec Errors, RunVerdict Verdict, bool IsSettled, int Count);
}

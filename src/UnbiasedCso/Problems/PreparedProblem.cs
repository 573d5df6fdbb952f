using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// A nested expectation whose pilots have run, in a form that no longer depends on the types of Z and X.
/// </summary>
/// <param name="Oracle">Its estimates.</param>
/// <param name="GivenSteps">The paper's loop with the caller's step sizes.</param>
/// <param name="Diagnose">
/// Given the answer and its cost, returns any evidence that the chains miss part of their laws or that the problem is
/// misstated, and says how the functions were evaluated.
/// </param>
internal sealed record PreparedProblem(
    Oracle Oracle,
    Func<IEnumerable<Answer>> GivenSteps,
    Func<Vec, long, RunVerdict> Diagnose
)
{
    private const int StartStream = 1;

    /// <summary>
    /// Whether the estimated gradient is that of f's mean, so that values of f can be compared to judge a step.
    /// </summary>
    public bool ComparesValues { get; init; } = true;

    /// <summary>Whether the outer chain's leapfrog step was shortened to be rid of divergences.</summary>
    public bool HasShortenedOuterStep { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Observations"/>
    public double? Observations { get; init; }

    public static PreparedProblem Of<TZ, TX>(
        Objective<TZ, TX> objective,
        Vec start,
        SolverOptions options,
        RunOptions run
    )
    {
        var (core, given, family) = (objective.ToCore(), objective.OuterFor(start), objective.OuterFamily());
        var outerTuning = SharedTuning.From(given, run);
        var outer = new OuterLaw<TZ>(outerTuning.Apply(given), family);
        var pilots = PilotDraws(outer.AtStart, run);
        Vec Project(Vec xi) => options.Projection?.Invoke(xi) ?? options.Constraint?.Project(xi).OrThrow() ?? xi;
        DensityCheck CheckAt(Vec xi) => new(xi, run.Rng.Split(StartStream), Project);
        options = options with { Estimator = options.Estimator with { IsWeighted = objective.HasProposal } };
        PreparedProblem Prepared<TState>(DifferentiableProblem<TZ, TState> problem) =>
            Of(problem, objective, (outer, outerTuning, pilots), CheckAt, start, options, run);
        if (!objective.HasProposal)
            return Prepared(core);
        var weighted = objective.Weighted(pilots, start, run);
        var prepared = Prepared(weighted.Problem);
        return prepared with { Diagnose = (xi, cost) => prepared.Diagnose(xi, cost).And(weighted.Diagnose(xi)) };
    }

    private static PreparedProblem Of<TZ, TX, TGiven>(
        DifferentiableProblem<TZ, TX> core,
        Objective<TZ, TGiven> objective,
        (OuterLaw<TZ> Law, SharedTuning Tuning, TZ[] Draws) outer,
        Func<Vec, DensityCheck> checkAt,
        Vec start,
        SolverOptions options,
        RunOptions run
    )
    {
        var z = outer.Draws[^1];
        var tuning = SharedTuning.From(core.Inner(z, start), run);
        var shared = core with { Inner = (at, xi) => tuning.Apply(core.Inner(at, xi)) };
        var onTape = shared.Targets(z, start);
        var replays = Replays.Of(objective.Functions, shared.Inner, outer.Draws, start, run);

        // If the inner law's dependence on ξ is ignored, the gradient is not that of f's mean.
        var law = shared.Inner(z, start);
        var ignoresLaw =
            core.InnerLogDensity is { } density && checkAt(start).IsAlwaysZero(law, (x, xi) => density(z, x, xi));
        var targets = new Targets<TZ, TX>(replays.Gradients(onTape, withValue: false))
        {
            WithValues = replays.Gradients(shared.Targets(z, start, withValue: true), withValue: true),
            FromAnchor =
                core.InnerLogDensity is not null && law.Exact is null && !ignoresLaw
                    ? Importance.FromAnchor(shared).Targets((z, start), start, withValue: true)
                    : null,
            Values = options.Estimator.Custom is null ? replays.Values(shared.ValueTargets(z, start)) : null,
        };
        var prepared = Of(outer.Law, targets, start, options, run).With(outer.Law.AtStart, outer.Tuning, tuning, run);
        return prepared with
        {
            Oracle = prepared.Oracle with
            {
                HasCheapDraws = replays.HasCheapDraws(law),
                MayJump = outer.Draws.Any(each => shared.MayJump(each, start)),
            },
            ComparesValues = !ignoresLaw,
            Diagnose = (xi, cost) =>
                replays
                    .Verdict.With(prepared.Diagnose(xi, cost))
                    .With(tuning.Within(() => checkAt(xi).Of(objective, outer.Draws))),
        };
    }

    public static PreparedProblem Of<TZ, TX>(Problem<TZ, TX> problem, Vec start, SolverOptions options, RunOptions run)
    {
        var outerTuning = SharedTuning.From(problem.Outer, run);
        var outer = outerTuning.Apply(problem.Outer);
        var tuning = SharedTuning.From(problem.Inner(PilotDraws(outer, run)[^1]), run);
        var shared = problem with { Outer = outer, Inner = z => tuning.Apply(problem.Inner(z)) };
        var targets = new Targets<TZ, TX>(shared.Targets(start, withValue: false))
        {
            WithValues = problem.F is null ? null : shared.Targets(start, withValue: true),
        };
        return Of(new(outer), targets, start, options, run).With(outer, outerTuning, tuning, run);
    }

    /// <param name="outer">The sampler of Z.</param>
    /// <param name="given">What is estimated for each z and ξ.</param>
    /// <param name="start">Where the pilots run.</param>
    /// <param name="options">The caller's options.</param>
    /// <param name="run">The seed, the executor and the cancellation.</param>
    /// <param name="piloted">The estimator, if other pilots have already chosen it.</param>
    public static PreparedProblem Of<TZ, TX>(
        OuterLaw<TZ> outer,
        Targets<TZ, TX> given,
        Vec start,
        SolverOptions options,
        RunOptions run,
        IEstimator? piloted = null
    )
    {
        var (targets, pilots) = (given.Cancellable(run.Cancellation), PilotDraws(outer.AtStart, run));
        var laws = pilots.Distinct().Select(z => targets.Gradients(z, start).Law);
        var estimator = piloted ?? options.Estimator.ForAll([.. laws], run.Rng.Split(Solver.PilotStream));
        return new(
            outer.Oracle(targets, estimator, options.Replicates, run.Cancellation),
            () => outer.GivenSteps(targets, estimator, pilots[0], start, options, run),
            (xi, cost) =>
            {
                Target<TX>[] atAnswer = [.. pilots.Select(z => (targets.WithValues ?? targets.Gradients)(z, xi))];
                return RunVerdict
                    .Of(Divergences.Probe([.. atAnswer.Select(target => target.Law)], cost, run, "the inner chains'"))
                    .And(LinearityCheck.Of(estimator, atAnswer, run.Rng.Split(StartStream)));
            }
        );
    }

    /// <summary>Adds what the pilots found. The solver itself counts divergences only if Z is a bare vector.</summary>
    private PreparedProblem With<TZ>(InnerLaw<TZ> outer, SharedTuning ofOuter, SharedTuning ofInner, RunOptions run) =>
        this with
        {
            HasShortenedOuterStep = ofOuter.HasShortenedStep,
            Diagnose = (xi, cost) =>
                (ofInner.Verdict.With(ofOuter.Verdict) with { Notes = [] })
                    .With(Diagnose(xi, cost))
                    .And(
                        ofOuter.GradientsPerStep > 0 && outer is not InnerLaw<Vec>
                            ? Divergences.Probe([outer], cost, run, "the outer chain's")
                            : []
                    ),
        };

    /// <summary>The start of Z, and some later values, on which pilots run.</summary>
    private static TZ[] PilotDraws<TZ>(InnerLaw<TZ> outer, RunOptions run)
    {
        var kernel = outer.Kernel ?? throw new InvalidInputException("The outer sampler needs a kernel.");
        var rng = run.Rng.Split(StartStream);
        var first = outer.Start.Run(rng);
        return [first, .. kernel.Times(10).Chain(first, rng.Split(0)).Take(5).Select(step => step.State)];
    }
}

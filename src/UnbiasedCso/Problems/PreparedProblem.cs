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
/// <param name="Diagnose">Why the chains may miss part of their laws, given the answer.</param>
internal sealed record PreparedProblem(
    Oracle Oracle,
    Func<IEnumerable<Answer>> GivenSteps,
    Func<Answer, IEnumerable<Reason>> Diagnose
)
{
    private const int StartStream = 1;

    /// <summary>Whether differences of f's values are those of the function whose gradient is followed.</summary>
    public bool ComparesValues { get; init; } = true;

    /// <summary>Whether the outer chain's leapfrog step was shortened to be rid of divergences.</summary>
    public bool HasShortenedOuterStep { get; init; }

    public static PreparedProblem Of<TZ, TX>(
        Objective<TZ, TX> objective,
        Vec start,
        SolverOptions options,
        RunOptions run
    )
    {
        var core = objective.ToCore();
        var outerTuning = SharedTuning.From(objective.Outer, run);
        var outer = outerTuning.Apply(objective.Outer);
        var z = PilotDraws(outer, run)[^1];
        var tuning = SharedTuning.From(core.Inner(z, start), run);
        var shared = core with { Inner = (at, xi) => tuning.Apply(core.Inner(at, xi)) };
        var prepared = Of(
            outer,
            shared.Targets(z, start),
            shared.Targets(z, start, withValue: true),
            start,
            options,
            run
        );

        // A log density that is always 0 says that the inner law's dependence on ξ is to be ignored, as in Fisher's
        // identity. The gradient is then not that of f's mean.
        var law = shared.Inner(z, start);
        var ignoresLaw =
            core.InnerLogDensity is { } density
            && law.Kernel is { } kernel
            && kernel
                .Chain(law.Start.Run(run.Rng), run.Rng)
                .Take(8)
                .All(step => density(z, step.State, start).Value == 0);
        return prepared.With(outer, outerTuning, tuning, run) with { ComparesValues = !ignoresLaw };
    }

    public static PreparedProblem Of<TZ, TX>(Problem<TZ, TX> problem, Vec start, SolverOptions options, RunOptions run)
    {
        var outerTuning = SharedTuning.From(problem.Outer, run);
        var outer = outerTuning.Apply(problem.Outer);
        var tuning = SharedTuning.From(problem.Inner(PilotDraws(outer, run)[^1]), run);
        var shared = problem with { Outer = outer, Inner = z => tuning.Apply(problem.Inner(z)) };
        var withValues = problem.F is null ? null : shared.Targets(start, withValue: true);
        return Of(outer, shared.Targets(start, withValue: false), withValues, start, options, run)
            .With(outer, outerTuning, tuning, run);
    }

    /// <param name="outer">How Z is reached.</param>
    /// <param name="gradients">The gradient for each z and ξ.</param>
    /// <param name="withValues">The same with f as a last entry, if f is known.</param>
    /// <param name="start">Where the pilots run.</param>
    /// <param name="options">The caller's options.</param>
    /// <param name="run">The seed, the executor and the cancellation.</param>
    public static PreparedProblem Of<TZ, TX>(
        InnerLaw<TZ> outer,
        Func<TZ, Vec, Target<TX>> gradients,
        Func<TZ, Vec, Target<TX>>? withValues,
        Vec start,
        SolverOptions options,
        RunOptions run
    )
    {
        Func<TZ, Vec, Target<TX>> Cancellable(Func<TZ, Vec, Target<TX>> targets) =>
            run.Cancellation.CanBeCanceled
                ? (z, xi) =>
                    targets(z, xi) is var target
                        ? target with
                        {
                            Law = target.Law.Cancellable(run.Cancellation),
                        }
                        : null!
                : targets;
        var pilots = PilotDraws(outer, run);
        var laws = pilots.Distinct().Select(z => Cancellable(gradients)(z, start).Law);
        var estimator = options.Estimator.ForAll([.. laws], run.Rng.Split(Solver.PilotStream));
        var oracle = Oracle.For(
            outer.Cancellable(run.Cancellation),
            Cancellable(withValues ?? gradients),
            estimator,
            options.Replicates
        );
        var given = new GivenSteps<TZ, TX>(outer.Kernel!, Cancellable(gradients), estimator, options, run);
        return new(
            oracle with
            {
                HasValues = withValues is not null,
            },
            () => given.From(pilots[0], start),
            answer =>
                Divergences.Probe(
                    [.. pilots.Select(z => Cancellable(gradients)(z, answer.Parameter).Law)],
                    answer.Cost,
                    run,
                    "the inner chains'"
                )
        );
    }

    /// <summary>Adds what the pilots found. The solver itself counts divergences only if Z is a bare vector.</summary>
    private PreparedProblem With<TZ>(InnerLaw<TZ> outer, SharedTuning ofOuter, SharedTuning ofInner, RunOptions run) =>
        this with
        {
            HasShortenedOuterStep = ofOuter.HasShortenedStep,
            Diagnose = answer =>
                [
                    .. ofInner.Verdict.Reasons,
                    .. ofOuter.Verdict.Reasons,
                    .. Diagnose(answer),
                    .. ofOuter.GradientsPerStep > 0 && outer is not InnerLaw<Vec>
                        ? Divergences.Probe([outer], answer.Cost, run, "the outer chain's")
                        : [],
                ],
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

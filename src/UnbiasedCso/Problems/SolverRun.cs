using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>What a solver's runs share, whatever their types.</summary>
internal static class SolverRun
{
    public const int StartStream = 1;

    /// <summary>The start of Z, and some later values, on which pilots run.</summary>
    public static TZ[] PilotDraws<TZ>(InnerLaw<TZ> outer, RunOptions run)
    {
        var rng = run.Rng.Split(StartStream);
        var first = outer.Start.Run(rng);
        return [first, .. KernelOf(outer).Times(10).Chain(first, rng.Split(0)).Take(5).Select(step => step.State)];
    }

    public static Kernel<TZ> KernelOf<TZ>(InnerLaw<TZ> outer) =>
        outer.Kernel ?? throw new InvalidInputException("The outer sampler needs a kernel.");
}

/// <summary>One call of the solver: tuned or given steps, their verdict, and the objective's value.</summary>
/// <param name="Outer">How Z is reached.</param>
/// <param name="Gradients">The gradient for each z and ξ.</param>
/// <param name="WithValues">The same with f as a last entry, if f is known.</param>
/// <param name="Options">The caller's options.</param>
/// <param name="Run">The seed and the executor.</param>
internal sealed record SolverRun<TZ, TX>(
    InnerLaw<TZ> Outer,
    Func<TZ, Vec, Target<TX>> Gradients,
    Func<TZ, Vec, Target<TX>>? WithValues,
    SolverOptions Options,
    RunOptions Run
)
{
    private const int VerdictStream = 3;
    private const int ValueStream = 4;

    /// <summary>Those of the inner law's pilot.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    private Kernel<TZ> Kernel => SolverRun.KernelOf(Outer);

    public IEnumerable<Solution> Trace(Vec start)
    {
        Failures.Require(
            Options.Iterations >= 1,
            Invariant($"At least 1 iteration is needed, not {Options.Iterations}.")
        );
        Failures.Require(
            Options.Replicates >= 1,
            Invariant($"At least one replicate is needed, not {Options.Replicates}.")
        );
        var pilots = SolverRun.PilotDraws(Outer, Run);
        var z = pilots[0];
        var laws = pilots.Distinct().Select(at => Gradients(at, start).Law);
        var estimator = Options.Estimator.ForAll([.. laws], Run.Rng.Split(Solver.PilotStream));
        Target<TX> Tried(TZ at, Vec xi)
        {
            try
            {
                return Gradients(at, xi);
            }
            catch (InvalidInputException refusal) when (xi != start)
            {
                // A sampler that refuses a ξ which the search tries makes it back off.
                throw new ArgumentOutOfRangeException(refusal.Message, refusal);
            }
        }

        var draws = TunedApproximation.Along(Outer.Start, Kernel, Tried, Options.Replicates);
        var tuned = Options.Apply(new(draws, estimator));
        var answers = Options.GivesSteps
            ? GivenSteps(tuned, z, start)
            : tuned.Trace(start, Run.Rng.Split(Solver.MainStream), Run.Jobs).Select(answer => answer.OrThrow());
        foreach (var answer in answers)
        {
            Run.Cancellation.ThrowIfCancellationRequested();
            var total = Options.FixedIterations
                ?? (answer.Assessment is null ? 2 * answer.Iterations : answer.Iterations);
            Run.Progress?.Report(new("iterations", answer.Iterations, total));
            yield return ToSolution(answer);
        }
    }

    private IEnumerable<Answer> GivenSteps(TunedApproximation judge, TZ z, Vec start)
    {
        var jobs = Run.Jobs;
        var rule = Options.RuleFor(start);
        var loop = new StochasticApproximation<TZ>(
            _ => Kernel,
            (at, xi) => Replicates.Mean(judge.Estimator.Estimate(Gradients(at, xi)), Options.Replicates, jobs),
            rule
        );
        var last = new Iterate<TZ>(z, start);
        foreach (var result in loop.Trace(last, Run.Rng.Split(Solver.MainStream)).Take(Options.Iterations))
        {
            if (!result.TryGet(out var iterate, out var error))
                throw CsoException.From(Diagnose(Failure.Of(error), last, judge.Estimator));
            last = iterate;
            var answer = new Answer(last.Average, last.Parameter, last.Iteration, last.Cost, judge.Estimator);
            var averaged = Math.Max(1, last.Iteration - rule.AverageFrom + 1);
            yield return last.Iteration < Options.Iterations
                ? answer
                : answer with
                {
                    Assessment = judge.Judge(start, last.Average, averaged, Run.Rng.Split(VerdictStream), jobs),
                };
        }
    }

    /// <summary>A mean leaves the domain of f now and then. Where steps have diverged, most gradients fail.</summary>
    private Failure Diagnose(Failure failure, Iterate<TZ> last, IEstimator estimator)
    {
        if (failure.Kind != FailureKind.NonFiniteGradient || last.Iteration == 0)
            return failure;
        var retries = estimator
            .Estimate(Gradients(last.Outer, last.Parameter))
            .Repeat(16)
            .Run(Run.Rng.Split(VerdictStream));
        var isHuge = last.Parameter.Concat(last.Gradient).Any(value => Math.Abs(value) > 1e50);
        if (!isHuge && retries.Count(retry => retry.IsFail) < 12)
            return failure;
        var largest = last.Parameter.MaxBy(Math.Abs);
        return new(
            failure.Kind,
            Invariant($"The steps diverged: at iteration {last.Iteration} a coordinate reached {largest:G3}, ")
                + "and the gradient there is not finite. Lower the step sizes, or leave them to the solver."
        );
    }

    private Solution ToSolution(Answer answer)
    {
        var estimator = answer.Estimator;
        var solution = new Solution(
            answer.Parameter,
            answer.LastIterate,
            answer.Iterations,
            answer.Cost,
            estimator.Name,
            estimator.IsTruncated
        );
        if (answer.Assessment is not { } verdict)
            return solution;
        var (value, error) = Value(answer, verdict.Gradients);
        return solution with
        {
            StandardError = verdict.StandardError,
            Warnings = [.. SharedTuning.WarningsOf(Outer), .. Warnings, .. verdict.Warnings],
            Value = value,
            ValueStandardError = error,
        };
    }

    /// <summary>F on fresh draws, a tenth as many as the answer took, with its error from batch means.</summary>
    private (double Value, double Error) Value(Answer answer, long gradients)
    {
        const int Groups = 32;
        if (WithValues is null)
            return (double.NaN, double.NaN);
        var size = (int)Math.Clamp(gradients / (10 * Groups), 1, 1000);
        var rng = Run.Rng.Split(ValueStream);
        var chain = TunedApproximation.Along(Outer.Start, Kernel, WithValues)(rng.Split(-1));
        var draws = chain.Skip(Groups * size).Take(Groups * size).ToArray();
        double ValueOf(int i) =>
            draws[i]
                (answer.Estimator, answer.Parameter)
                .Run(rng.Split(i))
                .Match(estimate => estimate.Value[^1], _ => double.NaN);
        var means = Moments.Of(
            Run.Jobs.Map(Groups, group => [Enumerable.Range(group * size, size).Average(ValueOf)], Codec.Vector)
        );
        return (means.Mean[0], means.StandardError[0]);
    }
}

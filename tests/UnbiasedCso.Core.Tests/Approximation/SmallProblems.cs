using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Problems that the solver finishes in a few hundredths of a second.</summary>
internal static class SmallProblems
{
    public static SerialExecutor Serial { get; } = new();

    public static InnerLaw<T> Exact<T>(Rand<T> draw) => InnerLaw.Of(draw);

    public static InnerLaw<T> Rows<T>(params T[] rows) =>
        Exact(Draw.Uniform.Select(u => rows[(int)(u * rows.Length)])) with
        {
            Rows = rows,
        };

    /// <summary>The mean of f(Z, ξ) over standard normals, with no inner expectation.</summary>
    public static AdaptiveApproximation Plain(int count, Func<Vec, RealVec, Real> f) =>
        Over(Exact(Draw.Normals(count)), f);

    public static AdaptiveApproximation Over<TZ>(InnerLaw<TZ> outer, Func<TZ, RealVec, Real> f)
    {
        Target<int> At(TZ z, Vec xi)
        {
            var (value, gradient) = Derivative.Of(at => f(z, at), xi);
            return new(new(Rand.Return(0)), 0, null, _ => [.. gradient.Span, value]);
        }
        return new(Oracle.For(outer, At, new Direct()) with { HasValues = true })
        {
            Tolerance = 0.05,
            Budget = 200_000,
        };
    }

    /// <summary>Z is standard normal, and u is the mean of g(X), where X is Z plus noise.</summary>
    public static AdaptiveApproximation Nested(
        double noise,
        Func<double, Real, RealVec, Real> f,
        Func<double, RealVec, Real> g = null
    )
    {
        var problem = new DifferentiableProblem<double, Vec>(
            (z, _) => new GaussianChain(0.3, noise).Around([z]),
            (_, x, xi) => [g?.Invoke(x[0], xi) ?? x[0]],
            (z, u, xi) => f(z, u[0], xi)
        );
        var oracle = Oracle.For(Exact(Draw.Normal), problem.Targets(0, [1], withValue: true), Estimator.Antithetic());
        return new(oracle with { HasValues = true }) { Tolerance = 0.1, Budget = 2_000_000 };
    }

    public static SolverState First(this AdaptiveApproximation solver, Vec start) =>
        solver.Start(start, Expect.Seed, Serial).Ok();

    public static SolverState Last(this AdaptiveApproximation solver, Vec start) =>
        solver.Steps(solver.First(start), Serial).Last();

    public static Answer Run(this AdaptiveApproximation solver, Vec start) =>
        solver.Conclude(solver.Last(start), Serial);

    public static Assessment Check(this AdaptiveApproximation solver, Vec xi, long? draws = null) =>
        solver.Judging(new(xi, draws)).Run(xi).Assessment;

    /// <summary>
    /// The answer has converged, within its errors of the optimum and within the tolerance that it states.
    /// </summary>
    public static Answer Finds(this Answer answer, Vec optimum)
    {
        var found = answer.Assessment;
        Assert.Empty(found.Warnings);
        Assert.True(found.Tolerance.IsFinite);
        Expect.WithinErrors(optimum, answer.Parameter, found.StandardError);
        Assert.All(found.StandardError.Index(), error => Assert.InRange(error.Item, 0, found.Tolerance[error.Index]));
        return answer;
    }

    public static Answer Warns(this Answer answer, ReasonKind kind, string words = "")
    {
        answer.Assessment.Warns(kind, words);
        return answer;
    }

    public static void Warns(this Assessment found, ReasonKind kind, string words = "") =>
        Assert.Contains(found.Verdict.Reasons, reason =>
            reason.Kind == kind && reason.Message.Contains(words, StringComparison.Ordinal)
        );

    /// <summary>
    /// Pins a run that a test has already held to the truth, so that any change to its path is noticed.
    /// </summary>
    public static Answer Pin(this Answer answer, string name, [CallerFilePath] string source = "")
    {
        var found = answer.Assessment;
        Pinned.Matches(
            name,
            [
                .. answer.Parameter.Take(2),
                .. found.StandardError.Take(2),
                found.Tolerance[0],
                found.Value,
                found.ValueStandardError,
                found.RemainingGain,
                answer.Iterations,
                answer.Cost,
                found.Gradients,
            ],
            string.Join('\n', found.Verdict.Reasons.Concat(found.Verdict.Notes).Select(reason => reason.Message)),
            source
        );
        return answer;
    }

    /// <summary>For a target that needs no inner draws.</summary>
    private sealed record Direct(string Name = "direct", bool IsTruncated = false) : IEstimator
    {
        public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
            Rand.Return(Fin<Estimate>.Succ(new(target.Phi([]), 1)));
    }
}

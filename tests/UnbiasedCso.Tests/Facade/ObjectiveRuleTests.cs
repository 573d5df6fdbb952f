using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>What an objective hands to the solver, without running it.</summary>
public class ObjectiveRuleTests
{
    private static readonly Objective<double, Vec> Plain = new()
    {
        Outer = Normal,
        Inner = _ => Sampler.Normal([0], 1),
        G = (_, x, xi) => [LogDensity.Normal(xi[0], x[0] * x[0], 0.5)],
        F = (_, u, _) => u[0],
        InLogs = true,
    };

    [Fact]
    public void An_objective_of_vectors_keeps_every_part()
    {
        Func<Vec, InnerLaw<Vec>> law = _ => Walk;
        Func<Vec, Vec, InnerLaw<Vec>> first = (_, _) => Walk,
            second = (_, _) => null;
        var typed = new Objective
        {
            Outer = Walk,
            OuterAt = law,
            OuterLogDensity = (z, xi) => z[0] - xi[0],
            Inner = law,
            InnerAt = first,
            InnerLogDensity = (z, x, xi) => 100 * z[0] + 10 * x[0] + xi[0],
            Proposal = second,
            AdaptProposal = true,
            G = (z, x, xi) => [z[0], x[0], xi[0]],
            F = (z, u, xi) => 100 * z[0] + 10 * u[0] + xi[0],
            InLogs = true,
            IsLinear = true,
        }.Typed;
        Assert.Equal(
            (Walk, law, law, first, second),
            (typed.Outer, typed.OuterAt, typed.Inner, typed.InnerAt, typed.Proposal)
        );
        Assert.True(typed is { AdaptProposal: true, InLogs: true, IsLinear: true });
        Assert.Equal(
            [-2, 123, 123],
            new Real[]
            {
                typed.OuterLogDensity([1], [3]),
                typed.InnerLogDensity([1], [2], [3]),
                typed.F([1], [2], [3]),
            }.Select(value => value.Value)
        );
        Assert.Equal([1, 2, 3], typed.G([1], [2], [3]).Value);
    }

    [Fact]
    public void Values_record_no_gradient_unless_the_estimator_is_the_users()
    {
        int Entries(SolverOptions options)
        {
            var values = PreparedProblem.Of(Plain, [1], options, OneThread).Oracle.ValuesAt([1]);
            return values
                .Start(Expect.Seed)
                .Take(1)
                .Draws(0)
                .Gradient(values.Estimator, [1])
                .Run(Expect.Seed)
                .Ok()
                .Value.Count;
        }
        Assert.Equal(
            (1, 2),
            (Entries(new()), Entries(new() { Estimator = new() { Custom = Estimator.Antithetic() } }))
        );
    }

    /// <summary>g times the density has one mode at ξ = −1, and two at ξ = 9.</summary>
    [Fact]
    public void A_second_mode_is_covered_from_the_start_or_reported_at_the_answer()
    {
        PreparedProblem At(double start) =>
            PreparedProblem.Of(Plain with { AdaptProposal = true }, [start], new(), OneThread);
        var (narrow, wide) = (At(-1), At(9));
        Assert.Empty(narrow.Diagnose([-1], 1).Reasons.Concat(wide.Diagnose([9], 1).Reasons));
        var reason = Assert.Single(narrow.Diagnose([9], 1).Reasons);
        Assert.Equal(ReasonKind.Multimodal, reason.Kind);
        Assert.Equal(8, ((AntitheticScheme)((Multilevel)narrow.Oracle.Estimator).Scheme).Base);
        Pinned.Reads("modes", reason.Message);
    }

    [Fact]
    public void Each_refusal_names_its_remedy()
    {
        static string Solving<TX>(Objective<double, TX> objective) =>
            Assert.ThrowsAny<CsoException>(() => Solver.Trace(objective, [1], run: OneThread).First()).Message;
        var coin = Sampler.WithDensity(random => random.Uniform() < 0.5, _ => Math.Log(0.5));
        var flips = new Objective<double, bool>
        {
            Outer = Normal,
            Inner = _ => coin,
            G = (_, _, xi) => xi,
            F = (_, u, _) => u[0],
        };
        string[] messages =
        [
            Solving(Plain with { Outer = null }),
            Solving(Plain with { OuterLogDensity = (_, _) => 0 }),
            Solving(
                Plain with
                {
                    Outer = null,
                    OuterAt = _ => Normal with { Exact = null },
                    OuterLogDensity = (_, _) => 0,
                }
            ),
            Solving(Plain with { AdaptProposal = true, Proposal = (_, _) => Walk }),
            Solving(Plain with { AdaptProposal = true, Inner = _ => Walk }),
            Solving(flips with { AdaptProposal = true }),
            Solving(flips with { Proposal = (_, _) => coin with { LogDensity = _ => 0 } }),
            Assert.ThrowsAny<CsoException>(() => Sampler.Normal([1], -1)).Message,
            Assert
                .ThrowsAny<CsoException>(() => Sampler.Nested(Normal, x => [x], _ => double.NaN).Exact.Run(Expect.Seed))
                .Message,
        ];
        Pinned.Reads("refusals", string.Join('\n', messages));
    }

    [Fact]
    public void A_problem_is_checked_under_the_callers_options()
    {
        var problem = new Problem<double, double>
        {
            Outer = Normal,
            Inner = _ => Normal,
            G = (_, x, _) => [x],
            JacobianG = (_, _, _) =>
                [
                    [1],
                ],
            GradientF = (_, _) => [1],
        };
        Refusal.Says("replicate", () => Solver.Check(problem, [0], new() { Replicates = 0 }));
        Refusal.Says("replicate", () => Solver.Check(Plain, [0], new() { Replicates = 0 }));
        Assert.All([Solver.Check(problem, [0], run: NoTime), Solver.Check(Plain, [0], run: NoTime)], found =>
            Assert.True(found.Verdict.Has(ReasonKind.TimeLimit))
        );
    }
}

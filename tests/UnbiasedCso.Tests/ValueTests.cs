using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class ValueTests
{
    private static readonly Objective<double, Vec> Squared = KnownValues.OfMean(1, u => u * u);

    public static TheoryData<string> Names => [.. KnownValues.Table.Keys];

    [Theory]
    [Trait("Category", "Long")]
    [MemberData(nameof(Names))]
    public void Standard_values_are_right(string name) =>
        IsRight(KnownValues.Table[name].Truth.Value, KnownValues.Table[name].Run(new()));

    [Fact]
    public void The_bermudan_oracle_has_the_published_value() =>
        Assert.Equal(7.46865, KnownValues.Bermudan(40, 3).Truth.Value, 2e-5);

    [Fact]
    public void A_value_has_the_same_bits_on_any_executor_and_reports_its_progress()
    {
        var log = new ProgressLog();
        var value = Solver.Value(Squared, [], 0.05, OneThread with { Progress = log });
        IsRight(1, value);
        Assert.InRange(value.StandardError[0], 0.005, 0.05);
        Assert.InRange(value.StandardDeviation[0], 1, 2);
        Assert.Equal(new("inner draws", value.Cost, value.Cost), log[^1]);
        Assert.Equal(value, Solver.Value(Squared, [], 0.05, new() { Threads = 3 }));
        Assert.Equal(value, Solver.Value(Squared, [], 0.05, Until(_ => false)));
    }

    [Fact]
    public void A_time_limit_gives_the_last_round_or_nothing()
    {
        var cut = Solver.Value(Squared, [], 1e-6, Until(seen => seen.Done > 0));
        Assert.True(cut.Verdict.Has(ReasonKind.TimeLimit) && !cut.Verdict.Has(ReasonKind.Unfinished));
        Expect.WithinErrors([1], cut.Mean, cut.StandardError);
        var none = Solver.Value(Squared, [], run: NoTime);
        Assert.Equal((ReasonKind.TimeLimit, double.NaN), (Assert.Single(none.Verdict.Reasons).Kind, none.Mean[0]));
    }

    [Fact]
    public void A_budget_ends_the_run() =>
        Assert.True(
            Solver.Value(Squared, [], 1e-4, OneThread, budget: 20_000) is { Cost: < 30_000 } cut
                && cut.Verdict.Has(ReasonKind.Imprecise)
        );

    [Fact]
    public void Laws_that_depend_on_the_parameter_need_no_densities()
    {
        var objective = new Objective
        {
            OuterAt = xi => Sampler.Chain(xi, (z, random) => [xi[0] + 0.5 * (z[0] - xi[0]) + 0.1 * random.Normal()]),
            InnerAt = (z, xi) => Sampler.Normal(z + xi, [0.1]),
            G = (_, x, _) => x,
            F = (_, u, xi) => u[0] * xi[0],
        };
        IsRight(18, Solver.Value(objective, [3], 0.05, OneThread, budget: 100_000));
    }

    [Fact]
    public void A_solutions_value_is_right_at_a_jump()
    {
        var objective = KnownValues.OfMean(3, u => u) with
        {
            F = (_, u, xi) => (u[0] > 2 ? 1 : 0) + Real.Square(xi[0] - 1),
        };
        var solution = Solver.Solve(objective, [0]);
        Expect.WithinErrors([0.02275], [solution.Value], [solution.ValueStandardError]);
        Assert.InRange(solution.ValueStandardError, 0, 0.03);
    }

    [Fact]
    [Trait("Category", "Long")]
    public void The_inner_sample_grows_until_it_holds_a_rare_event()
    {
        var logRisk = new Objective<double, int>
        {
            Outer = Sampler.Data([0.002, 0.01]),
            Inner = p => Sampler.Exact(random => random.Uniform() < p ? 1 : 0),
            G = (_, x, _) => [x],
            F = (_, u, _) => Real.Log(u[0]),
        };
        IsRight(Math.Log(0.002 * 0.01) / 2, Solver.Value(logRisk, []));
    }

    [Fact]
    public void A_nested_law_is_unbiased_however_it_is_written()
    {
        var inDoubles = Sampler.Nested(Normal, x => [x], u => Math.Pow(u[0] - 2, 2), size: 2);
        var inReals = Sampler.Nested(Normal, x => [x], u => Real.Square(u[0] - 2), size: 2);
        Assert.Equal(inDoubles.Exact.Run(Expect.Seed), inReals.Exact.Run(Expect.Seed), 1e-12);
        IsRight(1, Expectation.Of(inDoubles, draw => [draw], new() { Replicates = 4000 }));
    }

    [Fact]
    public void A_normal_law_has_its_moments_and_its_density()
    {
        var law = Sampler.Normal([1, -2], [0.5, 3]);
        Expect.Mean(
            [1, -2, 0.25, 9],
            law.Exact.Select<Vec, Vec>(x => [x[0], x[1], Math.Pow(x[0] - 1, 2), Math.Pow(x[1] + 2, 2)])
        );
        Assert.Equal(-Math.Log(3 * Math.PI) - 2.5, law.LogDensity([2, 1]), 1e-12);
    }

    [Fact]
    public void Bad_input_is_refused_by_name()
    {
        Refusal.Says("tolerance must be positive", () => Solver.Value(Squared, [], -1));
        Refusal.Says("budget must be positive", () => Solver.Value(Squared, [], budget: 0));
        Refusal.Says("must be finite", () => Solver.Value(Squared, [double.NaN]));
        Refusal.Says("one outer law", () => Solver.Value(Squared with { Outer = null }, []));
        Refusal.Says("one outer law", () => Solver.Value(Squared with { OuterAt = _ => Normal }, []));
        Refusal.Says("one inner law", () => Solver.Value(Squared with { InnerAt = (_, _) => Walk }, []));
        Refusal.Says("coupled kernel", () => Sampler.Nested(Walk with { Coupled = null }, x => x, u => u[0]));
        Refusal.Says("larger size", () =>
            Sampler.Nested(Normal, x => [x], u => Math.Log(-u[0])).Exact.Run(Expect.Seed)
        );
        (Vec, Vec)[] laws =
        [
            ([], []),
            ([double.NaN], [1]),
            ([0], [1, 1]),
            ([0], [double.PositiveInfinity]),
            ([0, 0], [1, 0]),
        ];
        Assert.All(laws, law => Refusal.Says("normal law needs", () => Sampler.Normal(law.Item1, law.Item2)));
    }

    private static void IsRight(double truth, Expectation found)
    {
        Assert.Empty(found.Warnings);
        Assert.True(found.StandardError.IsFinite);
        Expect.WithinErrors([truth], found.Mean, found.StandardError);
    }
}

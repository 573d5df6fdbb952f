using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

/// <summary>The nested objectives through ucso, against calculations on its own files.</summary>
public class BookObjectiveTests : BookWorkspace
{
    [Fact]
    public void Shortfall_obeys_the_mandate_and_no_nearby_weights_do_better_on_its_scenarios()
    {
        var json = Run(
            "portfolio ~/p.csv --chains 2 --warmup 50 --iterations 200 --objective shortfall "
                + "--cash-rate 2% --limits ~/limits.csv "
                + "--max-weight 0.7 --scenarios 20000 --out ~/out --json"
        ).Json;
        var (weights, scenarios) = (Values(json, "weights"), Table("out/scenarios.csv", skip: 0));
        double Shortfall(Vec at) => scenarios.Select(row => -at.Dot([.. row])).OrderDescending().Take(1000).Average();

        Assert.Equal(
            ("stochastic-approximation", true),
            (json.GetProperty("method").GetString(), json.GetProperty("converged").GetBoolean())
        );
        Expect.Close(
            [20_000, 0.1, 1, Math.Pow(1 + 0.02 / 252, 5) - 1],
            [scenarios.Length, weights[3], weights.Sum(), scenarios[^1][3]],
            1e-8
        );
        Assert.InRange(weights.Max(), 0.3, 0.7 + 1e-9);
        Assert.InRange(Values(json, "weight_errors").Max(), 1e-5, 0.02);

        // The shortfall of 20,000 scenarios has a relative error of 1.2%.
        Assert.Equal(1, Numbers(json, "expected_shortfall")[0] / Shortfall(weights), 0.055);
        Assert.All<Vec>(
            [
                [-0.1, 0.1, 0, 0],
                [-0.1, 0, 0.1, 0],
                [0, -0.1, 0.1, 0],
            ],
            move => Assert.True(Shortfall(weights + move) > Shortfall(weights))
        );
    }

    [Theory]
    [InlineData("ambiguity", "at an ambiguity aversion of 1000. The solver did not converge", "rests on about 16 of")]
    [InlineData("mean-variance --preset paper", "against variance, by the paper's loop.", "The chains disagree")]
    public void A_run_says_how_it_was_solved_on_any_number_of_threads(string objective, string words, string warning)
    {
        var outcome = Run($"portfolio ~/p.csv {ShortRun} --objective {objective} --threads 1");
        Assert.Contains(words, outcome.Output, StringComparison.Ordinal);
        Assert.Contains(warning, outcome.Errors, StringComparison.Ordinal);
        Assert.Equal(outcome.Output, Run($"portfolio ~/p.csv {ShortRun} --objective {objective} --threads 3").Output);
    }

    [Fact]
    public void A_time_limit_ends_a_nested_objective_with_weights_that_keep_the_mandate()
    {
        var result = Portfolio.Optimise(
            Market.Simulated(assets: 3, returns: 30),
            new()
            {
                Objective = PortfolioObjective.Ambiguity,
                MaxWeight = 0.4,
                Chains = 2,
            },
            new() { TimeLimit = TimeSpan.FromTicks(1) }
        );
        Assert.Equal((false, true), (result.Converged, result.Verdict.Has(ReasonKind.TimeLimit)));
        Assert.True(result.Verdict.Has(ReasonKind.NotStationary));
        Expect.Close([1, 0.4], [result.Weights.Sum(), result.Weights.Max()], 1e-9);
    }

    [Fact]
    public void No_aversion_to_ambiguity_is_mean_and_variance()
    {
        var plain = Run($"portfolio ~/p.csv {ShortRun} --json");
        Assert.Equal(
            plain.Output,
            Run($"portfolio ~/p.csv {ShortRun} --objective ambiguity --ambiguity-aversion 0 --json").Output
        );
        Assert.Equal("quadratic-programme", plain.Json.GetProperty("method").GetString());
    }
}

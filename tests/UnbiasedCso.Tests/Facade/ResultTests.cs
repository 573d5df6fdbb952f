using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Tests;

public class ResultTests
{
    private static readonly double[] Series = [0.4, -1.2, 2.3, 0.3];

    [Fact]
    public void A_breach_is_a_known_loss_above_the_value_at_risk()
    {
        double?[] losses = [0.01, 0.01, 0.02, 0.03, null];
        var dates = losses.Select(loss => new DateDiagnostics("", 1, 1, 1, 0, 0, 0) { Risk = new(1, 1, 0.02, loss) });
        Assert.Equal(0.25, new BacktestResult([], [], [], [], [], [.. dates], null, []).BreachRate);
    }

    [Fact]
    public void A_backtest_names_late_assets_and_those_it_could_not_sell()
    {
        static double Price(int row, int asset) =>
            (asset, row) switch
            {
                (0 or 1, >= 30) or (2, < 10) => double.NaN,
                _ => 100 + Math.Sin(row * (asset + 1.3)),
            };
        var market = new Market([
            .. Enumerable.Range(0, 42).Select(row => Vec.Tabulate(4, i => Price(row, i)).ToArray()),
        ]);
        var result = Backtest.Run(market, new() { Days = 18, Strategies = [Strategy.Equal] });
        Assert.Equal(
            [
                "On some dates only 2 of the 4 assets could be held: the rest had too little history, "
                    + "a constant price, or no recent return.",
                "Asset 'asset 1' had no price when it was to be sold, and was kept until it had one.",
                "Asset 'asset 2' had no price when it was to be sold, and was kept until it had one.",
            ],
            result.Warnings
        );
    }

    [Fact]
    public void A_portfolio_says_when_its_budget_is_spent_or_its_weights_are_unsettled()
    {
        var settings = new PortfolioSettings
        {
            Chains = 2,
            Warmup = 4,
            Budget = 16,
        };
        string Warnings(PortfolioSettings given) =>
            string.Join('\n', Portfolio.Optimise(Market.Simulated(3, 24), given).Warnings);
        Assert.Matches("The budget of 16 sweeps a chain was spent .* iterations above that budget", Warnings(settings));
        var paper = settings with { Loop = WeightLoop.Paper, Iterations = 8 };
        Assert.Matches(@"The weights have not settled.* Run more iterations\.", Warnings(paper));
        Assert.Matches(
            "The weights have not settled.* or use the mirror step",
            Warnings(paper with { Step = WeightStep.Softmax })
        );
    }

    [Fact]
    public void A_nested_objective_gives_the_solvers_reasons_in_words_and_with_advice() =>
        Assert.All(Enum.GetValues<ReasonKind>(), kind =>
        {
            var reason = NestedAllocation.OfSolver(kind);
            Assert.Equal(kind, reason.Kind);
            Assert.DoesNotContain(kind.ToString(), reason.Message, StringComparison.Ordinal);
            Assert.Contains("Run more iterations", reason.Message, StringComparison.Ordinal);
        });

    [Fact]
    public void A_models_fit_climbs_its_score_under_the_given_run()
    {
        static NoisyAutoregression At(Vec xi) => new(new(xi[0], xi[1], xi[2]), Noise.Gaussian);
        var options = new SolverOptions
        {
            Iterations = 1,
            StepSizes = [1e-3],
            Estimator = new() { Custom = new PlugIn(2) },
        };
        var log = new ProgressLog();
        var run = new RunOptions { Threads = 1, Progress = log };

        // The series is far wider than this start, so the likelihood rises with sigma.
        Assert.True(StateSpace.FitModel(At, Series, [0.3, 0, 0.01], options, run: run).Parameter[0] > 0.3);
        StateSpace.Score(At([1, 0, 1]), Series, 2, run: run);
        Assert.Equal(["iterations", "pilot", "replicates"], log.Select(seen => seen.Phase).Distinct());
        Refusal.Says("3 entries, but the start has 4", () => StateSpace.FitModel(At, Series, [1, 0, 1, 0], options));
    }
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class VerdictTests
{
    private static readonly RunVerdict Text = RunVerdict.Of(new Reason(ReasonKind.Other, "text"));
    private static readonly RunVerdict Typed = RunVerdict.Of(new Reason(ReasonKind.Data, "typed"));

    [Fact]
    public void Warnings_that_are_given_as_text_become_the_verdict() =>
        Assert.All(
            [
                new Expectation([], [], [], 0, 0) { Warnings = ["text"] }.Verdict,
                new GradientEstimate([], [], 0, 0, "", false) { Warnings = ["text"] }.Verdict,
                new SeriesFit(null, ["text"]).Verdict,
                new SeriesFit(null, []) { Warnings = ["text"] }.Verdict,
                new SeriesInference([], [], [], 0, [], ["text"]).Verdict,
                new SeriesInference([], [], [], 0, [], []) { Warnings = ["text"] }.Verdict,
                new LatentFit([], [], [], 0, [], ["text"]).Verdict,
                new LatentFit([], [], [], 0, [], []) { Warnings = ["text"] }.Verdict,
                new BacktestResult([], [], [], [], [], [], null, ["text"]).Verdict,
                new BacktestResult([], [], [], [], [], [], null, []) { Warnings = ["text"] }.Verdict,
            ],
            verdict => Assert.Equal(Text, verdict)
        );

    [Fact]
    public void Warnings_and_convergence_follow_the_verdict()
    {
        var clean = new SeriesFit(null, []);
        var flagged = clean with { Verdict = Typed };
        var (_, warnings) = flagged;
        Assert.Equal((true, false, "typed"), (clean.Converged, flagged.Converged, Assert.Single(warnings)));
        Assert.Equal(Typed, new SeriesTable([], ["typed"]).Verdict);
    }

    [Fact]
    public void A_truncated_estimator_is_a_note_on_a_gradient_and_no_warning()
    {
        var biased = Gradient(Normal, x => x, 10, OneThread, new() { MaxLevel = 2 }).Verdict;
        Assert.Equal((true, ReasonKind.Truncated), (biased.Converged, Assert.Single(biased.Notes).Kind));
        Assert.Contains("antithetic estimator is truncated", biased.Notes[0].Message, StringComparison.Ordinal);
        Assert.Equal(new(), Gradient(Normal, x => x, 10, OneThread).Verdict with { Paths = [] });
    }

    [Fact]
    public void Divergences_count_once_they_are_no_longer_rare()
    {
        Assert.Empty(Divergences.Reasons(1e-6, "the"));
        Assert.Single(Divergences.Reasons(1e-6, "the", hasShortenedStep: true));
        Assert.Empty(Divergences.Reasons(0, "the", hasShortenedStep: true));
        Assert.Single(Divergences.Reasons(double.NaN, "the"));
        var reason = Assert.Single(Divergences.Reasons(-0.05, "the inner"));
        Assert.Equal(ReasonKind.Divergences, reason.Kind);
        Assert.StartsWith("5% of the inner paths diverged.", reason.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_pilots_reason_reaches_every_result_that_rests_on_it()
    {
        var plateau = Sampler.Density(x => 30 * Real.Exp(-x[0] * x[0] / 60), [0]);
        Assert.All(
            [
                Expectation.Of(plateau, x => x, new() { Replicates = 4 }, OneThread).Verdict,
                Expectation.Meetings(plateau, 4, OneThread).Verdict,
                Gradient(
                    plateau,
                    x => x[0],
                    4,
                    OneThread,
                    new() { Kind = EstimatorKind.PlugIn, ChainLength = 2 }
                ).Verdict,
                RunVerdict.Of(
                    SharedTuning.From(plateau with { Start = Rand.Return(Vec.Of(5)) }, OneThread).Verdict.Reasons
                ),
            ],
            verdict => Assert.True(verdict.Has(ReasonKind.Improper))
        );
    }

    [Fact]
    public void Fits_name_the_kind_of_their_fault()
    {
        double[] trend = [.. Enumerable.Range(0, 20).Select(t => 100.0 + t)];
        Assert.True(StateSpace.Fit(trend, Gaussian, OneThread).Verdict.Has(ReasonKind.Boundary));
        var plugIn = Gaussian with { Estimator = new PlugIn(1), Iterations = 4, Runs = 2 };
        Assert.True(StateSpace.Fit(Noisy, plugIn, OneThread).Verdict.Has(ReasonKind.Truncated));
        var flat = Counts with { Initial = (x, _) => -x[0] * x[0], Transition = (_, _, x, _) => -x[0] * x[0] };
        Assert.Equal(ReasonKind.NotDetermined, Assert.Single(FitCounts(OneThread, flat).Verdict.Reasons).Kind);
    }

    [Fact]
    public void Portfolios_and_backtests_name_the_kind_of_their_fault()
    {
        var settings = new PortfolioSettings
        {
            Chains = 2,
            Warmup = 4,
            Budget = 16,
        };
        var portfolio = Portfolio.Optimise(ThreeAssets, settings with { Mandate = new() { CostBps = 1 } }, OneThread);
        Assert.Equal(ReasonKind.Imprecise, KindOf(portfolio.Verdict, "The budget"));
        Assert.Equal(ReasonKind.Data, KindOf(portfolio.Verdict, "The cost of trading"));

        var backtest = Backtest.Run(
            ThreeAssets,
            new()
            {
                Days = 4,
                Strategies = [Strategy.Msv],
                Portfolio = settings with { Warmup = 0 },
            },
            OneThread
        );
        Assert.Equal(ReasonKind.SlowMixing, KindOf(backtest.Verdict, "R-hat"));
    }

    private static ReasonKind KindOf(RunVerdict verdict, string start) =>
        verdict.Reasons.Single(reason => reason.Message.StartsWith(start, StringComparison.Ordinal)).Kind;
}

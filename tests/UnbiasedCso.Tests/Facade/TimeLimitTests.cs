using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class TimeLimitTests
{
    private static readonly BacktestOptions FiveDays = new()
    {
        Days = 5,
        Strategies = [Strategy.Msv, Strategy.Equal],
        Portfolio = new()
        {
            Chains = 2,
            Warmup = 4,
            Iterations = 8,
        },
    };

    [Fact]
    public void A_time_limit_and_the_options_reach_every_call()
    {
        Assert.InRange(new Deadline(AmpleTime).LeftHere, TimeSpan.FromHours(23), TimeSpan.FromDays(1));
        var objective = new Objective<double, double>
        {
            Outer = Normal,
            Inner = _ => Normal,
            G = (_, _, xi) => xi,
            F = (_, u, _) => u.Dot(u),
        };
        var cut = Solver.Check(objective, [1], run: NoTime);
        Assert.Equal((false, true), (cut.Converged, cut.Verdict.Has(ReasonKind.TimeLimit)));
        Refusal.Says("At least 1 iteration is needed, not 0.", () =>
            Solver.Check(objective, [1], new() { Iterations = 0 })
        );
        Refusal.Says("one replicate is needed, not 0.", () =>
            Solver.Solve(objective, [1], new() { Replicates = 0 }, NoTime)
        );
        Refusal.Says("need tuned steps. Leave StepSizes", () =>
            Solver.Solve(objective, [1], new() { Decay = 1, Constraint = Constraint.Box([0], [2]) }, NoTime)
        );
        Refusal.Says("needs at least one row", () => Sampler.Data(Array.Empty<double>()));
        Assert.False(Posterior.Of(u => -Real.Square(u.Scalar("x")), run: NoTime).Converged);
    }

    [Fact]
    public void A_limit_must_be_positive() =>
        Refusal.Says("must be positive", () => Expectation.Meetings(Walk, run: new() { TimeLimit = TimeSpan.Zero }));

    [Fact]
    public void A_limit_that_is_not_reached_changes_no_mean()
    {
        Assert.Equal(Expectation.Of(Walk, x => x, run: OneThread), Expectation.Of(Walk, x => x, run: AmpleTime));
        Assert.Equal(Expectation.Meetings(Walk, run: OneThread), Expectation.Meetings(Walk, run: AmpleTime));
        Assert.Equal(Gradient(Normal, x => x, 5000, OneThread), Gradient(Normal, x => x, 5000, AmpleTime));
    }

    [Fact]
    public void A_limit_that_is_not_reached_changes_no_fit()
    {
        var fit = StateSpace.Fit(Noisy, Gaussian, AmpleTime);
        Assert.True(fit.Converged);
        Assert.Equal(StateSpace.Fit(Noisy, Gaussian, OneThread).Fit.Estimate, fit.Fit.Estimate);
        Assert.Equal(
            Portfolio.Optimise(ThreeAssets, FewSweeps, OneThread).Weights,
            Portfolio.Optimise(ThreeAssets, FewSweeps, Until(_ => false)).Weights
        );
    }

    [Fact]
    public void A_mean_that_is_cut_short_is_that_of_the_first_replicates()
    {
        var cut = Expectation.Of(Normal, x => [x], new() { Replicates = 4000 }, NoTime);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(cut.Verdict));
        Assert.InRange(cut.Replicates, 30, 100);
        Assert.Equal(
            Expectation.Of(Normal, x => [x], new() { Replicates = cut.Replicates }, OneThread),
            cut with
            {
                Verdict = new(),
            }
        );
    }

    [Fact]
    public void A_round_that_has_begun_is_awaited_and_no_other_begins()
    {
        var run = Until(seen => seen.Done >= 100);
        var cut = Gradient(Normal, x => x, 4000, run);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(cut.Verdict));
        Assert.InRange(cut.Replicates, 101, 1000);
        Assert.Equal(
            Enumerable.Range(0, (int)cut.Replicates).Select(done => new RunProgress("replicates", done, 4000)),
            (ProgressLog)run.Progress
        );
        Assert.Equal(
            Gradient(Normal, x => x, cut.Replicates, OneThread),
            cut with
            {
                Verdict = cut.Verdict with { Reasons = [] },
            }
        );
    }

    [Fact]
    public void Any_number_of_replicates_may_be_asked_for_under_a_limit()
    {
        Assert.InRange(Gradient(Normal, x => x, long.MaxValue, NoTime).Replicates, 30, 100);

        var draws = new List<double>();
        Vec Kept(double x)
        {
            draws.Add(x);
            return [x];
        }

        var run = Until(seen => seen.Done >= 40_000);
        var cut = Expectation.Of(Normal, Kept, new() { Replicates = long.MaxValue }, run);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(cut.Verdict));
        Assert.InRange(cut.Replicates, 40_000, 80_000);
        Assert.InRange(((ProgressLog)run.Progress)[^1].Done, 0.99 * cut.Replicates, cut.Replicates - 1);

        // One more call finds the origin. No batch repeats the draws of another.
        Assert.Equal((cut.Replicates + 1, cut.Replicates), (draws.Distinct().Count(), cut.Cost));
        Expect.WithinErrors([3], cut.Mean, cut.StandardError);
    }

    [Fact]
    public void Very_many_replicates_are_all_drawn_if_there_is_time()
    {
        var all = Expectation.Of(Normal, x => [x], new() { Replicates = 40_001 }, AmpleTime);
        Assert.Equal((40_001, true), (all.Replicates, all.Converged));
    }

    [Fact]
    public void A_mean_that_misses_its_tolerance_for_lack_of_time_keeps_its_sizing_replicates()
    {
        var early = Expectation.Of(Normal, x => [x], run: NoTime);
        Assert.Equal([ReasonKind.TimeLimit, ReasonKind.Imprecise], Kinds(early.Verdict));
        Assert.InRange(early.Replicates, 30, 60);

        var run = Until(seen => seen.Phase == "replicates");
        var later = Expectation.Of(Normal, x => [x], new() { Tolerance = 0.02 }, run);
        Assert.Equal([ReasonKind.TimeLimit, ReasonKind.Imprecise], Kinds(later.Verdict));
        Assert.Equal(((ProgressLog)run.Progress).Count, later.Replicates);
        Expect.WithinErrors([3], later.Mean, later.StandardError);
    }

    [Fact]
    public void Meetings_and_scores_return_fewer_draws()
    {
        var times = Expectation.Meetings(Walk, 500, NoTime);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(times.Verdict));
        Assert.Equal(Expectation.Meetings(Walk, times.Times.Count, OneThread), times with { Verdict = new() });

        var model = new NoisyAutoregression(new(1, 0.5, 1), Noise.Gaussian);
        var score = StateSpace.Score(model, Noisy[..4], run: NoTime);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(score.Verdict));
        Expect.WithinErrors(StateSpace.ExactLikelihood(model, Noisy[..4]).Score, score.Mean, score.StandardError);
    }

    [Theory]
    [InlineData("choosing starts")]
    [InlineData("searching")]
    [InlineData("climbing")]
    public void A_search_that_is_cut_short_gives_its_best_point_and_no_errors(string phase)
    {
        var cut = StateSpace.Fit(Noisy, Gaussian, Until(seen => seen.Phase == phase));
        Assert.Equal([ReasonKind.TimeLimit, ReasonKind.NotStationary], Kinds(cut.Verdict));
        Assert.Equal(
            (Boundary.None, 0, Noisy.Length),
            (cut.Fit.Boundary, cut.Fit.Cost, cut.Fit.Inference.States.Length)
        );
        Assert.All(cut.Fit.Inference.StandardError, error => Assert.True(double.IsNaN(error)));
        var shortfall =
            StateSpace.Fit(Noisy, Gaussian, OneThread).Fit.Inference.LogLikelihood - cut.Fit.Inference.LogLikelihood;
        Assert.Equal(phase == "choosing starts", shortfall > 1);
    }

    [Theory]
    [InlineData("searching")]
    [InlineData("weighing models")]
    [InlineData("fitting")]
    [InlineData("information")]
    public void A_fit_by_unbiased_scores_that_is_cut_short_gives_states_and_no_errors(string phase)
    {
        var settings = new FitSettings
        {
            Models = [new(3)],
            Trend = TrendKind.Level,
            Seasonal = 2,
            UnbiasedScores = true,
        };
        var cut = StateSpace.Fit(Noisy[..16], settings, Until(seen => seen.Phase == phase));
        Assert.Equal((ReasonKind.TimeLimit, 16), (cut.Verdict.Reasons[0].Kind, cut.Fit.Inference.States.Length));
        Assert.All(cut.Fit.Inference.StandardError, error => Assert.True(double.IsNaN(error)));
        Assert.All(cut.Fit.Inference.MonteCarloError, error => Assert.Equal(double.PositiveInfinity, error));
    }

    [Fact]
    public void Stochastic_runs_end_together_after_a_stage()
    {
        var settings = Gaussian with { Iterations = 1000, Runs = 2, Estimator = new Core.Estimators.PlugIn(1) };
        var cut = StateSpace.Fit(Noisy, settings, Until(seen => seen.Phase == "fitting"));
        Assert.Equal(ReasonKind.TimeLimit, cut.Verdict.Reasons[0].Kind);
        Assert.InRange(Assert.Single(cut.Fit.Traces.Select(trace => trace.Length).Distinct()), 1, 100);
        Assert.All(cut.Fit.MonteCarloError, error => Assert.True(error > 0));
    }

    [Fact]
    public void A_fit_of_densities_returns_what_it_has_reached()
    {
        var start = FitCounts(NoTime);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(start.Verdict));
        Assert.Equal((0, double.NaN), (start.Estimate[0], start.StandardError[0]));

        var whole = FitCounts(AmpleTime);
        var cut = FitCounts(Until(seen => seen.Phase == "correcting"));
        Assert.True(whole.Converged);
        Assert.Equal([ReasonKind.TimeLimit], Kinds(cut.Verdict));
        Expect.WithinErrors(whole.Estimate, cut.Estimate, cut.MonteCarloError + whole.MonteCarloError);
        Assert.Equal(2, cut.States.Length);
    }

    [Theory]
    [InlineData(WeightLoop.RunningMeans)]
    [InlineData(WeightLoop.Paper)]
    public void A_portfolio_keeps_one_round_of_sweeps_and_says_why_it_stopped(WeightLoop loop)
    {
        var log = new ProgressLog();
        var cut = Portfolio.Optimise(ThreeAssets, FewSweeps with { Loop = loop }, NoTime with { Progress = log });
        Assert.Equal((ReasonKind.TimeLimit, StopReason.TimeLimit), (cut.Verdict.Reasons[0].Kind, cut.Fit.Stopped));
        Assert.Equal("time limit reached", PortfolioReport.Stopped(cut.Fit.Stopped));
        Assert.Equal([new("sampling", 0, 201)], log);
        Assert.Equal(1, cut.Weights.Sum(), 1e-9);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void A_backtest_ends_at_its_last_whole_decision_and_resumes_to_the_same_result(int decided)
    {
        var whole = Backtest.Run(ThreeAssets, FiveDays, OneThread);
        var store = new Store();
        var run = Until(seen => seen.Phase == "rebalancing" && seen.Done == decided);
        var cut = Backtest.Run(ThreeAssets, FiveDays, run, store);
        Assert.Equal(ReasonKind.TimeLimit, cut.Verdict.Reasons[0].Kind);
        Assert.Equal(whole.Dates.Take(decided + 1), cut.Dates);
        Assert.Equal(whole.Strategies[0].Wealth.Take(decided + 1), cut.Strategies[0].Wealth);
        Assert.Equal(
            ["rebalancing", "warm-up", "sampling"],
            ((ProgressLog)run.Progress).Select(seen => seen.Phase).Distinct()
        );
        Assert.Single((ProgressLog)run.Progress, seen => seen.Phase == "sampling");
        Assert.False(store.Load().IsFinished);

        var resumed = Backtest.Run(ThreeAssets, FiveDays, AmpleTime, store);
        Assert.Equal(whole.Strategies[0].Wealth, resumed.Strategies[0].Wealth);
        Assert.Equal(whole.Verdict, resumed.Verdict);
    }

    [Fact]
    public void A_backtest_with_no_time_covers_two_days_and_saves_no_hurried_decision()
    {
        var store = new Store();
        var cut = Backtest.Run(ThreeAssets, FiveDays, NoTime, store);
        Assert.Equal(
            (3, 2, ReasonKind.TimeLimit),
            (cut.Dates.Count, cut.DecisionDates.Count, cut.Verdict.Reasons[0].Kind)
        );
        Assert.Null(store.Load());

        // The turnover is that of the one rebalance after the first purchase.
        var equal = Backtest.Run(ThreeAssets, FiveDays with { Strategies = [Strategy.Equal] }, NoTime).Strategies[0];
        Vec earned = [.. ThreeAssets.Earned.Span.Slice(25 * 3, 3)];
        Assert.Equal(earned.Sum(r => Math.Abs((1 + r) / (1 + earned.Average()) - 1) / 3), equal.Turnover, 1e-12);
    }

    [Fact]
    public void A_stop_within_a_job_on_one_rank_reaches_the_others()
    {
        var wire = new Recorded();
        var late = new RunStop(NoTime with { Executor = wire });
        var results = late.Map<Vec>(2, job => [job == 1 && late.MustStop() ? 1 : 0], Codec.Vector);
        Assert.Equal([0, 1], results.Select(result => result[0]));

        var early = new RunStop(AmpleTime with { Executor = wire });
        Assert.Equal(results, early.Map<Vec>(2, _ => [], Codec.Vector));
        Assert.True(early.MustStop());
    }

    private static IEnumerable<ReasonKind> Kinds(RunVerdict verdict) => verdict.Reasons.Select(reason => reason.Kind);

    private sealed class Store : ICheckpointStore
    {
        private Checkpoint last;

        public Checkpoint Load() => last;

        public void Save(Checkpoint checkpoint) => last = checkpoint;
    }

    /// <summary>The first caller runs the jobs, and later ones get its results, as other ranks do.</summary>
    private sealed class Recorded : IExecutor
    {
        private double[][] sent;

        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec) =>
            [.. (sent ??= [.. Enumerable.Range(0, count).Select(job).Select(codec.Encode)]).Select(codec.Decode)];
    }
}

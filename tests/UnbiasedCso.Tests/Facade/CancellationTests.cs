using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>Promptness is tested by counting the work that follows a cancellation, and never by a clock.</summary>
public sealed class CancellationTests : IDisposable
{
    private readonly CancellationTokenSource source = new();
    private int calls;

    private RunOptions Run => OneThread with { Cancellation = source.Token };

    public void Dispose() => source.Dispose();

    [Theory]
    [InlineData("mean")]
    [InlineData("meetings")]
    [InlineData("gradient")]
    public void A_densitys_pilot_stops_at_its_next_gradient_and_the_law_stays_usable(string call)
    {
        var law = Sampler.Density(x => Counted(50, -x[0] * x[0] / 2), [0]);
        object Call(RunOptions run) =>
            call switch
            {
                "mean" => Expectation.Of(law, x => x, new() { Replicates = 10 }, run),
                "meetings" => Expectation.Meetings(law, 10, run),
                _ => Gradient(law, x => x[0], 10, run),
            };
        StopsAfter(50, () => Call(Run with { Replay = false }));

        var log = new ProgressLog();
        Call(OneThread with { Progress = log });
        Assert.Equal(["tuning", "pilot"], log.Select(seen => seen.Phase).Distinct().Take(2));
    }

    [Fact]
    public void A_replayed_pilot_stops_although_its_density_is_no_longer_called()
    {
        var law = Sampler.Density(x => Counted(2, -x[0] * x[0] / 2), [0]);
        var log = new ProgressLog();
        Assert.Throws<OperationCanceledException>(() => Expectation.Of(law, x => x, run: Run with { Progress = log }));
        Assert.Equal(["tuning"], log.Select(seen => seen.Phase));
    }

    [Fact]
    public void A_replicate_stops_at_its_next_draws_in_bulk()
    {
        var normal = Sampler.Normal([0], 1);
        var law = normal with
        {
            Bulk = new(1, (rng, count, columns, stride) => Counted(3, normal.Bulk.Fill(rng, count, columns, stride))),
        };
        var objective = new Objective
        {
            Outer = normal,
            Inner = _ => law,
            G = (_, x, xi) => xi * x,
            F = (_, u, _) => u[0],
        };
        StopsAfter(3, () => Solver.Gradient(objective, [0], [1], 2, new() { BaseLength = 1000 }, Run));
    }

    [Fact]
    public void A_law_does_not_keep_the_token_of_the_run_that_tuned_it()
    {
        var law = Sampler.Density(x => -x[0] * x[0] / 2, [0]);
        var first = Gradient(law, x => x[0], 10, Run);
        source.Cancel();
        Assert.Equal(first, Gradient(law, x => x[0], 10, OneThread));
    }

    [Fact]
    public void A_replicate_stops_at_its_next_exact_draw() =>
        StopsAfter(20, () =>
            Gradient(Sampler.Exact(random => Counted(20, random.Normal())), x => x, 2, Run, new() { BaseLength = 100 })
        );

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_pair_of_chains_stops_at_its_next_step(bool isCoupled)
    {
        var law = Sampler.CoupledChain(
            0,
            (x, _) => isCoupled ? x + 1 : Counted(5, x + 1),
            (x, y, _) => Counted(5, (x, y))
        );
        StopsAfter(5, () => Expectation.Of(law, x => [x], new() { Plan = new(10, 10, 100) }, Run));
    }

    [Fact]
    public void A_pilot_of_meetings_stops_at_its_next_step() =>
        StopsAfter(5, () =>
            Expectation.Meetings(Sampler.CoupledChain(0, (x, _) => x + 1, (x, y, _) => Counted(5, (x, y))), run: Run)
        );

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_sweep_of_particles_stops_at_its_next_time(bool isBackwards) =>
        StopsAfter(4, () =>
            StateSpace.Score(new Watched(isBackwards, () => Counted(4, 0.0)), Noisy, particles: 2, run: Run)
        );

    [Fact]
    public void A_fit_of_densities_stops_at_its_next_path() =>
        StopsAfter(30, () =>
            FitCounts(
                Run with
                {
                    Replay = false,
                },
                Counts with
                {
                    Initial = (x, p) => Counted(30, Counts.Initial(x, p)),
                }
            )
        );

    [Theory]
    [InlineData("choosing starts")]
    [InlineData("searching")]
    [InlineData("climbing")]
    [InlineData("fitting")]
    public void A_fit_stops_within_the_phase_that_was_cancelled(string phase)
    {
        var log = new ProgressLog(seen => (seen.Phase == phase ? source : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(() =>
            StateSpace.Fit(Noisy, Gaussian with { Iterations = 50 }, Run with { Progress = log })
        );
        Assert.Equal(log[^1], Assert.Single(log, seen => seen.Phase == phase));
    }

    [Fact]
    public void The_steps_of_a_portfolio_check_for_themselves()
    {
        // This executor knows of no cancellation, so only a check within the work can see one.
        var stop = new RunStop(Run);
        ChainRunner Prepared() =>
            PortfolioOptimiser.Prepare(ThreeAssets.Panel, FewSweeps, new SerialExecutor(), 252, stop: stop).Ok();
        var runner = Prepared();
        var fit = PortfolioOptimiser.Fit(runner, null).Run(Expect.Seed).Ok();
        source.Cancel();
        Assert.All<Func<object>>(
            [
                Prepared,
                () => Outlook.Of(ThreeAssets.Panel, FewSweeps with { Factors = 1 }, stop),
                () => Outlook.Of(ThreeAssets.Panel, FewSweeps with { Model = RiskModel.Paper }, stop),
                () => runner.WarmUp(fit.Chains, 1, _ => { }).Run(Expect.Seed),
                () => runner.Sample(Ensemble.At(fit.Chains), 1).Run(Expect.Seed),
                () => InnerChain.SquaredMean(runner.Model, fit.Chains[0], 1, stop).Repeat(100).Run(Expect.Seed),
                () => new PortfolioRisk(runner, fit).History().Run(Expect.Seed),
                () => runner.Chooser.Best(fit.Moments, Vec.Zeros(3), 1e-4),
                () => SampleCovariance.In(ThreeAssets.Panel, stop),
                () => PredictiveLaw.Of(runner, fit).Run(Expect.Seed),
                () => TradeProgramme.Solve(runner.Terms, fit.Moments, 20, stop),
            ],
            step => Assert.Throws<OperationCanceledException>(step)
        );
    }

    [Fact]
    public void The_grid_filters_check_for_themselves()
    {
        var stop = new RunStop(Run);
        source.Cancel();
        var hidden = new HiddenModel(
            [1, 2],
            [0, 0],
            new(TrendKind.Level, 0, false) { Variance = 1 },
            new(ObservationKind.Noisy, new(3), 1)
        )
        {
            Stop = stop,
        };
        Assert.Throws<OperationCanceledException>(() => GridSmoother.Of(hidden, Effort.Value));
        Assert.Throws<OperationCanceledException>(() => Exact.LogLikelihood(new(new(1, 0.5, 1), new(3)), [1, 2], stop));
    }

    private T Counted<T>(int cancelAt, T value)
    {
        if (++calls == cancelAt)
            source.Cancel();
        return value;
    }

    private void StopsAfter(int expected, Func<object> call)
    {
        Assert.Throws<OperationCanceledException>(call);
        Assert.Equal(expected, calls);
    }

    /// <summary>A random walk that tells of each density that it is asked for, in one of the two passes.</summary>
    private sealed record Watched(bool IsBackwards, Func<double> Tell) : StateSpaceModel<double>
    {
        public override int ParameterCount => 1;

        public override double DrawInitial(RandomSource random) => random.Normal();

        public override double DrawTransition(double previous, RandomSource random) => previous + random.Normal();

        public override double LogTransition(double previous, double state) => IsBackwards ? Tell() : 0;

        public override double LogObservation(double state, double y) => IsBackwards ? 0 : Tell();

        public override void AddInitialScore(double state, Span<double> score) { }

        public override void AddTransitionScore(double previous, double state, Span<double> score) { }

        public override void AddObservationScore(double state, double y, Span<double> score) { }
    }
}

using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// The cheaper sweeps of chains that are carried from date to date. Geweke's test shows that they keep the posterior.
/// </summary>
public class SweepScheduleTests
{
    private const int Days = 203;

    private static readonly VolatilityModel Model = VolatilityModel
        .For(VolatilityModelTests.Simulated(9, 3, Days).Panel, 3)
        .Ok();
    private static readonly VolatilityChain Warm = Model
        .WarmUp(200)
        .StepFrom(Model.Start.Run(Expect.Seed))
        .Run(Expect.Seed.Split(1))
        .State;
    private static readonly SweepSchedule Carried = SweepSchedule.Carried(9, Days);

    [Fact]
    public void A_recent_sweep_holds_the_earlier_paths_the_laws_and_the_steps()
    {
        var (sweeper, random, first) = (
            Model.Open(Warm),
            new RandomSource(Expect.Seed),
            SweepSchedule.FirstRecentDay(Days)
        );
        for (var sweep = 0; sweep < 20; sweep++)
            sweeper.Sweep(random, warmingUp: true, firstDay: first);
        var moved = sweeper.Publish();

        Assert.Equal((104, Warm.Steps), (first, moved.Steps));
        var (start, end) = (Warm.State, moved.State);
        foreach (var (before, after) in new[] { (start.LogVariances, end.LogVariances), (start.Angles, end.Angles) })
        {
            Assert.Equal(before.Laws.ToArray(), after.Laws.ToArray());
            Assert.Equal(
                Enumerable.Range(first, Days - first),
                Enumerable.Range(0, Days).Where(day => before.On(day) != after.On(day))
            );
        }
    }

    /// <summary>A new working copy has no precisions from earlier sweeps, so any stale one would show.</summary>
    [Fact]
    public void What_a_working_copy_keeps_between_sweeps_changes_no_draw()
    {
        var (kept, reopened) = (Model.Open(Warm), Warm);
        (Moves Moves, int FirstDay)[] sweeps =
        [
            (Moves.All, 0),
            (Moves.All, 104),
            (Moves.LogVariances, 104),
            (Moves.All, 104),
            (Moves.Factors, 0),
            (Moves.Spreads, 0),
            (Moves.Angles, 160),
            (Moves.All, 104),
            (Moves.Angles, 8),
            (Moves.All, 0),
        ];
        foreach (var (index, (moves, firstDay)) in sweeps.Index())
        {
            var fresh = Model.Open(reopened);
            foreach (var sweeper in new[] { kept, fresh })
                sweeper.Sweep(new(Expect.Seed.Split(index)), moves, firstDay: firstDay);
            reopened = fresh.Publish();
            Assert.Equal(VolatilityChain.Codec.Encode(reopened), VolatilityChain.Codec.Encode(kept.Publish()));
        }
    }

    [Theory]
    [InlineData(Framework.WholeState)]
    [InlineData(Framework.Parameters)]
    public void Both_schedules_forecast_the_same_moments(Framework framework)
    {
        Moments Forecasts(SweepSchedule schedule, int stream)
        {
            var settings = new PortfolioSettings
            {
                Chains = 40,
                Framework = framework,
                Priors = Model.Priors,
            };
            var runner = PortfolioOptimiser.Prepare(Model.Panel, settings, new SerialExecutor(), 252).Ok() with
            {
                SweepSchedule = schedule,
            };
            var ensemble = runner
                .WarmUp([.. Enumerable.Repeat(Warm, 40)], 60, _ => { })
                .Bind(chains => runner.Sample(Ensemble.At(chains), 100))
                .Run(Expect.Seed.Split(stream))
                .Ok();
            return Moments.Of(
                ensemble.Runs.Select(run => Vec.Of([.. run.Moments.Mean.Take(3), .. run.Moments.Covariance.Take(9)]))
            );
        }

        var (cold, carried) = (Forecasts(SweepSchedule.Cold, 2), Forecasts(Carried, 3));
        var error = Vec.Tabulate(cold.Mean.Count, i => double.Hypot(cold.StandardError[i], carried.StandardError[i]));
        Assert.True(Expect.Agrees(cold.Mean, carried.Mean, error));
        Assert.False(Expect.Agrees(cold.Mean, 1.1 * carried.Mean, error));
    }
}

using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

/// <summary>How fixed and open runs lay out their epochs, on gradients that are given.</summary>
public class EpochTests
{
    private static readonly TunedApproximation Bowl = Exact(x => [x[0] - 1]);
    private static readonly TunedApproximation Plain = Exact(_ => [0]);

    [Theory]
    [InlineData(63, 16 * 33)]
    [InlineData(64, 16 * 48)]
    public void A_fixed_run_averages_its_last_three_quarters_or_if_short_its_later_half(int iterations, int averaged)
    {
        var search = Bowl.From([0]);
        Assert.Equal((iterations, averaged), (FixedRun.Steps(search, iterations).Count(), search.Averaged));
    }

    [Fact]
    public void A_fixed_run_counts_its_failed_steps_and_a_long_one_takes_small_batches()
    {
        Assert.Equal(20, FixedRun.Steps(Exact(_ => [double.NaN]).From([0]), 20).Count());
        Assert.Equal(20, FixedRun.Steps(Exact(x => [x[0] > 30 ? double.NaN : -1]).From([0]), 20).Count());
        var search = Bowl.From([0]);
        _ = FixedRun.Steps(search, 10_000).First();
        Assert.Equal(4, search.Averaged);
    }

    [Theory]
    [InlineData(24, 8)]
    [InlineData(25, 16)]
    public void An_open_run_starts_with_larger_batches_in_many_dimensions(int dimension, int batch)
    {
        var search = Exact(x => x - Filled(dimension, 1)).From(Vec.Zeros(dimension));
        _ = OpenRun.Steps(search).First();
        Assert.Equal(batch, search.Averaged);
    }

    [Theory]
    [InlineData(296, false)]
    [InlineData(304, true)]
    public void An_open_run_audits_its_estimator_after_three_tenths_of_its_budget(int spent, bool audits)
    {
        var search = (Bowl with { Estimator = new PlugIn(1), Budget = 1000 }).From([0]);
        search.Meter.Read(search.Meter.Next(spent), [0]);
        _ = OpenRun.Steps(search).First();
        Assert.Equal(audits, search.EstimatorDoubt is not null);
    }

    [Fact]
    public void A_start_that_is_not_forgotten_doubles_the_steps_and_in_each_fifth_epoch_the_batch()
    {
        var search = Plain.From([0]);
        Assert.Equal([(24, 8), (48, 8), (96, 8), (192, 8), (384, 8), (384, 16)], Epochs(search, most: 6));
    }

    [Fact]
    public void An_open_run_rests_after_two_long_epochs_that_gain_nothing()
    {
        var search = (Plain with { Budget = 160_000 }).From([0]);
        Assert.Equal(2, Epochs(search).Count(epoch => epoch.Steps * epoch.Batch >= 20_000));
        Assert.True(search.IsFlat);
    }

    [Fact]
    public void The_last_epoch_fits_the_budget_and_none_follows_that_would_be_half_as_long()
    {
        var search = (Plain with { Budget = 45_000 }).From([0]);
        var epochs = Epochs(search);
        Assert.InRange(epochs[^1].Steps, epochs[^2].Steps / 3, 2 * epochs[^2].Steps - 1);
        Assert.Equal((false, false), (search.Meter.IsSpent, search.IsFlat));
    }

    [Fact]
    public void An_open_run_whose_steps_all_fail_ends_after_150_epochs()
    {
        var search = Exact(_ => [double.NaN]).From([0]);
        Assert.Empty(OpenRun.Steps(search));
        Assert.Equal((150, false), (search.Epochs, search.Meter.IsSpent));
    }

    [Theory]
    [InlineData(1_000_000, true)]
    [InlineData(4000, false)]
    public void A_twin_follows_from_the_second_epoch_if_the_budget_allows_an_average(long budget, bool hasTwin)
    {
        var search = (Plain with { Budget = budget }).From([0]);
        bool HadTwin(int step) => OpenRun.Steps(search).ElementAt(step).IsFinite && search.Memory.Direction.Count > 0;
        Assert.False(HadTwin(24));
        search = (Plain with { Budget = budget }).From([0]);
        Assert.Equal(hasTwin, HadTwin(24 + 48));
    }

    /// <summary>An epoch's first step is an average of one batch.</summary>
    private static (int Steps, long Batch)[] Epochs(Search search, int most = int.MaxValue) =>
        [
            .. OpenRun
                .Steps(search)
                .Select(_ => (Epoch: search.Epochs, search.Averaged))
                .TakeWhile(step => step.Epoch <= most)
                .GroupBy(step => step.Epoch)
                .Select(epoch => (epoch.Count(), epoch.First().Averaged)),
        ];
}

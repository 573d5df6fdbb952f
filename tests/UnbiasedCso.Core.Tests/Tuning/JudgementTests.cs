using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

/// <summary>Errors and verdicts, from pools that are given.</summary>
public class JudgementTests
{
    [Fact]
    public void A_pool_drops_a_beginning_that_is_clearly_elsewhere_in_any_coordinate()
    {
        // The errors of the first 8 blocks and of the other 24 come to 0.42 together, and the bar is 4.68 of those.
        static int Kept(double shift, int blocks = 32) =>
            Pool.Empty.With(Blocks(blocks, b => [Sign(b) + (b < blocks / 4 ? shift : 0), Sign(b)])).Blocks.Length;
        Assert.Equal((32, 24, 16), (Kept(1.95), Kept(2.1), Kept(100, 16)));
        var calm = Blocks(32, b => [b < 8 ? 1.3 : Sign(b)]);
        Assert.Equal(32, Pool.Empty.With(calm).Blocks.Length);
    }

    [Fact]
    public void One_correlated_coordinate_widens_its_own_error_and_leaves_the_pool_unmixed()
    {
        var pool = new Pool([.. Blocks(64, b => [Sign(b), Sign(b / 32)])]);
        var rho = 61 / 64.0 - Math.Sqrt((1 + 2 * Math.Log(2)) / 64);
        Expect.Close([1 / Math.Sqrt(63), Math.Sqrt((1 + rho) / (1 - rho) / 63)], pool.Error);
        Assert.False(pool.IsMixed);
        Assert.True(PoolAt([1], [1]).IsMixed);

        var common = (61 + 33) / 128.0 + 1 / 64.0;
        var both = new Pool([.. Blocks(64, b => [Sign(b / 4), Sign(b / 32)])]);
        Assert.Equal(Math.Sqrt((1 + common) / (1 - common) / 63), both.Error[0], 1e-12);
    }

    [Theory]
    [InlineData(1e-7, 1e-7, true)]
    [InlineData(1e-7, 1e-5, false)]
    public void Errors_that_are_negligible_need_not_be_mixed(double first, double second, bool isMixed)
    {
        var search = Exact(x => x).From([1000, 1000]);
        search.Pool = new([.. Blocks(16, b => Vec.Of(1, 1) + Sign(b / 8) * 1e3 * Vec.Of(first, second))]);
        Assert.Equal(isMixed, Precision.IsMixed(search));
    }

    [Fact]
    public void An_error_is_relative_to_its_coordinate_or_with_patience_to_the_others_or_the_way()
    {
        static double Relative(Vec xi, Vec start, Vec error, double patience) =>
            Precision.Relative(Exact(x => x).From(xi), start, error, patience);
        Assert.Equal(0.1 / (1 + Math.Log10(4)), Relative([8, 0, 0, 0], [99, 0, 0, 0], [0, 0.4, 0, 0], 1), 1e-5);
        Assert.Equal(0.1, Relative([1], [11], [1], 1), 1e-5);
        Assert.Equal(1e5, Relative([0], [10], [1], 0), 1e-6);
        Assert.Equal(0, Relative([0], [0], [0], 1));
        Assert.True(Precision.IsZero([0, 4, 4, 4], [0, 2, 2, 2]));
        Assert.False(Precision.IsZero([0, 4, 2, 2], [0, 1, 1, 1]));
    }

    [Theory]
    [InlineData(0.009, 1600, 0, true)]
    [InlineData(0.012, 1600, 0, false)]
    [InlineData(0.012, 100_000, 0, true)]
    [InlineData(0.016, 100_000, 0, false)]
    [InlineData(0.009, 160, 240, true)]
    [InlineData(0.009, 160, 248, false)]
    [InlineData(1e-6, 160, 248, true)]
    public void A_run_ends_at_its_tolerance_once_most_of_its_work_counts(double error, int weight, int spent, bool ends)
    {
        var search = Settled([1], [error], weight: weight / 16.0);
        if (spent > 0)
            search.Meter.Read(search.Meter.Next(spent), [1]);
        Assert.Equal(ends, Precision.IsReached(search));

        // Either count, of cost or of gradients, is enough to make it wasteful.
        var pool = search.Pool;
        search.Pool = new([.. pool.Blocks.Select(block => block with { Cost = 1000 })]);
        Assert.Equal(ends, Precision.IsReached(search));
        search.Pool = new([.. pool.Blocks.Select(block => block with { Cost = 1 })]);
        Assert.Equal(ends && (spent == 0 || error < 1e-5), Precision.IsReached(search));
    }

    [Fact]
    public void Each_state_of_a_search_has_its_own_doubt()
    {
        Assert.Empty(Warnings(Settled([1], [0.02])));
        Assert.Equal([Doubts.Unmixed], Warnings(Settled([1], [0.02], blocks: 8)));
        Assert.Equal([Doubts.NotZero], Warnings(Settled([1], [0.02], blocks: 6)));

        var off = Settled([1, 1], [0.02, 0.02]);
        off.Pool = PoolAt([1, 1], [0.02, 0.02], readAt: [1, 1.2]);
        Assert.Equal([Doubts.NotZero], Warnings(off));

        var failed = Settled([1], [0.02]);
        failed.Failure = Failure.Invalid("Odd.");
        Assert.Equal([Doubts.Failed(failed.Failure)], Warnings(failed));
        failed.Drifts = true;
        Assert.Equal([Doubts.Drift], Warnings(failed));
    }

    [Theory]
    [InlineData(true, false, 2, true)]
    [InlineData(false, false, 2, false)]
    [InlineData(true, true, 2, false)]
    [InlineData(false, false, 16, true)]
    public void A_search_that_has_an_answer_has_its_estimator_audited(bool isFlat, bool drifts, int blocks, bool audits)
    {
        var search = Settled([1], [0.02], blocks);
        search.Meter.Estimator = new PlugIn(1);
        search.IsFlat = isFlat;
        search.Drifts = drifts;
        var warnings = Warnings(search);
        Assert.Equal(audits, warnings.SequenceEqual([Doubts.Biased(search.Meter.Estimator)]));
        Assert.Equal(audits, search.EstimatorDoubt is not null);
    }

    [Theory]
    [InlineData(24, 1, 5000, null, false)]
    [InlineData(25, 1, 5000, null, true)]
    [InlineData(1, 0, 5000, null, true)]
    [InlineData(1, 0, 4992, null, false)]
    [InlineData(1, 0, 5000, 0.01, false)]
    public void An_error_of_a_twentieth_is_accepted_in_many_dimensions_or_at_zero(
        int dimension,
        double value,
        int weight,
        double? tolerance,
        bool converged
    )
    {
        var search = Settled(
            Filled(dimension, value),
            Filled(dimension, 0.05),
            weight: weight / 16.0,
            tolerance: tolerance
        );
        Assert.Equal(converged, Judgement.OfOpenRun(search).Converged);
    }

    [Theory]
    [InlineData(1.02, null, false)]
    [InlineData(1.02, 0.05, true)]
    public void Another_runs_answer_may_be_off_by_the_tolerance(double answer, double? tolerance, bool converged)
    {
        var solver = Exact(x => [x[0] - 1]) with { Tolerance = tolerance };
        Assert.Equal(converged, solver.Judge([0], [answer], 10_000, Expect.Seed, new SerialExecutor()).Converged);
    }

    [Fact]
    public void A_given_size_is_the_least_that_an_error_is_measured_against()
    {
        var search = (Exact(x => x) with { Sizes = [10] }).From([1]);
        Assert.Equal(0.1, Precision.Relative(search, [1], [1], patience: 0));
    }

    [Fact]
    public void A_short_pool_is_not_excused_by_the_size_of_other_coordinates() =>
        Assert.False(Precision.IsReached(Settled([1, 0.001], [0.001, 0.001])));

    [Fact]
    public void Only_a_part_of_the_way_from_the_start_is_negligible()
    {
        var search = Exact(x => x).From([1]);
        search.Pool = PoolAt([1], [0], readAt: [1 + 2e-6]);
        Assert.False(Precision.IsStationary(search));
    }

    [Theory]
    [InlineData(100, 500)]
    [InlineData(5000, 20_000)]
    public void Another_runs_answer_is_checked_with_two_to_five_times_its_gradients(int gradients, int most)
    {
        var calls = 0;
        var verdict = Exact(_ => [0 * calls++]).Judge([0], [0], gradients, Expect.Seed, new SerialExecutor());
        Assert.InRange(calls, 0.7 * most, 1.2 * most + 1000);
        Assert.Equal(Doubts.Unjudged, Assert.Single(verdict.Warnings));
    }

    [Fact]
    public void The_verdict_on_another_runs_answer_keeps_a_doubt_about_the_estimator()
    {
        var solver = Exact(x => [x[0] - 1]) with { Estimator = new PlugIn(1) };
        var verdict = solver.Judge([0], [1], 10_000, Expect.Seed, new SerialExecutor());
        Assert.Contains("estimator is truncated", Assert.Single(verdict.Warnings));
    }

    private static IEnumerable<PooledBlock> Blocks(int count, Func<int, Vec> value) =>
        Enumerable.Range(0, count).Select(b => new PooledBlock(value(b), value(b), 100, 100));

    private static string[] Warnings(Search search) => [.. Judgement.OfOpenRun(search).Warnings];

    private static Search Settled(Vec at, Vec error, int blocks = 16, double weight = 100, double? tolerance = null)
    {
        var search = (Exact(x => x - at) with { Tolerance = tolerance }).From(0 * at);
        search.Estimate = at;
        search.Pool = PoolAt(at, error, blocks, weight);
        return search;
    }
}

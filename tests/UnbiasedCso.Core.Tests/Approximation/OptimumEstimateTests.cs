using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The errors and the diagnostics that follow from hand-built batch means, and their report.</summary>
[Trait("Category", "Quick")]
public class OptimumEstimateTests
{
    [Fact]
    public void Bias_is_compared_with_noise_and_rounding_together() =>
        Assert.Equal(2, new OptimumEstimate([0, 0], [], [1, 10], [6, 10], [2, 0], 100).BiasToNoise);

    [Theory]
    [InlineData(1)]
    [InlineData(1e100)]
    [InlineData(1e-100)]
    public void The_correlation_does_not_depend_on_the_units(double unit)
    {
        // Of the 63 pairs of neighbours, 62 agree in sign and one does not.
        Assert.Equal(61.0 / 64, Of(b => [b < 32 ? unit : -unit]).Correlation, 1e-12);
    }

    [Fact]
    public void Batches_without_noise_have_no_correlation() => Assert.Equal(0, Of(_ => [0]).Correlation);

    [Fact]
    public void One_drifting_coordinate_is_not_hidden_by_the_average_of_all()
    {
        Assert.True(Of(b => [b < 32 ? 1 : -1, b % 2]).IsCorrelated);
        Assert.False(Of(b => [b / 4 % 2, b % 2]).IsCorrelated);
    }

    [Fact]
    public void Noise_that_the_coarse_and_fine_estimates_share_does_not_explain_their_gap() =>
        Expect.Close([2.4 * 0.5], Of(b => [3 + 10 * (b % 2)], coarseGap: 0.5).Bias, 1e-9);

    [Fact]
    public void Variances_keep_their_precision_far_from_the_origin()
    {
        static BatchMean Batch(double gradient) => new(10, new([1e17], [gradient, 0]), [gradient, 0]);
        var average = new Average([Batch(0), Batch(1), Batch(3)], Failures.None);
        Expect.Close([10, 0, 40], average.Variances(Metric.Diagonal([1])));
    }

    [Fact]
    public void A_better_point_is_shown_with_an_ellipsis_only_if_coordinates_are_left_out()
    {
        Assert.EndsWith("5, 6].", Reasons.NotStationary([1, 2, 3, 4, 5, 6]).Message, StringComparison.Ordinal);
        Assert.EndsWith("5, 6]….", Reasons.NotStationary([1, 2, 3, 4, 5, 6, 7]).Message, StringComparison.Ordinal);
    }

    /// <summary>The estimate from 64 batches at the origin, under a unit metric.</summary>
    private static OptimumEstimate Of(Func<int, Vec> gradient, double coarseGap = 0)
    {
        var (solver, origin) = (ScriptedSolver((_, _) => []), gradient(0).Map(_ => 0));
        BatchMean Batch(int b) =>
            new(100, new(origin, [.. gradient(b), 0]), [.. gradient(b).Map(entry => entry + coarseGap), 0]);
        var state = UnitState(solver, origin);
        var average = new Average([.. Enumerable.Range(0, 64).Select(Batch)], Failures.None);
        return OptimumEstimate.Of(average, solver.Source(state, Serial), state);
    }
}

using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests;

/// <summary>What the pilot sees along a ray, between two peaks, and beside its start.</summary>
public class RayTests
{
    [Fact]
    public void A_ray_with_a_reach_goes_that_far_in_absolute_terms_however_short_its_direction()
    {
        // The density is level up to a million and then falls, which makes its tail a heavy one.
        var from = Of(x => -Real.Square(Real.Max(x[0] - 1e6, 0))).At([0]);
        Assert.Equal(Decay.None, Ray.Follow(from, [1], reach: 1e4));
        Assert.Equal(Decay.None, Ray.Follow(from, [1e-3], reach: 1e4));
        Assert.Equal(Decay.Heavy, Ray.Follow(from, [1e-3], reach: 1e7));
        Assert.Equal(Decay.Heavy, Ray.Follow(from, [1]));
    }

    [Theory]
    [InlineData(5.0, 12, false)]
    [InlineData(5.0, 11, true)]
    [InlineData(8.0, 12, true)]
    public void Peaks_with_a_valley_between_them_are_one_if_a_chain_crossed_it_twelve_times(
        double visited,
        int crossings,
        bool isApart
    )
    {
        var dynamics = Of(x => Real.LogSumExp(-Real.Square(x[0]) / 2, -Real.Square(x[0] - 5) / 2));
        Peak At(double x) => new(dynamics.At([x]), new([1]), 0);
        var first = At(0) with
        {
            Reached = [.. Enumerable.Range(0, crossings + 1).Select(i => dynamics.At([i % 2 * visited]))],
        };
        Assert.Equal(isApart, first.IsApartFrom(At(5)));
    }

    [Fact]
    public void A_density_is_recorded_beside_its_start_unless_it_is_not_finite_there()
    {
        List<double> seen = [];
        DensityRecordings.Near(
            x =>
            {
                seen.Add(x[0].Value);
                return x[0];
            },
            [-1]
        );
        Assert.All(seen, x => Assert.InRange(Math.Abs(x + 1), 1e-6, 0.1));

        var narrow = DensityRecordings.Near(x => Real.Log(1e-12 - Real.Square(x[0])), [0]);
        Assert.NotEqual(PathKind.Tape, narrow.Path.Kind);
    }

    private static Dynamics Of(Func<RealVec, Real> logDensity) => new(x => Derivative.Evaluate(logDensity, x));
}

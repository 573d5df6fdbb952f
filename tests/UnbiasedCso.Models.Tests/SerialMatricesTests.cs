using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Numerics;
using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

public class SerialMatricesTests
{
    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(3, 7, 2)]
    [InlineData(37, 50, 41)]
    public void A_product_has_the_bits_of_math_nets(int rows, int inner, int columns)
    {
        var (left, right) = (
            Matrix<double>.Build.Dense(rows, inner, Wave),
            Matrix<double>.Build.Dense(inner, columns, Wave)
        );
        Assert.Equal((left * right).ToRowArrays(), left.Times(right).ToRowArrays());
    }

    [Fact]
    public void Math_net_starts_no_thread_for_the_covariances_of_many_assets() =>
        MathNetTasks.AreNotStartedBy(() =>
        {
            // The assets are close pairs, which contradicts the model in many directions. One return is missing.
            const int Assets = 150,
                Days = 600;
            var shocks = 0.01 * Draw.Normals(Assets * Days).Run(Expect.Seed);
            var panel = Panel(Days, Assets, (day, i) =>
                day + i == 0 ? double.NaN : shocks[day * Assets + i / 2 * 2] + 0.01 * shocks[day * Assets + i]
            );
            var model = new ReturnMoments(
                Vec.Zeros(Assets),
                Vec.Tabulate(Assets * Assets, at => at % (Assets + 1) == 0 ? 1e-4 : 0)
            );
            Assert.NotEqual(model, SampleCovariance.Correct(SampleCovariance.In(panel), model));
            Assert.True(LedoitWolf.Covariance(panel).IsFinite);
        });
}

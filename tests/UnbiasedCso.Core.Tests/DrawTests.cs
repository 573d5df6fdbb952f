using MathNet.Numerics.Distributions;

namespace UnbiasedCso.Core.Tests;

public class DrawTests
{
    private const int Count = 20_000;

    [Fact]
    public void Uniforms_and_normals_have_their_laws()
    {
        Assert.True(Follows(Draw.Uniform, u => u));
        Assert.True(Follows(Draw.Normal, x => Normal.CDF(0, 1, x)));
        Assert.True(Follows(Rand.Using(random => random.Normal()), x => Normal.CDF(0, 1, x)));
        Assert.Equal(Draw.Normal.Repeat(3).Run(Expect.Seed), Draw.Normals(3).Run(Expect.Seed));
    }

    [Theory]
    [InlineData(0.3, 2.0)]
    [InlineData(1.0, 0.5)]
    [InlineData(1.2, 1.0)]
    [InlineData(40.0, 3.0)]
    public void Gammas_have_their_law(double shape, double rate) =>
        Assert.True(Follows(Draw.Gamma(shape, rate), x => Gamma.CDF(shape, rate, x)));

    [Theory]
    [InlineData(1.0)]
    [InlineData(5.0)]
    public void Student_t_draws_have_their_law(double dof) =>
        Assert.True(Follows(Draw.StudentT(dof), x => StudentT.CDF(0, 1, dof, x)));

    [Fact]
    public void The_test_of_a_law_sees_a_wrong_one() =>
        Assert.False(Follows(Draw.StudentT(3), x => Normal.CDF(0, 1, x)));

    [Theory]
    [InlineData(0.0, 1.0)]
    [InlineData(1.0, 0.0)]
    [InlineData(double.PositiveInfinity, 1.0)]
    public void A_gamma_law_needs_positive_parameters(double shape, double rate) =>
        Assert.Contains(
            "positive shape",
            Assert.Throws<ArgumentOutOfRangeException>(() => Draw.Gamma(shape, rate).Run(Expect.Seed)).Message,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 3)]
    public void Inversion_skips_zero_weights_at_either_end(double u, int index) =>
        Assert.Equal(index, Draw.Invert([0, 2, 0, 6, 0], u));

    [Theory]
    [InlineData(-0.1)]
    [InlineData(1.1)]
    [InlineData(double.NaN)]
    public void Inversion_refuses_a_fraction_outside_the_unit_interval(double u) =>
        Assert.StartsWith(
            "u must lie in [0, 1]",
            Assert.Throws<ArgumentOutOfRangeException>(() => Draw.Invert([1, 3], u)).Message
        );

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void Bulk_normals_need_one_deviation_for_each_mean(int deviations) =>
        Assert.StartsWith(
            $"The mean has 2 entries, but the standard deviation has {deviations}.",
            Assert.Throws<ArgumentException>(() => BulkDraws.Normal([0, 0], Vec.Tabulate(deviations, _ => 1))).Message
        );

    [Fact]
    public void One_of_some_items_is_a_categorical_draw_with_equal_weights()
    {
        Assert.Equal(
            Draw.Categorical([1, 1, 1]).Select(index => "abc"[index]).Repeat(50).Run(Expect.Seed).ToArray(),
            Draw.OneOf(['a', 'b', 'c']).Repeat(50).Run(Expect.Seed).ToArray()
        );
        Assert.Throws<ArgumentException>(() => Draw.OneOf<int>([]));
    }

    [Fact]
    public void Categorical_draws_invert_the_cumulative_weights()
    {
        Assert.Equal([1, 1, 3, 3], new[] { 1e-9, 0.25, 0.26, 1 - 1e-16 }.Select(u => Draw.Invert([0, 2, 0, 6, 0], u)));
        Expect.Mean(
            [0.75, 0.75],
            from a in Draw.Categorical([1, 3])
            from b in Rand.Using(random => random.Categorical(1, 3))
            select Vec.Of(a, b)
        );
    }

    [Theory]
    [InlineData(0.0, 0.0)]
    [InlineData(-1.0, 2.0)]
    [InlineData(double.PositiveInfinity, 1.0)]
    public void Bad_weights_are_refused(double a, double b) =>
        Assert.Contains(
            "Weights must",
            Assert.Throws<ArgumentException>(() => Draw.Categorical([a, b]).Run(Expect.Seed)).Message,
            StringComparison.Ordinal
        );

    /// <summary>The Dvoretzky–Kiefer–Wolfowitz bound on the distance between distribution functions.</summary>
    private static bool Follows(Rand<double> draw, Func<double, double> cdf) =>
        draw.Repeat(Count).Run(Expect.Seed).Order().Select((x, i) => Math.Abs(cdf(x) - (i + 1.0) / Count)).Max()
        < Math.Sqrt(Math.Log(2 / Expect.FalseAlarmRate) / (2 * Count));
}

using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.LogDensity;

namespace UnbiasedCso.Core.Tests.Vocabulary;

public class LawDrawTests
{
    private static readonly Dictionary<
        string,
        (Func<RandomSource, double> Draw, Func<double, Real> LogCdf)
    > Continuous = new()
    {
        ["normal"] = (random => random.Normal(3, 2), x => NormalCdf(x, 3, 2)),
        ["lognormal"] = (random => random.LogNormal(3, 2), x => LogNormalCdf(x, 3, 2)),
        ["Student"] = (random => random.StudentT(1.5, 3, 2), x => StudentTCdf(x, 1.5, 3, 2)),
        ["Cauchy"] = (random => random.Cauchy(3, 2), x => CauchyCdf(x, 3, 2)),
        ["Laplace"] = (random => random.Laplace(3, 2), x => LaplaceCdf(x, 3, 2)),
        ["logistic"] = (random => random.Logistic(3, 2), x => LogisticCdf(x, 3, 2)),
        ["exponential"] = (random => random.Exponential(3), x => ExponentialCdf(x, 3)),
        ["gamma"] = (random => random.Gamma(1.2, 2), x => GammaCdf(x, 1.2, 2)),
        ["small gamma"] = (random => random.Gamma(0.1, 2), x => GammaCdf(x, 0.1, 2)),
        ["inverse gamma"] = (random => random.InverseGamma(3, 2), x => InverseGammaCdf(x, 3, 2)),
        ["Weibull"] = (random => random.Weibull(3, 2), x => WeibullCdf(x, 3, 2)),
        ["beta"] = (random => random.Beta(0.4, 2), x => BetaCdf(x, 0.4, 2)),
        ["uniform"] = (random => random.Uniform(2, 5), x => Math.Log((x - 2) / 3)),
        ["Dirichlet"] = (random => random.Dirichlet([0.5, 2, 3])[1], x => BetaCdf(x, 2, 3.5)),
        ["first correlation"] = (random => random.Lkj(4, 0.5)[1, 0].Value, x => BetaCdf((x + 1) / 2, 1.5, 1.5)),
        ["last correlation"] = (random => random.Lkj(4, 0.5)[3, 2].Value, x => BetaCdf((x + 1) / 2, 1.5, 1.5)),
        ["multivariate normal"] = (
            random => random.MultiNormal([1, 2], new(Vec.Of(4, 2, 2, 8), 2, 2)).Sum(),
            x => NormalCdf(x, 3, 4)
        ),
    };

    private static readonly Dictionary<string, (Func<RandomSource, int> Draw, double Mean, double Variance)> Discrete =
        new()
        {
            ["Bernoulli"] = (random => random.Bernoulli(0.2), 0.2, 0.16),
            ["few trials"] = (random => random.Binomial(17, 0.45), 7.65, 4.2075),
            ["many trials"] = (random => random.Binomial(1000, 0.3), 300, 210),
            ["small Poisson"] = (random => random.Poisson(2.5), 2.5, 2.5),
            ["middling Poisson"] = (random => random.Poisson(17), 17, 17),
            ["large Poisson"] = (random => random.Poisson(1e6), 1e6, 1e6),
            ["negative binomial"] = (random => random.NegativeBinomial(6, 2), 6, 24),
        };

    public static TheoryData<string> ContinuousNames => [.. Continuous.Keys];

    public static TheoryData<string> DiscreteNames => [.. Discrete.Keys];

    [Theory]
    [MemberData(nameof(ContinuousNames))]
    public void A_draw_is_uniform_under_its_distribution_function(string name)
    {
        var (draw, logCdf) = Continuous[name];
        var uniform = Rand.Using(random => Math.Exp(logCdf(draw(random)).Value));
        Expect.Mean(
            [0.5, 1 / 12.0, 0.1, 0.1],
            uniform.Select(u => Vec.Of(u, (u - 0.5) * (u - 0.5), u < 0.1 ? 1 : 0, u > 0.9 ? 1 : 0)),
            4000
        );
    }

    [Theory]
    [MemberData(nameof(DiscreteNames))]
    public void A_count_has_its_mean_and_variance(string name)
    {
        var (draw, mean, variance) = Discrete[name];
        Expect.Mean([mean, variance], Rand.Using(draw).Select(k => Vec.Of(k, (k - mean) * (k - mean))));
    }

    [Theory]
    [InlineData(1e-9)]
    [InlineData(0.001)]
    [InlineData(0.1)]
    [InlineData(1e9)]
    public void Laws_are_finite_at_their_own_draws(double shape)
    {
        var logs = Rand.Using(random =>
            RealVec
                .Of(
                    Gamma(random.Gamma(shape, 3), shape, 3),
                    InverseGamma(random.InverseGamma(shape, 3), shape, 3),
                    Beta(random.Beta(shape, 10), shape, 10),
                    Beta(random.Beta(10, shape), 10, shape),
                    Beta(random.Beta(shape, shape), shape, shape),
                    Weibull(random.Weibull(shape, 3), shape, 3),
                    LogNormal(random.LogNormal(0, shape), 0, shape),
                    StudentT(random.StudentT(shape, 1, 3), shape, 1, 3),
                    Dirichlet(random.Dirichlet([shape, shape, shape]), shape),
                    Lkj(random.Lkj(3, shape), shape),
                    Own(Densities.Beta(10, shape), random),
                    Own(Densities.Gamma(shape, 3), random),
                    Own(Densities.InverseGamma(shape, 3), random)
                )
                .Value
        );
        Assert.All(logs.Repeat(100).Run(Expect.Seed), log => Assert.True(log.IsFinite, log.ToString()));
    }

    [Fact]
    public void A_bad_parameter_of_a_draw_is_named()
    {
        (string Words, Func<RandomSource, object> Draw)[] all =
        [
            ("deviation must be positive and finite, not 0", random => random.Normal(0, 0)),
            ("rate must be positive and finite, not Infinity", random => random.Exponential(double.PositiveInfinity)),
            ("mean must be finite, not NaN", random => random.Normal(double.NaN, 1)),
            ("upper - lower must be positive", random => random.Uniform(2, 1)),
            ("trials must be at least 0", random => random.Binomial(-1, 0.5)),
            ("probability must be from 0 to 1", random => random.Bernoulli(1.5)),
            ("mean must be from 0 to 2e9", random => random.Poisson(3e9)),
            ("mean must be at least 0", random => random.NegativeBinomial(-1, 1)),
            ("concentration must be positive", random => random.Dirichlet([1, 0])),
            ("size must be at least 1", random => random.Lkj(0, 1)),
            ("positive definite", random => random.MultiNormal([0], new(Vec.Of(-1), 1, 1))),
            ("each of the 2 means", random => random.MultiNormal([0, 0], new(Vec.Of(1), 1, 1))),
        ];
        Assert.All(all, bad =>
            Assert.Contains(
                bad.Words,
                Assert.ThrowsAny<ArgumentException>(() => Rand.Using(bad.Draw).Run(Expect.Seed)).Message
            )
        );
        var limits = Rand.Using(random =>
            Vec.Of(
                random.Binomial(0, 0),
                random.Binomial(99, 1),
                random.Poisson(0),
                random.NegativeBinomial(0, 1),
                random.Lkj(1, 1).Rows
            )
        );
        Assert.Equal([0, 99, 0, 0, 1], limits.Run(Expect.Seed));
    }

    private static double Own(Density<double> law, RandomSource random) => law.Log(random.Next(law.Draw));
}

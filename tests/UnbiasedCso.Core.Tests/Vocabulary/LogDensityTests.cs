using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.LogDensity;

namespace UnbiasedCso.Core.Tests.Vocabulary;

public class LogDensityTests
{
    private const double Infinity = double.PositiveInfinity;

    private static readonly RealMatrix Covariance = new(Vec.Of(4, 1.2, 1.2, 1), 2, 2);

    [Fact]
    public void Impossible_outcomes_have_no_density()
    {
        Real[] all =
        [
            Normal(Infinity, 0, 1),
            LogNormal(0, 0, 1),
            StudentT(Infinity, 3, 0, 1),
            Cauchy(Infinity, 0, 1),
            Laplace(Infinity, 0, 1),
            Logistic(Infinity, 0, 1),
            Exponential(-1, 1),
            Gamma([1, -1], 2, 1),
            Gamma(0, 2, 1),
            InverseGamma(0, 2, 1),
            Weibull(-1, 2, 1),
            Beta(1.1, 2, 2),
            Uniform(0, 1, 2),
            Uniform(3, 1, 2),
            Bernoulli(0.5, 0.3),
            Bernoulli(1, 0),
            BernoulliLogit(2, 0),
            Binomial(4, 3, 0.5),
            Binomial(-1, 3, 0.5),
            BinomialLogit(4, 3, 0),
            BinomialLogit(0.5, 3, 0),
            Poisson(1.5, 1),
            Poisson(1, 0),
            PoissonLog(-1, 0),
            NegativeBinomial(0.5, 1, 1),
            Categorical(2, [1, 1]),
            CategoricalLogit(-1, [1, 1]),
            Dirichlet([0.5, 0.6], 2),
            Dirichlet([0.5, 0.4], 2),
            Dirichlet([1.5, -0.5], 2),
            MultiNormal([Infinity, 0], 0, Covariance),
            Lkj(Covariance, 2),
            Lkj(new(Vec.Of(1, 2, 2, 1), 2, 2), 2),
        ];
        Assert.All(all, log => Assert.Equal(-Infinity, log.Value));
    }

    [Fact]
    public void Invalid_parameters_give_no_number()
    {
        Real[] all =
        [
            Normal(0, 0, 0),
            Normal(0, Infinity, 1),
            Normal(0, 0, Infinity),
            Normal([1, double.NaN], 0, 1),
            StudentT(0, 0, 0, 1),
            Exponential(1, 0),
            Gamma(-1, -1, 1),
            Uniform(1, 2, 0),
            Bernoulli(1, 1.1),
            Binomial(1, 2.5, 0.5),
            PoissonLog(1, Infinity),
            Categorical(0, [2, -1]),
            Categorical(0, [0, 0]),
            MultiNormal([0, 0], 0, new(Vec.Of(1, 2, 2, 1), 2, 2)),
            Lkj(new(Vec.Of(1, double.NaN, double.NaN, 1), 2, 2), 2),
            GammaCdf(1, 0, 1),
        ];
        Assert.All(all, log => Assert.True(Real.IsNaN(log)));
    }

    [Fact]
    public void The_cause_of_a_refusal_is_named()
    {
        Assert.Equal(
            new Incident("In LogDensity.Gamma, rate[1] must be positive and finite, but is -2.", false),
            Derivative.Evaluate(x => Gamma(1, 1, x), [1, -2]).Incident
        );
        Assert.Equal(
            "LogDensity.Normal: mean has 3 entries where 2 are needed.",
            Assert.Throws<ArgumentException>(() => Normal([1, 2], [1, 2, 3], 1)).Message
        );
    }

    [Fact]
    public void The_ends_of_a_support_have_their_densities()
    {
        Real[] all =
        [
            Gamma(0, 1, 2),
            Weibull(0, 1, 0.5),
            Exponential(0, 2),
            Beta(0, 1, 2),
            Beta(1, 2, 1),
            Uniform(1, 1, 1.5),
            Uniform(1.5, 1, 1.5),
            Dirichlet([0, 1], [1, 2]),
        ];
        Assert.All(all, log => Assert.Equal(Math.Log(2), log.Value, 1e-14));
        Real[] certain =
        [
            Bernoulli(0, 0),
            Bernoulli(1, 1),
            Binomial(3, 3, 1),
            Poisson(0, 0),
            PoissonLog(0, -Infinity),
            NegativeBinomial(0, 0, 2),
        ];
        Assert.All(certain, log => Assert.Equal(0, log.Value));
        Assert.Equal([-1], Derivative.Of(x => Poisson(0, x[0]), [0]).Gradient);
    }

    [Fact]
    public void Tails_beyond_a_support_are_certain_or_empty()
    {
        (Real Empty, Real Certain)[] all =
        [
            (NormalCdf(-Infinity, 0, 1), NormalSurvival(-Infinity, 0, 1)),
            (NormalSurvival(Infinity, 0, 1), NormalCdf(Infinity, 0, 1)),
            (LogNormalCdf(-1, 0, 1), LogNormalSurvival(0, 0, 1)),
            (ExponentialCdf(-1, 1), ExponentialSurvival(0, 1)),
            (GammaCdf(-1, 2, 1), GammaSurvival(0, 2, 1)),
            (InverseGammaCdf(-1, 2, 1), InverseGammaSurvival(0, 2, 1)),
            (InverseGammaCdf(1e-320, 2, 1), InverseGammaSurvival(1e-320, 2, 1)),
            (WeibullCdf(-1, 2, 1), WeibullSurvival(0, 2, 1)),
            (BetaCdf(-1, 2, 2), BetaSurvival(0, 2, 2)),
            (BetaSurvival(2, 2, 2), BetaCdf(1, 2, 2)),
            (BinomialCdf(-1, 3, 0.5), BinomialCdf(3, 3, 0.5)),
            (PoissonCdf(-1, 2), PoissonCdf(0, 0)),
            (NegativeBinomialCdf(-1, 2, 2), NegativeBinomialSurvival(-1, 2, 2)),
        ];
        Assert.All(all, pair => Assert.Equal((-Infinity, 0), (pair.Empty.Value, pair.Certain.Value)));
        Assert.Equal(PoissonCdf(2, 3), PoissonCdf(2.7, 3));
    }

    [Fact]
    public void Tails_stay_finite_where_their_probability_underflows()
    {
        Assert.Equal(4 * Math.Log(1e-200), WeibullCdf(1e-200, 4, 1).Value, 1e-10);
        Assert.Equal(-Infinity, BinomialCdf(-2.5, 3, 0.5).Value);
        Assert.Contains("x − lower must be", Derivative.Evaluate(x => Uniform(x[0], 1, 2), [0]).Incident!.Message);
    }

    [Fact]
    public void The_last_double_of_a_support_has_the_mean_density_beyond_it() =>
        Assert.Equal(
            Beta(Math.BitDecrement(1), 3, 0.1).Value + Math.Log(10),
            Densities.Beta(3, 0.1).Log(Math.BitDecrement(1)),
            1e-12
        );

    [Fact]
    public void A_time_censored_at_zero_and_the_centre_of_a_law_have_derivatives()
    {
        Assert.Equal(
            [0, 0],
            Derivative.Of(x => WeibullSurvival(0, x[0], x[1]) + GammaSurvival(0, x[0], x[1]), [0.5, 2]).Gradient
        );
        var (value, gradient) = Derivative.Of(x => StudentTCdf(x[0], 1, 0, 1), [0]);
        Expect.Close([-Math.Log(2), 2 / Math.PI], [value, gradient[0]]);
    }

    [Fact]
    public void Laws_of_whole_vectors_match_their_factorisations()
    {
        DifferentiationTests.AgreesWith(
            x => (Normal(x[0], x[2], 2) + Normal(x[1], 3 + 0.3 * (x[0] - x[2]), 0.8)).Value,
            x => MultiNormal(x[..2], [x[2], 3], Covariance),
            [0.3, 1.9, -1]
        );
        DifferentiationTests.AgreesWith(
            x => Beta(x[0], x[1], x[2]).Value,
            x => Dirichlet([x[0], 1 - x[0]], x[1..]),
            [0.3, 1.9, 4]
        );
        DifferentiationTests.AgreesWith(
            x => Beta((x[0] + 1) / 2, x[1], x[1]).Value - Math.Log(2),
            x => Lkj(new([1, x[0], x[0], 1], 2, 2), x[1]),
            [0.3, 1.9]
        );

        // The correlation matrices of size 3 have a volume of π² / 2.
        Assert.Equal(
            -Math.Log(Math.PI * Math.PI / 2),
            Lkj(RealMatrix.Tabulate(3, 3, (i, j) => i == j ? 1 : 0.2), 1).Value,
            1e-14
        );
        int[] picks = [2, 0, 2];
        Assert.Equal(Math.Log(0.5 * 0.2 * 0.5), Categorical(picks, [2, 3, 5]).Value, 1e-14);
        Assert.Equal(Math.Log(0.5 * 0.2 * 0.5), CategoricalLogit(picks, RealVec.Of(2, 3, 5).Log()).Value, 1e-14);
    }

    [Fact]
    public void A_hidden_Markov_model_sums_over_all_paths_of_its_states()
    {
        // Two states and three times. The first state is certain at the start, and is kept with probability x[6].
        static Real Ours(RealVec x) =>
            HiddenMarkov(x[..6].AsMatrix(3, 2), new([x[6], 1 - x[6], 0.1, 0.9], 2, 2), [1, 0]);
        static double ByPaths(Vec x)
        {
            double Move(int from, int to) => Math.Abs(to - (from == 0 ? x[6] : 0.1));
            return Math.Log(
                Enumerable
                    .Range(0, 4)
                    .Sum(path =>
                        Move(0, path / 2)
                        * Move(path / 2, path % 2)
                        * Math.Exp(x[0] + x[2 + path / 2] + x[4 + path % 2])
                    )
            );
        }

        DifferentiationTests.AgreesWith(ByPaths, Ours, [-1, 2, 0.5, -3, 1, 0.2, 0.7]);
        Assert.Equal(-Infinity, Ours([-Infinity, 0, 0, 0, 0, 0, 0.7]).Value);
        Assert.True(Real.IsNaN(Ours([0, 0, 0, 0, 0, 0, 1.5])));
        var even = RealMatrix.Tabulate(2, 2, (_, _) => 0.5);
        Assert.True(Real.IsNaN(HiddenMarkov(even, 0.5 * even, [0.5, 0.5])));
        Assert.Contains(
            "each of the 3 states",
            Assert.Throws<ArgumentException>(() => HiddenMarkov(even, even, [1, 0, 0])).Message
        );
    }

    [Fact]
    public void A_covariance_that_is_not_symmetric_is_refused()
    {
        var refusal = Assert.ThrowsAny<ArgumentException>(() =>
            Densities.Normal(
                [0, 0],
                [
                    [1, 0.9],
                    [0, 1],
                ]
            )
        );
        Assert.Contains("not symmetric: entry (1, 0) is 0, but (0, 1) is 0.9", refusal.Message);
    }
}

using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.LogDensity;

namespace UnbiasedCso.Core.Tests;

/// <summary>A law that refuses an argument names it, and says what it should have been.</summary>
public class RefusalWordsTests
{
    private static readonly RealMatrix Emissions = new([0, 0], 1, 2);
    private static readonly RealMatrix Stay = new([1, 0, 0, 1], 2, 2);

    /// <summary>Each call is given ½ as a recorded number.</summary>
    private static readonly Dictionary<string, Func<Real, Real>> Calls = new()
    {
        ["logOdds must be a number, but is NaN"] = half => BernoulliLogit(half + half, double.NaN),
        ["mean must be finite, but is Infinity"] = half => Normal(half, double.PositiveInfinity, 1),
        ["mean must be finite and at least 0, but is -0.5"] = half => Poisson(1, -half),
        ["probability must be from 0 to 1, but is 1.5"] = half => Bernoulli(1, 1 + half),
        ["count must be a whole number of at least 0, but is 2.5"] = half => Poisson(2.5, half),
        ["outcome must be 0 or 1, but is 2"] = half => Bernoulli(2, half),
        ["logMean must be below infinity, but is Infinity"] = half => PoissonLog(2 * half, double.PositiveInfinity),
        ["Binomial, trials − successes must be a whole number"] = half => Binomial(6 * half, 2, half),
        ["BinomialLogit, trials − successes must be a whole number"] = half => BinomialLogit(6 * half, 2, half),
        ["the sum of the weights must be positive and finite, but is Infinity"] = half =>
            Categorical(0, [half, double.MaxValue, double.MaxValue]),
        ["index must be the index of a weight, but is 0.5"] = half => Categorical(half, [1, 1]),
        ["the sum of the shares must be 1, but is 0.75"] = half => Dirichlet([half, 0.25], 1),
        ["the diagonal[1] must be 1, but is 0.5"] = half => Lkj(new([1, 0, 0, half], 2, 2), 1),
        ["the sum of each law's probabilities[0] must be 1"] = half => HiddenMarkov(Emissions, Stay, [half, 0.25]),
        ["probabilities[0] must be from 0 to 1, but is -0.5"] = half =>
            HiddenMarkov(Emissions, Stay, [-half, 1 + half]),
        ["upper − lower must be positive"] = half => Uniform(1, 1, half),
        ["upper − x must be finite and at least 0, but is -0.5"] = half => Uniform(1, 0, half),
    };

    public static TheoryData<string> Words => [.. Calls.Keys];

    [Theory]
    [MemberData(nameof(Words))]
    public void The_argument_and_its_domain_are_named(string words) =>
        Assert.Contains(words, Derivative.Evaluate(x => Calls[words](x[0]), [0.5]).Incident.Message);

    [Fact]
    public void Of_two_refusals_the_first_is_kept() =>
        Assert.Contains(
            "Poisson",
            Derivative.Evaluate(x => Poisson(1, -x[0]) + Bernoulli(2, x[0]), [0.5]).Incident.Message
        );

    [Theory]
    [InlineData(3, 2, 2)]
    [InlineData(2, 3, 2)]
    [InlineData(2, 2, 3)]
    public void A_hidden_markov_model_checks_each_size(int emitted, int from, int to)
    {
        RealMatrix Of(int rows, int columns) => RealMatrix.Tabulate(rows, columns, (_, _) => 0.5);
        var refusal = Assert.Throws<ArgumentException>(() => HiddenMarkov(Of(1, emitted), Of(from, to), [0.5, 0.5]));
        Assert.Contains("each of the 2 states", refusal.Message);
    }

    [Fact]
    public void A_matrix_that_is_not_a_correlation_has_no_density_even_if_its_first_pivots_exist() =>
        Assert.Equal(double.NegativeInfinity, Lkj(new([1, 0, 0.9, 0, 1, 0.9, 0.9, 0.9, 1], 3, 3), 2).Value);

    [Fact]
    public void A_count_has_no_mass_below_zero_or_beyond_its_trials()
    {
        Real[] certain =
        [
            PoissonSurvival(-3, 2),
            NegativeBinomialSurvival(-3, 2, 1),
            BinomialCdf(7, 5, 0.3),
            PoissonCdf(double.PositiveInfinity, 2),
            GammaCdf(double.PositiveInfinity, 2, 1),
            BetaSurvival(double.NegativeInfinity, 2, 1),
        ];
        Assert.All(certain, log => Assert.Equal(0, log.Value));
    }

    [Fact]
    public void A_wrong_shape_or_index_is_described()
    {
        static void Says(string words, Func<object> call) =>
            Assert.Contains(words, Assert.ThrowsAny<ArgumentException>(call).Message);
        Says("3 entries do not make 2 rows of 2", () => new RealMatrix([5, 6, 7], 2, 2));
        Says("square", () => new RealMatrix([1, 2, 3, 4], 1, 4).LogDeterminant());
        Says("one scale for each row", () => Stay.ScaledBy([1, 2, 3]));
        Says("7", () => RealVec.Repeat(1, 40).At([.. Enumerable.Repeat(47, 40)]));
        Says("The state has 2 entries, but the slope function returned 1", () =>
            Ode.Solve((_, y) => [y[0]], [5, 6], [1])
        );
        Says("at least one item", () => Draw.OneOf<int>([]));
        Says("the same length", () => BulkDraws.OfRows([
                [1],
                [1, 2],
            ]));
    }
}

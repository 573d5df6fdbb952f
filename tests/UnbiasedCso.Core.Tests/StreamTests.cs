using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>
/// Seeded draws must never change. A symmetric law would pass every statistical test with its sign reversed, so each is
/// compared with its formula in the generator's own numbers.
/// </summary>
public class StreamTests
{
    private static readonly Dictionary<
        string,
        (Func<RandomSource, double> Law, Func<RandomSource, double> Formula)
    > Laws = new()
    {
        ["normal"] = (random => random.Normal(1, 2), random => 1 + 2 * random.Normal()),
        ["lognormal"] = (random => random.LogNormal(1, 2), random => Math.Exp(1 + 2 * random.Normal())),
        ["student"] = (random => random.StudentT(3, 1, 2), random => 1 + 2 * random.StudentT(3)),
        ["cauchy"] = (random => random.Cauchy(1, 2), random => 1 + 2 * Math.Tan(Math.PI * (random.Uniform() - 0.5))),
        ["laplace"] = (
            random => random.Laplace(1, 2),
            random => 1 + 2 * (Math.Log(random.Uniform()) - Math.Log(random.Uniform()))
        ),
        ["logistic"] = (random => random.Logistic(1, 2), random => 1 - 2 * Math.Log(1 / random.Uniform() - 1)),
        ["multivariate"] = (
            random => random.MultiNormal([1], new RealMatrix([4], 1, 1))[0],
            random => 1 + 2 * random.Normal()
        ),
    };

    public static TheoryData<string> Names => [.. Laws.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_law_with_a_location_and_a_scale_follows_its_formula(string name) =>
        Expect.Close(
            [.. Rand.Using(Laws[name].Formula).Repeat(5).Run(Expect.Seed)],
            Rand.Using(Laws[name].Law).Repeat(5).Run(Expect.Seed),
            1e-9
        );

    [Fact]
    public void A_gamma_draw_with_a_tiny_shape_is_scaled_before_it_can_underflow()
    {
        // The uniform's power is below 1e-308 in about half of these draws, and the small rate brings it back.
        const double Shape = 1e-3,
            Rate = 1e-300;
        double Log(RandomSource random) => Math.Log(random.Gamma(1 + Shape, Rate)) + Math.Log(random.Uniform()) / Shape;
        var expected = Rand.Using(Log).Repeat(40).Run(Expect.Seed);
        var found = Rand.Using(random => random.Gamma(Shape, Rate)).Repeat(40).Run(Expect.Seed);
        int[] normal = [.. Enumerable.Range(0, 40).Where(i => expected[i] > -700)];
        Assert.Contains(normal, i => expected[i] < -100);
        Expect.Close([.. normal.Select(i => expected[i])], normal.Select(i => Math.Log(found[i])), 1e-9);
    }

    [Fact]
    public void A_uniform_of_one_picks_the_last_item() => Assert.Equal(2, Draw.IndexAt(1, 3));
}

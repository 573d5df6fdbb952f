using System.Runtime.Intrinsics;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

public class ObservationLawTests
{
    /// <summary>The library's log density of y, with 12 trials for a binomial count.</summary>
    internal static double Log(ObservationKind kind, double? dof, double scale, double y, double signal) =>
        kind switch
        {
            ObservationKind.Poisson => Poisson.PMFLn(Math.Exp(signal), (int)y),
            ObservationKind.NegativeBinomial => NegativeBinomial.PMFLn(
                1 / scale,
                1 / (1 + scale * Math.Exp(signal)),
                (int)y
            ),
            ObservationKind.Binomial => Binomial.PMFLn(SpecialFunctions.Logistic(signal), 12, (int)y),
            ObservationKind.Volatility => Normal.PDFLn(0, Math.Exp(signal / 2), y),
            _ => dof is { } degrees
                ? StudentT.PDFLn(signal, Math.Sqrt(scale), degrees, y)
                : Normal.PDFLn(signal, Math.Sqrt(scale), y),
        };

    [Theory]
    [MemberData(nameof(Examples.Laws), MemberType = typeof(Examples))]
    [InlineData(ObservationKind.Noisy, null)]
    public void A_law_has_the_librarys_density_and_its_derivatives(ObservationKind kind, double? dof)
    {
        double Exact(Vec at) => Log(kind, dof, at[1], 5, at[0]);
        var (log, bySignal, byScale, curvature) = Terms(Law(kind, dof, 0.7), 5, 0.4);
        var hasScale = kind is ObservationKind.Noisy or ObservationKind.NegativeBinomial;
        Expect.Close(
            [Exact([0.4, 0.7]), .. Oracles.Gradient(Exact, [0.4, 0.7])],
            [log, bySignal, hasScale ? byScale : 0],
            1e-7
        );

        // Fisher's information of Student-t noise is (ν + 1) / (ν + 3) σ².
        var bend = (2 * Exact([0.4, 0.7]) - Exact([0.401, 0.7]) - Exact([0.399, 0.7])) / 1e-6;
        Assert.Equal(dof is null ? bend : 4 / 6.0 / 0.7, curvature, 1e-5);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-12)]
    [InlineData(1e-5)]
    [InlineData(1.5e-4)]
    [InlineData(3e-4)]
    public void A_small_overdispersion_keeps_its_digits(double alpha)
    {
        // For a count of 5, the density's rising factorial is a short product.
        double Exact(Vec at) =>
            Enumerable.Range(0, 5).Sum(j => Math.Log(1 + j * at[0]))
            + 5 * 0.4
            - Math.Log(120)
            - (5 * at[0] + 1) * Enumerable.Range(1, 8).Sum(k => Math.Pow(-at[0], k - 1) * Math.Exp(0.4 * k) / k);
        var found = Terms(Law(ObservationKind.NegativeBinomial, null, alpha), 5, 0.4);
        Assert.Equal(Exact([alpha]), found.Log, 1e-10);
        Assert.Equal(Oracles.Gradient(Exact, [alpha])[0], found.ByScale, 1e-6);
    }

    [Theory]
    [MemberData(nameof(Examples.Laws), MemberType = typeof(Examples))]
    [InlineData(ObservationKind.Noisy, null)]
    public void The_ranks_of_a_laws_own_draws_are_uniform(ObservationKind kind, double? dof)
    {
        var (law, random) = (Law(kind, dof, kind == ObservationKind.Poisson ? 0 : 0.7), new RandomSource(Expect.Seed));
        var moments = Moments.Of(
            Enumerable
                .Range(0, 3000)
                .Select(t => law.Rank(law.Draw(t, 0.4, random), t)(0.4))
                .Select(rank => Vec.Of(rank, rank * rank, rank < 0.1 ? 1 : 0))
        );
        Expect.WithinErrors([0.5, 1 / 3.0, 0.1], moments.Mean, moments.StandardError);
    }

    [Fact]
    public void The_extreme_counts_have_the_extreme_ranks_and_a_huge_mean_can_be_drawn_from()
    {
        var law = Law(ObservationKind.Binomial, null, 0);
        Assert.InRange(law.Rank(12, 0)(0), 1 - Math.Pow(2, -12), 1);
        Assert.InRange(law.Rank(0, 0)(0), 0, Math.Pow(2, -12));
        Assert.Equal(1, Law(ObservationKind.Poisson, null, 0).Draw(0, 30, new(Expect.Seed)) / Math.Exp(30), 1e-5);
    }

    [Theory]
    [MemberData(nameof(Examples.Laws), MemberType = typeof(Examples))]
    public void A_rough_signal_is_near_the_likeliest_one(ObservationKind kind, double? dof)
    {
        var best = Vec.Tabulate(600, i => i / 100.0).MaxBy(signal => Log(kind, dof, 0.1, 4, signal - 1)) - 1;
        var shift = kind == ObservationKind.Volatility ? 1.27 : 0;
        Assert.Equal(best + shift, Law(kind, dof, 0.1).RoughSignal(4, 0, 1), 0.13);
    }

    private static ObservationLaw Law(ObservationKind kind, double? dof, double scale) =>
        new(kind, new(dof), scale) { Trials = Vec.Tabulate(3000, _ => 12) };

    private static (double Log, double BySignal, double ByScale, double Curvature) Terms(
        ObservationLaw law,
        double y,
        double signal
    )
    {
        var terms = law.Terms(Vector512.Create(y), Vector512.Create(12.0), Vector512.Create(signal));
        var constant = law.Constant(y, 0);
        return (
            terms.Log[0] + constant.Log,
            terms.BySignal[0],
            terms.ByScale[0] + constant.ByScale,
            terms.Curvature[0]
        );
    }
}

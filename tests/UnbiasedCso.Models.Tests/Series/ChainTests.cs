using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>The chains behind unbiased scores, against the grid filter on a short series with one state.</summary>
public class ChainTests
{
    private static readonly SeriesParameters Values = new(0.7, 0.3, 0, 0, 0.4);

    [Theory]
    [InlineData(ObservationKind.Poisson, TrendKind.Level, 1)]
    [InlineData(ObservationKind.NegativeBinomial, TrendKind.None, 3)]
    [InlineData(ObservationKind.Binomial, TrendKind.Level, 2)]
    [InlineData(ObservationKind.Volatility, TrendKind.None, 1)]
    public void Paths_from_sites_give_the_exact_score_and_likelihood(
        ObservationKind kind,
        TrendKind trend,
        int stretches
    )
    {
        var likelihood = Likelihood(kind, null, trend);
        var at = likelihood.PointAt(Values);

        // Sites that were fitted elsewhere must serve too.
        var sites = GaussianSites.Of(likelihood.Model(likelihood.PointAt(0.5 * Values), Noise.Gaussian))!;
        AssertExact(likelihood, at, new SitePaths(likelihood, at, sites).Chain with { Stretches = stretches });
    }

    [Theory]
    [InlineData(1.0, TrendKind.Level)]
    [InlineData(4.0, TrendKind.None)]
    [InlineData(null, TrendKind.Level)]
    public void Gamma_weights_give_the_exact_score_and_likelihood(double? dof, TrendKind trend)
    {
        var likelihood = Likelihood(ObservationKind.Noisy, dof, trend);
        var at = likelihood.PointAt(Values);
        AssertExact(likelihood, at, Weighted(likelihood, at));
    }

    [Fact]
    public void A_coupled_step_moves_each_chain_as_its_own_kernel_does()
    {
        var likelihood = Likelihood(ObservationKind.Noisy, 2, TrendKind.Level);
        var chain = Weighted(likelihood, likelihood.PointAt(Values));
        var even = likelihood.Series.Map(y => 1 + 0 * y);
        static Vec Logs(ScaleMixtureChain.State state) => [.. state.Weights.Take(4).Select(weight => Math.Log(weight))];
        Assert.All([even.With(1, 0.05), 0.01 * even], other =>
            Expect.Mean(
                Vec.Zeros(4),
                Rand.Using(random =>
                    Logs(chain.StepBoth(chain.At(even), chain.At(other), random).Second)
                    - Logs(chain.Step(chain.At(other), random))
                ),
                4000
            )
        );
    }

    [Theory]
    [MemberData(nameof(CountLaws))]
    public void The_variational_bound_is_just_below_the_likelihood_and_has_its_own_gradient(ObservationKind kind)
    {
        var exact = Likelihood(kind, null, TrendKind.Level);
        var (bound, at) = (exact with { Smoother = GaussianSites.Bound }, exact.PointAt(Values));
        Assert.InRange(exact.Value(at) - bound.Value(at), 0, 0.1);
        Expect.Close(Oracles.Gradient(bound.Value, at), bound.Derivatives(at).Gradient, 1e-4);
    }

    public static TheoryData<ObservationKind> CountLaws => [.. Enum.GetValues<ObservationKind>().Skip(1)];

    [Theory]
    [InlineData(0.001, 1, 1)]
    [InlineData(0.5, 5, 25)]
    [InlineData(50, 48, 48)]
    public void There_is_a_stretch_for_each_unit_of_the_log_weights_variance(double slope, int least, int most) =>
        Assert.InRange(
            new BlockChain(48, normals => (normals, slope * normals.Sum()), state => state.Path).PilotStretches(
                Expect.Seed
            ),
            least,
            most
        );

    private static SeriesLikelihood Likelihood(ObservationKind kind, double? dof, TrendKind trend)
    {
        var (series, settings) = Wandering(kind, dof, 11);
        settings = settings with
        {
            Trend = trend,
            Stationary = trend == TrendKind.None,
            Covariates = [new("x", Vec.Tabulate(11, t => t % 2))],
        };
        return SeriesLikelihood.Of(series, settings).Ok();
    }

    private static ScaleMixtureChain Weighted(SeriesLikelihood likelihood, Vec at) =>
        new(
            likelihood.Model(at, likelihood.Models[0]),
            one => likelihood.Gradient(at, one),
            [
                .. (likelihood.IsGaussian ? Vec.Of(1) : [0.3, 1]).Select(weight =>
                    likelihood.Series.Map(y => weight + 0 * y)
                ),
            ]
        );

    /// <summary>With no burn-in the pairs' corrections must remove all of the start's bias.</summary>
    internal static void AssertExact<TState>(SeriesLikelihood likelihood, Vec at, IPathChain<TState> chain)
    {
        var exact = likelihood.Smooth(at, Effort.Gradient, model => model with { Grid = GridPrecision.Fine })!.Value[0];
        var law = new InnerLaw<TState>(Rand.Using(chain.Start))
        {
            Kernel = Kernel.Using<TState>(chain.Step),
            Coupled = (first, second, rng) => Rand.Using(random => chain.StepBoth(first, second, random))(rng),
        };
        Failure? Write(TState state, Span<double> score)
        {
            chain.Score(state).Span.CopyTo(score);
            return null;
        }
        var estimate = Estimator
            .Coupled(new(3, 0, 3))
            .Estimate(new Target<TState>(law, at.Count, Write, mean => mean) { IsLinear = true });
        Expect.Mean(likelihood.Gradient(at, exact), estimate.Select(found => found.Ok().Value), 1500);
        Expect.Mean([1], Rand.Using(random => Vec.Of(Math.Exp(chain.AnnealedLog(10, random) - exact.Log))), 1500);
    }
}

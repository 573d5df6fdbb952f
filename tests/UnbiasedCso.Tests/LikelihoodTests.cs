using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class LikelihoodTests
{
    private static readonly SolverOptions Rough = new() { Tolerance = 0.2 };

    /// <summary>y = x + N with x = ξ + N. The maximum is the mean 1.85, and its sampling error is √(2 / 4).</summary>
    private static readonly MarginalLikelihood<double> Means = new()
    {
        Data = [1.5, -0.3, 2.2, 4.0],
        Latents = 1,
        LogJoint = (y, x, xi) => LogDensity.Normal(x[0], xi[0], 1) + LogDensity.Normal(y, x[0], 1),
    };

    /// <summary>A coin with the log odds ξ, seen as 7 heads in 10. A lazy chain samples it.</summary>
    private static readonly EnergyModel Coin = new()
    {
        Data = [.. Enumerable.Range(0, 10).Select(i => Vec.Of(i < 7 ? 1 : 0))],
        LogDensity = (x, xi) => xi[0] * x[0],
        Law = xi =>
            Sampler.Chain<Vec>([0], (x, random) =>
                random.Uniform() < 0.2 ? x : [random.Uniform() * (1 + Math.Exp(-xi[0])) < 1 ? 1 : 0]
            ),
    };

    public static TheoryData<string> Names =>
        [.. KnownLikelihoods.Table.Keys.Where(name => !name.StartsWith("pairs", StringComparison.Ordinal))];

    [Theory]
    [Trait("Category", "Long")]
    [MemberData(nameof(Names))]
    public void Standard_likelihoods_are_right(string name)
    {
        var known = KnownLikelihoods.Table[name];
        Matches(known.Fit(new()), known.Maximum, known.SamplingErrors, known.LogLikelihood);
    }

    [Fact]
    [Trait("Category", "Long")]
    public void The_gallerys_mixed_model_has_its_stated_oracles()
    {
        var known = KnownLikelihoods.Table["pairs, large variance"];
        Expect.Close([-0.655332, 1.03459, 1.0307], known.Maximum, 1e-5);
        Expect.Close([0.271, 0.247, 0.185], known.SamplingErrors, 1e-3);
        Assert.Equal(-237.059, known.LogLikelihood(known.Maximum), 1e-3);
        Expect.Close([-0.606, 0.915, 0.789], KnownLikelihoods.LaplaceMaximum(KnownLikelihoods.Pairs), 1e-3);
    }

    [Fact]
    public void The_default_sampler_fits_a_latent_normal()
    {
        var log = new ProgressLog();
        MatchesMeans(Solver.Fit(Means, [0], Rough, OneThread with { Progress = log }));
        Assert.Equal(["tuning", "draws", "information", "log likelihood"], log.Select(seen => seen.Phase).Distinct());
    }

    [Fact]
    public void Exact_latent_draws_give_the_same_bits_on_any_executor()
    {
        var fit = Solver.Fit(Exactly(Means), [0], run: OneThread);
        MatchesMeans(fit);
        Assert.InRange(fit.MonteCarloError[0] / fit.StandardError[0], 0, 0.03);
        Assert.Equal(fit.StandardError[0], Math.Sqrt(fit.Covariance[0][0]), 1e-12);
        Assert.Empty(fit.Verdict.Notes);
        Assert.Equal(fit, Solver.Fit(Exactly(Means), [0], run: Until(_ => false)));
        Pinned.Matches(
            "exact",
            [.. fit.Estimate, .. fit.MonteCarloError, .. fit.StandardError, fit.LogLikelihood, fit.Cost]
        );
    }

    [Fact]
    public void A_discrete_chain_fits_an_unknown_normaliser()
    {
        var fit = Solver.Fit(Coin, [0], Rough, OneThread);
        Matches(fit, [Math.Log(7.0 / 3)], [1 / Math.Sqrt(2.1)], xi => 7 * xi[0] - 10 * Math.Log(1 + Math.Exp(xi[0])));
        Pinned.Matches("coin", [.. fit.Estimate, .. fit.MonteCarloError, fit.LogLikelihood, fit.Cost]);
    }

    [Fact]
    public void Data_may_be_given_by_their_statistics()
    {
        // A standard normal, tilted by ξ x, and seen through twice its value.
        var model = new EnergyModel
        {
            Data =
            [
                [3],
            ],
            Statistics = x => 2 * x,
            LogDensity = (t, xi) => xi[0] * t[0] / 2 - t[0] * t[0] / 8,
            Law = xi => Sampler.Normal(xi, 1),
        };
        Matches(Solver.Fit(model, [0], run: OneThread), [1.5], [1], xi => LogDensity.Normal(1.5, xi[0], 1).Value);
    }

    [Fact]
    public void A_lost_derivative_is_reported() =>
        Assert.True(
            Solver
                .Fit(
                    Exactly(Means) with
                    {
                        LogJoint = (y, x, xi) => Means.LogJoint(y, x, xi) + 0.2 * xi[0].Value,
                    },
                    [0],
                    Rough,
                    OneThread
                )
                .Verdict.Has(ReasonKind.GradientMismatch)
        );

    [Fact]
    public void A_parameter_that_the_data_do_not_determine_is_reported()
    {
        var fit = Solver.Fit(Exactly(Means), [0, 1], Rough, OneThread);
        Assert.Equal(ReasonKind.NotDetermined, Assert.Single(fit.Verdict.Reasons).Kind);
        Assert.Equal([double.PositiveInfinity, double.PositiveInfinity], fit.StandardError);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(5, true)]
    public void A_constraint_counts_against_a_fit_only_if_it_is_active(double bound, bool converges)
    {
        var fit = Solver.Fit(Exactly(Means), [0], Rough with { Constraint = Constraint.Box([-5], [bound]) }, OneThread);
        Assert.Equal((converges, true), (fit.Converged, fit.Verdict.Has(ReasonKind.Boundary)));
        Expect.WithinErrors([Math.Min(bound, 1.85)], fit.Estimate, fit.MonteCarloError);
    }

    [Theory]
    [InlineData("draws", false)]
    [InlineData("information", true)]
    public void A_time_limit_keeps_the_stages_that_have_ended(string phase, bool hasErrors)
    {
        var fit = Solver.Fit(Exactly(Means), [0], Rough, Until(seen => seen.Phase == phase));
        Assert.Equal(ReasonKind.TimeLimit, Assert.Single(fit.Verdict.Reasons).Kind);
        Assert.Equal((hasErrors, double.NaN), (fit.StandardError.IsFinite, fit.LogLikelihood));
    }

    [Fact]
    public void Bad_models_are_refused_by_name()
    {
        Refusal.Says("at least one row", () => Solver.Fit(Means with { Data = [] }, [0]));
        Refusal.Says("one latent", () => Solver.Fit(Means with { Latents = 0 }, [0]));
        Refusal.Says("LatentStart has 2", () => Solver.Fit(Means with { LatentStart = [0, 0] }, [0]));
        Refusal.Says("be finite", () => Solver.Fit(Means, [double.NaN]));
        Refusal.Says("must have an entry", () => Solver.Fit(Means, []));
        Refusal.Says("no given steps", () => Solver.Fit(Means, [0], new() { Decay = 0.7 }));
        Refusal.Says("row 1,", () => Solver.Fit(Means with { Data = [1, double.NaN] }, [0]));
        Refusal.Says("stuck", () =>
            Solver.Fit(
                Coin with
                {
                    Law = _ => Sampler.Chain<Vec>([0], (x, random) => random.Uniform() < 2 ? x : []),
                },
                [0]
            )
        );
        Refusal.Says("give 2 entries", () => Solver.Fit(Means with { Law = (_, _) => Sampler.Normal([0, 0], 1) }, [0]));
        Refusal.Says("needs a Law", () => Solver.Fit(Coin with { Law = null, Statistics = x => x }, [0]));
        Refusal.Says("Row 1 ", () => Solver.Fit(
                Coin with
                {
                    Data =
                    [
                        [1],
                        [1, 0],
                    ],
                },
                [0]
            ));
        Refusal.Says("Row 0 ", () => Solver.Fit(
                Coin with
                {
                    Data =
                    [
                        [double.NaN],
                    ],
                },
                [0]
            ));
    }

    private static MarginalLikelihood<double> Exactly(MarginalLikelihood<double> model) =>
        model with
        {
            Law = (y, xi) => Sampler.Normal([(xi[0] + y) / 2], Math.Sqrt(0.5)),
        };

    private static void MatchesMeans(LikelihoodFit fit) =>
        Matches(fit, [1.85], [Math.Sqrt(0.5)], xi =>
            Means.Data.Sum(y => LogDensity.Normal(y, xi[0], Math.Sqrt(2)).Value)
        );

    /// <summary>Sampling errors aim at a Monte Carlo error of 2%.</summary>
    private static void Matches(LikelihoodFit fit, Vec maximum, Vec errors, Func<Vec, double> logLikelihood)
    {
        Assert.Empty(fit.Warnings);
        Assert.True(fit.MonteCarloError.IsFinite && double.IsFinite(fit.LogLikelihoodError));
        Expect.WithinErrors(maximum, fit.Estimate, fit.MonteCarloError);
        Expect.WithinErrors(errors, fit.StandardError, 0.02 * errors);
        Expect.WithinErrors([logLikelihood(fit.Estimate)], [fit.LogLikelihood], [fit.LogLikelihoodError]);
    }
}

using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Likelihoods;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>
/// y = x + N, where x is normal with the mean ξ₁ + ξ₂ t and the variance 1. So y has that mean and the variance 2, and
/// the likelihood is that of a linear regression.
/// </summary>
public class LikelihoodTests
{
    private static readonly (double T, double Y)[] Data = [(0, 1.5), (1, -0.3), (2, 2.2), (3, 4)];
    private static readonly Linear OnDraws = new(new AntitheticScheme(4));
    private static readonly Linear OnChains = new(new CoupledScheme(new(2, 2, 10)));
    private static readonly Vec[] Axes =
    [
        [1, 0],
        [0, 1],
    ];

    // The least-squares line, and minus XᵀX / 2.
    private static readonly Vec Maximum = [0.35, 1];
    private static readonly Vec Hessian = [-2, -3, -3, -7];

    /// <summary>The planted fault samples the prior in place of the posterior.</summary>
    [Fact]
    [Trait("Category", "Quick")]
    public void The_kit_passes_the_score_and_fails_it_under_another_law()
    {
        Assert.Equal(Verdict.Pass, Kit.On(OnChains, Latent(byChains: true).Score(3, [0, 0]), [2, 6], 2000));
        var prior = Latent().Integral(3) with { Law = _ => Exact(Draw.Normals(1)) };
        Assert.Equal(Verdict.Fail, Kit.On(OnDraws, prior.Gradient([0, 0]), [2, 6], 2000));
    }

    /// <summary>The planted fault gives both estimates of a replicate the same draws.</summary>
    [Fact]
    public void The_kit_passes_the_information_and_fails_it_with_one_estimate_used_twice()
    {
        // The entry between the score and the Hessian is zero but for rounding, which the kit would call a bias.
        static Rand<Vec> Derivatives(IEstimator estimator) =>
            new Information(Latent(), estimator, [0, 0], Axes).Replicate.Select<Fin<Estimate>, Vec>(found =>
                [.. found.Ok().Value.Take(2), .. found.Ok().Value.Skip(3)]
            );
        Assert.Equal(Verdict.Pass, Kit.On(Derivatives(OnDraws), [3.7, 8.05, .. Hessian], 1500));
        Assert.Equal(Verdict.Fail, Kit.On(Derivatives(new Repeating(OnDraws)), [3.7, 8.05, .. Hessian], 1500));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Sampling_errors_are_those_of_the_regression()
    {
        var found = new Information(
            Latent(),
            OnDraws,
            Maximum,
            [
                [0.7, 0],
                [-0.9, 0.6],
            ]
        ).Measure(1_000_000, Expect.Seed, Serial).Ok();
        Assert.InRange(found.RelativeError, 0.002, 0.02);
        Vec exact = [Math.Sqrt(1.4), Math.Sqrt(0.4)];
        Expect.WithinErrors(exact, found.StandardError, found.RelativeError * exact);
        Expect.WithinErrors(
            [-0.6, -0.6],
            [found.Covariance[0][1], found.Covariance[1][0]],
            Vec.Tabulate(2, _ => 2 * found.RelativeError)
        );
        Assert.True(found.Slope < 0 && found.Mismatch < 1e-6);
        Pinned.Matches("errors", [.. found.StandardError, found.RelativeError, found.Slope, found.Cost]);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_slope_a_lost_derivative_and_a_small_budget_are_seen()
    {
        SamplingErrors Measured(Likelihood likelihood, Vec xi) =>
            new Information(likelihood, OnDraws, xi, Axes).Measure(1, Expect.Seed, Serial).Ok();
        var away = Measured(Latent(), [0, 0]);
        Assert.InRange(away.Slope, 7, 8.05);
        Assert.Equal(16 * 32 * 2 * 4, away.Cost);
        var lost = new Likelihood(4, row =>
            Latent().Integral(row) is var own
                ? own with
                {
                    LogDensity = (x, xi) => own.LogDensity(x, xi) + 0.1 * xi[0].Value,
                }
                : null
        );
        Assert.Equal(0.4, Measured(lost, Maximum).Mismatch, 1e-6);
    }

    /// <summary>
    /// ∫ exp(−|x − ξ|) dx is constant, so its Hessian is 0: the score's variance of 1 cancels the curvature at the
    /// kink. A normal term leaves an information of 1, where a Hessian that missed the kink would leave none.
    /// </summary>
    [Fact]
    [Trait("Category", "Quick")]
    public void The_curvature_at_a_kink_counts()
    {
        var kinked = new Likelihood(1, _ =>
            new(
                (x, xi) => -Real.Abs(x[0] - xi[0]) - xi[0] * xi[0] / 2,
                xi => Exact(Rand.Using(random => Vec.Of(random.Laplace(xi[0], 1))))
            )
        );
        var found = new Information(
            kinked,
            OnDraws,
            [0],
            [
                [1],
            ]
        ).Measure(100_000, Expect.Seed, Serial).Ok();
        Assert.InRange(found.StandardError[0], 0.93, 1.1);
        Assert.True(found.Mismatch < 1e-3);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_likelihood_without_a_strict_maximum_has_infinite_errors()
    {
        var convex = new Likelihood(1, _ => new((x, xi) => xi[0] * x[0] - xi[1] * xi[1], _ => Exact(Draw.Normals(1))));
        var found = new Information(convex, OnDraws, [0, 0], Axes).Measure(1, Expect.Seed, Serial).Ok();
        Assert.Equal([double.PositiveInfinity, double.PositiveInfinity], found.StandardError);
        Assert.All(found.Covariance.SelectMany(row => row), entry => Assert.True(double.IsNaN(entry)));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_density_that_is_not_finite_is_a_failure()
    {
        var broken = new Likelihood(1, _ => new((x, xi) => xi[0] + Real.Log(x[0]), _ => Exact(Draw.Normals(1))));
        new Linear(new AntitheticScheme(50))
            .Estimate(broken.Score(0, [0]))
            .Run(Expect.Seed)
            .Fails(FailureKind.NonFiniteGradient, "log density");
        var impossible = Coins(3) with { Unnormalised = (_, xi) => xi[0] + double.NegativeInfinity };
        OnDraws.Estimate(impossible.Score(0, [0])).Run(Expect.Seed).Fails(FailureKind.NonFiniteGradient, "not finite");
        OnDraws
            .Estimate(broken.Score(0, [0]) with { IsLinear = false })
            .Run(Expect.Seed)
            .Fails(FailureKind.InvalidInput, "linear");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void An_unknown_normaliser_gives_the_score_the_information_and_the_value()
    {
        // Three coins with the log odds 0 have the variance 3/4, and each row has two heads.
        Assert.Equal(Verdict.Pass, Kit.On(OnDraws, Coins(3).Score(1, [0]), [0.5], 2000));
        var found = new Information(
            Coins(3),
            OnDraws,
            [0],
            [
                [1],
            ]
        ).Measure(1_000_000, Expect.Seed, Serial).Ok();
        Expect.WithinErrors([1 / Math.Sqrt(5 * 0.75)], found.StandardError, found.RelativeError * found.StandardError);
        Assert.InRange(found.Slope, 2, 2.5);
        Bridges("coins", Coins(3), [0.4], 5 * (0.8 - 3 * Math.Log(1 + Math.Exp(0.4))));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    [Trait("Category", "Quick")]
    public void Bridge_sampling_gives_the_log_likelihood(bool byChains) =>
        Bridges(
            $"latent-{byChains}",
            Latent(byChains),
            Maximum,
            Data.Sum(row => LogDensity.Normal(row.Y, 0.35 + row.T, Math.Sqrt(2)).Value)
        );

    [Fact]
    [Trait("Category", "Quick")]
    public void Bridge_sampling_keeps_within_the_range_of_a_mixed_state()
    {
        // A coin of ±1/2, an exponential whose density is not zero below 0 as written, and a normal around that.
        var law = Exact(
            Rand.Using<Vec>(random =>
                random.Exponential(1) is var e ? [random.Uniform() < 0.3 ? 0.5 : -0.5, e, e + random.Normal()] : []
            )
        );
        var one = new Likelihood(1, _ =>
            new((x, _) => Math.Log(x[0] > 0 ? 3 : 7) - x[1] + LogDensity.Normal(x[2], x[1], 1), _ => law)
        );
        Bridges("mixed", one, [0], Math.Log(10));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_law_that_no_reference_fits_has_no_value()
    {
        Rand<Vec>[] draws =
        [
            Draw.Normal.Select(n => Vec.Of(Math.Max(n, 0))),
            Draw.Normal.Select(n => Vec.Of(n, 1 - n)),
            Draw.Uniform.Select(u => Vec.Tabulate(40, _ => u < 0.5 ? 0 : 1)),
        ];
        Assert.All(draws, draw =>
        {
            var one = new Likelihood(1, _ =>
                new((x, _) => x.Count < 40 || x.Sum().Value % 40 == 0 ? 0 : -50, _ => Exact(draw))
            );
            Assert.True(double.IsNaN(BridgeSampling.LogLikelihood(one, [0], 0, Serial, 2048).Run(Expect.Seed).Value));
        });
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void The_solver_sweeps_the_rows_and_reaches_a_share_of_the_sampling_error()
    {
        var oracle = Oracle.For(Rows(0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3), Latent().Score, OnDraws) with
        {
            IsSmoothSum = true,
        };
        var solver = new AdaptiveApproximation(oracle) { Direction = Direction.Maximise, Observations = 4 };
        var last = solver.Last([0, 0]);
        var answer = solver.Conclude(last, Serial).Finds(Maximum);
        Assert.Equal(0, last.Tuning.Batch % 12);
        Expect.Close([0.01 * Math.Sqrt(1.4), 0.01 * Math.Sqrt(0.4)], answer.Assessment.Tolerance, 0.002);

        // Rows drawn at random would leave errors of 0.01 sampling errors only after 40,000 draws.
        Assert.InRange(answer.Assessment.Gradients, 4096, 20_000);
        answer.Pin("sweeps");
    }

    private static void Bridges(string name, Likelihood likelihood, Vec xi, double truth)
    {
        var (value, error) = BridgeSampling.LogLikelihood(likelihood, xi, 10, Serial, 4096).Run(Expect.Seed);
        Expect.WithinErrors([truth], [value], [error]);
        Assert.InRange(error, 0, 0.05);
        Pinned.Matches(name, [value, error]);
    }

    private static Likelihood Latent(bool byChains = false) => new(Data.Length, row =>
        {
            var (t, y) = Data[row];
            InnerLaw<Vec> Posterior(Vec xi)
            {
                var exact = Exact(Draw.Normal.Select(n => Vec.Of((xi[0] + xi[1] * t + y) / 2 + n / Math.Sqrt(2))));
                var kernel = Kernel.Mixture((0.3, Kernel.Identity<Vec>()), (0.7, exact.Kernel));
                return byChains
                    ? new(Rand.Return(Vec.Of(-3))) { Kernel = kernel, Coupled = CoupledKernel.Common(kernel) }
                    : exact;
            }
            return new(
                (x, xi) => LogDensity.Normal(x[0], xi[0] + xi[1] * t, 1) + LogDensity.Normal(y, x[0], 1),
                Posterior
            );
        });

    /// <summary>Five rows of independent coins with the log odds ξ. Each row has two heads.</summary>
    private static Likelihood Coins(int count) =>
        new(5, _ =>
            new(
                (x, xi) => xi[0] * x.Sum(),
                xi =>
                    Exact(
                        Rand.Using(random =>
                            Vec.Tabulate(count, _ => random.Uniform() * (1 + Math.Exp(-xi[0])) < 1 ? 1 : 0)
                        )
                    )
            )
        )
        {
            Unnormalised = (_, xi) => 2 * xi[0],
        };

    private sealed record Repeating(IEstimator Inner, string Name = "repeating", bool IsTruncated = false) : IEstimator
    {
        public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) => rng => (Inner.Estimate(target).Run(rng), rng);
    }
}

using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Tests;

public class PortfolioTests
{
    private static readonly ReturnMoments Reference = new(ReferenceDay.ReturnMean, ReferenceDay.ReturnCovariance);
    private static readonly PortfolioSettings Brief = new()
    {
        Warmup = 100,
        Iterations = 100,
        Chains = 2,
    };

    [Fact]
    public void Return_moments_match_the_reference()
    {
        var forecaster = Forecast(VectorKernelTests.Fixed(ReferenceDay.X), ReferenceDay.NoiseVariances);
        forecaster.AddPair(3, new(Expect.Seed));
        Expect.Close([.. ReferenceDay.ReturnMean, .. ReferenceDay.ReturnCovariance], forecaster.Sums(), 1e-14);
        Assert.Equal(0, forecaster.Capped);

        var logs = Vec.Tabulate(64, at =>
            Math.Log(
                1
                    + ReferenceDay.ReturnCovariance[at]
                        / (1 + ReferenceDay.ReturnMean[at / 8])
                        / (1 + ReferenceDay.ReturnMean[at % 8])
            )
        );
        Assert.Equal(logs.Average(), forecaster.EqualWeightVariance(), 1e-14);
    }

    [Fact]
    public void A_huge_variance_is_capped_at_one_and_counted()
    {
        var forecaster = Forecast(
            VectorKernelTests.Fixed(ReferenceDay.X),
            [50, .. ReferenceDay.NoiseVariances.Skip(1)]
        );
        forecaster.AddPair(1, new(Expect.Seed));
        var moments = ReturnMoments.Unpack(forecaster.Sums(), 8);
        Expect.Close(
            [Math.Exp(0.5) - 1, Math.E * (Math.E - 1), ReferenceDay.ReturnMean[1], 2],
            [moments.Mean[0], moments.Covariance[0], moments.Mean[1], forecaster.Capped]
        );
    }

    [Fact]
    public void Two_paths_give_the_covariance_without_bias()
    {
        // Volatility so high and so uncertain that the variance of the conditional mean is a visible part of the
        // covariance.
        var moving = new LatentSeries(
            [.. ReferenceDay.X.Select(x => new Autoregression(x + 8, 0.5, 1))],
            ReferenceDay.X.Map(x => x + 8)
        );
        Moments Of(Action<Forecaster, RandomSource> add) =>
            Moments.Of(
                Rand.Using(random =>
                    {
                        var forecaster = Forecast(moving, ReferenceDay.NoiseVariances);
                        for (var i = 0; i < 500; i++)
                            add(forecaster, random);
                        return Vec.Of(forecaster.Sums()[6], forecaster.Sums()[8 + 6 * 8 + 6]) / 500;
                    })
                    .Repeat(100)
                    .Run(Expect.Seed)
            );

        var (pairs, raw) = (Of((f, random) => f.AddPair(2, random)), Of((f, random) => f.AddRawMoments(2, random)));
        Expect.WithinErrors(
            [raw.Mean[0], raw.Mean[1] - raw.Mean[0] * raw.Mean[0]],
            pairs.Mean,
            pairs.StandardError + raw.StandardError
        );
    }

    [Theory]
    [InlineData(WeightStep.Mirror)]
    [InlineData(WeightStep.Softmax)]
    public void Weights_match_the_quadratic_programme(WeightStep step)
    {
        Expect.Close(ReferenceDay.BestWeights, new Allocation(Step: step).Best(Reference, 1e-9).Ok(), 1e-6);
        Expect.Close(
            ReferenceDay.BestWeightsCapped,
            new Allocation(MaxWeight: 0.2, Step: step).Best(Reference, 1e-9).Ok(),
            1e-6
        );
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(0.2)]
    public void The_gap_bounds_what_is_left_to_gain(double cap)
    {
        var (allocation, equal) = (new Allocation(MaxWeight: cap), Allocation.Equal(8));
        var best = cap < 1 ? ReferenceDay.BestWeightsCapped : ReferenceDay.BestWeights;
        Assert.InRange(
            Reference.Objective(best, 20) - Reference.Objective(equal, 20),
            1e-5,
            allocation.Gap(Reference, equal)
        );
        Assert.InRange(allocation.Gap(Reference, best), 0, 1e-8);
    }

    [Fact]
    public void A_weight_at_zero_comes_back_and_the_tightest_cap_gives_equal_weights()
    {
        var allocation = new Allocation();
        Expect.Close(
            ReferenceDay.BestWeights,
            allocation.Weights(allocation.Settle(Reference, Allocation.Parameter([1, 0, 0, 0, 0, 0, 0, 0]), 1e-9).Ok()),
            1e-6
        );
        Expect.Close(Allocation.Equal(8), new Allocation(MaxWeight: 0.125).Best(Reference).Ok(), 1e-9);
        new Allocation(MaxWeight: 0.1)
            .Best(Reference)
            .Fails(FailureKind.InvalidInput, "The smallest that would do is 0.125.");
        new Allocation(RiskAversion: 0).Best(Reference).Fails(FailureKind.InvalidInput, "risk aversion");
    }

    [Fact]
    public void Weights_settle_while_others_rest_at_zero()
    {
        // Every other asset has so much of the common factor that it is not held.
        var exposures = Vec.Tabulate(20, i => i % 2 == 0 ? 0.005 + i * 1e-4 : 0.02);
        var covariance = Vec.Tabulate(400, at => exposures[at / 20] * exposures[at % 20] + (at % 21 == 0 ? 1e-4 : 0));
        var moments = new ReturnMoments(Vec.Zeros(20), covariance);
        var weights = new Allocation().Best(moments, 1e-6).Ok();
        Assert.InRange(weights[1], 0, 1e-7);
        Assert.InRange(
            new Allocation().Gap(moments, weights),
            0,
            1e-6 * (moments.Objective(weights, 20) - moments.Objective(Allocation.Equal(20), 20))
        );
    }

    [Fact]
    public void The_two_frameworks_agree_within_monte_carlo_error()
    {
        // At 30% a period the term that Framework 2's inner chain estimates is 2% of a variance.
        var panel = VolatilityModelTests.Simulated(4, 1, 120, size: 0.3).Panel;
        Moments Runs(Framework framework) =>
            Moments.Of(
                Enumerable
                    .Range(0, 40)
                    .Select(run =>
                    {
                        var fit = PortfolioOptimiser
                            .Fit(
                                panel,
                                new()
                                {
                                    Model = RiskModel.Paper,
                                    Factors = 1,
                                    Chains = 1,
                                    Warmup = 200,
                                    Iterations = 1000,
                                    Framework = framework,
                                    MaxWeight = 0.45,
                                },
                                new SerialExecutor()
                            )
                            .Run(Expect.Seed.Split((int)framework).Split(run))
                            .Ok();
                        return Vec.Of([
                            .. fit.Weights,
                            .. fit.Moments.Mean,
                            .. fit.Moments.Covariance.Where((_, at) => at % 5 == 0),
                        ]);
                    })
            );

        var (first, second) = (Runs(Framework.WholeState), Runs(Framework.Parameters));
        var error = Vec.Tabulate(12, i => double.Hypot(first.StandardError[i], second.StandardError[i]) + 1e-6);
        Expect.WithinErrors(first.Mean, second.Mean, error);

        // Without the inner chain's term, the variances would be seen to differ.
        Assert.False(
            Expect.Agrees(
                first.Mean,
                second.Mean + [.. Vec.Zeros(8), .. second.Mean.Skip(4).Take(4).Select(m => m * m)],
                error
            )
        );
    }

    [Fact]
    public void Chains_stop_when_the_diagnostics_are_met_or_the_budget_is_spent()
    {
        var panel = VolatilityModelTests.Simulated(6, 2, 150).Panel;
        var met = Fit(panel, new());
        Assert.Equal((StopReason.DiagnosticsMet, 1000), (met.Stopped, met.Traces[0].Count));
        Assert.Equal(
            (StopReason.BudgetSpent, 30),
            (Fit(panel, new() { Budget = 30 }).Stopped, Fit(panel, new() { Budget = 30 }).Traces[3].Count)
        );
        Assert.Equal(StopReason.IterationsDone, Fit(panel, Brief).Stopped);
        Assert.InRange(
            new Allocation().Gap(met.Moments, met.Weights),
            0,
            1e-4 * (met.Moments.Objective(met.Weights, 20) - met.Moments.Objective(Allocation.Equal(6), 20))
        );
    }

    [Theory]
    [InlineData("identical assets")]
    [InlineData("mostly zero returns")]
    [InlineData("more assets than days")]
    [InlineData("a crash")]
    [InlineData("as many factors as assets")]
    public void Awkward_markets_give_finite_weights(string kind)
    {
        var p = kind == "more assets than days" ? 60 : 4;
        var panel = VolatilityModelTests.Simulated(p, 2, 40).Panel;
        var returns = Vec.Tabulate(40 * p, at => kind switch
            {
                "identical assets" => panel[at / p, at % p / 2],
                "mostly zero returns" => at / p % 10 == 3 ? panel.LogReturns[at] : 0,
                "a crash" => at / p == 38 ? -1.5 : panel.LogReturns[at],
                _ => panel.LogReturns[at],
            });
        var weights = Fit(
            panel with
            {
                LogReturns = returns,
            },
            Brief with
            {
                Factors = kind == "as many factors as assets" ? 4 : null,
            }
        ).Weights;
        Assert.All(weights, weight => Assert.InRange(weight, 0, 1));
        Assert.Equal(1, weights.Sum(), 1e-12);
    }

    /// <summary>The expected values come from scikit-learn's ledoit_wolf.</summary>
    [Fact]
    public void Shrinkage_matches_an_independent_implementation() =>
        Expect.Close(
            [
                1.0783599629,
                0.1842290860,
                0.3658231306,
                0.1842290860,
                2.0074930829,
                0.3233305416,
                0.3658231306,
                0.3233305416,
                4.7069367902,
            ],
            LedoitWolf.Covariance(
                new(
                    ["a", "b", "c"],
                    Vec.Tabulate(75, at => Math.Sin(at * at * 0.7) * (1 + at % 3) + Math.Cos(at / 3 * 1.3))
                )
            ),
            1e-9
        );

    private static PortfolioFit Fit(ReturnPanel panel, PortfolioSettings settings) =>
        PortfolioOptimiser.Fit(panel, settings, new SerialExecutor()).Run(Expect.Seed).Ok();

    private static Forecaster Forecast(LatentSeries logVariances, Vec noise)
    {
        var state = new VolatilityState(
            ReferenceDay.Loadings,
            noise,
            ReferenceDay.Factors,
            logVariances,
            VectorKernelTests.Fixed(ReferenceDay.Psi)
        );
        return new(
            new Sweeper(new(Vec.Zeros(8), 8), VolatilityPriors.Default(4), new(state, Vec.Zeros(5))),
            Vec.Tabulate(8, _ => 1)
        );
    }
}

using MathNet.Numerics;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// The nested objectives on made-up posterior states, against searches over the same states or scenarios.
/// </summary>
public class NestedObjectiveTests
{
    private static readonly ReturnMoments Predicted = new([0.004, 0.001], [0.01, 0.001, 0.001, 0.0025]);

    // Only the first asset's variance is in doubt.
    private static readonly ImmutableArray<StateDraw> States =
    [
        .. Draw.Normals(400)
            .Run(Expect.Seed)
            .Select(z => new StateDraw([0.5, 0.5], [Math.Exp(z / 2), 1], new(new(0, 0.9, 0.05), z / 4, 2))),
    ];

    private readonly List<int> rounds = [];

    private PredictiveLaw Law { get; } = new(States, Predicted, [0.004, 0], 2, isAdaptive: true);

    [Fact]
    public void The_states_average_to_the_predicted_moments_and_so_do_the_scenarios()
    {
        var given = States.Select(Law.MomentsGiven).ToArray();
        Expect.Close(
            [.. Predicted.Mean, .. Predicted.Covariance],
            given.Select(Vec (one) => [.. one.Mean, .. one.Covariance]).Aggregate((a, b) => a + b) / 400
        );
        Assert.All(given, one => Assert.Equal(0.001, one.Mean[1]));
        Assert.True(given.MaxBy(one => one.Mean[0]) == given.MaxBy(one => one.Covariance[0]));

        Rand<Vec> products = Rand.Using(random =>
        {
            var future = Law.Draw(States[(int)(400 * random.Uniform())], random);
            var shocks = future.Linearised - Law.MeanReturns;
            Vec drawn =
            [
                .. future.Returns,
                shocks[0] * shocks[0],
                shocks[0] * shocks[1],
                shocks[1] * shocks[1],
                future.Market,
            ];
            return drawn;
        });
        Expect.Mean([1.004 * 1.004 - 1, 1.001 * 1.001 - 1, 0.02, 0.002, 0.005, 1], products, 40_000);
    }

    [Fact]
    public void A_state_keeps_its_covariance_through_its_codec_and_its_correlation_when_standardised()
    {
        var series = new LatentSeries([new(0, 0.5, 0.75)], [0, Math.Log(4)]);
        var draw = StateDraw.Of(new VolatilityState([1, 2], [3, 5], [0, 0], series, new([], [])), 1);
        var factor = 2 * Math.Exp(0.375);
        Expect.Close([factor + 3, 2 * factor], StateDraw.Codec.Decode(StateDraw.Codec.Encode(draw)).Times([1, 0]));
        Assert.Equal(draw, StateDraw.Codec.Decode(StateDraw.Codec.Encode(draw)));
        Expect.Close([1, 2 * factor / Math.Sqrt((factor + 3) * (4 * factor + 5))], draw.Standardised().Times([1, 0]));
    }

    [Theory]
    [InlineData(1e-6, 0)]
    [InlineData(100, 0)]
    [InlineData(100, 60)]
    public void Ambiguity_matches_a_search_on_the_same_states(double aversion, double costBps)
    {
        var mandate = new Mandate
        {
            Holdings = new Dictionary<string, double> { ["A0"] = 1 },
            CostBps = costBps,
        };
        var fit = Solve(
            new()
            {
                Objective = PortfolioObjective.Ambiguity,
                AmbiguityAversion = aversion,
                Mandate = mandate,
            }
        );
        var given = States.Select(Law.MomentsGiven).ToArray();
        double Loss(double w) =>
            Math.Log(given.Average(one => Math.Exp(-aversion * one.Objective([w, 1 - w], 20)))) / aversion
            + costBps / 1e4 * (1 - w);
        var best =
            aversion < 1
                ? Predicted.Gradient([0, 1], 20).Dot([1, -1]) / (20 * Predicted.Variance([1, -1]))
                : Minimum(Loss);

        Assert.Equal(best, fit.Weights[0], 1e-4);
        Expect.Close([-Loss(best), -Loss(0.5)], [fit.Nested!.Value, fit.Nested.EqualWeightValue], 1e-8);
        Assert.True(fit.Nested.Verdict.Converged);
        Assert.InRange(fit.OptimalityGap, 0, 1e-9);

        // The delta method, for independent states. Sixteen batches estimate an error to within a factor of two.
        var scores = given.Select(one =>
            Math.Exp(-aversion * (one.Objective([best, 1 - best], 20) + Loss(best) - costBps / 1e4 * (1 - best)))
            * (one.Gradient([best, 1 - best], 20).Dot([1, -1]) + costBps / 1e4)
        );
        var curvature = (Loss(best + 0.05) - 2 * Loss(best) + Loss(best - 0.05)) / 0.0025;
        Assert.InRange(
            fit.WeightErrors[0] * curvature / Math.Sqrt(scores.Average(score => score * score) / 400),
            0.5,
            2
        );
    }

    [Fact]
    public void Ambiguity_stops_at_a_limit_on_the_tracking_error_in_one_round()
    {
        var mandate = new Mandate { Benchmark = ThreeAssets.Amounts(("A0", 1)), MaxTrackingError = 0.5 };
        var fit = Solve(
            new()
            {
                Objective = PortfolioObjective.Ambiguity,
                AmbiguityAversion = 5,
                Mandate = mandate,
            },
            from: 0.9
        );

        var measured = Runner(mandate).Outlook.Measured(Predicted);
        Assert.Equal(1 - 0.5 / Math.Sqrt(252 * measured.Variance([1, -1])), fit.Weights[0], 1e-5);
        Assert.Equal((true, 1), (fit.Nested!.Verdict.Converged, rounds.Count));
    }

    [Fact]
    public void A_lognormal_return_has_the_drift_that_its_variance_in_that_future_calls_for()
    {
        var future = Law.Draw(States[3], new(Expect.Seed));
        Assert.All([0, 1], i =>
        {
            double Variance(StateDraw state, double market) => state.Own[i] + market * 0.25;
            var share = Variance(States[3], future.Market) / States.Average(state => Variance(state, 1));
            var log = Math.Log((1 + future.Returns[i]) / (1 + Law.MeanReturns[i]));
            var shock = future.Linearised[i] - Law.MeanReturns[i];
            Assert.Equal(future.Scale * share * Predicted.Covariance[3 * i] / 2, shock - log, 1e-12);
        });
    }

    [Fact]
    public void An_aversion_that_leaves_a_few_states_to_decide_is_not_called_converged()
    {
        var verdict = Solve(
            new() { Objective = PortfolioObjective.Ambiguity, AmbiguityAversion = 1e5 }
        ).Nested!.Verdict;
        Assert.Equal([0, 1], rounds);
        Assert.Contains(
            "of the stored draws, so the weights and their errors are unreliable",
            verdict.Reasons.First(reason => reason.Kind == ReasonKind.HeavyTail).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Shortfall_matches_a_search_on_scenarios()
    {
        var fit = Solve(new() { Objective = PortfolioObjective.Shortfall, Level = 0.9 });
        var scenarios = Law.Scenarios(60_000, Expect.Seed.Split(9)).ToArray();
        double Shortfall(double w) =>
            scenarios.Select(r => -w * r[0] - (1 - w) * r[1]).OrderDescending().Take(6000).Average();

        // The shortfall of 60,000 scenarios has a relative error of 0.6%, and its minimiser an error of 0.004.
        Assert.Equal(Minimum(Shortfall, 1e-3), fit.Weights[0], 0.02);
        Assert.Equal(1, -2 * fit.Nested!.Value / Shortfall(fit.Weights[0]), 0.027);
        Assert.True(fit.Nested.Verdict.Converged);
    }

    [Fact]
    public void The_shortfalls_gradient_and_tilt_are_the_derivatives_of_its_term()
    {
        var risk = new ShortfallRisk(Law, new() { Horizon = 2 }, [0.5, 0.5]);
        Assert.All(Enumerable.Range(0, 20), n =>
        {
            double Excess(double w, double t) => risk.Term(States[n], Expect.Seed.Split(n), [w, 0.6]).Excess(t);
            var term = risk.Term(States[n], Expect.Seed.Split(n), [0.4, 0.6]);
            Expect.Close(
                [
                    (Excess(0.4 + 1e-6, 0.02) - Excess(0.4 - 1e-6, 0.02)) / 2e-6,
                    (Excess(0.4, 0.02 - 1e-6) - Excess(0.4, 0.02 + 1e-6)) / 2e-6,
                ],
                [term.Gradient(0.02)[0], term.Tilt(0.02)],
                1e-6
            );
        });
    }

    [Fact]
    public void A_face_keeps_what_binds_and_is_orthonormal_in_the_curvature()
    {
        Vec weights = [0, 0.2, 0.1, 0.3, 0.15, 0.05, 0.12, 0.08];
        var terms = new Terms([.. "abcdefgh".Select(name => $"{name}")], 0 * weights, weights.Map(_ => 0.3), 0.3)
        {
            Held = [0.1, 0.2, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1],
            Cost = 0.01,
            Groups = [new("binds", [0, 1, 0, 0, 1, 1, 0, 0], 0.4, 1), new("free", [0, 0, 1, 0, 0, 0, 0, 0], 0, 0.5)],
        };
        var curvature = Vec.Tabulate(64, at => at % 9 == 0 ? 1 + at : 0.5);
        Assert.Equal(3, Face.Through(terms, weights, curvature).Dimension);

        var face = Face.Through(terms with { MaxTurnover = 0.54 }, weights, curvature);
        var move = face.WeightsAt([0.03, 0.04]) - weights;
        Expect.Close([-0.01, 0, -0.01, 0.01, 0.01, -0.01, 0.01, -0.01], face.CostSlope);
        Expect.Close(
            [2, 0, 0, 0, 0, 0, 0, 0.0025],
            [
                face.Dimension,
                move[0],
                move[1],
                move[3],
                move.Sum(),
                move[4] + move[5],
                move.Dot(face.CostSlope),
                new ReturnMoments(move, curvature).Variance(move),
            ]
        );
    }

    [Fact]
    public void Only_the_first_factor_of_a_state_moves_with_the_market()
    {
        var draw = new StateDraw([1, 0, 0, 2], [0.5, 0.5], States[0].Market);
        Expect.Close([9.5, 4.5], draw.Times([1, 1], market: 9));
        Expect.Mean([9.5, 4.5], Rand.Using(random => draw.Shock(9, random).Map(x => x * x)), 2000);
    }

    [Fact]
    public void The_curvature_of_ambiguity_is_exact_where_the_states_differ_only_in_scale()
    {
        var law = new PredictiveLaw(
            [.. new[] { 1.0, 3 }.Select(own => new StateDraw([0], [own], States[0].Market))],
            new([0.004], [0.01]),
            [0],
            2,
            true
        );
        var risk = new AmbiguityRisk(law, 20, 30);
        LocalRisk At(double weight) => risk.At([weight], Expect.Seed, StopSignal.None);
        Assert.Equal((At(0.7 + 1e-5).Gradient[0] - At(0.7 - 1e-5).Gradient[0]) / 2e-5, At(0.7).Curvature[0], 1e-6);
        Assert.Equal(20 * 0.01, At(0).Curvature[0], 1e-9);
    }

    private static double Minimum(Func<double, double> loss, double accuracy = 1e-7) =>
        FindMinimum.OfScalarFunctionConstrained(loss, 0, 1, accuracy);

    private static ChainRunner Runner(Mandate mandate) =>
        PortfolioOptimiser
            .Prepare(Waves(20, 2), Tiny with { Mandate = mandate, Horizon = 2 }, new SerialExecutor(), 252)
            .Ok();

    /// <summary>The solver's answer for the made-up law, from a first weight that is within the mandate.</summary>
    private PortfolioFit Solve(PortfolioSettings settings, double from = 0.5)
    {
        var runner = Runner(settings.Mandate);
        var start = PortfolioOptimiser.Fit(runner, null).Run(Expect.Seed).Ok() with
        {
            Weights = [from, 1 - from],
            Law = Law,
        };
        return NestedAllocation
            .Solve(runner with { Settings = settings with { Horizon = 2 } }, start, Expect.Seed, (_, round, _) =>
                rounds.Add(round)
            )
            .Ok();
    }
}

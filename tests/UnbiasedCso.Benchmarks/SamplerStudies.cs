using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.IO;
using UnbiasedCso.Models.Numerics;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Benchmarks;

/// <summary>Measurements of the volatility sampler, on one core.</summary>
internal static class SamplerStudies
{
    /// <summary>
    /// Four chains on the first 500 returns. The time is that of the kept sweeps, with their forecasts.
    /// </summary>
    public static void Mixing(string file, int assets, int factors, int draws)
    {
        var panel = PriceFiles.Read([file]).ToMarket().Panel.Window(500, [.. Enumerable.Range(0, assets)]);
        var runner = (ChainRunner)
            PortfolioOptimiser.Prepare(panel, new() { Factors = factors }, new SerialExecutor(), 252);
        var model = runner.Model;
        var warm = runner
            .EachChain(_ => model.Start)
            .Bind(chains => runner.WarmUp(chains, 500, _ => { }))
            .Run(Rng.FromSeed(1));
        var start = Environment.CpuUsage.TotalTime;
        var ensemble = (Ensemble)runner.Sample(Ensemble.At(warm), draws).Run(Rng.FromSeed(2));
        var seconds = (Environment.CpuUsage.TotalTime - start).TotalSeconds;
        var (rhat, ess) = (Convergence)Convergence.Of([.. ensemble.Runs.Select(run => run.Trace)]);
        Console.WriteLine(
            $"{1000 * seconds / (4 * draws):0.00} ms a sweep, R-hat {rhat:0.000}, "
                + $"{ess / seconds:0.0} effective draws a CPU second"
        );
    }

    /// <summary>
    /// Each stage's share of a sweep at p = 300, K = 30, T = 500, and the matrix stages' rates beside the peak.
    /// </summary>
    public static void Stages()
    {
        var (model, sweeper, random) = Warm(300, 500, 30);
        var forecaster = new Forecaster(sweeper, model.Scales);
        var (rotations, precisions) = (
            new Rotations(sweeper.Factors, sweeper.LogVariances, sweeper.Angles),
            new LaneMatrix(500, LaneAlgebra.Row(30))
        );
        double Of(Moves moves) => Clock.Seconds(() => sweeper.Sweep(random, moves));
        var building = Clock.Seconds(() => rotations.Precisions(precisions));
        (string Name, double Seconds)[] stages =
        [
            ("precision matrices", building),
            ("factors", Of(Moves.Factors)),
            ("shears and scales", Of(Moves.Shears | Moves.Scales)),
            ("loadings and noise", Of(Moves.Loadings)),
            ("log variances", Of(Moves.LogVariances | Moves.Spreads)),
            ("angles", Of(Moves.Angles)),
            ("AR parameters", Of(Moves.Laws)),
            ("forecast", Clock.Seconds(() => forecaster.AddPair(3, random))),
        ];
        foreach (var (name, seconds) in stages)
            Console.WriteLine(
                $"{name, -20} {1000 * seconds:0.00} ms {seconds / stages.Sum(stage => stage.Seconds):0%}"
            );

        LaneMatrix left = new(1, 300),
            result = new(1, 32),
            packed = new(1, LaneAlgebra.Row(30));
        var (right, peak) = (new double[300 * 32], PeakStudy.Peak());
        (string Name, double Rate)[] rates =
        [
            ("peak", peak),
            (
                "matrix product",
                2 * 8 * 300 * 32 / Clock.Seconds(() => LaneAlgebra.Multiply(left[0], right, 32, result[0]))
            ),
            (
                "Cholesky draws",
                8
                    * (9000 + 2 * 900)
                    / Clock.Seconds(() =>
                    {
                        precisions[0].CopyTo(packed[0]);
                        LaneAlgebra.DrawGaussian(packed[0], result[0][..30], left[0]);
                    })
            ),
            ("precision matrices", 504 * 2 * 27_000 / building),
        ];
        foreach (var (name, rate) in rates)
            Console.WriteLine($"{name, -20} {rate / 1e9:0} GFLOP/s {rate / peak:0%}");
    }

    public static void Scaling()
    {
        foreach (var (assets, days) in new[] { (300, 500), (300, 5000), (3000, 500) })
        {
            var (model, sweeper, random) = Warm(assets, days, 30);
            var chain = sweeper.Publish();
            var forecaster = new Forecaster(sweeper, model.Scales);
            Console.WriteLine(
                $"p = {assets}, T = {days}: sweep {1000 * Clock.Seconds(() => sweeper.Sweep(random)):0.0} ms, "
                    + $"{Clock.Allocated(() => model.Open(chain)) / 1e6:0.0} MB a chain; "
                    + $"forecast {1000 * Clock.Seconds(() => forecaster.AddPair(3, random)):0.0} ms, "
                    + $"{Clock.Allocated(() => _ = new Forecaster(sweeper, model.Scales)) / 1e6:0.0} MB"
            );
        }
    }

    private static (VolatilityModel, Sweeper, RandomSource) Warm(int assets, int days, int factors)
    {
        var model = (VolatilityModel)VolatilityModel.For(Market.Simulated(assets, days).Panel, factors);
        return (
            model,
            model.Open(model.WarmUp(20)(model.Start.Run(default), default).Step.State),
            new(Rng.FromSeed(1))
        );
    }
}

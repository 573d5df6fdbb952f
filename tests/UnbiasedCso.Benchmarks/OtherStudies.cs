using System.Collections.Immutable;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.IO;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Benchmarks;

/// <summary>Measurements of the particle smoother, the file reader and the cluster's messages.</summary>
internal static class OtherStudies
{
    private static readonly NoisyAutoregression Model = new(new(0.3, 0.95, 0.2), Noise.Gaussian);

    public static void Smoother()
    {
        foreach (var length in new[] { 30, 1000, 30_000 })
        {
            var law = new Smoother<double>(
                Model,
                length == 30 ? ReferenceSeries.ForScores : Model.Simulate(length).Run(Rng.FromSeed(1))
            ).Law;
            var (state, rng) = law.Start(Rng.FromSeed(2));
            void Sweep() => ((state, _, _), rng) = law.Kernel!(state, rng);
            var meetings =
                length > 1000
                    ? []
                    : CouplingPlan
                        .MeetingTime(law)
                        .Repeat(100)
                        .Run(rng)
                        .Select(time => (int)time)
                        .Order()
                        .ToImmutableArray();
            Console.WriteLine(
                $"T = {length}: {1e6 * Clock.Seconds(Sweep):0.0} µs and {Clock.Allocated(Sweep) / 1e3:0} kB a sweep"
                    + (
                        meetings.IsEmpty
                            ? ""
                            : $"; meeting time {meetings.Average():0.0} on average, "
                                + $"{meetings[89]} at the 90th percentile"
                    )
            );
        }

        var score = new Smoother<double>(Model, ReferenceSeries.ForScores).Score;
        (string Name, IEstimator Estimator, int Count)[] estimators =
        [
            ("restart", Estimator.Restart((LevelLaw)LevelLaw.Paper(4, 10)), 50_000),
            ("single-chain", Estimator.SingleChain((LevelLaw)LevelLaw.Paper(4, 10)), 50_000),
            ("coupled", Estimator.Coupled((CouplingPlan)CouplingPlan.Pilot(score.Law).Run(Rng.FromSeed(3))), 8000),
            ("stationary chain", new PlugIn(300, BurnIn: 30), 3000),
        ];
        foreach (var (name, estimator, count) in estimators)
        {
            var all = (Replicates)
                Replicates
                    .Run(estimator.Estimate(score), count, new ThreadExecutor(Environment.ProcessorCount))
                    .Run(Rng.FromSeed(4));
            Console.WriteLine(
                $"{name}: variance × sweeps "
                    + $"{all.Moments.Variance.Sum() * (estimator is PlugIn chain ? chain.Length : all.MeanCost):0}"
            );
        }
    }

    public static void Reader()
    {
        var path = Path.GetTempFileName();
        File.WriteAllLines(
            path,
            Enumerable
                .Range(0, 7500)
                .Select(day =>
                    $"{new DateOnly(1990, 1, 1).AddDays(day):O},"
                    + string.Join(
                        ',',
                        Enumerable.Range(0, 3000).Select(asset => (10_000 + (day * 7 + asset * 13) % 997) / 100.0)
                    )
                )
                .Prepend($"Date,{string.Join(',', Enumerable.Range(0, 3000).Select(asset => $"A{asset}"))}")
        );
        var watch = Stopwatch.StartNew();
        var table = PriceFiles.Read([path]);
        Console.WriteLine(
            $"{table.Assets.Count} assets by {table.Dates.Count} days, {new FileInfo(path).Length / 1e6:0} MB: "
                + $"{watch.Elapsed.TotalSeconds:0.0} s, peak {Process.GetCurrentProcess().PeakWorkingSet64 / 1e6:0} MB"
        );
        File.Delete(path);
    }

    /// <summary>The size and the cost of one job of each kind.</summary>
    public static void Messages()
    {
        var score = new Smoother<double>(Model, ReferenceSeries.ForScores).Score;
        var coupled = Estimator.Coupled((CouplingPlan)CouplingPlan.Pilot(score.Law).Run(default));
        Replicates.Run(coupled.Estimate(score), 4000, new Meter("replicates")).Run(default);

        var settings = new PortfolioSettings
        {
            Model = RiskModel.Paper,
            Factors = 30,
            Chains = 1,
        };
        var runner = (ChainRunner)
            PortfolioOptimiser.Prepare(
                Market.Simulated(300, 500).Panel,
                settings,
                new Meter("100 sweeps of a chain"),
                252
            );
        runner.Sample(Ensemble.At([runner.Model.Start.Run(default)]), ChainRunner.Round).Run(default);
    }

    private sealed class Meter(string name) : IExecutor
    {
        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
        {
            var watch = Stopwatch.StartNew();
            var results = new SerialExecutor().Map(count, job, codec);
            Console.WriteLine(
                $"{name}: {watch.Elapsed.TotalMilliseconds / count:0.00} ms and "
                    + $"{sizeof(double) * (2 + codec.Encode(results[0]).Length)} bytes a job"
            );
            return results;
        }
    }
}

using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Benchmarks;

/// <summary>Default fits of awkward series, against the best of many more climbs from random starts.</summary>
internal static class FitStudy
{
    public static void Run(int count)
    {
        var runs = Enumerable.Range(0, count).AsParallel().Select(One).ToArray();
        Console.WriteLine(
            $"{runs.Count(run => run.Gap < 0.1)} of {count} within 0.1, worst {runs.Max(run => run.Gap):F2}; "
                + $"{runs.Count(run => run.Gap >= 0.1 && run.Converged)} further off in silence; "
                + $"{runs.Count(run => !run.Converged)} with a warning"
        );
    }

    /// <summary>The variance of the coupled score, summed over its entries, times its seconds on one core.</summary>
    public static void Scores()
    {
        var model = new NoisyAutoregression(new(0.3, 0.95, 0.2), Noise.Gaussian);
        foreach (var (length, count) in new[] { (30, 4000), (30, 4000), (1000, 100) })
        {
            var series = model.Simulate(length).Run(Rng.FromSeed(1));
            double Cost(bool looksAhead)
            {
                var score = new Smoother<double>(model, series) { LooksAhead = looksAhead }.Score;
                var replicate = new EstimatorOptions().For(score.Law, Rng.FromSeed(2)).Estimate(score);
                var watch = Stopwatch.StartNew();
                var all = Core.Estimators.Replicates.Run(replicate, count, new ThreadExecutor(1)).Run(Rng.FromSeed(3));
                return all.ThrowIfFail().Moments.Variance.Sum() * watch.Elapsed.TotalSeconds;
            }

            Console.WriteLine($"T = {length}: looking ahead is {Cost(false) / Cost(true):F1} times as efficient");
        }
    }

    private static (double Gap, bool Converged) One(int index)
    {
        var random = new RandomSource(Rng.FromSeed(7).Split(index));
        var truth = new ArParameters(0.2 + random.Uniform(), 1.5 * random.Uniform() - 0.52, 0.1 + random.Uniform());
        var clean = random.Next(new NoisyAutoregression(truth, index % 3 == 0 ? default : new(3)).Simulate(60));
        var series = Vec.Tabulate(60, t => (index / 2 % 4) switch
            {
                1 => clean[t] + (t % 23 == 11 ? 10 : 0),
                2 => clean[t] + (t >= 30 ? 6 : 0),
                3 => random.Uniform() < 0.25 ? double.NaN : clean[t],
                _ => clean[t],
            });
        var settings = new FitSettings { Objective = (AveragingObjective)(index % 2) };
        var fit = StateSpace.Fit(series, settings, new() { Threads = 1 });
        var exact = SeriesLikelihood.Of(series, settings).ThrowIfFail();
        exact = exact with { Coordinates = exact.Coordinates with { LeastRatio = 0.02 } };
        var ascent = MaximumSearch.AscentOf(exact) with { Tolerance = 1e-3 };
        Vec Start() =>
            exact.Coordinates.Encode(
                new(
                    Math.Tanh(1.5 * random.Normal()),
                    Math.Exp(random.Normal() - 1),
                    0,
                    0,
                    Math.Exp(2 * random.Normal() - 1)
                )
            );
        var best = Enumerable.Range(0, 6).Max(_ => ascent.From(Start(), 30).Value);
        return (best - fit.Fit.Inference!.LogLikelihood, fit.Converged);
    }
}

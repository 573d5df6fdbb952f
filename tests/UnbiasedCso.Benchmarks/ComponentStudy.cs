using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Benchmarks;

/// <summary>
/// How often the intervals of fits by unbiased scores cover, on series with a level and a moving season.
/// </summary>
internal static class ComponentStudy
{
    private const int Length = 200;
    private const int Period = 4;
    private const double LevelVariance = 0.01;
    private const double SeasonalVariance = 0.004;
    private const double Sigma = 0.2;

    /// <param name="law">
    /// poisson, or the degrees of freedom of noise that is then fitted by the default average.
    /// </param>
    /// <param name="count">The number of series.</param>
    public static void Run(string law, int count)
    {
        var runs = Enumerable.Range(0, count).Select(index => One(law, index)).ToArray();
        double Share(int part) =>
            runs.Sum(run => run.Covers[part].Count(covers => covers))
            / (double)runs.Sum(run => run.Covers[part].Length);
        Console.WriteLine(
            $"{runs.Count(run => run.Converged)} of {count} converged; "
                + $"cover of parameters {Share(0):P1} (by 1.96 errors {Share(3):P1}), "
                + $"of levels {Share(1):P0}, of forecasts {Share(2):P0}; "
                + $"seconds: mean {runs.Average(run => run.Seconds):F1}, most {runs.Max(run => run.Seconds):F1}"
        );
    }

    private static (bool Converged, bool[][] Covers, double Seconds) One(string law, int index)
    {
        var random = new RandomSource(Rng.FromSeed(29).Split(index));
        var (levels, seasons, values) = (
            new List<double> { 2.5 },
            new List<double> { 0.5, -0.1, -0.6 },
            new List<double>()
        );
        while (values.Count < Length + Period)
        {
            levels.Add(levels[^1] + Math.Sqrt(LevelVariance) * random.Normal());
            seasons.Add(Math.Sqrt(SeasonalVariance) * random.Normal() - seasons.TakeLast(Period - 1).Sum());
            var signal = levels[^1] + seasons[^1];
            values.Add(
                law == "poisson"
                    ? random.Poisson(Math.Exp(signal))
                    : signal
                        + Sigma * random.StudentT(double.Parse(law, System.Globalization.CultureInfo.InvariantCulture))
            );
        }

        var settings = new FitSettings
        {
            Observation = law == "poisson" ? ObservationKind.Poisson : ObservationKind.Noisy,
            Trend = TrendKind.Level,
            Seasonal = Period,
            Forecast = Period,
        };
        var before = Environment.CpuUsage.TotalTime;
        var fit = StateSpace.Fit(values[..Length], settings, new() { Threads = 1 });
        var (found, truth) = (fit.Fit.Inference!, Vec.Of(LevelVariance, SeasonalVariance, Sigma));
        if (!fit.Converged)
            Console.WriteLine($"series {index}: {fit.Warnings[0]}");
        bool[][] covers =
        [
            [.. found.Lower.Select((lower, i) => lower <= truth[i] && truth[i] <= found.Upper[i])],
            [
                .. found.Components.Level.Select(
                    (level, t) => Math.Abs(level.Mean - levels[t + 1]) < 1.96 * level.Deviation
                ),
            ],
            [.. found.Forecasts.Zip(values[Length..], (forecast, y) => y >= forecast.Lower && y <= forecast.Upper)],
            [.. found.Estimate.Select((value, i) => Math.Abs(value - truth[i]) < 1.96 * found.StandardError[i])],
        ];
        return (fit.Converged, covers, (Environment.CpuUsage.TotalTime - before).TotalSeconds);
    }
}

using UnbiasedCso.IO.Charts;

namespace UnbiasedCso.Benchmarks;

/// <summary>Values and fits with default settings over many seeds, against independent answers.</summary>
internal static class ValueStudy
{
    public static void Values(string part, int seeds)
    {
        Console.WriteLine(
            "| Problem | Truth | Converged | Cover of 95% intervals | Worst score | Standard error | Seconds |"
        );
        foreach (var (name, known) in Chosen(KnownValues.Table, part))
        {
            var (runs, seconds) = Timed(seeds, known.Run);
            double[] scores = [.. runs.Select(run => (run.Mean[0] - known.Truth.Value) / run.StandardError[0])];
            Console.WriteLine(
                $"| {name} | {known.Truth.Value:G6} | {runs.Count(run => run.Converged)} of {seeds} | {Cover(scores)} "
                    + $"| {runs.Average(run => run.StandardError[0]):G2} | {seconds:F1} |"
            );
        }
    }

    public static void Likelihoods(string part, int seeds)
    {
        Console.WriteLine(
            "| Problem | Converged | Estimate: cover | Worst score | Log likelihood: cover | Worst score "
                + "| Sampling errors: root mean square miss | Seconds |"
        );
        foreach (var (name, known) in Chosen(KnownLikelihoods.Table, part))
        {
            var (maximum, exact) = (known.Maximum, known.SamplingErrors);
            var (fits, seconds) = Timed(seeds, known.Fit);
            double[] scores = [.. fits.SelectMany(fit => (fit.Estimate - maximum).Over(fit.MonteCarloError))];
            double[] values =
            [
                .. fits.Select(fit => (fit.LogLikelihood - known.LogLikelihood(fit.Estimate)) / fit.LogLikelihoodError),
            ];
            var miss = Math.Sqrt(
                fits.SelectMany(fit => fit.StandardError.Over(exact)).Average(ratio => Math.Pow(ratio - 1, 2))
            );
            Console.WriteLine(
                $"| {name} | {fits.Count(fit => fit.Converged)} of {seeds} | {Cover(scores)} "
                    + $"| {Cover(values)} | {miss:P1} | {seconds:F1} |"
            );
            foreach (var warning in fits.SelectMany(fit => fit.Warnings))
                Console.Error.WriteLine(warning);
        }
    }

    /// <summary>
    /// Draws the error against the cost for the value of information. A plug-in averages a fixed number of inner draws
    /// for each Z, so its error stops falling at its bias. Every point is a root mean square over the seeds.
    /// </summary>
    public static void Figure(string file, int seeds)
    {
        var known = KnownValues.ValueOfInformation(0.2, 3);
        double Error(IEnumerable<double> values) =>
            Math.Sqrt(values.Average(value => Math.Pow(value - known.Truth.Value, 2)));
        static double PlugIn(int inner, long cost, RandomSource random)
        {
            var total = 0.0;
            for (var draw = 0; draw < cost / inner; draw++)
            {
                var sum = 0.0;
                for (var i = 0; i < inner; i++)
                    sum += 3 * random.Normal();
                total += Math.Max(0.2 + random.Normal() + sum / inner, 0);
            }
            return total / (cost / inner);
        }
        (double, double) Point(int inner, long cost) =>
            (cost, Error(SolverStudy.Each(seeds, run => PlugIn(inner, cost, new(run.Rng.Split(inner).Split(cost))))));
        (double, double) Ours(double tolerance) =>
            SolverStudy.Each(seeds, run => known.Estimate(tolerance, run)) is var runs
                ? (runs.Average(run => run.Cost), Error(runs.Select(run => run.Mean[0])))
                : default;

        long[] costs = [100_000, 300_000, 1_000_000, 3_000_000, 10_000_000, 30_000_000, 100_000_000];
        Line[] lines =
        [
            .. new[] { 4, 32, 256 }.Select(inner => new Line(
                $"Plug-in, {inner} inner draws",
                [.. costs.Select(cost => Point(inner, cost))]
            )
            {
                Dashed = true,
            }),
            new("Solver.Value", [.. new[] { 0.02, 0.005, 0.002, 0.0007 }.Select(Ours)]),
        ];
        foreach (var line in lines)
            Console.WriteLine(
                $"{line.Name}: {string.Join(", ", line.Points.Select(point => $"{point.Y:G2} at {point.X:G2}"))}"
            );
        var chart = new Chart("Inner draws", "Root mean square error", lines)
        {
            X = Scale.Logarithmic,
            Y = Scale.Logarithmic,
            Height = 420,
        };
        File.WriteAllText(file, chart.ToSvg());
    }

    /// <summary>The row of this name, or else every row whose name contains it.</summary>
    private static IEnumerable<KeyValuePair<string, T>> Chosen<T>(IReadOnlyDictionary<string, T> table, string part) =>
        table.ContainsKey(part)
            ? table.Where(row => row.Key == part)
            : table.Where(row => part == "all" || row.Key.Contains(part, StringComparison.Ordinal));

    private static string Cover(double[] scores) =>
        $"{100 * scores.Average(score => Math.Abs(score) < 1.96 ? 1 : 0):F0}% | {scores.Max(Math.Abs):F1}";

    /// <summary>The results, and the processor's seconds for each.</summary>
    private static (T[] Results, double Seconds) Timed<T>(int seeds, Func<RunOptions, T> run)
    {
        var before = Environment.CpuUsage.TotalTime;
        return (SolverStudy.Each(seeds, run), (Environment.CpuUsage.TotalTime - before).TotalSeconds / seeds);
    }
}

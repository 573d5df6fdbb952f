using System.Text.Json;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Benchmarks;

/// <summary>Our side of the comparisons with JAX and Stan, on one thread, with replays and on the tape.</summary>
internal static class PeerStudy
{
    public const int Base = 16;
    public const long Budget = 3_000_000;

    /// <summary>The nanoseconds for each inner draw of three antithetic gradients, random numbers included.</summary>
    public static void Nested()
    {
        Console.WriteLine("| Problem | Gradient | On the tape | Solve |");
        foreach (var (name, (objective, z, start)) in KnownRecordings.Nested)
        {
            double Gradient(bool replay)
            {
                var (run, cost) = (new RunOptions { Threads = 1, Replay = replay }, 0.0);
                var seconds = Clock.Seconds(() =>
                    cost = Solver.Gradient(objective, z, start, 50_000, new() { BaseLength = Base }, run) is var found
                        ? found.MeanCost * found.Replicates
                        : 0
                );
                return 1e9 * seconds / cost;
            }

            // A solve draws a new Z for every inner sample, and has pilots and checks.
            var (options, draws) = (
                new SolverOptions
                {
                    Estimator = new() { BaseLength = Base },
                    Budget = Budget,
                },
                0L
            );
            var solve = Clock.Seconds(() =>
                draws = Solver.Solve(objective, start, options, new() { Threads = 1 }).Cost
            );
            Console.WriteLine($"| {name} | {Gradient(true):F0} | {Gradient(false):F0} | {1e9 * solve / draws:F0} |");
        }
    }

    /// <summary>The worst quantity's effective draws for each CPU second, pilot and recording included.</summary>
    /// <param name="file">The data of five posteriors of posteriordb, as JSON.</param>
    /// <param name="part">A part of the names of the models to run, or "all".</param>
    /// <param name="seeds">The runs of each.</param>
    public static void Posteriors(string file, string part, int seeds)
    {
        Console.WriteLine(
            "| Posterior | Effective draws a second | Seconds | Converged | Gradient, µs | On the tape | Path |"
        );
        foreach (
            var (name, model) in Models(file)
                .Where(row => part == "all" || row.Key.Contains(part, StringComparison.Ordinal))
        )
        {
            Posterior Run(int seed) => Posterior.Of(model, run: new() { Seed = (ulong)seed, Threads = 1 });

            // Stan's compilation is not counted, so neither is that of .NET.
            for (var watch = Stopwatch.StartNew(); watch.Elapsed.TotalSeconds < 5; )
                Run(0);
            var before = Environment.CpuUsage.TotalTime;
            Posterior[] runs = [.. Enumerable.Range(1, seeds).Select(Run)];
            var seconds = (Environment.CpuUsage.TotalTime - before).TotalSeconds;
            var effective = runs.Sum(run =>
                run.Marginals.Min(each => Math.Pow(each.StandardDeviation / each.StandardError, 2))
            );

            var density = new NamedDensity(model);
            var at = density.Start.Map(x => x + 0.1);
            var recorded = RecordedFunction.Of(density.LogDensity, at);
            var replayed = 1e6 * Clock.Seconds(() => recorded.At(at));
            var taped = 1e6 * Clock.Seconds(() => Derivative.Of(density.LogDensity, at));
            Console.WriteLine(
                $"| {name} | {effective / seconds:F0} | {seconds / seeds:G2} "
                    + $"| {runs.Count(run => run.Converged)} of {seeds} | {replayed:G3} | {taped:G3} "
                    + $"| {runs[0].Verdict.Paths[0].Kind} |"
            );
        }
    }

    /// <summary>
    /// The time and the memory up to a process's first gradient, of a known model or of a density over a million rows.
    /// </summary>
    public static void FirstGradient(string name, bool replay)
    {
        var rows = Draw.Normals(name == "rows" ? 1_000_000 : 1).Run(default);
        var density = new NamedDensity(
            name == "rows"
                ? u => LogDensity.StudentT(rows, 4, u.Scalar("mu"), u.Positive("sigma"))
                : KnownModels.Table[name]
        );
        var at = density.Start.Map(x => x + 0.1);
        var (watch, before) = (Stopwatch.StartNew(), Environment.WorkingSet);
        var recorded = RecordedFunction.Of((x, _) => density.LogDensity(x), at, [], replay);
        var hasLanes = recorded.InLanes is not null;
        recorded.At(at);
        Console.WriteLine(
            $"{recorded.Path.Kind}, lanes {hasLanes}: {watch.Elapsed.TotalSeconds:F3} s, and a peak of "
                + $"{Process.GetCurrentProcess().PeakWorkingSet64 / 1e6:F0} MB from {before / 1e6:F0} MB"
        );
    }

    public static Dictionary<string, Func<Unknowns, Real>> Models(string file)
    {
        var all = JsonSerializer.Deserialize<JsonElement>(File.ReadAllText(file));
        JsonElement Field(string model, string name) => all.GetProperty(model).GetProperty("data").GetProperty(name);
        Vec Data(string model, string name) =>
            [.. Field(model, name).EnumerateArray().Select(each => each.GetDouble())];
        double Number(string model, string name) => Field(model, name).GetDouble();
        return new(KnownModels.Table)
        {
            ["eight schools"] = EightSchools(Data("eight_schools", "y"), Data("eight_schools", "sigma")),
            ["kilpisjarvi"] = Trend(
                Data("kilpisjarvi", "x"),
                Data("kilpisjarvi", "y"),
                [Number("kilpisjarvi", "pmualpha"), Number("kilpisjarvi", "pmubeta")],
                [Number("kilpisjarvi", "psalpha"), Number("kilpisjarvi", "psbeta")]
            ),
            ["kidiq"] = Scores(Data("kidiq", "kid_score"), Data("kidiq", "mom_hs"), Data("kidiq", "mom_iq")),
            ["garch"] = KnownModels.Garch(Data("garch", "y"), Number("garch", "sigma1")),
            ["autoregression"] = Autoregression(Data("autoregression", "y")),
        };
    }

    private static Func<Unknowns, Real> EightSchools(Vec y, Vec sigma) =>
        u =>
        {
            var (e, mu, tau) = (u.Vector("e", y.Count), u.Scalar("mu"), u.Positive("tau"));
            var prior = LogDensity.Normal(e, 0, 1) + LogDensity.Normal(mu, 0, 5) + LogDensity.Cauchy(tau, 0, 5);
            return prior + LogDensity.Normal(y, u.Derived("theta", mu + tau * e), sigma);
        };

    private static Func<Unknowns, Real> Trend(RealVec x, Vec y, Vec means, Vec deviations) =>
        u =>
        {
            var (line, sigma) = (u.Vector("line", 2), u.Positive("sigma"));
            return LogDensity.Normal(line, means, deviations) + LogDensity.Normal(y, line[0] + line[1] * x, sigma);
        };

    private static Func<Unknowns, Real> Scores(Vec score, RealVec school, RealVec iq) =>
        u =>
        {
            var (beta, sigma) = (u.Vector("beta", 3), u.Positive("sigma"));
            return LogDensity.Cauchy(sigma, 0, 2.5)
                + LogDensity.Normal(score, beta[0] + beta[1] * school + beta[2] * iq, sigma);
        };

    private static Func<Unknowns, Real> Autoregression(Vec y)
    {
        const int Lags = 5;
        var lagged = RealMatrix.Tabulate(y.Count - Lags, Lags, (t, k) => y[t + Lags - 1 - k]);
        var later = Vec.Of(y.Span[Lags..]);
        return u =>
        {
            var (alpha, beta, sigma) = (u.Scalar("alpha"), u.Vector("beta", Lags), u.Positive("sigma"));
            var prior = LogDensity.Normal([alpha, .. beta], 0, 10) + LogDensity.Cauchy(sigma, 0, 2.5);
            return prior + LogDensity.Normal(later, alpha + lagged * beta, sigma);
        };
    }
}

using System.Globalization;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Benchmarks;

/// <summary>Coupled chains on posteriors, on one core.</summary>
internal static class PosteriorStudy
{
    private static readonly SerialExecutor Serial = new();

    /// <summary>
    /// Logistic regression on 24 columns and their products, under a normal prior of unknown variance.
    /// </summary>
    public static void Credit(string file)
    {
        var rows = File.ReadLines(file)
            .Skip(1)
            .Select(line => line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray())
            .ToArray();
        Vec[] main = [.. Enumerable.Range(0, 24).Select(j => Standardised(rows.Select(row => row[j])))];
        var products =
            from i in Enumerable.Range(0, 24)
            from j in Enumerable.Range(i + 1, 23 - i)
            select Standardised(main[i].Zip(main[j], (a, b) => a * b));
        Vec[] columns = [.. main, .. products];
        var design = RealMatrix.OfRows(rows.Select((_, i) => columns.Select(column => column[i]).Prepend(1)));
        RealVec bad = Vec.Tabulate(rows.Length, i => rows[i][24]);
        long gradients = 0;
        Real LogDensity(RealVec p)
        {
            gradients++;
            var weights = p[..^1];
            var scores = design * weights;
            var variance = Real.Exp(p[^1]);
            var prior = -weights.Dot(weights) / (2 * variance) + (1 - weights.Count / 2.0) * p[^1] - 0.01 * variance;
            return scores.Dot(bad) - scores.Softplus().Sum() + prior;
        }

        var watch = Stopwatch.StartNew();

        // The density counts its own calls, which a replay would not make.
        var tuned = TunedDensity
            .Tune(LogDensity, Vec.Zeros(design.Columns + 1), new() { Replay = false })
            .Run(Rng.FromSeed(1))
            .ThrowIfFail();
        var inPilot = gradients;
        Console.WriteLine(
            $"Pilot: {inPilot} gradients, {watch.Elapsed.TotalSeconds:F1} s. {string.Join(' ', tuned.Warnings)}"
        );
        var times = MeetingTimes.Measure(tuned.Law, 1, 100, 10_000, Serial).Run(Rng.FromSeed(2)).ThrowIfFail();
        Console.WriteLine(
            $"A pair meets in {times.Mean:F1} steps and {(gradients - inPilot) / 100} gradients. In "
                + $"all: {watch.Elapsed.TotalSeconds:F1} s"
        );
    }

    /// <summary>
    /// Variance times cost of the first coordinate's mean, against one stationary chain of the same kernel.
    /// </summary>
    public static void Normals()
    {
        foreach (var count in new[] { 10, 100, 1000 })
        {
            var law = TunedDensity
                .Tune(KnownPosteriors.CorrelatedNormal, Vec.Zeros(count))
                .Run(Rng.FromSeed(1))
                .ThrowIfFail()
                .Law;
            var pilot = MeetingTimes.Pilot(law, 32, 10_000, Serial).Run(Rng.FromSeed(2)).ThrowIfFail();
            var ratio = count > 100 ? double.NaN : Inefficiency(law, pilot.Plan, 300) / Stationary(law, 30_000);
            Console.WriteLine(
                $"d = {count}: chains meet in {pilot.Mean:F1} steps; {ratio:F2} times a stationary chain"
            );
        }
        foreach (var count in new[] { 10, 20 })
        {
            var walk = Sampler.RandomWalk(x => -x.Dot(x) / 2, Vec.Zeros(count).Map(_ => 3), 2.38 / Math.Sqrt(count));
            var plan = CouplingPlan.Pilot(walk).Run(Rng.FromSeed(1)).ThrowIfFail();
            var others =
                from lag in new[] { plan.Lag / 2, plan.Lag, 2 * plan.Lag }
                from times in new[] { 10, 30 }
                select new CouplingPlan(lag, lag, times * lag);
            var best = others.Min(other => Inefficiency(walk, other, 200));
            Console.WriteLine(
                $"A walk at d = {count}: {Inefficiency(walk, plan, 400) / best:F2} times the best of six plans"
            );
        }
    }

    /// <summary>The nested problem's error under each estimator, over three seeds, at one budget.</summary>
    public static void Nested()
    {
        (string Name, EstimatorOptions Options)[] estimators =
        [
            ("coupled", new()),
            ("plug-in, 10 states", new() { Kind = EstimatorKind.PlugIn, ChainLength = 10 }),
            ("restart", new() { Kind = EstimatorKind.Restart, BaseLength = 1 }),
        ];

        foreach (var (name, estimator) in estimators)
        {
            var known = KnownPosteriors.Nested(50, new() { Estimator = estimator, Budget = 300_000 });
            var runs = Enumerable.Range(1, 3).Select(known.Solve).ToArray();

            var error = Math.Sqrt(runs.Average(run => Math.Pow(known.RelativeError(run), 2)));
            Console.WriteLine(
                $"{name}: error {error:P2}, cost {runs.Average(run => run.Cost):G2}, "
                    + $"{runs.Count(run => run.Converged)} converged"
            );
        }
    }

    /// <summary>The verdicts and errors of the hard means whose names contain a part, or of all for "all".</summary>
    public static void Means(string part, int seeds)
    {
        Console.WriteLine(
            "| Density | Converged | Wrong and converged | Cover of 95% intervals | Most seconds | Reasons |"
        );
        Console.WriteLine("|---|--:|--:|--:|--:|---|");
        foreach (
            var (name, known) in KnownMeans.Table.Where(row =>
                part == "all" || row.Key.Contains(part, StringComparison.Ordinal)
            )
        )
        {
            (Expectation Found, double Seconds) Timed(int seed)
            {
                var watch = Stopwatch.StartNew();
                return (known.Estimate(new() { Seed = (ulong)seed, Threads = 1 }), watch.Elapsed.TotalSeconds);
            }

            var runs = Enumerable.Range(1, seeds).Select(Timed).ToArray();
            Vec[] scores =
            [
                .. runs.Where(run => run.Found.Converged).Select(run => known.Scores(run.Found).Map(Math.Abs)),
            ];
            var all = scores.SelectMany(each => each).ToArray();
            var reasons = runs.SelectMany(run => run.Found.Verdict.Reasons.Select(reason => reason.Kind).Distinct())
                .CountBy(kind => kind);
            var wrong = scores.Count(each => each.Count == 0 || !(each.Max() < 4.5));
            var kinds = string.Join(", ", reasons.Select(each => $"{each.Key} {each.Value}"));
            Console.WriteLine(
                $"| {name} | {scores.Length} of {seeds} | {wrong} "
                    + $"| {(all.Length == 0 ? "n/a" : $"{all.Average(score => score < 1.96 ? 100 : 0):F0}%")} "
                    + $"| {runs.Max(run => run.Seconds):F2} | {kinds} |"
            );
        }
    }

    private static double Inefficiency(InnerLaw<Vec> law, CouplingPlan plan, int pairs)
    {
        var found = Expectation.Of(law, x => x, new() { Plan = plan, Replicates = pairs });
        return found.StandardError.Average(error => error * error) * found.Cost;
    }

    private static double Stationary(InnerLaw<Vec> law, int steps)
    {
        const int Length = 200;
        var chain = law.Kernel!.Chain(law.Start.Run(default), Rng.FromSeed(3)).Take(steps).Select(step => step.State);
        return Length * Moments.Of(chain.Chunk(Length).Select(block => Moments.Of(block).Mean)).Variance.Average();
    }

    private static Vec Standardised(IEnumerable<double> column)
    {
        Vec values = [.. column];
        var moments = Moments.Of(values.Select(value => Vec.Of(value)));
        return values.Map(value => (value - moments.Mean[0]) / Math.Sqrt(moments.Variance[0]));
    }
}

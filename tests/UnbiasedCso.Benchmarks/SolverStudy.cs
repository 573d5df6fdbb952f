using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Benchmarks;

/// <summary>The solver's defaults over many seeds, on problems with known answers.</summary>
internal static class SolverStudy
{
    /// <summary>Runs the problems whose names contain <paramref name="part"/>, or every one for "all".</summary>
    public static void Run(string part, int seeds)
    {
        if (part == "limit")
            Limit(seeds);
        else if (part == "dimension")
            Dimension(seeds);
        else if (part == "network")
            Network(seeds);
        else
            Table(part == "all" ? "" : part, seeds);
    }

    private static void Table(string part, int seeds)
    {
        Console.WriteLine(
            "| Problem | Converged | Wrong and converged | Converged with infinite errors | Cover of 95% intervals "
                + "| Worst score | RMS relative error | Mean cost | CPU seconds a run |"
        );
        Console.WriteLine("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
        foreach (var (name, draw) in Problems().Where(row => row.Name.Contains(part, StringComparison.Ordinal)))
        {
            try
            {
                Console.WriteLine(Row(name, seeds, draw));
            }
            catch (AggregateException failure)
            {
                // One problem that throws should not cost a long study its other rows.
                Console.WriteLine($"| {name} | threw: {failure.InnerException!.Message.ReplaceLineEndings(" ")} |");
                Console.Error.WriteLine(failure.InnerException);
            }
        }
    }

    private static IEnumerable<(string Name, Func<Rng, Known> Draw)> Problems()
    {
        var chain = new GaussianChain();
        Toy<Vec, Vec>[] toys =
        [
            Toys.Gaussian(chain),
            Toys.Vector(chain),
            Toys.InstrumentalVariable(chain),
            Toys.Logistic(chain),
        ];
        var instances = KnownProblems.Table.ToDictionary();
        instances["kink"] = KnownProblems.TailMean(x => Real.Max(x, 0));
        foreach (var toy in toys)
        {
            instances[$"toy {toy.Name}, exact Z"] = KnownProblems.Toy(toy, isMarkovian: false);
            instances[$"toy {toy.Name}, Markovian Z"] = KnownProblems.Toy(toy, isMarkovian: true);
        }
        foreach (var (name, known) in instances)
            yield return (name, _ => known);
        foreach (var (name, known) in StandardProblems.Table)
            yield return ($"standard: {name}", _ => known);
        yield return ("family: any units", InAnyUnits);
        foreach (var (name, draw) in ProblemFamilies.Table)
            yield return ($"family: {name}", draw);
    }

    public static T[] Each<T>(int seeds, Func<RunOptions, T> run) =>
        [.. Enumerable.Range(1, seeds).AsParallel().Select(seed => run(new() { Seed = (ulong)seed, Threads = 1 }))];

    private sealed record Trial(Known Known, Solution Solution);

    /// <summary>From the cover on, every run counts, converged or not. An infinite error does not cover.</summary>
    private static string Row(string name, int seeds, Func<Rng, Known> draw)
    {
        var before = Environment.CpuUsage.TotalTime;
        var trials = Each(seeds, run =>
        {
            var known = draw(run.Rng.Split(-1));
            return new Trial(known, known.Solver(run));
        });
        var seconds = (Environment.CpuUsage.TotalTime - before).TotalSeconds;
        var converged = trials.Where(trial => trial.Solution.Converged).ToArray();
        var misses = trials.SelectMany(trial => trial.Known.Misses(trial.Solution)).ToArray();
        var scores = misses
            .Where(entry => double.IsFinite(entry.Error))
            .Select(entry => Math.Abs(entry.Miss / entry.Error))
            .ToArray();
        var error = Math.Sqrt(trials.Average(trial => Math.Pow(trial.Known.RelativeError(trial.Solution), 2)));
        string[] cells =
        [
            trials[0].Known.MayWarn ? $"{name} (may warn)" : name,
            $"{converged.Length} of {trials.Length}",
            $"{converged.Count(trial => trial.Known.IsWrong(trial.Solution))}",
            $"{converged.Count(trial => !trial.Solution.StandardError.IsFinite)}",
            misses.Length == 0 ? "n/a" : $"{100.0 * scores.Count(score => score < 1.96) / misses.Length:F0}%",
            scores.Length == 0 ? "n/a" : $"{scores.Max():F1}",
            trials[0].Known.Optimum.Count == 0 ? "n/a" : $"{100 * error:G3}%",
            $"{trials.Average(trial => trial.Solution.Cost):N0}",
            $"{seconds / seeds:F1}",
        ];
        return $"| {string.Join(" | ", cells)} |";
    }

    private static Known InAnyUnits(Rng rng)
    {
        var random = new RandomSource(rng);
        double Scale() => Math.Pow(10, 8 * random.Uniform() - 4);
        var units = Vec.Tabulate(1 + (int)(6 * random.Uniform()), _ => Scale());
        return KnownProblems.Regression(
            units,
            Scale(),
            Math.Pow(10, 4 * random.Uniform()),
            random.Uniform() < 0.5,
            rng.Split(1)
        );
    }

    /// <summary>The gradient is A (ξ − 1 + Z), so n gradients allow an error of 1 / √n in each coordinate.</summary>
    private static void Limit(int seeds)
    {
        foreach (var count in new[] { 1, 5, 20, 50 })
        {
            RealVec curvatures = Vec.Tabulate(count, i => Math.Pow(100, (double)i / count));
            var squares = Each(seeds, run =>
            {
                var gradients = 0;
                var objective = new Objective<Vec, double>
                {
                    Outer = Sampler.Exact(random => random.Normals(count)),
                    Inner = _ =>
                    {
                        gradients++;
                        return Sampler.Exact(_ => 1.0);
                    },
                    G = (_, x, _) => [x],
                    F = (z, u, xi) => curvatures.Dot((xi - u[0] + z).Square()),
                };
                var solution = Solver.Solve(objective, Vec.Zeros(count), run: run);
                return gradients * solution.Parameter.Average(value => (value - 1) * (value - 1));
            });
            Console.WriteLine($"k = {count}: {Math.Sqrt(squares.Average()):F2} times the Polyak-Juditsky limit");
        }
    }

    /// <summary>The time for one quadratic in more and more coordinates, each with the same noise.</summary>
    private static void Dimension(int seeds)
    {
        foreach (var count in new[] { 300, 1000, 3000, 10_000 })
        {
            var objective = new Objective<Vec, double>
            {
                Outer = Sampler.Exact(random => 0.3 * random.Normals(count)),
                Inner = _ => Sampler.Exact(_ => 1.0),
                G = (_, x, _) => [x],
                F = (z, u, xi) => (xi - u[0] + z).Square().Sum(),
            };
            var known = KnownProblems.Of(objective, Vec.Tabulate(count, _ => 1));
            Console.WriteLine(Row($"k = {count}", seeds, _ => known));
        }
    }

    private static void Network(int seeds)
    {
        var network = new KnownNetwork(30);
        var runs = Each(seeds, run => Solver.Solve(network.Objective, network.Start, run: run));
        Console.WriteLine(
            $"network: {runs.Count(run => run.Converged)} of {seeds} converged, "
                + $"worst distance from the curve {runs.Max(run => network.Error(run.Parameter)):F3}"
        );
    }
}

using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Benchmarks;

/// <summary>The solver's defaults over many seeds, on problems with known answers.</summary>
internal static class SolverStudy
{
    public static void Run(string part, int seeds)
    {
        var chain = new GaussianChain();
        Toy<Vec, Vec>[] toys =
        [
            Toys.Gaussian(chain),
            Toys.Vector(chain),
            Toys.InstrumentalVariable(chain),
            Toys.Logistic(chain),
        ];
        var problems = KnownProblems.Table.ToDictionary();
        problems["kink"] = KnownProblems.TailMean(x => Real.Max(x, 0));
        foreach (var toy in toys)
        {
            problems[$"toy {toy.Name}, exact Z"] = KnownProblems.Toy(toy, isMarkovian: false);
            problems[$"toy {toy.Name}, Markovian Z"] = KnownProblems.Toy(toy, isMarkovian: true);
        }
        foreach (var (name, known) in problems.Where(problem => problem.Key.Contains(part, StringComparison.Ordinal)))
            Report(name, seeds, _ => known);
        if (part == "units")
            Report("any units", seeds, InAnyUnits);
        if (part == "limit")
            Limit(seeds);
        if (part == "network")
            Network(seeds);
    }

    private static T[] Each<T>(int seeds, Func<RunOptions, T> run) =>
        [.. Enumerable.Range(1, seeds).AsParallel().Select(seed => run(new() { Seed = (ulong)seed, Threads = 1 }))];

    private static void Report(string name, int seeds, Func<Rng, Known> problem)
    {
        var runs = Each(seeds, run =>
        {
            var watch = Stopwatch.StartNew();
            var known = problem(run.Rng.Split(-1));
            return (Known: known, Solution: known.Solver(run), watch.Elapsed.TotalSeconds);
        });
        var scores = runs.SelectMany(run => run.Known.Scores(run.Solution)).Select(Math.Abs).ToArray();
        Console.WriteLine(
            $"{name}: {runs.Count(run => run.Solution.Converged)} of {seeds} converged, "
                + $"worst error {runs.Max(run => run.Known.RelativeError(run.Solution)):P1}, "
                + $"coverage {scores.Average(score => score < 1.96 ? 1 : 0):P0}, worst score {scores.Max():F1}, "
                + $"{runs.Average(run => run.TotalSeconds):F1} s on a core"
        );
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

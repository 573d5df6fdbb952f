using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Benchmarks;

/// <summary>How much faster two threads are than one, beside the most that the machine allows.</summary>
internal static class ThreadStudy
{
    private const int Pairs = 5;

    public static void Run()
    {
        Console.WriteLine("| Work | Seconds on one thread | Speed-up: median | Least | Greatest | Same bits |");
        foreach (var (name, work) in Works())
        {
            (double Seconds, Vec Result) On(int threads)
            {
                var watch = Stopwatch.StartNew();
                var result = work(new() { Threads = threads });
                return (watch.Elapsed.TotalSeconds, result);
            }

            // .NET optimises hot code on a spare core, which would count as a gain for one thread.
            for (var watch = Stopwatch.StartNew(); watch.Elapsed.TotalSeconds < 3; )
                On(1);

            // The runs alternate, so that a change in the machine's speed affects both alike.
            var pairs = Enumerable.Range(0, Pairs).Select(_ => (One: On(1), Two: On(2))).ToArray();
            double[] ratios = [.. pairs.Select(pair => pair.One.Seconds / pair.Two.Seconds).Order()];
            Console.WriteLine(
                $"| {name} | {pairs.Average(pair => pair.One.Seconds):F2} | {ratios[Pairs / 2]:F2} | {ratios[0]:F2} "
                    + $"| {ratios[^1]:F2} | {pairs.All(pair => pair.One.Result == pair.Two.Result)} |"
            );
        }
    }

    private static IEnumerable<(string Name, Func<RunOptions, Vec> Work)> Works()
    {
        yield return ("arithmetic alone", run => run.Jobs.Map(256, Arithmetic, Codec.Vector)[^1]);
        foreach (var (name, (objective, z, start)) in KnownRecordings.Nested)
        {
            var estimator = new EstimatorOptions { BaseLength = PeerStudy.Base };
            var options = new SolverOptions { Estimator = estimator, Budget = PeerStudy.Budget };
            yield return ($"gradient, {name}", run =>
                Solver.Gradient(objective, z, start, 200_000, estimator, run).Mean
            );
            yield return ($"solve, {name}", run => Solver.Solve(objective, start, options, run).Parameter);
        }
        foreach (var (name, replicates) in ((string, int)[])[("centred hierarchy", 8000), ("hidden Markov", 2000)])
            yield return ($"posterior, {name}", run =>
                [
                    .. Posterior
                        .Of(KnownModels.Table[name], new() { Replicates = replicates }, run)
                        .Marginals.Select(each => each.Mean),
                ]
            );
    }

    /// <summary>A job that allocates almost nothing and shares nothing.</summary>
    private static Vec Arithmetic(int job)
    {
        var (random, values) = (new RandomSource(Rng.FromSeed((ulong)job)), new double[1024]);
        for (var i = 0; i < 500; i++)
            random.FillNormal(values);
        return [values[0]];
    }
}

using LanguageExt;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Benchmarks;

/// <summary>The kit's verdicts on planted faults with default settings, and on sound subjects, as a table.</summary>
internal static class FaultStudy
{
    private static readonly Toy<Unit, int> TwoState = FiniteChain.TwoState.At(0.7);

    public static void Run(int runs, int soundRuns)
    {
        Console.WriteLine("| Subject | Runs | Fail | Inconclusive | Pass |\n|---|--:|--:|--:|--:|");
        void Row(string name, int count, Func<CheckOptions, CheckResult> check)
        {
            var verdicts = Enumerable
                .Range(1, count)
                .AsParallel()
                .Select(seed => check(new() { Rng = Rng.FromSeed((ulong)seed) }).Verdict)
                .ToArray();
            int Count(Verdict wanted) => verdicts.Count(verdict => verdict == wanted);
            Console.WriteLine(
                $"| {name} | {count} | {Count(Verdict.Fail)} | {Count(Verdict.Inconclusive)} | {Count(Verdict.Pass)} |"
            );
        }

        foreach (var (name, (kernel, exact)) in KnownFaults.Kernels)
            Row(name, runs, options => KernelChecks.Invariant(kernel, exact, x => x, options));
        foreach (var (name, estimator) in KnownFaults.HeavyTails)
            Row(name, runs, options => EstimatorChecks.FiniteVariance(estimator, TwoState.Target, options));
        var biased = new Altered(
            new Multilevel(new AntitheticScheme(16), Estimator.Antithetic().Levels),
            Rand.Return(0.01 * TwoState.H[0])
        );
        Row("A bias of 1%, at a resolution of 1%", runs, options =>
            EstimatorChecks.Unbiased(biased, TwoState, options with { Resolution = 0.01 })
        );

        var walk = Metropolis.RandomWalk(x => -x.Dot(x) / 2, 1.5);
        static CheckOptions Few(CheckOptions options) => options with { Replicates = 10_000 };
        Row("Sound: a random walk, 10,000 replicates", soundRuns, options =>
            KernelChecks.Invariant(walk, Draw.Normals(2), x => x, Few(options))
        );
        Row("Sound: the mean of `antithetic`, 10,000", soundRuns, options =>
            EstimatorChecks.Unbiased(Estimator.Antithetic(), TwoState, Few(options) with { Resolution = 0.5 })
        );
        Row("Sound: its variance, 10,000", soundRuns, options =>
            EstimatorChecks.FiniteVariance(Estimator.Antithetic(), TwoState.Target, Few(options))
        );
    }
}

using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Benchmarks;

/// <summary>
/// The price of composition: restart on the two-state chain, against one hand-written loop on the same kernel.
/// </summary>
[BenchmarkCategory("Composition")]
public class Composition
{
    private const int Replicates = 2000;

    private readonly LevelLaw levels = (LevelLaw)LevelLaw.Paper(4, 10);
    private readonly Target<int> target = FiniteChain.TwoState.At(0.7).Target;

    [Benchmark(Baseline = true)]
    public double HandWritten()
    {
        var (rng, total, kernel) = (Rng.FromSeed(1), 0.0, target.Law.Kernel!);
        for (var replicate = 0; replicate < Replicates; replicate++)
        {
            (var level, rng) = levels.Draw(rng);
            double sum = 0,
                count = 0,
                coarse = 0;
            for (var block = 0; block <= level; block++)
            {
                if (block == level && block > 0)
                    coarse = sum / count * Math.Cos(0.7 * sum / count);
                (var x, rng) = target.Law.Start(rng);
                (sum, count) = (sum + 1 + 2 * x, count + 1);
                for (var move = 1 << Math.Max(block - 1, 0); move > 0; move--)
                {
                    ((x, _, _), rng) = kernel(x, rng);
                    (sum, count) = (sum + 1 + 2 * x, count + 1);
                }
            }
            total += (sum / count * Math.Cos(0.7 * sum / count) - coarse) / levels.Probability(level);
        }
        return total;
    }

    [Benchmark]
    public double Composed()
    {
        var (rng, total, estimate) = (Rng.FromSeed(1), 0.0, Estimator.Restart(levels).Estimate(target));
        for (var replicate = 0; replicate < Replicates; replicate++)
        {
            (var result, rng) = estimate(rng);
            total += ((Estimate)result).Value[0];
        }
        return total;
    }

    [GlobalSetup]
    public void BothComputeTheSame()
    {
        if (Math.Abs(HandWritten() - Composed()) > 1e-6)
            throw new InvalidOperationException("The two loops disagree.");
    }
}

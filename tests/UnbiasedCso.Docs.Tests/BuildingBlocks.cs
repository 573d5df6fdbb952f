using UnbiasedCso.Core;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Randomness;

namespace Manual;

public class BuildingBlocks
{
    [Fact]
    public void Computations_and_kernels_compose()
    {
        Rand<Vec> start =
            from precision in Draw.Gamma(shape: 2, rate: 2)
            from noise in Draw.Normals(2)
            select noise / Math.Sqrt(precision);

        static double LogDensity(Vec x) => -x.Dot(x) / 2;
        Kernel<Vec> kernel = Kernel.Cycle(
            Metropolis.RandomWalk(LogDensity, 1.5),
            Metropolis.Langevin(LogDensity, x => -1 * x, 0.8)
        );

        Rand<Step<Vec>> run = from x in start from step in kernel.Times(500).StepFrom(x) select step;
        var (state, accepted, proposed) = run.Run(Rng.FromSeed(1));
        Console.WriteLine($"{state} after {accepted} of {proposed} proposals");

        Assert.Equal((state, 1000), (run.Run(Rng.FromSeed(1)).State, proposed));
        Assert.InRange(accepted, 1, 999);
    }
}

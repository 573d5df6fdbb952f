using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class SharedTuningTests
{
    [Fact]
    public void Each_density_of_a_law_keeps_its_own_pilot_and_its_own_modes()
    {
        var smooth = Sampler.Density(x => -x[0] * x[0], [0]);
        var twin = Sampler.Density(x => -Real.Square(Real.Abs(x[0]) - 9), [9]);
        var law = new InnerLaw<Vec>(Rand.Return(Vec.Of(0, 9)))
        {
            Kernel = Kernel.Cycle(
                Kernel.OnPart<Vec, Vec>(s => [s[0]], (s, x) => [x[0], s[1]], _ => smooth.Kernel),
                Kernel.OnPart<Vec, Vec>(s => [s[1]], (s, x) => [s[0], x[0]], _ => twin.Kernel)
            ),
        };
        var tuning = SharedTuning.From(law, OneThread);
        var means = tuning
            .Modes(law, Expect.Seed)
            .Select(mode => Moments.Of(mode.States).Mean)
            .OrderBy(mean => mean[1]);
        Expect.Close([0, -9, 0, 9], means.SelectMany(mean => mean), 0.6);
        Assert.Contains(tuning.Apply(law).Kernel.Chain([0, 9], Expect.Seed).Take(20), step => step.State[1] < 0);
        var halved = tuning.WithHalfStep();
        Assert.Equal((false, true), (tuning.HasShortenedStep, halved.HasShortenedStep));
        Assert.Null(halved.WithHalfStep().WithHalfStep().WithHalfStep().WithHalfStep());
        Assert.Same(Walk, SharedTuning.From(Walk, OneThread).Apply(Walk));
    }
}

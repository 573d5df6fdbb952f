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

    [Fact]
    public void A_later_density_borrows_the_pilot_of_one_with_the_same_code_and_so_mixes_at_its_scale()
    {
        static InnerLaw<Vec> Narrow(double centre) =>
            Sampler.Density(x => -Real.Square(1000 * (x[0] - centre)) / 2, [0]);
        static InnerLaw<Vec> Wide(double centre) => Sampler.Density(x => -Real.Square((x[0] - centre) / 1000) / 2, [0]);
        var (narrow, wide) = (Narrow(0), Wide(0));
        var law = new InnerLaw<Vec>(Rand.Return(Vec.Of(0, 0)))
        {
            Kernel = Kernel.Cycle(
                Kernel.OnPart<Vec, Vec>(s => [s[0]], (s, x) => [x[0], s[1]], _ => narrow.Kernel),
                Kernel.OnPart<Vec, Vec>(s => [s[1]], (s, x) => [s[0], x[0]], _ => wide.Kernel)
            ),
        };
        var tuning = SharedTuning.From(law, OneThread);
        double Deviation(InnerLaw<Vec> later) =>
            Math.Sqrt(
                tuning
                    .Apply(later)
                    .Kernel.Chain([0], Expect.Seed)
                    .Take(200)
                    .Average(step => step.State[0] * step.State[0])
            );

        Expect.Close([1, 1], [Deviation(Narrow(1e-4)) * 1000, Deviation(Wide(100)) / 1000], 0.4);
    }

    [Fact]
    public void A_later_density_of_another_dimension_is_tuned_for_itself()
    {
        var tuning = SharedTuning.From(Sampler.Density(x => -x[0] * x[0] / 2, [0]), OneThread);
        var plane = Sampler.Density(x => -Real.Square(x[0] - 5) / 2 - Real.Square(x[1] + 5) / 2, [0, 0]);
        var states = tuning.Apply(plane).Kernel.Chain([5, -5], Expect.Seed).Take(200).Select(step => step.State);
        Expect.Close([5, -5], Moments.Of(states).Mean, 0.5);
    }
}

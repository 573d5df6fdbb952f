using System.Collections.Immutable;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests;

/// <summary>The search for modes, their weights, and the tempered transitions between them.</summary>
public class ModeTests
{
    // Modes of weights 0.3 and 0.7, and of deviations 1 and 2.
    private static readonly Differentiable Uneven = Forces.Of(x => Mixture(x, (0.3, 0, 1), (0.7, 20, 2)));

    [Fact]
    public void Modes_of_any_width_are_found_and_weighed()
    {
        var tuned = Tune("three", x => Mixture(x, (0.5, 0, 1), (0.3, 50, 0.1), (0.2, -90, 8), (1e-12, 20, 1)), 1);
        Assert.True(tuned.Verdict.Converged);
        Assert.StartsWith(
            "The density has 3 modes, with weights of about 0.",
            Assert.Single(tuned.Verdict.Notes).Message
        );
        TunedDensityTests.Holds("three-modes", tuned.Law, [0.3, 0.2], 4, x => [x[0] > 40 ? 1 : 0, x[0] < -30 ? 1 : 0]);
    }

    [Fact]
    public void Skewed_modes_in_several_dimensions_get_their_shares()
    {
        static Real Skewed(RealVec x) => (x - x.Exp()).Sum();
        var tuned = Tune(null, x => Real.LogSumExp(Skewed(x), Math.Log(3) + Skewed(12 - x)), 6);
        Assert.True(tuned.Verdict.Converged);
        TunedDensityTests.Holds(null, tuned.Law, [0.75], 6, x => [x[0] > 6 ? 1 : 0]);
    }

    [Fact]
    public void A_mode_that_the_chains_visit_now_and_then_counts_as_another()
    {
        var tuned = Enumerable
            .Range(0, 12)
            .Select(i =>
                TunedDensity.Tune(x => Mixture(x, (0.3, 0, 1), (0.7, 6, 1)), [0]).Run(Expect.Seed.Split(i)).Ok()
            );
        Assert.All(tuned, each => Assert.Equal(ReasonKind.Multimodal, Assert.Single(each.Verdict.Notes).Kind));
    }

    [Theory]
    [InlineData("spike-at-zero", 1, 3, 0.001, -3)]
    [InlineData("spike-on-a-flank", 2, 0, 0.02, 1)]
    [InlineData("core-on-a-flank", 10, 0, 0.3, 1)]
    [InlineData("halo", 20, 0, 5, 1)]
    public void A_mode_within_another_is_found(string name, int count, double centre, double width, double shift)
    {
        Real Second(RealVec x) => LogDensity.Normal(x, centre + shift, width);
        Real Both(RealVec x) => Real.LogSumExp(LogDensity.Normal(x, centre, 1), Second(x));
        var tuned = Tune(name, Both, count, start: centre);
        Assert.True(tuned.Verdict.Converged);
        Expect.Close([0.5, 0.5], tuned.Modes.Select(mode => mode.Weight), 0.15);
        TunedDensityTests.Holds(name, tuned.Law, [0.5], 8, x => [Real.Exp(Second(x) - Both(x)).Value]);
    }

    [Fact]
    public void A_curved_ridge_is_one_mode() =>
        Assert.Equal(
            new RunVerdict(),
            Tune(null, x => -x[0] * x[0] / 2 - 2 * Real.Square(x[1] - x[0] * x[0]), 2).Verdict with
            {
                Paths = [],
            }
        );

    [Fact]
    public void Too_many_modes_are_reported()
    {
        var tuned = Tune(null, x => 20 * Real.Cos(x[0]) - x[0] * x[0] / 20_000, 1);
        Assert.Contains(
            "more modes",
            Assert.Single(tuned.Verdict.Reasons, reason => reason.Kind == ReasonKind.Multimodal).Message
        );
    }

    [Fact]
    public void Chains_that_disagree_in_a_funnel_name_their_coordinate()
    {
        var tuned = Tune(
            null,
            x => LogDensity.Normal(x[0], 0, 3) + LogDensity.Normal(x[1..], 0, Real.Exp(x[0] / 2)),
            30
        );
        Assert.Contains("disagree, most about x[0]", tuned.Warnings[0]);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void Annealing_weighs_each_region_without_bias_even_from_poor_references(int rungs)
    {
        var tempering = new Tempering(Uneven, Poor(), rungs);

        // The references lack the constant of a Student-t law with 5 degrees of freedom.
        var constant = Math.Exp(LogDensity.StudentT(0, 5, 0, 1).Value);
        var weights =
            from first in tempering.Anneal(0)
            from second in tempering.Anneal(1)
            select Vec.Of(first.LogWeight, second.LogWeight);
        Expect.Mean([0.3, 0.7], weights.Select(logs => logs.Map(Math.Exp) / constant), 1500);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(2, 0.5)]
    public void Tempered_moves_keep_the_law_in_both_chains(int rungs, double chance)
    {
        var move = new Tempering(Uneven, Poor(), rungs).Move(chance);
        var exact = Rand.Using(random => Vec.Of(random.Bernoulli(0.7) == 1 ? random.Normal(20, 2) : random.Normal()));
        static Vec Summary(Vec x) => x[0] > 10 ? [1, x[0] - 20, Math.Pow(x[0] - 20, 2)] : [0, x[0], x[0] * x[0]];
        Rand<Vec> Moved(Vec x, Vec y) =>
            rng =>
            {
                (var pair, rng) = move.Coupled(x, y, rng);
                (var step, rng) = move.Kernel(x, rng);
                return ([.. Summary(pair.First), .. Summary(pair.Second), .. Summary(step.State)], rng);
            };
        Expect.Mean(
            [0.7, 0, 3.1, 0.7, 0, 3.1, 0.7, 0, 3.1],
            from x in exact
            from y in exact
            from moved in Moved(x, y)
            select moved,
            2500
        );
    }

    [Fact]
    public void Weights_are_found_and_a_mode_without_mass_is_dropped()
    {
        var (modes, isWeighed) = Modes
            .Weigh([At(2, 0.5, 1), At(25, 1, 1), At(-200, 1, 1)], Uneven, new())
            .Run(Expect.Seed);
        Assert.True(isWeighed);
        Expect.Close([0.3, 0.7], modes.All.Select(mode => mode.Weight), 0.12);
        Pinned.Matches("weights", [modes.Rungs, modes.All[0].Weight, modes.GradientsPerStep]);
    }

    [Fact]
    public void Transitions_get_less_work_where_one_mode_has_nearly_all_the_mass()
    {
        // A path has 2 steps, so the local moves take 3 gradients, and a transition over 5 rungs takes 42.
        static double Gradients(double minor) => new Modes([At(0, 1, 1 - minor), At(9, 1, minor)], 5).GradientsPerStep;
        Expect.Close([45, 3 + 0.4 * 42, 6], [Gradients(0.5), Gradients(0.01), Gradients(1e-6)]);
        Assert.Equal(3, new Modes([At(0, 1, 1)]).GradientsPerStep);
    }

    [Fact]
    public void Modes_that_cannot_be_weighed_keep_no_ladder()
    {
        var calls = 0;
        var budget = new PilotBudget(() => calls++ > 0);
        var (modes, isWeighed) = Modes.Weigh([At(6, 0.5, 1), At(35, 1, 1)], Uneven, budget).Run(Expect.Seed);
        Assert.Equal((false, 0), (isWeighed, modes.Rungs));
    }

    [Theory]
    [InlineData(1, 100)]
    [InlineData(1, -600)]
    [InlineData(2, 30)]
    public void A_mode_is_found_beside_a_heavy_tail(int count, double centre)
    {
        Real Density(RealVec x) => Real.LogSumExp(LogDensity.StudentT(x, 5, 0, 1), LogDensity.Normal(x, centre, 1));
        var tuned = TunedDensity.Tune(Density, Vec.Zeros(count)).Run(Expect.Seed).Ok();
        Expect.Close([0.5, 0.5], tuned.Modes.Select(mode => mode.Weight), 0.2);
    }

    [Fact]
    public void A_ray_gives_one_lead_for_each_rise_and_takes_few_steps_down_a_light_tail()
    {
        var calls = 0;
        Vec[] Rises(Func<RealVec, Real> logDensity)
        {
            var density = Forces.Of(x => logDensity(x) + 0 * calls++);
            return
            [
                .. DispersedStarts.Rises(density, new(new Dynamics(density).At([0, 0]), new([1, 2]), 0), Warp.None),
            ];
        }

        Assert.Empty(Rises(x => -x.Dot(x) / 2));
        Assert.InRange(calls, 6 * 5, 6 * 25);
        var lead = Assert.Single(
            Rises(x => Real.LogSumExp(-3 * Real.LogP1(x.Dot(x)), -(x[0] * x[0] + Real.Square(x[1] / 2 + 400)) / 2))
        );
        Expect.Close([0, -800], lead, 20);
    }

    [Fact]
    public void A_peak_without_mass_makes_the_search_go_on()
    {
        static int Calls(double weight)
        {
            var calls = 0;
            var density = Forces.Of(x => Mixture(x, (1, 0, 1), (weight, 30, 1)) + 0 * calls++);
            var first = new Peak(new Dynamics(density, new([1])).At([0]), new([1]), -1.4);
            Assert.Single(ModeSearch.Run(density, first, [], new(), Lockstep.None).Run(Expect.Seed).Modes);
            return calls;
        }

        Assert.InRange((double)Calls(1e-7) / Calls(0), 4, 20);
    }

    [Fact]
    public void Scouts_find_the_flank_of_a_spike_and_obey_a_stop()
    {
        var calls = 0;
        var density = Forces.Of(x => Mixture(x, (0.5, 0, 1), (0.5, 1, 0.002)) + 0 * calls++);
        var peak = new Peak(new Dynamics(density).At([0]), new([1]), 0);
        Vec[] Scouted(PilotBudget budget) =>
            Rand.Using(random =>
                {
                    var steep = new SteepPoints(peak);
                    steep.Scout(density, peak, random, budget, Lockstep.None);
                    return steep.Points.ToArray();
                })
                .Run(Expect.Seed);
        Scouted(new(() => calls > 10));
        Assert.Equal(1 + 64, calls);
        Expect.Close(Vec.Tabulate(8, _ => 1), Scouted(new()).Select(x => x[0]), 0.01);
    }

    [Fact]
    public void A_rung_has_the_gradient_of_its_density()
    {
        var rung = new ModeReference([1], new([3])).Towards(Uneven, 0.25);
        Assert.Equal((rung([2 + 1e-6]).Value - rung([2 - 1e-6]).Value) / 2e-6, rung([2]).Gradient[0], 1e-7);
    }

    private static ImmutableArray<Mode> Poor() => [At(0.7, 1.5, 0.8), At(19, 1.4, 0.2)];

    private static Mode At(double centre, double scale, double weight) =>
        new(new([scale]), 0.6, 1.2, new(new Dynamics(Uneven).At([centre]), 1, 1), Rand.Return(Vec.Of(centre)))
        {
            Weight = weight,
        };

    private static Real Mixture(RealVec x, params (double Weight, double Mean, double Deviation)[] parts) =>
        Real.LogSumExp([
            .. parts.Select(part => Math.Log(part.Weight) + LogDensity.Normal(x[0], part.Mean, part.Deviation)),
        ]);

    /// <summary>
    /// The pilot, with its work and its findings pinned. One that magnifies rounding has no name, and no pin.
    /// </summary>
    private static TunedDensity Tune(string name, Func<RealVec, Real> logDensity, int count, double start = 0)
    {
        var calls = 0;
        var options = new PilotOptions { BeforeGradient = () => calls++ };
        var tuned = TunedDensity.Tune(logDensity, Vec.Tabulate(count, _ => start), options).Run(Expect.Seed).Ok();
        var findings = tuned.Verdict.Reasons.Concat(tuned.Verdict.Notes).Select(reason => reason.Message);
        if (name is not null)
            Pinned.Matches(name, [calls, tuned.GradientsPerStep], string.Join('\n', findings));
        return tuned;
    }
}

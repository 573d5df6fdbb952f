namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class KernelTests
{
    private static readonly Kernel<int> Increment = Kernel.From<int>(x => Rand.Return(x + 1));
    private static readonly Kernel<int> Doubling = (x, rng) => (new(2 * x, 0, 3), rng.Skip(1));
    private static readonly CheckOptions Evidence = new() { Replicates = 4000, FalseAlarmRate = Expect.FalseAlarmRate };

    [Fact]
    public void Kernels_compose_and_add_up_their_diagnostics()
    {
        Assert.Equal(
            (new Step<int>(9, 2, 5), Expect.Seed.Skip(1)),
            Kernel.Cycle(Increment, Doubling, Kernel.Identity<int>(), Increment)(3, Expect.Seed)
        );
        Assert.Equal((new Step<int>(24, 0, 9), Expect.Seed.Skip(3)), Doubling.Times(3).StepFrom(3)(Expect.Seed));
        Assert.Equal([2, 4, 8], Doubling.Chain(1, Expect.Seed).Take(3).Select(step => step.State));
        Assert.Equal(
            (new Step<int>(5, 1, 1), Expect.Seed.Skip(8)),
            Kernel.Using<int>((x, random) => x + (int)Math.Ceiling(random.Uniform()))(4, Expect.Seed)
        );
        Expect.Mean(
            [0.25 * 6 + 0.75 * 10],
            Kernel.Mixture((1, Increment), (3, Doubling)).StepFrom(5).Select(step => Vec.Of(step.State))
        );
    }

    [Fact]
    public void A_part_moves_given_the_rest()
    {
        var kernel = Kernel.OnPart<(int Count, int Value), int>(
            s => s.Value,
            (s, value) => s with { Value = value },
            s => Doubling.Times(s.Count)
        );
        Assert.Equal(new((2, 20), 0, 6), kernel((2, 5), Expect.Seed).Step);
    }

    [Fact]
    public void Metropolis_kernels_keep_their_target_and_move_as_far_as_they_should()
    {
        static double LogDensity(Vec x) => -x.Dot(x) / 2;
        Kernel<Vec> walk = Metropolis.RandomWalk(LogDensity, 2),
            langevin = Metropolis.Langevin(LogDensity, x => -1 * x, 1.6);
        Assert.All([walk, langevin], kernel =>
            Assert.Equal(
                Verdict.Pass,
                KernelChecks.Invariant(kernel.Times(3), Draw.Normals(1), x => x, Evidence).Verdict
            )
        );

        // For a standard normal target these rates are (2/π) atan(2/s) and (2/π) atan(8/s³).
        Rand<Vec> Rates(Kernel<Vec> kernel) =>
            from x in Draw.Normals(1)
            from step in kernel.StepFrom(x)
            select Vec.Of(step.Accepted, step.Proposed, step.State == x ? 0 : 1);
        Expect.Mean([0.5, 1, 0.5], Rates(walk));
        Expect.Mean([2 / Math.PI * Math.Atan(8 / 4.096), 1, 2 / Math.PI * Math.Atan(8 / 4.096)], Rates(langevin));
    }

    [Fact]
    public void Langevin_drifts_by_half_the_squared_scale_and_always_accepts_a_linear_density() =>
        Expect.Close(
            [1 + 4.5 * 2 + 3 * Posteriors.Dynamics.Momentum(1, Expect.Seed).Momentum[0]],
            Metropolis.Langevin(x => 2 * x[0], _ => [2], 3)([1], Expect.Seed).Step.State
        );

    [Fact]
    public void A_proposal_with_no_density_is_rejected() =>
        Assert.Equal(new([0], 0, 1), Metropolis.RandomWalk(x => x[0] == 0 ? 0 : double.NaN, 1)([0], Expect.Seed).Step);

    [Fact]
    public void Coupled_random_walks_have_the_right_marginals_and_meet()
    {
        static double LogDensity(Vec x) => -x.Dot(x) / 2;
        var (walk, coupled) = (Metropolis.RandomWalk(LogDensity, 1.5), Metropolis.CoupledRandomWalk(LogDensity, 1.5));
        var start = Draw.Normals(2).Select(x => x + [1, 0]);
        Assert.Equal(Verdict.Pass, KernelChecks.Marginals(coupled, walk, start, x => x, Evidence).Verdict);
        Assert.Equal(Verdict.Pass, KernelChecks.Faithful(coupled, start, x => x, Evidence).Verdict);
        Assert.InRange(
            CouplingPlan
                .Pilot(new InnerLaw<Vec>(start) { Kernel = walk, Coupled = coupled }, maxMeetingTime: 500)
                .Run(Expect.Seed)
                .Ok()
                .Lag,
            2,
            50
        );
    }

    [Fact]
    public void Discrete_laws_couple_maximally()
    {
        Expect.Mean(
            [0.7, 1.5, 0.6, 0.6],
            Coupling
                .Discrete([5, 3, 2], [2, 6, 12])
                .Select(p => Vec.Of(p.First, p.Second, p.Met ? 1 : 0, p.First == p.Second ? 1 : 0))
        );
        Assert.Contains(
            "same length",
            Assert.Throws<ArgumentException>(() => Coupling.Discrete([1], [1, 1]).Run(Expect.Seed)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Normals_couple_maximally_by_reflection_and_by_rejection()
    {
        // N(0, 4) and N(2, 4) overlap by 2 Φ(−½).
        const double Overlap = 0.6170750774519738;
        static Density<double> Law(double mean) =>
            new(Draw.Normal.Select(x => mean + 2 * x), x => -(x - mean) * (x - mean) / 8);
        static Vec Summary(double x, double y, bool met) => [x, y, x * x, y * y, met ? 1 : 0, x == y ? 1 : 0];
        Expect.Mean(
            [0, 2, 4, 8, Overlap, Overlap],
            Coupling.ByRejection(Law(0), Law(2)).Select(p => p.Ok()).Select(p => Summary(p.First, p.Second, p.Met))
        );
        Expect.Mean(
            [0, 2, 4, 8, Overlap, Overlap],
            Coupling.ReflectedNormals([0], [2], 2).Select(p => Summary(p.First[0], p.Second[0], p.Met))
        );
        Assert.All(Coupling.ReflectedNormals([0, 1], [6, 1], 2).Repeat(20).Run(Expect.Seed).Where(p => !p.Met), p =>
            Expect.Close([6 - p.First[0], p.First[1]], p.Second)
        );
    }

    [Fact]
    public void A_coupling_by_rejection_gives_up_after_its_tries()
    {
        var tries = 0;
        Density<int> first = new(Rand.Return(0), _ => 0),
            second = new(rng => (++tries, rng), _ => double.NegativeInfinity);
        Coupling
            .ByRejection(first, second, maxTries: 7)
            .Run(Expect.Seed)
            .Fails(FailureKind.WorkLimit, "no draw in 7 tries");
        Assert.Equal(7, tries);
    }
}

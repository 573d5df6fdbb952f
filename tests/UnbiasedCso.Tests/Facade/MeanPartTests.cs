using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>The parts of a call for means, on draws and results that are given.</summary>
public class MeanPartTests
{
    private const string Funnel =
        "The density has a sharp region, such as a funnel, that the chains may miss. Reparameterise it.";

    // Its pilot runs once, and a path from beyond its wall always diverges.
    private static readonly InnerLaw<Vec> Cliff = Sampler.Density(
        x => -x[0] * x[0] / 2 - 1e12 * Real.Square(Real.Max(x[0] - 30, 0)),
        [0]
    );
    private static readonly Vec BeyondTheWall = [31];
    private static readonly Vec Diverged = Cliff.Kernel(BeyondTheWall, Expect.Seed).Step.State;

    [Fact]
    public void A_divergence_is_noticed_once_whether_or_not_the_state_keeps_it()
    {
        Assert.True(TunedDensity.HasDiverged(Diverged));
        DensityScope.ForgetDivergences();
        Assert.True(DensityScope.TakeDivergence(Diverged));
        Cliff.Kernel(BeyondTheWall, Expect.Seed);
        Cliff.Kernel(BeyondTheWall, Expect.Seed);
        Cliff.Kernel([0], Expect.Seed);
        Assert.Equal((true, false), (DensityScope.TakeDivergence(0), DensityScope.TakeDivergence(0)));
        Cliff.Coupled(BeyondTheWall, [0], Expect.Seed);
        Assert.True(DensityScope.TakeDivergence(0));
    }

    [Fact]
    public void A_scope_ends_with_its_work()
    {
        var scope = new DensityScope(_ => null);
        Assert.Same(scope, scope.Within(() => DensityScope.Current));
        Assert.Null(DensityScope.Current);
    }

    [Fact]
    public void A_probe_counts_divergences_for_a_hundredth_of_the_cost()
    {
        var steps = 0;
        var quarter = Sampler.Chain(Vec.Of(0), (_, _) => ++steps % 4 == 0 ? Diverged : [0]);
        DensityScope.Notice(Diverged);
        Assert.Equal(
            $"25% of our paths diverged. {Funnel}",
            Assert.Single(Divergences.Probe([quarter, quarter], 4000, OneThread, "our")).Message
        );
        Assert.Equal(40, steps);
        Assert.Empty(Divergences.Probe([quarter, Sampler.Exact(_ => Diverged)], 4000, OneThread, "our"));
    }

    [Fact]
    public void Replicates_count_their_own_divergences()
    {
        Assert.Equal(
            [$"100% of the paths diverged. {Funnel}"],
            Expectation.Of(Sampler.Exact(_ => Diverged), x => x, new() { Replicates = 2 }, OneThread).Warnings
        );
        DensityScope.Notice(Diverged);
        Assert.True(Expectation.Of(Normal, x => [x], new() { Replicates = 2 }, OneThread).Converged);
    }

    [Fact]
    public void A_gradient_and_a_solve_report_the_divergences_of_a_wrapped_density()
    {
        var stuck = new InnerLaw<double>(Rand.Return(0.0))
        {
            Kernel = Kernel.OnPart<double, Vec>(_ => BeyondTheWall, (x, _) => x + 1, _ => Cliff.Kernel),
        };
        var plugIn = new EstimatorOptions { Kind = EstimatorKind.PlugIn, ChainLength = 2 };
        Assert.Equal(
            [$"100% of the paths diverged. {Funnel}"],
            Gradient(stuck, _ => 1, 2, OneThread, plugIn).Verdict.Warnings
        );
        var objective = new Objective<double, double>
        {
            Outer = stuck,
            Inner = _ => stuck,
            G = (_, _, xi) => xi,
            F = (_, u, _) => u.Dot(u),
        };
        var warnings = Solver.Solve(objective, [1], new() { Iterations = 2, Estimator = plugIn }, OneThread).Warnings;
        Assert.Contains($"100% of the outer chain's paths diverged. {Funnel}", warnings);
        Assert.Contains($"100% of the inner chains' paths diverged. {Funnel}", warnings);
    }

    [Fact]
    public void A_probe_for_late_meetings_gives_their_share()
    {
        // Of the 4 chains' 5 trials each, the pairs of the first 3 trials never meet.
        var coupledSteps = 0;
        var law = Sampler.CoupledChain(0.0, (x, _) => x + 1, (x, y, _) => ++coupledSteps <= 30 ? (x, y) : (x, x));
        Assert.Equal(
            "15% of the pairs took over ten times the usual time to meet. The chains are slow to return from part of "
                + "the law, so the means and their errors may miss it. "
                + "Use a sampler that mixes faster in the tails, or reparameterise.",
            Assert.Single(LateMeetings.Probe(law, 10, 200, OneThread.Jobs).Run(Expect.Seed)).Message
        );
        Assert.Equal(30 + 17, coupledSteps);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(1, false)]
    public void A_replicate_is_late_if_it_costs_more_than_usual(long mostUsualCost, bool isLate)
    {
        var means = new MeanRun<double>(
            Normal,
            new(x => [x], _ => "x"),
            new AntitheticScheme(),
            new(OneThread, new(OneThread)),
            Expect.Seed
        )
        {
            MostUsualCost = mostUsualCost,
        };
        Assert.Equal(isLate, means.Summary(means.Draw(3, 0)).Verdict.Has(ReasonKind.SlowMixing));
    }

    [Fact]
    public void Some_forty_draws_of_each_chain_are_kept_within_a_bound()
    {
        static (int, int) Kept(ILevelScheme scheme, int quantities = 1)
        {
            var means = new MeanRun<Vec>(
                Walk,
                new(_ => Vec.Zeros(quantities), _ => "x"),
                scheme,
                new(OneThread, new(OneThread)),
                Expect.Seed
            );
            return (means.KeptReplicates, means.Draw(1, 0).Draws.Length);
        }

        Assert.Equal(1 + 16_384 / 40, Kept(new CoupledScheme(new(1, 81, 200))).Item1);
        Assert.Equal(1 + 16_384 / 40, Kept(new SingleChainScheme(159)).Item1);
        Assert.InRange(Kept(new SingleChainScheme(159)).Item2, 40, 41);
        Assert.Equal(1 + 4000 / 10, Kept(new SingleChainScheme(20), quantities: 1000).Item1);
    }

    [Fact]
    public void The_heaviest_tails_are_named_first_and_light_ones_cost_no_more_draws()
    {
        static MeanSample Of(Func<double, Vec> quantile) =>
            new(
                new(Moments.Empty, 0),
                [.. Enumerable.Range(0, 3000).Select(i => quantile((i * 7 % 3000 + 0.5) / 3000))]
            );
        var heavy = Of(u => [1e9 + Math.Pow(u, -1 / 1.6), Math.Pow(u, -2)]);
        Assert.Equal(
            [
                "The tail index of x1 is about 0.5, so its mean may not exist. "
                    + "Estimate the mean of its logarithm, or a probability, instead.",
                "The tail index of x0 is about 1",
            ],
            HeavyTails
                .Reasons(heavy, () => heavy, i => $"x{i}")
                .Select((reason, i) => i == 0 ? reason.Message : reason.Message.Split('.')[0])
        );
        Assert.Empty(
            HeavyTails.Reasons(
                Of(u => [-Math.Log(u), Math.Min(Math.Pow(u, -2), 2000)]),
                () => throw new InvalidOperationException(),
                _ => ""
            )
        );
    }

    [Fact]
    public void A_top_up_tells_how_far_it_moved_the_means() =>
        Assert.Equal(
            "The first 7 replicates missed the tolerance, so more were added. "
                + "That leaves a bias of the order of one over their number. "
                + "It moved no mean by more than 1.5 standard errors. "
                + "Set Replicates for a mean that is exactly unbiased.",
            MeanVerdicts.ToppedUp(new([1, 5, 2], [], [], 7, 0), new([4, 5, 2], [2, 0, 1], [], 9, 0)).Message
        );

    [Fact]
    public void Notes_name_constants_and_few_replicates()
    {
        var notes = MeanVerdicts.Notes(new([0, 0], [0, 0], [], 30, 0), 0, i => $"x{i}");
        Assert.StartsWith("No draw varied in x0, x1, so", Assert.Single(notes).Message);
    }

    [Fact]
    public void A_rare_mode_matters_if_it_moves_a_mean_and_the_run_has_not_seen_it()
    {
        static IEnumerable<Reason> Rare(double mean, double gap, double error, double deviation) =>
            MeanVerdicts.RareModes(new([mean], [error], [deviation], 0, 0), [(1 / 16.0, [mean + gap])], _ => "x");
        Assert.Contains("moves the mean of x by about 3. Ask", Assert.Single(Rare(0, 48, 1, 1)).Message);
        Assert.Empty(Rare(0, 48, 3, 1));
        Assert.Empty(Rare(0, 48, 1, 8));
        Assert.Empty(Rare(1e15, 48, 0, 0));
    }

    [Fact]
    public void Rough_means_obey_the_replicates_and_the_time_limit()
    {
        var whole = Sizing(x => [x], new() { Replicates = 40 }, OneThread).Roughly().Result;
        Assert.Equal((40, true), (whole.Replicates, whole.Converged));
        Assert.Contains("rough averages of short chains", whole.Verdict.Notes[0].Message);
        var cut = Sizing(x => [x], new() { Replicates = 40 }, NoTime).Roughly(new Reason(ReasonKind.Other, "")).Result;
        Assert.Equal([ReasonKind.Other, ReasonKind.TimeLimit], cut.Verdict.Reasons.Select(reason => reason.Kind));
    }

    [Fact]
    public void Replicates_are_added_until_the_tolerance_is_met_and_a_note_says_so()
    {
        // The first half looks constant at first, so the second is left too small.
        var calls = 0;
        Vec Late(double x) => [++calls <= 51 ? 3 : x];
        var found = Sizing(Late, new() { Tolerance = 0.05 }, OneThread).Coupled().Result;
        Assert.Equal((true, ReasonKind.OptionalStopping), (found.Converged, Assert.Single(found.Verdict.Notes).Kind));
        Assert.InRange(found.StandardError[0] / found.StandardDeviation[0], 0.025, 0.05);
    }

    [Fact]
    public void No_more_replicates_are_drawn_once_a_run_is_spoilt()
    {
        Expectation Found(InnerLaw<Vec> law, RunOptions run) =>
            new MeanSizing<Vec>(
                new(law, new(x => x, _ => "x"), new AntitheticScheme(), new(run, new(run)), Expect.Seed),
                _ => "x",
                new(),
                new(run)
            )
                .Coupled()
                .Result;
        Assert.Equal(50, Found(Sampler.Exact(_ => Diverged), OneThread).Replicates);
        var calls = 0;
        Assert.Equal(
            100,
            Found(Sampler.Exact(random => ++calls > 60 ? Diverged : [random.Normal()]), OneThread).Replicates
        );
        var late = Found(Sampler.Exact(_ => Vec.Of(1)), NoTime);
        Assert.Equal((32, true), (late.Replicates, late.Verdict.Has(ReasonKind.TimeLimit)));
    }

    [Fact]
    public void A_longer_plan_is_for_late_meetings_and_erratic_replicates()
    {
        // The single draws have a deviation near 1, and the replicates have the one that is given.
        static bool IsWorth(double deviation, params ReasonKind[] kinds)
        {
            var replicates = Moments.Of([Vec.Of(deviation, 1, 0, 0), Vec.Of(-deviation, 1, 0, 0)]);
            var result = new Expectation([], [], [], 2, 2)
            {
                Verdict = RunVerdict.Of(kinds.Select(kind => new Reason(kind, ""))),
            };
            return Sizing(_ => [0], new(), OneThread)
                .IsWorthALongerPlan(
                    new(
                        result,
                        new(
                            new(replicates, 2),
                            [
                                [1],
                                [-1],
                            ]
                        )
                    )
                );
        }

        Assert.Equal(
            [true, true, false, false, false],
            [
                IsWorth(0.1, ReasonKind.SlowMixing),
                IsWorth(9, ReasonKind.Imprecise),
                IsWorth(0.1, ReasonKind.Imprecise),
                IsWorth(9),
                IsWorth(9, ReasonKind.Imprecise, ReasonKind.HeavyTail),
            ]
        );
    }

    [Fact]
    public void A_plan_is_lengthened_three_times_at_most_and_never_for_fixed_replicates()
    {
        // The pilot's pairs meet at once. Chains that are more than 9 steps apart never do, unless the lag parted them.
        var steps = 0;
        var law = Sampler.CoupledChain(
            0.0,
            (x, _) => x + 1 + 0 * steps++,
            (x, y, _) => x - y is 8 or 1 or 4 or 16 or 64 ? (x, x) : (x, y)
        );
        var options = new ExpectationOptions { Budget = 70_000 };
        Expectation Found(long? replicates) =>
            Expectation.Of(law, _ => [1], options with { Replicates = replicates }, OneThread);
        var (lengthened, fixedCount) = (Found(null), Found(4));
        Assert.All([lengthened, fixedCount], found => Assert.True(found.Verdict.Has(ReasonKind.SlowMixing)));
        Assert.Equal(
            (64, 1),
            (lengthened.Cost / (10 * lengthened.Replicates), fixedCount.Cost / (10 * fixedCount.Replicates))
        );
    }

    [Fact]
    public void A_time_limit_and_the_options_reach_every_call()
    {
        Assert.InRange(new Deadline(AmpleTime).LeftHere, TimeSpan.FromHours(23), TimeSpan.FromDays(1));
        var objective = new Objective<double, double>
        {
            Outer = Normal,
            Inner = _ => Normal,
            G = (_, _, xi) => xi,
            F = (_, u, _) => u.Dot(u),
        };
        var cut = Solver.Check(objective, [1], run: NoTime);
        Assert.Equal((false, true), (cut.Converged, cut.Verdict.Has(ReasonKind.TimeLimit)));
        Refusal.Says("At least 1 iteration is needed, not 0.", () =>
            Solver.Check(objective, [1], new() { Iterations = 0 })
        );
        Refusal.Says("one replicate is needed, not 0.", () =>
            Solver.Solve(objective, [1], new() { Replicates = 0 }, NoTime)
        );
        Refusal.Says("need tuned steps. Leave StepSizes", () =>
            Solver.Solve(objective, [1], new() { Decay = 1, Constraint = Constraint.Box([0], [2]) }, NoTime)
        );
        Refusal.Says("needs at least one row", () => Sampler.Data(Array.Empty<double>()));
        Assert.False(Posterior.Of(u => -Real.Square(u.Scalar("x")), run: NoTime).Converged);
    }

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

    private static MeanSizing<double> Sizing(Func<double, Vec> quantities, ExpectationOptions options, RunOptions run)
    {
        var deadline = new Deadline(run);
        var means = new MeanRun<double>(
            Normal,
            new(quantities, _ => "x"),
            new AntitheticScheme(),
            new(run, deadline),
            Expect.Seed
        );
        return new(means, _ => "x", options, deadline);
    }
}

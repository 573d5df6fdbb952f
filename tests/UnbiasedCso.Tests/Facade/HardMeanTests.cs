using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Tests;

/// <summary>Means under laws on which a sampler can lose mass.</summary>
public class HardMeanTests
{
    private const string Schools = "centred schools";

    private static readonly RunOptions OneThread = new() { Threads = 1 };

    public static TheoryData<string> Names => [.. KnownMeans.Table.Keys.Where(name => name != Schools)];

    [Fact]
    [Trait("Category", "Long")]
    public void A_centred_hierarchy_is_right_or_says_that_it_is_not() =>
        A_mean_is_right_or_says_that_it_is_not(Schools);

    [Theory]
    [MemberData(nameof(Names))]
    public void A_mean_is_right_or_says_that_it_is_not(string name)
    {
        var known = KnownMeans.Table[name];
        var found = known.Estimate(OneThread);
        if (known.Mean.Count == 0)
            Assert.False(found.Converged);
        else if (found.Converged || !known.MayWarn)
        {
            Assert.Empty(found.Warnings);
            Expect.WithinErrors(known.Mean, found.Mean, found.StandardError);
        }
    }

    [Fact]
    public void Tails_are_judged_by_their_index()
    {
        static Expectation Pareto(double index, ProgressLog log = null) =>
            Expectation.Of(
                Sampler.Exact(random => random.Uniform()),
                u => [u, Math.Pow(u, -1 / index)],
                run: OneThread with
                {
                    Progress = log,
                }
            );
        var log = new ProgressLog();
        Assert.Matches(
            @"^The tail index of quantity 1 is about 0\.\d, so its mean may not exist\.",
            Assert.Single(Pareto(0.7, log).Warnings)
        );
        Assert.Equal(["replicates", "tails"], log.Select(seen => seen.Phase).Distinct());
        Assert.Contains("its variance may not exist", Assert.Single(Pareto(1.6).Warnings));
        Assert.True(Pareto(4).Converged);
    }

    [Fact]
    public void A_quantity_that_never_varied_gets_a_note()
    {
        var found = Expectation.Of(
            Sampler.Exact(random => random.Normal()),
            x => [x, x > 9 ? 1 : 0],
            new() { Replicates = 50 }
        );
        var note = Assert.Single(found.Verdict.Notes);
        Assert.Equal(
            ReasonKind.Imprecise,
            Assert
                .Single(
                    Expectation
                        .Of(Sampler.Exact(random => random.Normal()), x => [x], new() { Replicates = 29 })
                        .Verdict.Notes
                )
                .Kind
        );
        Assert.Equal(ReasonKind.Unchecked, note.Kind);
        Assert.Matches("^No draw varied in quantity 1, .* 3 in 50.$", note.Message);
    }

    [Fact]
    public void A_wrapped_density_keeps_its_pilot_and_its_warnings()
    {
        static InnerLaw<Held> Wrapped(Func<RealVec, Real> logDensity)
        {
            var law = Sampler.Density(logDensity, [0]);
            static Held With(Held held, Vec x) => new(x[0]);
            return new(law.Start.Select(x => new Held(x[0])))
            {
                Kernel = Kernel.OnPart<Held, Vec>(held => held.Point, With, _ => law.Kernel),
                Coupled = CoupledKernel.OnPart<Held, Vec>(held => held.Point, With, (_, _) => law.Coupled),
            };
        }

        var log = new ProgressLog();
        var modes = Expectation.Of(
            Wrapped(x => -Real.Square(x[0] * x[0] - 25) + Math.Log(3) * (x[0] > 0 ? 1 : 0)),
            held => [held.X > 0 ? 1 : 0],
            run: OneThread with
            {
                Progress = log,
            }
        );
        Expect.WithinErrors([0.75], modes.Mean, modes.StandardError);
        Assert.Contains(modes.Verdict.Notes, note => note.Kind == ReasonKind.Multimodal);
        Assert.Single(log, seen => seen.Phase == "tuning");

        var cliff = Expectation.Of(
            Wrapped(x => -x[0] * x[0] / 2 - 1e9 * Real.Square(Real.Max(x[0] - 1, 0))),
            held => [held.X],
            run: OneThread
        );
        Assert.True(cliff.Verdict.Has(ReasonKind.Divergences));
        Assert.Equal((32, ReasonKind.Truncated), (cliff.Replicates, Assert.Single(cliff.Verdict.Notes).Kind));
    }

    [Fact]
    public void The_densities_of_a_Gibbs_sampler_share_one_pilot_for_each_block()
    {
        static CoupledMove<Vec> Block(int i, Func<Vec, InnerLaw<Vec>> conditional)
        {
            Vec With(Vec state, Vec part) => i == 0 ? [part[0], state[1]] : [state[0], part[0]];

            // Chains that differ in the other block move on common draws, and the others are coupled.
            CoupledKernel<Vec> Both(Vec first, Vec second) =>
                first[1 - i] == second[1 - i]
                    ? conditional(first).Coupled
                    : (x, y, rng) =>
                    {
                        var (one, other) = (conditional(first).Kernel(x, rng), conditional(second).Kernel(y, rng));
                        return (new(one.Step.State, other.Step.State, false), one.Next);
                    };
            return new(
                Kernel.OnPart<Vec, Vec>(state => [state[i]], With, state => conditional(state).Kernel),
                CoupledKernel.OnPart<Vec, Vec>(state => [state[i]], With, Both)
            );
        }

        var sweep = CoupledMoves.Cycle(
            Block(0, s => Sampler.Density(x => LogDensity.Normal(x[0], 0.005 * s[1], Math.Sqrt(0.75)), [0])),
            Block(1, s => Sampler.Density(y => LogDensity.Normal(y[0], 50 * s[0], 100 * Math.Sqrt(0.75)), [0]))
        );
        var log = new ProgressLog();
        var found = Expectation.Of(
            sweep.From(Rand.Return(Vec.Of(1, 1))),
            s => [s[0] * s[1]],
            new() { Replicates = 30 },
            OneThread with
            {
                Progress = log,
            }
        );
        Expect.WithinErrors([50], found.Mean, found.StandardError);
        Assert.Equal(2, log.Count(seen => seen.Phase == "tuning"));
    }

    [Fact]
    public void A_density_that_is_used_outside_a_run_has_a_pilot_of_its_own()
    {
        var law = Sampler.Density(x => LogDensity.Normal(x[0], 40, 0.1), [0]);
        Assert.All(law.Kernel.Chain(law.Start.Run(Expect.Seed), Expect.Seed).Take(20), step =>
            Assert.InRange(step.State[0], 39.4, 40.6)
        );
    }

    [Fact]
    public void A_time_limit_ends_the_pilot_with_a_rough_answer()
    {
        var found = Expectation.Of(
            Sampler.Density(x => -x.Dot(x), [1, 1]),
            x => x,
            run: OneThread with
            {
                TimeLimit = TimeSpan.FromTicks(1),
            }
        );
        Assert.Single(found.Verdict.Reasons, reason => reason.Kind == ReasonKind.TimeLimit);
        Assert.Equal((32, ReasonKind.Truncated), (found.Replicates, found.Verdict.Notes[0].Kind));
    }

    [Fact]
    public void A_run_whose_paths_diverge_is_made_again_at_half_the_step()
    {
        // Whether the pilot or only the run meets a divergence is a matter of chance, so several runs are made.
        static bool IsMended(int seed)
        {
            var log = new ProgressLog();
            var found = KnownMeans.Table["mild funnel"].Estimate(OneThread with { Seed = (ulong)seed, Progress = log });
            return found.Converged
                && Phases(log).SequenceEqual(["tuning", "pilot", "replicates", "pilot", "replicates"]);
        }

        Assert.Contains(Enumerable.Range(1, 20), IsMended);
    }

    /// <summary>
    /// A chain on 0, 1 and 2 that is rarely in 2, and then stays long. Its pilot sees only quick meetings.
    /// </summary>
    [Fact]
    public void Erratic_replicates_get_a_longer_plan()
    {
        static double Next(double x, double u) =>
            x == 2 ? (u < 0.04 ? 0 : 2)
            : u > 0.99 ? 2
            : u < 0.5 ? 0
            : 1;
        var sticky = Sampler.CoupledChain(
            0.0,
            (x, random) => Next(x, random.Uniform()),
            (x, y, random) => random.Uniform() is var u ? (Next(x, u), Next(y, u)) : default
        );
        var found = Expectation.Of(sticky, x => [x == 2 ? 1 : 0], run: OneThread);
        Assert.True(found.Converged);
        Expect.WithinErrors([0.2], found.Mean, found.StandardError);
        Assert.InRange(
            found.Cost / found.Replicates,
            4 * found.MeetingTimes.Plan.Length,
            100 * found.MeetingTimes.Plan.Length
        );
        Pinned.Matches(
            "erratic",
            [found.Replicates, found.Cost, .. found.Mean],
            string.Join('\n', found.Verdict.Notes.Select(note => note.Message))
        );
    }

    [Fact]
    public void Chains_that_are_slow_to_return_from_a_tail_are_reported()
    {
        var narrowProposals = CoupledMoves
            .Independent<double>(x => -x * x / 8, Densities.Normal(0, 1))
            .From(Rand.Return(0.0));
        var found = Expectation.Of(narrowProposals, x => [x * x], new() { Replicates = 400 }, OneThread);
        Assert.Contains("% of the pairs took over ten times the usual time to meet", Assert.Single(found.Warnings));
    }

    [Fact]
    public void A_rare_mode_counts_against_only_the_means_that_it_moves()
    {
        var law = Sampler.Density(
            x => Real.LogSumExp(LogDensity.Normal(x[0], 0, 1), Math.Log(3e-5) + LogDensity.Normal(x[0], 100, 1)),
            [0]
        );
        Assert.True(Expectation.Of(law, x => x, run: OneThread).Converged);
        Assert.Matches(
            "^A mode with .*E-05 of the mass was too rare for this run, yet it moves the mean of quantity 1 by",
            Assert.Single(Expectation.Of(law, x => [x[0], Math.Pow(x[0], 3)], run: OneThread).Warnings)
        );
    }

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void Quantities_may_have_any_size(double unit)
    {
        var found = Expectation.Of(Sampler.Exact(random => random.Exponential(1)), x => [unit * x], run: OneThread);
        Expect.WithinErrors([1], found.Mean / unit, found.StandardError / unit);
        Assert.Equal(1, found.StandardDeviation[0] / unit, 0.2);
    }

    [Fact]
    public void A_refused_draw_comes_with_what_the_pilot_found() =>
        Refusal.Says(
            "Add a proper prior. The quantities must be 1 finite numbers, with finite squares, but quantity 0 is NaN",
            () => Expectation.Of(KnownMeans.Table["plateau"].Law, _ => [double.NaN], run: OneThread)
        );

    [Fact]
    public void Halves_of_any_sizes_have_equal_weight()
    {
        static MeanSample Of(params double[] values) =>
            new(
                new(Moments.Of(values.Select(value => Vec.Of(value))), values.Length),
                [
                    [values[0]],
                ]
            );
        var both = Of(1, 3).Averaged(Of(4, 6, 8, 10));
        Expect.Close(
            [4.5, Math.Sqrt(1 + 5 / 3.0) / 2],
            [.. both.Replicates.Moments.Mean, .. both.Replicates.Moments.StandardError]
        );
        Assert.Equal((6, 6, Vec.Of(1, 4)), (both.Count, both.Replicates.Cost, both.Column(0)));
    }

    /// <summary>If a half's size depended on its own values, their mean would be biased.</summary>
    [Fact]
    public void The_spread_of_one_half_enlarges_only_the_other()
    {
        // The first call finds the origin. The first half then has 0 and 2 in turn, and all later draws are 0.
        var calls = 0;
        var quantities = new Quantities<double>(_ => [++calls <= 51 && calls % 2 == 0 ? 2 : 0], _ => "x");
        var deadline = new Deadline(OneThread);
        var means = new MeanRun<double>(
            Sampler.Exact(_ => 0.0),
            quantities,
            new AntitheticScheme(),
            new(OneThread, deadline),
            Expect.Seed
        );
        var found = new MeanSizing<double>(means, quantities.Name, new() { Tolerance = 0.09 }, deadline)
            .Coupled()
            .Result;
        Assert.Equal(0.5, found.Mean[0], 1e-12);
        Assert.Equal((50 + 76, true, 0), (found.Replicates, found.Converged, found.Verdict.Notes.Count));
    }

    private static IEnumerable<string> Phases(ProgressLog log) =>
        log.Where((seen, i) => i == 0 || seen.Phase != log[i - 1].Phase).Select(seen => seen.Phase);

    /// <summary>A state that keeps nothing of the vector that a density's kernel gave.</summary>
    private sealed record Held(double X)
    {
        public Vec Point => [X];
    }
}

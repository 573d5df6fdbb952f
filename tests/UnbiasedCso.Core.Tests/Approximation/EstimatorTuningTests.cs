using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>
/// The choice of the inner sample, on increments whose second moments are scripted and have no noise.
/// </summary>
[Trait("Category", "Quick")]
public class EstimatorTuningTests
{
    private static readonly EstimatorSettings Settled = new(Share: 0.07);

    [Fact]
    public void The_sample_grows_while_that_lowers_variance_times_cost()
    {
        Assert.Equal(1, new Script().Size());

        // With inner noise alone, n draws have the work (n + 2) / n. From 8 on, a doubling gains under a tenth.
        Assert.Equal(8, new Script { InnerShare = 1 }.Size());
        Assert.Equal(10, new Script { InnerShare = 1, Base = 10 }.Size());
        Assert.Equal(64, new Script { InnerShare = 1, HasCheapDraws = true }.Size());

        // The higher levels' work falls with the sample too, which pays for two more doublings.
        Assert.Equal(
            32,
            new Script
            {
                InnerShare = 1,
                Base = 8,
                Ratio = 0.03,
            }.Size()
        );
    }

    [Fact]
    public void A_costly_sample_is_not_enlarged_for_efficiency_alone()
    {
        var costly = new Script
        {
            InnerShare = 1,
            Base = 16,
            Ratio = 0.03,
        };
        Assert.Equal(16, costly.Size());
        Assert.Equal(64, (costly with { HasCheapDraws = true }).Size());
    }

    [Fact]
    public void Noise_that_a_chain_of_z_dominates_is_not_worth_more_inner_draws()
    {
        BatchMean Batch(int b) => new(100, new([0], [b % 3 - 1, 0]), [0, 0]);
        var pool = new Average([.. Enumerable.Range(0, 33).Select(Batch)], Failures.None);
        Assert.Equal(1, new Script { InnerShare = 1 }.Size(change: state => state with { Pool = pool }));
    }

    [Fact]
    public void A_sample_that_is_larger_than_needed_is_halved_only_when_nothing_speaks_against_it()
    {
        var wasteful = new Script { Base = 16 };
        Assert.Equal(8, wasteful.Size(Settled));
        Assert.Equal(16, wasteful.Size(Settled with { Share = 0.2 }));
        Assert.Equal(16, wasteful.Size(Settled with { LeastDoublings = 0 }));
        Assert.Equal(16, (wasteful with { Ratio = 0.002 }).Size(Settled));
        Assert.Equal(10, (wasteful with { Base = 10, InnerShare = 1 }).Size(Settled));
    }

    [Fact]
    public void Large_increments_enlarge_the_sample_until_they_are_small()
    {
        Assert.Equal(2, new Script { Ratio = 0.1 }.Size());
        Assert.Equal(4, new Script { Ratio = 0.5 }.Size());
        Assert.Equal(4, new Script { FailsBelow = 4 }.Size());
    }

    [Fact]
    public void Increments_that_never_shrink_cannot_enlarge_it_without_end()
    {
        var stubborn = new Script { Ratio = 1, Shrinks = false };
        Assert.Equal(16, stubborn.Size(change: state => state with { Iterations = 0 }));
        Assert.Equal(256, stubborn.Size());
        Assert.Equal(4, (stubborn with { Budget = 80_000 }).Size());
        Assert.Equal(8, (stubborn with { Budget = 160_000, Base = 4 }).Size());
        Assert.Equal(0, (stubborn with { Tunable = Tunable.Levels }).Tuned().Doublings);
    }

    [Theory]
    [InlineData(1.2, true, (int)Decay.Fast)]
    [InlineData(1.2, false, (int)Decay.Fast)]
    [InlineData(1.0, true, (int)Decay.HeavyTail)]
    [InlineData(1.0, false, (int)Decay.Kink)]
    public void Increments_must_fall_faster_than_their_cost_grows(double rate, bool isSmooth, int decay) =>
        Assert.Equal((Decay)decay, Slow(isSmooth, script => script with { Rate = rate }).Decay);

    [Fact]
    public void Neither_rounding_nor_one_unlucky_pilot_shows_a_heavy_tail()
    {
        Assert.Equal(Decay.Fast, Slow(true, script => script with { Ratio = 1e-25, Scale = 1e6 }).Decay);
        Assert.Equal(Decay.Fast, Slow(true, script => script with { SlowDraws = 64 }).Decay);
        Assert.Equal(Decay.Kink, Slow(false, script => script with { SlowDraws = 256 }).Decay);
    }

    // The first test of the decay takes 64 draws, and each test in a longer epoch takes more.
    [Theory]
    [InlineData(4096, (int)Decay.HeavyTail)]
    [InlineData(32_768, (int)Decay.Fast)]
    public void A_long_epoch_confirms_a_heavy_tail_on_more_draws(long size, int decay)
    {
        var script = new Script
        {
            Ratio = 1e-4,
            Rate = 0.5,
            SlowDraws = 192,
        };
        Assert.Equal((Decay)decay, script.Tuned(change: state => state with { Size = size }).Decay);
    }

    [Fact]
    public void A_kink_is_remembered_until_the_gradient_is_seen_to_be_smooth()
    {
        var atKink = new EstimatorSettings(Decay: Decay.Kink);
        Assert.Equal(Decay.Kink, Slow(false, script => script with { Rate = 2 }, atKink).Decay);
        Assert.Equal(Decay.Fast, Slow(true, script => script with { Rate = 2 }, atKink).Decay);
    }

    [Fact]
    public void A_heavy_tail_quadruples_the_sample_and_a_kink_ties_it_to_the_root_of_the_draws()
    {
        static Script Large(Script script) => script with { Ratio = 1, Shrinks = false };
        Assert.Equal(2, Slow(true, script => script).Doublings);
        Assert.Equal(0, Slow(false, script => script).Doublings);
        Assert.Equal(4, Slow(false, Large).Doublings);

        // An extrapolated estimate takes a larger sample, so the same budget pays for one doubling less.
        Assert.Equal(
            1,
            Slow(false, script => Large(script) with { Budget = 80_000 }, new(Decay: Decay.Kink)).Doublings
        );
    }

    [Fact]
    public void A_sample_is_enlarged_for_good_if_the_budget_and_the_settings_allow()
    {
        static EstimatorPlan Enlarged(Script script, double costPerDraw) =>
            script.Start(new()) is var (solver, state) ? EstimatorTuning.Enlarged(solver, state, costPerDraw) : null;
        var script = new Script { Budget = 200_000 };
        Assert.True(Enlarged(script, 10).Settings is { Doublings: 2, LeastDoublings: 2 });
        Assert.Null(Enlarged(script, 11));
        Assert.Null(Enlarged(script with { Tunable = Tunable.Levels }, 1));
    }

    [Fact]
    public void Levels_are_tuned_only_if_every_estimator_has_them()
    {
        var solver = new Script().Start(new()).Solver;
        EstimatorPlan With(IEstimator estimator) =>
            EstimatorPlan.For(
                solver with
                {
                    Limits = [new(solver.Objective with { Estimator = estimator }, 0, true)],
                },
                new()
            );
        Assert.True(With(Estimator.Antithetic()) is { HasLevels: true, IsUnbiased: true });
        Assert.True(With(new PlugIn(4)) is { HasLevels: false, IsUnbiased: false });
        Assert.True(EstimatorPlan.For(solver, new(Decay: Decay.Kink)).Reported is Extrapolated { WithCoarse: false });
    }

    /// <summary>
    /// The tuning of small increments that fall slowly, in an epoch long enough to measure their decay.
    /// </summary>
    private static EstimatorSettings Slow(
        bool isSmooth,
        Func<Script, Script> change,
        EstimatorSettings before = null
    ) =>
        change(new() { Ratio = 1e-4, Rate = 0.5 })
            .Tuned(before, state =>
                state with
                {
                    Size = 4096,
                    Tuning = state.Tuning with { Smoothness = isSmooth ? Smoothness.Smooth : Smoothness.Jumps },
                }
            );

    /// <summary>
    /// The second moments at the first size of the inner sample. Level 0's is the square of the scale.
    /// </summary>
    private sealed record Script
    {
        public int Base { get; init; } = 1;

        public double Scale { get; init; } = 1;

        public double InnerShare { get; init; }

        /// <summary>Level 1's second moment over level 0's.</summary>
        public double Ratio { get; init; }

        public double Rate { get; init; } = 2;

        /// <summary>Whether the increments' second moments fall with the square of the sample's size.</summary>
        public bool Shrinks { get; init; } = true;

        /// <summary>After this many draws of the deep levels, the rate becomes 2.</summary>
        public int SlowDraws { get; init; } = int.MaxValue;

        public int FailsBelow { get; init; }

        public bool HasCheapDraws { get; init; }

        public long Budget { get; init; } = 1_000_000_000;

        public Tunable Tunable { get; init; } = Tunable.Base | Tunable.Levels;

        public int Size(EstimatorSettings before = null, Func<SolverState, SolverState> change = null) =>
            (int)Math.ScaleB(Base, Tuned(before, change).Doublings);

        public EstimatorSettings Tuned(EstimatorSettings before = null, Func<SolverState, SolverState> change = null)
        {
            var (solver, state) = Start(before ?? new());
            state = change?.Invoke(state) ?? state;
            return EstimatorTuning.Next(solver.Source(state, Serial), state).Settings;
        }

        public (AdaptiveApproximation Solver, SolverState State) Start(EstimatorSettings settings)
        {
            var (sign, deepDraws) = (1, 0);
            Fin<Estimate> Increments(IEstimator estimator)
            {
                var (scheme, last) = estimator as AllLevels ?? new(((Multilevel)estimator).Scheme, 0);
                var size = ((AntitheticScheme)scheme).Base;
                if (size < FailsBelow)
                    return new Failure(FailureKind.NonFiniteGradient, "The mean left the domain.");
                var growth = (double)size / Base;
                var rate = last > 2 && ++deepDraws > SlowDraws ? 2 : Rate;

                // Successive draws lie on opposite sides of the mean, which doubles the noise that a pair shows.
                var noise = InnerShare / growth / 2;
                var first = Math.Sqrt(1 - InnerShare + noise) + (sign = -sign) * Math.Sqrt(noise);
                double Later(int level) => Math.Sqrt(Ratio * Math.Pow(2, rate * (1 - level))) / (Shrinks ? growth : 1);
                return new Estimate(Scale * Vec.Tabulate(last + 1, l => l == 0 ? first : Later(l)), size << last);
            }

            GradientDraw draw = (estimator, _) => rng => (Increments(estimator), rng);
            var oracle = Oracle.Over(_ => Enumerable.Repeat(draw, int.MaxValue), Estimator.Antithetic(Base));
            var solver = new AdaptiveApproximation(oracle with { HasCheapDraws = HasCheapDraws })
            {
                Budget = Budget,
                Tunable = Tunable,
            };
            var tuning = new Tuning(EstimatorPlan.For(solver, settings), Metric.Diagonal([1]))
            {
                Smoothness = Smoothness.Smooth,
            };
            return (solver, new(FeasibleSet.Free(1), [0], Cursor.At(solver, Expect.Seed), tuning) { Iterations = 1 });
        }
    }
}

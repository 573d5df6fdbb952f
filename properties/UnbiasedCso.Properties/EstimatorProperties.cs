using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Properties;

public class EstimatorProperties
{
    private static readonly Toy<LanguageExt.Unit, int> TwoStates = FiniteChain.TwoState.At(0.7);

    [Seeded(2)]
    public void Restarts_level_means_are_the_reference_values(Rng rng)
    {
        foreach (var (first, sums) in new[] { (1, TwoState.RestartBase1), (2, TwoState.RestartBase2) })
        {
            var levels = LevelProfile
                .Measure(new RestartScheme(first), TwoStates.Target, 10, Options(rng, 3000))
                .Ok()
                .Levels;
            Expect.WithinErrors(
                sums - [0, .. sums.SkipLast(1)],
                [.. levels.Select(level => level.Mean[0])],
                [.. levels.Select(level => level.MeanError[0])]
            );
        }
    }

    [Seeded(1)]
    public void The_printed_estimator_has_the_reference_limit(Rng rng)
    {
        var profile = LevelProfile.Measure(new AsPrintedScheme(), TwoStates.Target, 10, Options(rng, 4000)).Ok();
        var error = Math.Sqrt(
            profile.Levels.Sum(level => Math.Pow(level.MeanError[0], 2))
                + 4 * Math.Pow(profile.Levels[^1].MeanError[0], 2)
        );
        Expect.WithinErrors(
            [TwoState.AsPrintedLimit],
            [profile.Levels.Sum(level => level.Mean[0]) - profile.TruncationBias[0]],
            [error]
        );
    }

    [Trait("Category", "Long")]
    [Seeded(1)]
    public void Coupled_finds_H_where_restart_truncated_at_level_ten_misses_it(Rng rng)
    {
        var plan = CouplingPlan.Pilot(TwoStates.Target.Law).Run(rng.Split(0)).Ok();
        var coupled = Replicates
            .Run(Estimator.Coupled(plan).Estimate(TwoStates.Target), 100_000, new ThreadExecutor(2))
            .Run(rng)
            .Ok()
            .Moments;
        Assert.InRange(coupled.StandardError[0], 0, 0.002);
        Expect.WithinErrors([TwoState.H], coupled.Mean, coupled.StandardError);

        var restart = Replicates
            .Run(
                Estimator.Restart(LevelLaw.Paper(4, 10).Ok()).Estimate(TwoStates.Target),
                4_000_000,
                new ThreadExecutor(2)
            )
            .Run(rng)
            .Ok()
            .Moments;
        Expect.WithinErrors([TwoState.RestartBase1[10]], restart.Mean, restart.StandardError);
        Assert.False(Expect.Agrees([TwoState.H], restart.Mean, restart.StandardError));
    }

    [Seeded(30, inLongRun: 100)]
    public void Antithetic_and_coupled_are_unbiased_in_both_forms(Toy<Vec, Vec> toy, bool summed, Rng rng)
    {
        var form = summed ? MultilevelForm.Summed : MultilevelForm.SingleTerm;
        var coupled = Estimator.Coupled(CouplingPlan.Pilot(toy.Target.Law).Run(rng.Split(9)).Ok());
        Passes(EstimatorChecks.Unbiased(Estimator.Antithetic() with { Form = form }, toy, Options(rng, 30_000)));
        Passes(EstimatorChecks.Unbiased(new Coupled(coupled.Levels with { Form = form }), toy, Options(rng, 5000)));
    }

    [Seeded(30, inLongRun: 100)]
    public void Coupled_is_unbiased_on_finite_chains_under_any_plan(
        FiniteChain chain,
        byte lag,
        byte burnIn,
        byte extra,
        Rng rng
    ) =>
        Passes(
            EstimatorChecks.Unbiased(
                Estimator.Coupled(new(1 + lag % 4, burnIn % 4, burnIn % 4 + extra % 8)),
                chain.At(0.3),
                UntilDecided(rng)
            )
        );

    [Seeded(30, inLongRun: 100)]
    public void Truncated_estimators_have_their_enumerated_means(
        FiniteChain chain,
        bool summed,
        bool laterHalf,
        byte first,
        Rng rng
    )
    {
        var (law, form) = (LevelLaw.Paper(4, 4).Ok(), summed ? MultilevelForm.Summed : MultilevelForm.SingleTerm);
        IEstimator[] estimators =
        [
            new Multilevel(new RestartScheme(1 + first % 3), law, form),
            new Multilevel(new SingleChainScheme(1 + first % 3, laterHalf), law, form),
            new PlugIn(5, first % 3),
        ];
        Assert.All(estimators, estimator =>
            Passes(EstimatorChecks.MatchesTruncatedTarget(estimator, chain.At(0.3), UntilDecided(rng)))
        );
    }

    /// <summary>
    /// Telescoping levels are what makes the untruncated estimator unbiased, and their decay is what makes its variance
    /// finite.
    /// </summary>
    [Seeded(6)]
    public void Levels_telescope_and_second_moments_fall_at_the_stated_rates(Toy<Vec, Vec> toy, Rng rng)
    {
        var plan = CouplingPlan.Pilot(toy.Target.Law).Run(rng.Split(9)).Ok();
        (ILevelScheme Scheme, int Last, double Rate, LevelLaw Law)[] schemes =
        [
            (new AntitheticScheme(), 7, 2, Estimator.Antithetic().Levels),
            (new CoupledScheme(plan), 5, 2, Estimator.Antithetic().Levels),
            (new RestartScheme(8), 7, 1, LevelLaw.Geometric(0.5).Ok()),
            (new SingleChainScheme(2), 7, 1, LevelLaw.Geometric(0.5).Ok()),
        ];
        foreach (var (scheme, last, rate, law) in schemes)
        {
            var options = Options(rng, scheme is RestartScheme ? 1000 : 2500);
            var profile = LevelProfile.Measure(scheme, toy.Target, last, options).Ok();
            Passes(profile.Telescopes(toy.H));
            Assert.NotEqual(Verdict.Fail, profile.FiniteVariance(law).Verdict);
            Assert.Equal(rate > 1 ? Verdict.Pass : Verdict.Fail, profile.FiniteCost(law).Verdict);

            // The rate must be nearer its own value than the other kind's, and above the law's, which makes the
            // variance finite.
            Assert.InRange(profile.SecondMomentRate.Value, rate - 0.4, rate + 0.4);
        }
    }

    [Seeded(6)]
    public void Approximation_reaches_the_optimum_with_both_variables_drawn_by_mcmc(
        GaussianChain chain,
        bool vector,
        Rng rng
    )
    {
        var toy = vector ? Toys.Vector(chain) : Toys.Gaussian(chain);
        var estimator = Estimator.Coupled(CouplingPlan.Pilot(toy.Target.Law).Run(rng.Split(-1)).Ok());
        var rule = new StepRule(Direction.Minimise, toy.Xi.Map(_ => 1), Offset: 10, Decay: 1)
        {
            Projection = xi => xi.Map(x => Math.Clamp(x, -2, 2)),
        };
        var loop = StochasticApproximation.For(toy.Problem, estimator, rule, 1, new SerialExecutor());
        var ends = Moments.Of(
            new ThreadExecutor(2).Map(
                40,
                run => loop.Run(new(toy.Z, toy.Xi), 1000, rng.Split(run)).Ok().Parameter,
                Codec.Vector
            )
        );
        Expect.WithinErrors(toy.Optimum, ends.Mean, ends.StandardError);
        Assert.False(Expect.Agrees(toy.Optimum.Map(x => x + 0.04), ends.Mean, ends.StandardError));
    }

    /// <summary>At a stated rate of 5%, more than 16 alarms in 100 has a chance below 1e-5.</summary>
    [Trait("Category", "Long")]
    [Seeded(1)]
    public void Correct_estimators_fail_no_more_often_than_stated(Rng rng)
    {
        IEstimator[] estimators =
        [
            Estimator.Antithetic(),
            Estimator.Coupled(new(2, 2, 6)),
            Estimator.Restart(LevelLaw.Paper(4, 5).Ok()),
            Estimator.SingleChain(LevelLaw.Paper(4, 5).Ok()),
            new PlugIn(8),
        ];
        var alarms =
            from estimator in estimators
            from seed in Enumerable.Range(0, 100)
            from check in Suite
                .Run(estimator, TwoStates, Options(rng.Split(seed), 5000) with { FalseAlarmRate = 0.05 })
                .Checks
            group check.Verdict == Verdict.Fail by (estimator.Name, check.Check);
        Assert.All(alarms, check =>
            Assert.True(
                check.Count(failed => failed) <= 16,
                $"{check.Key} failed {check.Count(failed => failed)} times."
            )
        );
    }

    private static CheckOptions Options(Rng rng, int replicates) =>
        new()
        {
            Rng = rng,
            Replicates = replicates,
            FalseAlarmRate = Expect.FalseAlarmRate,
            Executor = new ThreadExecutor(2),
        };

    /// <summary>An open check doubles its replicates, since an inconclusive one is no pass.</summary>
    private static CheckOptions UntilDecided(Rng rng) => Options(rng, 20_000) with { Budget = 5_120_000 };

    private static void Passes(CheckResult result) => Assert.True(result.Verdict == Verdict.Pass, result.ToString());
}

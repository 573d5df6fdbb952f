using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

public class EstimatorAuditTests
{
    [Theory]
    [InlineData(2, 1_000_000, 64)]
    [InlineData(1.25, 1_000_000, 192)]
    [InlineData(1.101, 1_000_000, 4032)]
    [InlineData(1.101, 2000, 192)]
    public void A_rate_above_the_least_is_measured_until_it_is_clear(double rate, long budget, int draws) =>
        Assert.Equal((null, draws), Audit(Levels((level, _, _) => AtRate(level, rate)) with { Budget = budget }));

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1e6, 1e-7)]
    public void Increments_that_are_only_rounding_have_no_rate(double first, double rest) =>
        Assert.Equal((null, 192), Audit(Levels((level, _, _) => level == 0 ? first : rest)));

    [Theory]
    [InlineData(1, 0.5, 1_000_000, "0.5", 2 * 64)]
    [InlineData(1, -1, 1_000_000, "0.0", 2 * 64)]
    [InlineData(8, 1 / 3.0, 1_000_000, "0.3", 2 * 192)]
    [InlineData(32, 0, 1_000_000, "0.0", 2 * 192)]
    [InlineData(64, 1e3, 1000, "0.8", 2 * 448)]
    public void A_kink_is_named_with_its_rate_however_rare_its_increments(
        int every,
        double rate,
        long budget,
        string shown,
        int draws
    )
    {
        var solver = Levels((level, i, _) => level == 0 || i % every == 0 ? AtRate(level, rate) : 0) with
        {
            Budget = budget,
        };
        var (doubt, gradients) = Audit(solver);
        Assert.Contains($"at a rate of {shown} where", doubt);
        Assert.Equal(draws, gradients);
    }

    [Fact]
    public void A_bend_that_a_larger_base_resolves_is_no_kink()
    {
        var meter = Levels((level, _, size) => AtRate(level, size == 1 ? 0.5 : 2)).Meter();
        Assert.Null(EstimatorAudit.Run(meter, [0], Unit()));
        Assert.Equal(4, BaseOf(meter.Estimator));
    }

    [Theory]
    [InlineData(6, 0, 1, false, 256)]
    [InlineData(6, 0.15, 1, false, 256)]
    [InlineData(6, 0.3, 1, true, 256)]
    [InlineData(6, 5e-4, 0, false, 256)]
    [InlineData(5, 0, 1, true, 256)]
    [InlineData(5, 0, 1e-4, false, 256)]
    [InlineData(9, 0, 1, false, 64)]
    public void A_truncation_is_harmless_if_its_last_level_is_lost_in_noise(
        int last,
        double mean,
        double noise,
        bool isBiased,
        int draws
    )
    {
        var solver = Levels((level, i, _) => level == 0 ? 1 : mean + noise * Sign(i)) with
        {
            Estimator = Estimator.Antithetic() with { Levels = LevelLaw.Geometric(1, last).Ok() },
            Budget = 1_000_000_000,
        };
        Assert.Equal((isBiased ? Doubts.Biased(solver.Estimator) : null, draws), Audit(solver));
    }

    [Fact]
    public void The_plug_in_estimator_is_always_doubted() =>
        Assert.Equal((Doubts.Biased(new PlugIn(2)), 0), Audit(Exact(x => x) with { Estimator = new PlugIn(2) }));

    [Fact]
    public void A_search_tunes_its_estimator_as_it_goes_and_audits_it_once_in_each_place()
    {
        // Level 1 has 1 / base of the second moment of level 0, which is first below 4% at a base of 32.
        var search = Levels((level, _, size) => level == 0 ? 1 : Math.Pow(2, 1 - level) / Math.Sqrt(size)).From([0]);
        search.Tune(8);
        Assert.Equal(32, BaseOf(search.Meter.Estimator));
        Assert.Equal(Math.Sqrt(1 / 32.0), ((Multilevel)search.Meter.Estimator).Levels.AtLeast(1), 1e-12);
        long Audited()
        {
            var before = search.Meter.Gradients;
            search.Audit();
            return search.Meter.Gradients - before;
        }

        Assert.Equal((128 + 64, 0), (Audited(), Audited()));
        search.Unsettle();
        Assert.Equal(128 + 64, Audited());
    }

    [Fact]
    public void A_coupled_estimator_is_resized_by_its_plan_or_else_its_base()
    {
        static CoupledScheme Resized(double factor, Tunable tunable) =>
            (CoupledScheme)
                ((Coupled)EstimatorTuning.Resized(Estimator.Coupled(new(2, 3, 30)), factor, tunable)!).Levels.Scheme;
        Assert.Equal(13, Resized(0.1, Tunable.Plan).Plan.Length);
        Assert.Equal(65_536, Resized(1e6, Exact(x => x).Tunable).Plan.Length);
        Assert.Equal(256, Resized(1e6, Tunable.Base).Base);
    }

    [Fact]
    public void Increments_are_summarised_over_the_draws_that_succeeded()
    {
        var solver = Scripted((i, _, _) => i < 2 ? [double.NaN] : [1e3, i < 5 ? 2 : 1e-10]);
        var sizes = IncrementSizes.Measure(solver.Meter(), solver.Estimator, [0], Unit(), 1, 8);
        Assert.Equal((6, 2, 3, false), (sizes.Draws.Length, sizes.Failed, sizes.Events, sizes.IsSparse));
        Expect.Close([2, 0, 1 / Math.Sqrt(3)], [sizes.Moment(1), sizes.Moment(2), sizes.RelativeError(1)]);
        Assert.Equal(
            0,
            new IncrementSizes(
                [
                    [
                        [0],
                        [0],
                    ],
                ],
                0,
                0
            ).Events
        );
    }

    [Theory]
    [InlineData(true, true, 1)]
    [InlineData(true, false, 3)]
    [InlineData(false, true, 3)]
    public void Only_the_coupled_estimator_skips_the_levels_of_a_linear_target(bool skips, bool isLinear, int levels)
    {
        var target = Toys.Gaussian(new()).Target with { IsLinear = isLinear };
        Assert.Equal(
            levels,
            new AllLevels(new AntitheticScheme(1), 2, skips).Estimate(target).Run(Expect.Seed).Ok().Value.Count
        );
    }

    [Theory]
    [InlineData(Tunable.Levels, true)]
    [InlineData(Tunable.None, false)]
    public void After_a_kink_the_levels_are_truncated_if_they_may_be(Tunable tunable, bool isTruncated)
    {
        var meter = (Levels((level, _, _) => AtRate(level, 0.5)) with { Tunable = tunable }).Meter();
        Assert.NotNull(EstimatorAudit.Run(meter, [0], Unit()));
        Assert.Equal(isTruncated, meter.Estimator.IsTruncated);
    }

    [Fact]
    public void A_sharp_bend_stays_a_kink_if_the_budget_allows_no_larger_base()
    {
        var solver = Levels((level, _, size) => AtRate(level, size == 1 ? 0.5 : 2)) with { Budget = 30_000 };
        Assert.Contains("kink", EstimatorAudit.Run(solver.Meter(), [0], Unit()));
    }

    [Theory]
    [InlineData(1e-6)]
    [InlineData(1e6)]
    public void A_truncation_is_judged_alike_in_any_units_with_a_twentieth_of_the_budget(double unit)
    {
        (bool, long) Audited(double last)
        {
            var solver = Levels((level, _, _) => unit * (level == 0 ? 1 : last)) with
            {
                Estimator = Estimator.Antithetic() with { Levels = LevelLaw.Geometric(1, 6).Ok() },
                Budget = 20 * 2048 * 40,
            };
            var (doubt, draws) = Audit(solver);
            return (doubt is not null, draws);
        }

        Assert.Equal(((false, 40), (true, 40)), (Audited(5e-4), Audited(2e-3)));
    }

    /// <summary>Increments of levels 0, 1 and 4 alone, which the audit reads as this rate.</summary>
    private static double AtRate(int level, double rate) =>
        level switch
        {
            0 or 1 => 1,
            4 => Math.Sqrt(2 * Math.Pow(2, -3 * rate)),
            _ => 0,
        };

    /// <summary>Each increment is given by its level, its draw's place in the chain and the base.</summary>
    private static TunedApproximation Levels(Func<int, int, int, double> increment) =>
        Scripted(
            (i, estimator, x) =>
                estimator is AllLevels all
                    ? Vec.Tabulate(all.LastLevel + 1, level => increment(level, i, BaseOf(all)))
                    : [x[0] - 1]
        );

    private static (string?, long) Audit(TunedApproximation solver)
    {
        var meter = solver.Meter();
        return (EstimatorAudit.Run(meter, [0], Unit()), meter.Gradients);
    }
}

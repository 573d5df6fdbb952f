using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Values;
using static UnbiasedCso.Core.Tests.MadeUpLevels;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

public class LevelPlanTests
{
    [Fact]
    public void A_sample_is_summarised_alike_whole_and_in_parts()
    {
        static LevelSample Sample(params double[] values) =>
            LevelSample.Of(values.Select(value => new Estimate(Vec.Tabulate(7, i => (i + 1) * value), 3)));
        var merged = LevelSample.Empty.And(Sample(3, 1)).And(LevelSample.Empty).And(Sample(10, 2));
        Assert.All([Sample(3, 1, 10, 2), LevelSample.Wire.Decode(LevelSample.Wire.Encode(merged))], all =>
            Expect.Close(
                [4, 12, 8, 200.0 / 3, Math.Sqrt(50.0 / 3), 3, 1, 10],
                [
                    all.Count,
                    all.Cost,
                    all.Mean(Quantity.Increment),
                    all.Variance(Quantity.Increment),
                    all.Error(Quantity.Increment),
                    all.LargestEffect(Quantity.Increment),
                    all.Least[0],
                    all.Greatest[0],
                ]
            )
        );
        Assert.Equal(2, Sample(-7, 5, 5, 1).LargestEffect(Quantity.Whole), 1e-12);
    }

    /// <summary>The draws count 1, 2, 3 and so on, and f is the square, so every quantity is known.</summary>
    [Fact]
    public void A_draw_gives_each_quantity_of_its_level()
    {
        Rand<double> counting = rng => (rng.Position + 1.0, rng with { Position = rng.Position + 1 });
        var law = Exact(counting) with { Kernel = Kernel.From<double>(_ => counting) };
        var target = new Target<double>(
            law,
            1,
            (x, value) =>
            {
                value[0] = x;
                return null;
            },
            mean => [-1, mean[0] * mean[0]]
        );
        Estimate At(IEstimator estimator, int level) =>
            new LevelDraw(estimator, level).Estimate(target).Run(default).Ok();

        // Halves that lie d apart give the increment −d² / 4.
        Expect.Close([20.25, -4, 16.25, -7, -1.75, 4, 0.25], At(Estimator.Antithetic(), 3).Value);
        Expect.Close([2.25, -0.25, 2, -0.5, 0, 0.25, 0], At(Estimator.Antithetic(), 1).Value);
        Expect.Close([1, 0, 1, 0, 0, 0, 0], At(Estimator.Antithetic(), 0).Value);
        Expect.Close([12.25, 8.25, 20.5, 13.5, 6, 8.25, 0], At(Estimator.SingleChain(LevelLaw.Paper().Ok()), 2).Value);
        Expect.Close([4, 0, 4, 0, 0, 0, 0], At(new PlugIn(3), 2).Value);
        Assert.Equal(8, At(Estimator.Antithetic(), 3).Cost);
    }

    [Fact]
    public void The_sum_counts_its_last_increment_twice()
    {
        var (levels, plan) = (Smooth(5, error: 0.1), new LevelPlan(2, 4));
        Expect.Close(
            [0.8, 3e-4, 1e-10 / 3e-4, 1000 * (8 + 12 + 20)],
            [plan.Mean(levels), plan.Variance(levels), plan.Dominance(levels), plan.WorkDone(levels)]
        );
        Expect.Close([0.95, 1e-4], [new LevelPlan(4, 4).Mean(levels), new LevelPlan(4, 4).Variance(levels)]);
    }

    [Fact]
    public void The_planned_draws_reach_the_error_that_was_asked_for()
    {
        var (levels, plan) = (Smooth(5, error: 0.1), new LevelPlan(2, 4));
        var missing = plan.Missing(levels, plan.WorkFor(levels, 0.001));
        Assert.Equal(
            1e-6,
            plan.Terms.Sum(term =>
                term.Weight * term.Weight * levels[term.Level].Variance(term.Quantity) / (1000 + missing[term.Level])
            ),
            1e-15
        );
        Assert.Equal([0, 0, 0], plan.Missing(levels, 100).Values);
    }

    [Fact]
    public void Every_level_gets_some_work_and_a_new_one_costs_twice_the_last()
    {
        Assert.Equal(4 + 64, LevelPlan.CostAt(Smooth(5), 6));
        var missing = new LevelPlan(0, 5).Missing(Smooth(5, error: 1e-9), 16 * 36 * 5000);
        Expect.Close([16 * 36 * 1000 - 1000, 5000], [missing[0], missing[5]], 1);
        LevelSample[] constant =
        [
            .. Smooth(4)
                .Select(level => level with { Moments = level.Moments with { SquaredDeviations = Vec.Zeros(7) } }),
        ];
        Expect.Close(
            [0, 47_000, 1500],
            [
                new LevelPlan(0, 3).WorkFor(constant, 0),
                new LevelPlan(0, 3).Missing(constant, 240_000)[0],
                new LevelPlan(0, 3).Missing(constant, 240_000)[1],
            ]
        );
    }

    [Fact]
    public void Quiet_increments_call_for_many_levels_and_noisy_ones_for_one()
    {
        Assert.Equal(new(0, 4), LevelPlan.Cheapest(Smooth(5, error: 1e-4), 4, 1e-4));
        Assert.Equal(new(4, 4), LevelPlan.Cheapest(Jump(5, error: 0.2), 4, 1e-4));
    }

    [Fact]
    public void Batches_show_the_effect_of_a_chain()
    {
        static (double Correlation, double Inflation) Of(params double[] means) =>
            new ValueRound(
                [
                    .. means.Select(mean =>
                        System.Collections.Immutable.ImmutableArray.Create(
                            LevelSample.Of([
                                new(Vec.Tabulate(7, _ => mean - 1), 1),
                                new(Vec.Tabulate(7, _ => mean + 1), 1),
                            ])
                        )
                    ),
                ],
                Failures.None
            ).Dependence(new(0, 0));

        // The batches have the variance 12, and the draws 80 / 7.
        Expect.Close([0.25, 5.0 / 3 * 3 / (10.0 / 7)], [Of(7, 7, 13, 13).Correlation, Of(7, 7, 13, 13).Inflation]);
        Expect.Close([-0.75, 3 / (10.0 / 7)], [Of(7, 13, 7, 13).Correlation, Of(7, 13, 7, 13).Inflation]);
        Assert.Equal((0, 1), Of(5, 5, 5, 5));
    }
}

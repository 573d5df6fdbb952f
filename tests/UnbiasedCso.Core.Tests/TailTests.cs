namespace UnbiasedCso.Core.Tests;

public class TailTests
{
    private static readonly CheckOptions Options = new() { FalseAlarmRate = Expect.FalseAlarmRate };

    [Theory]
    [InlineData(1.3, Verdict.Fail, Verdict.Inconclusive)]
    [InlineData(1.9, Verdict.Inconclusive, Verdict.Inconclusive)]
    [InlineData(4, Verdict.Pass, Verdict.Pass)]
    public void A_power_tail_gives_its_index_and_a_mean_passes_only_above_two(double index, Verdict tails, Verdict mean)
    {
        // Quantiles in place of draws, on both sides, and beside a light coordinate.
        Vec[] rows =
        [
            .. Enumerable
                .Range(1, 10_000)
                .Select(i => Vec.Of(i % 3, 50 + (i % 2 * 2 - 1) * Math.Pow((i + 1) / 2 / 5000.0, -1 / index))),
        ];
        var checks = ReplicateChecks.Run([.. rows, [1, 50]], [1, 50], Options).Ok();
        Assert.Equal(
            [("unbiased", mean), ("finite variance", tails)],
            checks.Select(check => (check.Check, check.Verdict))
        );
        Assert.Equal(index, checks[1].Tail!.Value.Value, 0.08 * index);
        Pinned.Matches($"index-{index}", [checks[1].Tail!.Value.Weight], $"{checks[0].Detail}\n{checks[1].Detail}");
    }

    [Theory]
    [InlineData(3, 1)]
    [InlineData(40, 1)]
    [InlineData(3000, 0.2)]
    [InlineData(3001, 1)]
    public void The_check_of_one_numbers_variance_is_that_of_a_table_with_one_column(int count, double power)
    {
        Vec values = [.. Draw.Uniform.Repeat(count).Run(Expect.Seed).Select(u => 5 - Math.Pow(u, -power))];
        Assert.Equal(
            ReplicateChecks.Run([.. values.Select(value => Vec.Of(value))], null, Options).Ok()[0],
            ReplicateChecks.Variance(values, Options).Ok()
        );
    }

    [Fact]
    public void The_check_of_one_numbers_variance_needs_two_finite_replicates()
    {
        Assert.True(ReplicateChecks.Variance([1, 2], Options).IsSucc);
        ReplicateChecks.Variance([1], Options).Fails(FailureKind.InvalidInput, "At least 2");
        ReplicateChecks.Variance([1, double.NaN], Options).Fails(FailureKind.InvalidInput, "all finite");
    }

    [Fact]
    public void A_lattice_a_mixture_and_an_easing_tail_are_not_mistaken()
    {
        static CheckResult Judged(Func<double, double> quantile) =>
            ReplicateChecks
                .Run(
                    [.. Enumerable.Range(0, 40_001).Select(i => Vec.Of(i % 2 == 0 ? 0 : quantile((i + 1) / 40_002.0)))],
                    null,
                    Options
                )
                .Ok()
                .Single();
        Assert.NotEqual(Verdict.Pass, Judged(u => Math.Pow(2, Math.Floor(-Math.Log2(u) / 1.8))).Verdict);
        Assert.NotEqual(Verdict.Pass, Judged(u => Math.Max(10 - u, 0.4 * Math.Pow(u, -1 / 1.5))).Verdict);
        Assert.Equal(Verdict.Pass, Judged(u => Math.Min(1 / u, 60 - u)).Verdict);
        Assert.Equal("the replicates look bounded", Judged(u => 9 - u).Detail);
        Assert.Equal((Verdict.Pass, "the replicates do not vary"), (Judged(_ => 0).Verdict, Judged(_ => 0).Detail));
        Assert.Equal(
            "too few replicates to estimate a tail index; supply more",
            ReplicateChecks
                .Run(
                    [
                        [1],
                        [2],
                    ],
                    null,
                    Options
                )
                .Ok()
                .Single()
                .Detail
        );
    }

    [Fact]
    public void Replicates_that_cannot_be_judged_are_refused()
    {
        ReplicateChecks
            .Run(
                [
                    [1],
                ],
                null,
                Options
            )
            .Fails(FailureKind.InvalidInput, "At least 2");
        ReplicateChecks
            .Run(
                [
                    [1],
                    [1, 2],
                ],
                null,
                Options
            )
            .Fails(FailureKind.InvalidInput, "the same length");
        ReplicateChecks
            .Run(
                [
                    [1],
                    [double.NaN],
                ],
                null,
                Options
            )
            .Fails(FailureKind.InvalidInput, "must be finite");
        ReplicateChecks
            .Run(
                [
                    [],
                    [],
                ],
                null,
                Options
            )
            .Fails(FailureKind.InvalidInput, "must be finite");
        ReplicateChecks
            .Run(
                [
                    [1],
                    [2],
                ],
                Vec.Of(1, 2),
                Options
            )
            .Fails(FailureKind.InvalidInput, "each of the 1 coordinates");
        ReplicateChecks
            .Run(
                [
                    [1],
                    [2],
                ],
                Vec.Of(double.NaN),
                Options
            )
            .Fails(FailureKind.InvalidInput, "a finite value");
    }

    [Fact]
    public void Levels_and_costs_give_the_rates_and_the_best_law()
    {
        // Level l has a quarter of the rows of the one before, an increment of ±2^(−l), and a cost of 2^l.
        int[] levels =
        [
            .. Enumerable.Range(1, 5).SelectMany(level => Enumerable.Repeat(level, 5 << (2 * (5 - level)))),
        ];
        Vec[] rows =
        [
            .. levels.Select(
                (level, i) => Vec.Of((i % 2 * 2 - 1) * Math.Pow(2, -level) * levels.Length / (5 << (2 * (5 - level))))
            ),
        ];
        var profile = ReplicateChecks.Profile(rows, levels, null, Options).Single();
        Expect.Close(
            [4, 0.25, 2, -1, 1.5, 1 / Math.Sqrt(8)],
            [
                profile.Levels.Length,
                profile.Levels[0].SecondMoment,
                profile.SecondMomentRate.Value,
                profile.CostRate.Value,
                profile.BestRate,
                profile.BestLaw[1] / profile.BestLaw[0],
            ]
        );
        Expect.Close([1, 0.5 / Math.Sqrt(1280)], [profile.BestLaw.Sum(), profile.Levels[0].SecondMomentError]);
        Assert.Equal(
            0,
            ReplicateChecks.Profile(rows, levels, [.. levels.Select(_ => 3.0)], Options).Single().CostRate.Value
        );
        Assert.True(ReplicateChecks.Profile(rows[..1690], levels[..1690], null, Options).IsNone);
    }

    [Fact]
    public void A_profile_names_the_argument_that_does_not_fit()
    {
        static void Refused(string words, Vec[] rows, int[] levels, double[]? costs = null) =>
            Assert.Contains(
                words,
                Assert.Throws<ArgumentException>(() => ReplicateChecks.Profile(rows, levels, costs, Options)).Message
            );
        Vec[] two = [Vec.Of(1), Vec.Of(2)];
        Refused("At least one replicate", [], []);
        Refused("the same length", [Vec.Of(1), Vec.Of(1, 2)], [0, 1]);
        Refused("must be finite", [Vec.Of(double.NaN)], [0]);
        Refused("2 replicates, but 1 levels", two, [0]);
        Refused("2 replicates, but 3 costs", two, [0, 1], [1, 2, 4]);
    }

    [Fact]
    public void The_looks_share_one_false_alarm_rate()
    {
        var looks = Look.All(
                new()
                {
                    Replicates = 8000,
                    Budget = 40_000,
                    FalseAlarmRate = 0.5,
                }
            )
            .Take(30)
            .ToArray();
        Assert.Equal(
            [
                (1000, true),
                (4000, true),
                (8000, false),
                (16_000, false),
                (32_000, false),
                (40_000, false),
                (80_000, false),
            ],
            looks.Take(7).Select(look => ((int)look.Count, look.IsEarly))
        );
        Assert.InRange(looks.Sum(look => look.Options.FalseAlarmRate), 0.49, 0.5);
    }

    [Fact]
    public void A_check_draws_until_it_can_pass_or_fail_or_its_budget_ends()
    {
        var options = Options with { Replicates = 500, Resolution = 0.1, Budget = 50_000 };
        (Verdict, long) Run(Rand<double> error, CheckOptions given) =>
            EstimatorChecks.Unbiased(
                new Altered(new PlugIn(1), error.Select(e => 100 * e)),
                SchemeTests.Square,
                [100],
                given
            )
                is var result
                ? (result.Verdict, result.Replicates)
                : default;
        Assert.Equal((Verdict.Pass, 8000), Run(Draw.Normal, options));
        Assert.Equal((Verdict.Inconclusive, 700), Run(Draw.Normal, options with { Budget = 700 }));
        Assert.Equal((Verdict.Inconclusive, 500), Run(Draw.Normal, options with { Budget = null }));
        Assert.Equal(Verdict.Fail, Run(Draw.Normal.Select(e => e + 0.1), options).Item1);
        Assert.Equal((Verdict.Fail, 1000), Run(Draw.Normal.Select(e => e + 1), Options));
        Assert.Equal(Verdict.Fail, Run(Rand.Return(double.NaN), options).Item1);
    }

    [Fact]
    public void The_suite_judges_the_variance_of_any_estimator()
    {
        var toy = FiniteChain.TwoState.At(0.7);
        var options = Options with { Replicates = 4000, Resolution = 10 };
        var heavy = new Altered(Estimator.Antithetic(), Draw.StudentT(1.2).Select(t => 30 * t));
        Assert.Equal(
            [Verdict.Inconclusive, Verdict.Fail],
            Suite.Run(heavy, toy, options).Checks.Select(check => check.Verdict)
        );
        Assert.Equal(Verdict.Fail, EstimatorChecks.FiniteVariance(heavy, toy.Target, options).Verdict);
        var biased = new Altered(new PlugIn(1), Draw.Normal.Select(e => e + 50));
        Assert.Equal(
            [Verdict.Fail, Verdict.Pass],
            Suite.Run(biased, toy, options).Checks.Select(check => check.Verdict)
        );
    }
}

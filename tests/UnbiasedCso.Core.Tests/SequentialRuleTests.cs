namespace UnbiasedCso.Core.Tests;

/// <summary>When the kit draws more, and what it says at the end.</summary>
public class SequentialRuleTests
{
    private static readonly CheckOptions Few = new() { Replicates = 200, Budget = 1600 };
    private static readonly Toy<Vec, Vec> Toy = Toys.Gaussian(new());

    [Theory]
    [InlineData(1, 0, 1600)]
    [InlineData(1, 0.04, 1600)]
    [InlineData(1, 0.05, 200)]
    [InlineData(2, 0.08, 1600)]
    public void An_open_mean_draws_on_unless_the_reference_is_too_rough(double size, double error, long drawn)
    {
        var noisy = Draw.Uniform.Select(u => Fin<Vec>.Succ([0, 100 * (u - 0.5)]));
        var (mean, _) = new SequentialTest("mean", noisy, size) { SharedError = [0, error] }.Run(Few);
        Assert.Equal((Verdict.Inconclusive, drawn), (mean.Verdict, mean.Replicates));
    }

    [Fact]
    public void A_replicate_that_is_not_finite_fails()
    {
        var (mean, _) = new SequentialTest("mean", Rand.Return(Fin<Vec>.Succ([double.NaN])), 1).Run(Few);
        Assert.Equal((Verdict.Fail, "A replicate is not finite."), (mean.Verdict, mean.Detail));
    }

    [Theory]
    [InlineData(20, Verdict.Pass, Verdict.Pass)]
    [InlineData(200, Verdict.Inconclusive, Verdict.Pass)]
    [InlineData(200, Verdict.Fail, Verdict.Fail)]
    public void The_levels_overrule_the_tails_only_to_fail_or_to_settle(int count, Verdict levels, Verdict verdict)
    {
        var test = new SequentialTest("mean", Rand.Return(Fin<Vec>.Succ([0])), 1)
        {
            ByLevels = new("", levels, "by levels"),
        };
        var (_, tails) = test.Run(new() { Replicates = count, Budget = count });
        Assert.Equal(verdict, tails.Verdict);
        Assert.EndsWith("; by levels", tails.Detail);
    }

    [Fact]
    public void A_tail_that_is_only_a_little_too_heavy_fails_after_50000_replicates()
    {
        var heavy = Draw.Uniform.Select(u => Fin<Vec>.Succ([u < 0.6 ? 0 : Math.Pow(1 - u, -1 / 1.55)]));
        var test = new SequentialTest("mean", heavy, 1) { TestsMean = false, TestsTails = true };
        var (_, tails) = test.Run(new() { Replicates = 25_000, FalseAlarmRate = 0.5 });
        Assert.Equal((Verdict.Fail, 50_000), (tails.Verdict, tails.Replicates));
    }

    [Fact]
    public void A_variance_is_judged_whatever_the_mean_is()
    {
        var biased = new Multilevel(new Scripted(_ => Draw.Uniform), LevelLaw.Table([1]).Ok());
        var result = EstimatorChecks.FiniteVariance(biased, Toy.Target, new() { Replicates = 4000 });
        Assert.Equal((Verdict.Pass, 4000), (result.Verdict, result.Replicates));
    }

    [Fact]
    public void Only_an_untruncated_law_is_checked_by_its_levels()
    {
        var scheme = new Scripted(level => Rand.Return(0.75 * Toy.H[0] / Math.Pow(4, level)));
        var open = Suite.Run(new Multilevel(scheme, LevelLaw.Geometric(1.5).Ok()), Toy, Few);
        Assert.Equal(
            ["unbiased", "telescopes", "finite variance", "finite cost"],
            open.Checks.Select(check => check.Check)
        );
        Assert.Contains("with r = -2.50 ±", open.Checks[2].Detail);
        Assert.Equal(
            (4, Few.FalseAlarmRate / 3),
            (open.Profile!.Options.Replicates, open.Profile.Options.FalseAlarmRate)
        );

        var closed = Suite.Run(new Multilevel(scheme, LevelLaw.Geometric(1.5, 5).Ok()), Toy, Few);
        Assert.Equal(["truncated target", "telescopes", "finite variance"], closed.Checks.Select(check => check.Check));
        Assert.DoesNotContain("truncation", closed.Checks[2].Detail);
    }

    [Theory]
    [InlineData(1000, 0.5, 800, 16)]
    [InlineData(1000, 0.5, 9000, 64)]
    [InlineData(0, 1, 800, 16)]
    [InlineData(0, 0.5, 800, 4)]
    public void Levels_are_measured_again_while_their_sum_or_their_cost_is_in_doubt(
        double noise,
        double costRate,
        long budget,
        int each
    )
    {
        var scheme = new Scripted(level => Draw.Normal.Select(z => level == 0 ? Toy.H[0] + noise * z : 0), costRate);
        var findings = Suite.Run(
            new Multilevel(scheme, LevelLaw.Geometric(1).Ok()),
            Toy,
            Few with
            {
                Budget = budget,
                FalseAlarmRate = 1e-9,
            }
        );
        Assert.Equal(each, findings.Profile!.Options.Replicates);
    }

    [Fact]
    public void A_standard_problem_is_found_by_its_name()
    {
        var tiny = new CheckOptions { Replicates = 10, Budget = 10 };
        Assert.All(Suite.Problems, name => Assert.Equal(name, Suite.CheckProblem(name, tiny).Problem));
        Assert.Contains(
            "no standard problem 'odd'",
            Assert.Throws<ArgumentException>(() => Suite.Pilot("odd")).Message
        );
    }

    [Fact]
    public void The_printed_estimator_asks_for_a_kernel() =>
        new AsPrintedScheme()
            .Run(Toy.Target with { Law = Toy.Target.Law with { Kernel = null } }, 0, 0)
            .Run(Expect.Seed)
            .Fails(FailureKind.InvalidInput, "as-printed estimator needs a kernel");

    [Theory]
    [InlineData(1, 0, "the first chain's feature 1")]
    [InlineData(0, 1, "the second chain's feature 1")]
    public void A_coupling_that_sends_one_chain_astray_is_told_which(double first, double second, string where)
    {
        // The fault only shifts a constant feature, so no other function can stand out as far.
        var still = Kernel.From<double>(Rand.Return);
        CoupledKernel<double> astray = (x, y, rng) => (new(x + first, y + second, false), rng);
        var result = KernelChecks.Marginals(astray, still, Rand.Return(0.0), x => [0, x], Few);
        Assert.Equal($"the laws differ most in the mean of {where}, by 1", result.Detail);
    }

    [Fact]
    public void A_step_that_cannot_be_undone_and_a_false_meeting_are_told_in_full()
    {
        var flip = Kernel.From<double>(x => Rand.Return(-x));
        Assert.Contains(
            "the mean of feature 1,",
            KernelChecks.Reversible(flip, Rand.Return(1.0), x => [0, x], Few).Detail
        );
        var fall = Kernel.From<double>(x => Rand.Return(x - 2));
        Assert.Contains(
            "the mean of feature 0,",
            KernelChecks.Reversible(fall, Rand.Return(0.0), x => [x], Few).Detail
        );
        Assert.Equal(
            "in 200 trials, equal chains separated 0 times, and unequal chains were reported as met 200 times",
            KernelChecks.Faithful<double>((x, y, rng) => (new(x, y, true), rng), Draw.Normal, x => [x], Few).Detail
        );
    }

    [Fact]
    public void Features_that_change_in_number_are_refused_and_a_pilot_is_a_quarter_of_the_run()
    {
        var draws = 0;
        CheckResult Compare(Vec found, CheckOptions options) =>
            LawComparison.Run(
                "law",
                Rand.Return(0).Select(_ => new[] { (found, Vec.Of(0 * draws++)) }),
                n => n,
                (_, _, _) => "x",
                options
            );
        Compare([0], Few);
        Assert.Equal(200 + 51, draws);
        Assert.Throws<ArgumentException>(() => Compare([0, 0], Few));
    }

    [Fact]
    public void Chains_that_part_fail_even_if_none_meets_falsely()
    {
        var result = KernelChecks.Faithful<double>(
            (x, y, rng) => (new(x, y + 1, false), rng),
            Draw.Normal,
            x => [x],
            Few
        );
        Assert.Equal(
            (
                Verdict.Fail,
                "in 200 trials, equal chains separated 200 times, and unequal chains were reported as met 0 times"
            ),
            (result.Verdict, result.Detail)
        );
    }

    [Fact]
    public void A_coupling_with_the_right_ends_and_the_wrong_steps_is_told_by_its_change()
    {
        CoupledKernel<double> mirror = (x, y, rng) => (new(-x, y, false), rng);
        var coin = Draw.Uniform.Select(u => u < 0.5 ? -1.0 : 1);
        var result = KernelChecks.Marginals(mirror, Kernel.From<double>(Rand.Return), coin, x => [x], Few);
        Assert.Matches("(spread|mean square) of the first chain's change in feature 0,", result.Detail);
    }

    [Fact]
    public void An_estimator_with_levels_gives_its_mean_and_its_tails_half_the_false_alarm_rate()
    {
        var estimator = new Multilevel(
            new Scripted(_ => Draw.Normal.Select(z => Toy.H[0] + z)),
            LevelLaw.Table([1]).Ok()
        );
        var (atHalf, _) = EstimatorChecks.Both(
            estimator,
            Toy,
            null,
            Few with
            {
                FalseAlarmRate = Few.FalseAlarmRate / 2,
            }
        );
        Assert.Equal(atHalf.DetectableBias.Single(), Suite.Run(estimator, Toy, Few).Checks[0].DetectableBias.Single());
    }

    /// <summary>A scheme whose increments are given, at a cost of 2^(rate · level).</summary>
    private sealed record Scripted(Func<int, Rand<double>> Increment, double CostRate = 1) : ILevelScheme
    {
        public string Name => "scripted";

        public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
            Rand.Using(random =>
            {
                var values = Enumerable
                    .Range(first, last - first + 1)
                    .Select(level => Vec.Of(random.Next(Increment(level))));
                return Fin<Increments>.Succ(new([.. values], (long)(1000 * Math.Pow(2, CostRate * last))));
            });
    }
}

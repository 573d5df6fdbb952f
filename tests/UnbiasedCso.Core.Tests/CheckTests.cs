namespace UnbiasedCso.Core.Tests;

/// <summary>The kit's rules, on evidence that is made by hand.</summary>
[Trait("Category", "Quick")]
public class CheckTests
{
    // With two entries this rate puts the quantile at 3, and with one at 2.782.
    private static readonly CheckOptions Options = new() { FalseAlarmRate = 4 * 0.0013498980316301, Replicates = 400 };

    [Theory]
    [InlineData(0.299, 2.4, 400, Verdict.Pass)]
    [InlineData(0.299, 2.0, 400, Verdict.Inconclusive)]
    [InlineData(-0.301, 2.0, 400, Verdict.Fail)]
    [InlineData(0.0, 1.7, 400, Verdict.Inconclusive)]
    [InlineData(0.0, null, 400, Verdict.Pass)]
    [InlineData(0.0, null, 200, Verdict.Inconclusive)]
    [InlineData(9.0, 2.0, 100, Verdict.Fail)]
    [InlineData(9.0, 2.0, 99, Verdict.Inconclusive)]
    public void A_mean_is_held_to_its_standard_error_and_a_pass_needs_power(
        double bias,
        double? size,
        int count,
        Verdict verdict
    ) => Assert.Equal(verdict, MeanTest.Decide("mean", Evidence(count, bias, skew: 0), size, Options).Verdict);

    [Fact]
    public void Skew_and_a_shared_error_widen_the_margin()
    {
        var plain = MeanTest.Decide("mean", Evidence(400, 0.25, 0), 2, Options);
        Assert.Equal(
            ("mean", "estimated bias 0.25; detectable bias 0.43", Options.FalseAlarmRate),
            (plain.Check, plain.Detail, plain.FalseAlarmRate)
        );
        Expect.Close([0.25, 0, 0.42816, 0.21408], [.. plain.Bias, .. plain.DetectableBias], 1e-9);
        Assert.Equal(
            0.42816 + 0.1 * 0.2 * 19 / 6,
            MeanTest.Decide("mean", Evidence(400, 0.25, -4), 2, Options).DetectableBias[0],
            1e-9
        );
        Assert.Equal(
            0.42816 + 0.1 * 19 / 6,
            MeanTest.Decide("mean", Evidence(400, 0.25, 400), 2, Options).DetectableBias[0],
            1e-9
        );
        Assert.Equal(
            4.2816 * 0.26,
            MeanTest.Decide("mean", Evidence(400, 0.25, 0), 2, Options, [0.24, 0]).DetectableBias[0],
            1e-9
        );
    }

    [Fact]
    public void Estimates_without_chance_are_judged_too()
    {
        CheckResult Against(params double[] truth) =>
            EstimatorChecks.Unbiased(new PlugIn(1), SchemeTests.Square, Vec.Of(truth), Options);
        Assert.Equal(("unbiased", Verdict.Pass), (Against(100 + 1e-11).Check, Against(100 + 1e-11).Verdict));
        Assert.Equal(
            [Verdict.Fail, Verdict.Fail],
            new[] { Against(100.001), Against(0) }.Select(result => result.Verdict)
        );
        Assert.Equal(
            (Verdict.Fail, "The estimate has 1 entries, not 2."),
            (Against(1, 2).Verdict, Against(1, 2).Detail)
        );
        Assert.Equal(
            Verdict.Inconclusive,
            KernelChecks.Invariant(Kernel.Identity<double>(), Draw.Normal, x => [x], Options).Verdict
        );
    }

    [Theory]
    [InlineData(1, 0.5)]
    [InlineData(2, 0.0)]
    [InlineData(2, 1.0)]
    public void Options_are_checked(int replicates, double rate) =>
        Assert.Contains(
            "A check needs",
            Assert
                .Throws<ArgumentException>(() =>
                    KernelChecks.Invariant(
                        Kernel.Identity<double>(),
                        Draw.Normal,
                        x => [x],
                        new() { Replicates = replicates, FalseAlarmRate = rate }
                    )
                )
                .Message,
            StringComparison.Ordinal
        );

    [Fact]
    public void Rates_are_slopes_over_the_upper_levels()
    {
        var profile = Geometric(meanRate: 1, squareRate: 2);
        Expect.Close(
            [1, 2, -1, 0.01 / Math.Sqrt(5) / Math.Log(2), 0],
            [
                profile.MeanRate.Value,
                profile.SecondMomentRate.Value,
                profile.CostRate.Value,
                profile.SecondMomentRate.Error,
                profile.CostRate.Error,
            ]
        );
        Expect.Close(
            [-1 / 64.0, -Math.Pow(2, -0.6) / (Math.Sqrt(2) - 1)],
            [profile.TruncationBias[0], Geometric(0.1, 2).TruncationBias[0]]
        );
        Assert.Equal(new(double.PositiveInfinity, 0), Geometric(1, 30).SecondMomentRate);
    }

    [Theory]
    [InlineData(1.5, Verdict.Pass, Verdict.Pass)]
    [InlineData(1.92, Verdict.Pass, Verdict.Pass)]
    [InlineData(1.94, Verdict.Inconclusive, Verdict.Pass)]
    [InlineData(2.06, Verdict.Inconclusive, Verdict.Pass)]
    [InlineData(2.08, Verdict.Fail, Verdict.Pass)]
    [InlineData(1.0, Verdict.Pass, Verdict.Inconclusive)]
    [InlineData(0.9, Verdict.Pass, Verdict.Fail)]
    public void A_level_law_must_lie_between_the_cost_and_the_variance(double rate, Verdict variance, Verdict cost)
    {
        var (profile, law) = (Geometric(1, 2), LevelLaw.Geometric(rate).Ok());
        Assert.Equal((variance, cost), (profile.FiniteVariance(law).Verdict, profile.FiniteCost(law).Verdict));
    }

    [Fact]
    public void Tail_checks_say_what_they_saw()
    {
        var profile = Geometric(1, 2);
        var (variance, cost) = (
            profile.FiniteVariance(LevelLaw.Geometric(1.5).Ok()),
            profile.FiniteCost(LevelLaw.Geometric(0.1, 9).Ok())
        );
        Assert.Equal(
            ("finite variance", "the terms of its series scale as 2^(r l), with r = -0.50 ± 0.07"),
            (variance.Check, variance.Detail)
        );
        Assert.Equal(
            ("finite cost", Verdict.Pass, "by truncation at level 9"),
            (cost.Check, cost.Verdict, cost.Detail)
        );
    }

    [Theory]
    [InlineData(0.08, 0.25, Verdict.Pass)]
    [InlineData(0.09, 0.25, Verdict.Fail)]
    [InlineData(-0.09, 0.25, Verdict.Fail)]
    [InlineData(0.0, 0.022, Verdict.Pass)]
    [InlineData(0.0, 0.02, Verdict.Inconclusive)]
    public void Level_means_must_add_up_to_the_truth(double miss, double resolution, Verdict verdict)
    {
        var result = (Geometric(1, 2) with { Options = Options with { Resolution = resolution } }).Telescopes([
            2 - 1 / 64.0 - miss,
        ]);
        Assert.Equal(verdict, result.Verdict);
        Expect.Close(
            [miss, 3 * 0.01 * Math.Sqrt((1 - Math.Pow(4, -7)) * 4 / 3) + 3 * 1.03 / 64],
            [.. result.Bias, .. result.DetectableBias],
            1e-9
        );
        Assert.Contains("(0.083 allowed); second moments fall as 2^(-2.00 l)", result.Detail, StringComparison.Ordinal);
    }

    [Fact]
    public void A_profile_measures_each_level()
    {
        var levels = LevelProfile
            .Measure(new SingleChainScheme(), SchemeTests.Square, 4, Options with { Replicates = 2 })
            .Ok()
            .Levels;
        Assert.Equal((5, new LevelStatistics([21], [0], 441, 0, 2)), (levels.Length, levels[1]));
        Assert.All([3, 31], last =>
            LevelProfile
                .Measure(new SingleChainScheme(), SchemeTests.Square, last, Options)
                .Fails(FailureKind.InvalidInput, $"between 4 and 30, not {last}")
        );
    }

    [Fact]
    public void Gradients_are_compared_entry_by_entry()
    {
        var problem = Toys.Vector(new()).Problem;
        CheckResult Claiming(Func<Vec, double> f, params double[] gradient) =>
            GradientChecks.OfF(problem with { GradientF = (_, _) => Vec.Of(gradient) }, (_, u) => f(u), [], [3, -1000]);
        static double Smooth(Vec u) => u[0] * u[0] + 2 * u[1];
        Assert.Equal(
            new CheckResult("gradient of f", Verdict.Fail, "row 0, column 1 is 2.001; differences give 2"),
            Claiming(Smooth, 6, 2.001)
        );
        Assert.Equal(
            [Verdict.Pass, Verdict.Fail, Verdict.Fail],
            new[]
            {
                Claiming(Smooth, 6.00005, 2),
                Claiming(Smooth, 6.00007, 2),
                Claiming(Smooth, 6, double.NaN),
            }.Select(r => r.Verdict)
        );
        Assert.Equal(
            (Verdict.Fail, "it has 1 entries, not 2"),
            (Claiming(Smooth, 6).Verdict, Claiming(Smooth, 6).Detail)
        );
        Assert.Equal(Verdict.Inconclusive, Claiming(u => Math.Floor(u[0]), 0, 0).Verdict);
        Assert.Equal(Verdict.Pass, Claiming(_ => 0, 0, 0).Verdict);
    }

    /// <summary>Entries of variance 4 and 1, the first with this mean and skewness.</summary>
    private static Moments Evidence(int count, double mean, double skew) =>
        new(count, [mean, 0, 8 * skew + 12 * mean + mean * mean * mean, 0], (count - 1) * Vec.Of(4, 1, 0, 0));

    /// <summary>
    /// Levels 0 to 6, each measured to 1%. The lower levels' second moments and costs are off the line.
    /// </summary>
    private static LevelProfile Geometric(double meanRate, double squareRate) =>
        new(
            [
                .. from l in Enumerable.Range(0, 7)
                let mean = Math.Pow(2, -meanRate * l)
                let square = l < 3 ? 1 : Math.Pow(2, -squareRate * l)
                select new LevelStatistics([mean], [mean / 100], square, square / 100, l < 3 ? 5 : 1 << l),
            ],
            Options
        );
}

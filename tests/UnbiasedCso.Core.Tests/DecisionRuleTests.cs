namespace UnbiasedCso.Core.Tests;

/// <summary>The kit's rules, on evidence that is given and not drawn.</summary>
public class DecisionRuleTests
{
    private static readonly CheckOptions Usual = new();

    // With a weight of 100 an index is known to a tenth of itself, and with 10,000 to a hundredth.
    [Theory]
    [InlineData(Verdict.Fail, 1.8, 1.8, 1.8)]
    [InlineData(Verdict.Inconclusive, 1.8, 1.8, 2.35)]
    [InlineData(Verdict.Inconclusive, 1.5, 2.1, 2.1)]
    [InlineData(Verdict.Pass, 2.1, 2.1, 2.1)]
    [InlineData(Verdict.Pass, 3.0, 2.3, 2.3)]
    [InlineData(Verdict.Inconclusive, 3.0, 2.1, 2.1)]
    [InlineData(Verdict.Inconclusive, 2.1, 2.1, 1.95)]
    public void A_verdict_on_a_tail_must_hold_further_out(Verdict verdict, double near, double middle, double far) =>
        Assert.Equal(verdict, TailTest.Weigh([new(near, 10_000), new(middle, 100), new(far, 100)], 1e-3).Verdict);

    [Theory]
    [InlineData(99, 0, "too few replicates to estimate a tail index; supply more")]
    [InlineData(100, 0, "the replicates do not vary")]
    [InlineData(1000, 12, "too few replicates to estimate a tail index; supply more")]
    [InlineData(1000, 13, "tail index")]
    public void A_tail_needs_thirteen_extremes(int count, int extremes, string detail)
    {
        var evidence = Evidence.Of([.. Enumerable.Range(1, count).Select(i => Vec.Of(i <= extremes ? 1.0 / i : 0))]);
        var result = TailTest.Decide(evidence, Usual);
        Assert.StartsWith(detail, result.Detail);
        Assert.Matches(@"(supply more|vary|\))$", result.Detail);
    }

    [Fact]
    public void Evidence_keeps_its_first_centre_and_every_distance_from_it()
    {
        var first = Evidence.Of([
            [1],
            [3],
            [10],
        ]);
        Assert.Equal([7.0, 2], first.Largest[0]);
        var more = first.UpTo(5, Rand.Return(Fin<Vec>.Succ([-1])), keepsTails: true, Usual).Ok();
        Assert.Equal([3.0], more.Centre);
        Assert.Equal([7.0, 4, 4, 2], more.Largest[0]);
        Assert.Empty(Evidence.None.UpTo(5, Rand.Return(Fin<Vec>.Succ([1])), keepsTails: false, Usual).Ok().Largest);
    }

    [Fact]
    public void A_budget_bounds_every_check_and_tails_otherwise_go_further_than_means()
    {
        var counted = new CheckOptions { Replicates = 100 };
        Assert.True(counted.MostForTails > counted.MostReplicates);
        Assert.Equal(300, (counted with { Budget = 300 }).MostForTails);
        Assert.Equal(Usual.MostReplicates, Usual.MostForTails);
    }

    [Fact]
    public void Costly_replicates_scale_down_only_the_counts_that_the_caller_left_open()
    {
        var dear = Usual.Dearer(50);
        Assert.Equal((Usual.Replicates, Usual.MostReplicates), (50 * dear.Replicates, 50 * dear.MostReplicates));
        Assert.Equal(77_777, (Usual with { Budget = 77_777 }).Dearer(10).Budget);
        Assert.Equal(100, (Usual with { Replicates = 100 }).Dearer(10).Replicates);
    }

    [Fact]
    public void A_check_needs_a_positive_resolution() =>
        Assert.Throws<ArgumentException>(() => new CheckOptions { Resolution = 0 }.Valid());

    [Fact]
    public void The_size_of_a_truth_is_its_length_unless_that_is_zero()
    {
        Assert.Equal((3, 1), (MeanTest.SizeOf([0, 3]), MeanTest.SizeOf([0, 0])));
        static Verdict Mean(Vec truth, double spread) =>
            ReplicateChecks
                .Run(
                    [.. Enumerable.Range(0, 2001).Select(i => truth.Map(x => x + spread * (i / 1000.0 - 1)))],
                    truth,
                    Usual
                )
                .Ok()[0]
                .Verdict;
        Assert.Equal(Verdict.Pass, Mean([0, 0], 1e6));
        Assert.Equal(Verdict.Pass, Mean([0, 1], 1));
        Assert.Equal(Verdict.Inconclusive, Mean([0, 1], 1e6));
    }

    [Fact]
    public void A_level_costs_the_mean_of_its_replicates()
    {
        int[] levels = [.. Enumerable.Range(0, 80).Select(row => row / 20)];
        double[] costs = [.. levels.Select((level, row) => level + row % 2.0)];
        var profile = ReplicateChecks.Profile([.. costs.Select(cost => Vec.Of(cost))], levels, costs, Usual);
        Assert.Equal([0.5, 1.5, 2.5, 3.5], profile.Single().Levels.Select(level => level.Cost));
    }

    [Fact]
    public void A_rate_has_the_error_of_a_regression_slope_and_none_where_increments_vanish()
    {
        static DecayRate Rate(params double[] moments) =>
            new LevelProfile(
                [.. moments.Select(m => new LevelStatistics([0], [0], m, m / 10, 1))],
                Usual
            ).SecondMomentRate;
        Assert.Equal(2, Rate(1e-30, 1e-30, 4e-31, 1e-31).Value, 1e-12);
        Assert.Equal(0.1 * Math.Sqrt(2) / Math.Log(2), Rate(1, 1, 4, 1).Error, 1e-12);
        Assert.Equal(new(double.PositiveInfinity, 0), Rate(1, 1, 1, 1e-30));
        Assert.Equal(new(double.PositiveInfinity, 0), Rate(0, 0, 0, 0));
    }

    [Fact]
    public void Telescoping_is_judged_by_its_worst_coordinate()
    {
        static CheckResult Telescopes(Vec last, Vec truth) =>
            new LevelProfile(
                [.. new Vec[] { [1, 1], [0, 0], [0, 0], last }.Select(m => new LevelStatistics(m, [0, 0], 1, 0, 1))],
                Usual
            ).Telescopes(truth);
        Assert.Equal(Verdict.Pass, Telescopes([0, 0], [1, 1]).Verdict);
        var loose = Telescopes([0, 0.5], [1, 1.25]);
        Assert.Equal(Verdict.Inconclusive, loose.Verdict);
        Assert.StartsWith("levels 0 to 3 miss by 0.25 (1.5 allowed)", loose.Detail);
    }

    [Fact]
    public void Each_function_of_a_comparison_is_the_one_that_it_is_named_for()
    {
        // The first feature has median 0 and spread 34. The second is nearly constant, so its spread is half its range.
        var pilot = Enumerable.Range(-50, 101).Select(i => Vec.Of(i, i == 50 ? 8 : 0));
        var law = new LawComparison([.. pilot], i => i == 0 ? "x" : "y", Expect.Seed);
        var values = new double[law.Names.Count()];
        law.Write([2 * 34, 4], [0, 0], values, 0);
        var named = law.Names.Zip(values).ToLookup(pair => pair.Item1, pair => pair.Item2);
        string[] moments = ["centre", "spread", "skew", "tails"];
        Expect.Close([2, 4, 2, -8], moments.SelectMany(moment => named[$"the {moment} of x"]), 0.5);
        Expect.Close([1, 1, -2, -5], moments.SelectMany(moment => named[$"the {moment} of y"]));
        Assert.Equal([-1], named["the chance that x is at most 0"]);
        Assert.Equal([0], named["the chance that x is at most -20"]);
        Assert.Equal(2, named["the joint skew of x and y"].Count());

        Vec scores = [named["the centre of x"].Single(), 1];
        var waves = Draw.Normals(2)
            .Repeat(12)
            .Run(Expect.Seed)
            .Select((direction, k) => Math.Sin(k + (2 + k) * direction.Dot(scores) / Math.Sqrt(8)) - Math.Sin(k));
        Expect.Close([.. waves], named["the joint shape of the features"]);
    }

    [Fact]
    public void Only_the_nearest_200_pairs_of_many_features_have_their_extremes_compared()
    {
        var names = new LawComparison([Vec.Zeros(30)], KernelChecks.Feature, Expect.Seed).Names.ToList();
        Assert.Equal(30 * 29 / 2, names.Count(name => name.StartsWith("the correlation", StringComparison.Ordinal)));
        Assert.Equal(200, names.Count(name => name.StartsWith("the joint extremes", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData(1e9, 0.5, Verdict.Pass)]
    [InlineData(1, 0.5, Verdict.Fail)]
    public void A_derivative_is_allowed_the_rounding_of_the_largest_value(double offset, double error, Verdict verdict)
    {
        var toy = Toys.Gaussian(new());
        var problem = toy.Problem with
        {
            InnerDimension = 2,
            G = (_, _, at, g, jacobian) => (g[0], jacobian[0]) = (offset + at[0], 1 + error),
        };
        Assert.Equal(verdict, GradientChecks.OfG(problem, toy.Z, [0], [0]).Verdict);
    }

    [Fact]
    public void Differences_are_taken_in_the_units_of_the_point()
    {
        var toy = Toys.Gaussian(new());
        var problem = toy.Problem with { GradientF = (_, _) => [1] };
        Assert.Equal(Verdict.Pass, GradientChecks.OfF(problem, (_, u) => u[0] - 1e12, toy.Z, [1e12]).Verdict);
    }

    [Theory]
    [InlineData(1e-13, Verdict.Pass)]
    [InlineData(1e-11, Verdict.Fail)]
    public void A_mean_with_no_variance_is_allowed_only_rounding(double share, Verdict verdict)
    {
        var bias = share * 1e6;
        var moments = new Diagnostics.Moments(100, [bias, bias * bias * bias], [0, 0]);
        Assert.Equal(verdict, MeanTest.Decide("mean", moments, size: 1e6, Usual).Verdict);
    }

    [Fact]
    public void A_skew_widens_the_margin_alike_in_any_units()
    {
        static double Detectable(double unit)
        {
            var moments = new Diagnostics.Moments(100, [unit, 9 * Math.Pow(unit, 3)], [99 * unit * unit, 0]);
            return MeanTest.Decide("mean", moments, unit, Usual).DetectableBias[0] / unit;
        }

        Expect.Close([Detectable(1), Detectable(1)], [Detectable(1e-9), Detectable(1e9)]);
    }
}

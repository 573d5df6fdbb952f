using MathNet.Numerics;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The solver on unbiased scores, and the checks of its answer, on quadratic log likelihoods.</summary>
public class ScoreMaximumTests
{
    private readonly QuadraticModel plane = new([1, -2], [4, 25]);
    private readonly QuadraticModel left = new([10], [1]);
    private readonly QuadraticModel right = new([11], [1]) { Height = -0.5 };
    private readonly List<string> stages = [];

    private int Runs => stages.Count(stage => stage == "log likelihood");

    [Fact]
    public void One_model_is_maximised_in_one_run_to_a_small_share_of_its_standard_errors()
    {
        var found = ScoreMaximum.Of(Solver([0, -1.7], plane), Expect.Seed);

        Assert.True(found.Verdict.Converged);
        Expect.WithinErrors(plane.Top, found.Answer.At, found.Answer.Error);
        Assert.InRange(found.Answer.Error[0] / 0.5, 1e-3, 0.03);
        Assert.InRange(found.Answer.Error[1] / 0.2, 1e-3, 0.03);
        Expect.Close([4, 0, 0, 25], found.Information.Enumerate(), 1e-9);
        Assert.Equal(["fitting", "log likelihood", "information"], stages.Distinct());
        Assert.Equal((1, 1 + found.Answer.Trace.Length), (Runs, stages.Count(stage => stage == "fitting")));
    }

    [Fact]
    public void A_coordinate_without_a_unit_is_held_and_has_no_error()
    {
        var found = ScoreMaximum.Of(Solver([0, -1.7], plane, units: [0, 0.2]), Expect.Seed);
        Assert.Equal((0, 0, true), (found.Answer.At[0], found.Answer.Error[0], found.Verdict.Converged));
        Expect.WithinErrors([0, -2], found.Answer.At, found.Answer.Error);
    }

    [Fact]
    public void A_maximum_beyond_a_bound_ends_exactly_on_it_and_leaves_the_other_curvature()
    {
        var below = ScoreMaximum.Of(Solver([0.1, -2], plane) with { Box = ([-9, -9], [0.3, 9]) }, Expect.Seed);
        var above = ScoreMaximum.Of(Solver([2.3, -2], plane) with { Box = ([1.7, -9], [9, 9]) }, Expect.Seed);
        Assert.Equal((0.3, 1.7), (below.Answer.At[0], above.Answer.At[0]));
        Assert.All([below, above], found => Expect.Close([0, 0, 0, 25], found.Information.Enumerate(), 1e-9));
    }

    [Theory]
    [InlineData(10.3, 1)]
    [InlineData(8.8, 2)]
    public void Models_are_weighed_anew_only_if_the_answer_is_far_from_the_start(double start, int runs)
    {
        var found = ScoreMaximum.Of(Solver([start], [left, right]), Expect.Seed);
        double Loss(double x) => -Math.Exp(left.Log([x])) - Math.Exp(right.Log([x]));

        Assert.Equal((runs, true), (Runs, found.Verdict.Converged));
        Expect.WithinErrors(
            [FindMinimum.OfScalarFunctionConstrained(Loss, 9, 12)],
            found.Answer.At,
            found.Answer.Error
        );
    }

    [Fact]
    public void Weights_that_cannot_change_need_no_second_run()
    {
        var prior = QuadraticModel.Chains(left, right) with { Weights = logs => logs.Map(_ => 0.5) };
        var found = ScoreMaximum.Of(Solver([8.8], [left, right], prior), Expect.Seed);
        Expect.WithinErrors([10.5], found.Answer.At, found.Answer.Error);

        ScoreMaximum.Of(Solver([8.8], [left, right with { Height = -40 }]), Expect.Seed);
        ScoreMaximum.Of(Solver([8.8], [left, right]) with { Iterations = 80 }, Expect.Seed);
        Assert.Equal(3, Runs);
    }

    [Fact]
    public void An_answer_that_moves_again_in_each_of_three_runs_is_not_called_a_maximum()
    {
        QuadraticModel[] Moved() => [left with { Top = [10 + 2 * Runs] }, right with { Top = [11 + 2 * Runs] }];
        var chains = QuadraticModel.Chains(left, right) with
        {
            ChainAt = (m, at) => QuadraticModel.Chains(Moved()).ChainAt(m, at),
        };
        var found = ScoreMaximum.Of(Solver([8.8], [left, right], chains), Expect.Seed);
        var once = Solver([8.8], [left, right]).Solve(Expect.Seed);

        Assert.Equal(3, Runs);
        Assert.Contains(
            "weighed anew. Try fewer",
            Assert.Single(found.Verdict.Reasons).Message,
            StringComparison.Ordinal
        );
        Assert.InRange(found.Answer.Cost, 2 * once.Cost, 30 * once.Cost);
    }

    [Fact]
    public void An_error_in_a_log_likelihood_moves_the_answer_towards_that_models_maximum()
    {
        var solver = Solver([10.3], [left, right]);
        var found = ScoreMaximum.Of(solver with { Tangents = solver.Tangents with { Errors = [0, 0.1] } }, Expect.Seed);
        double Weight(double error) => SeriesLikelihood.Posterior(solver.Tangents.Logs + [0, error])[1];

        // The two scores differ by 1, but for their noise.
        var expected = (Weight(0.1) - Weight(0)) / found.Information[0, 0];
        Assert.Equal((found.Answer.Error[0], 0), (found.MonteCarloErrors[0][0], found.MonteCarloErrors[1][0]));
        Assert.Equal(1, found.MonteCarloErrors[2][0] / expected, 0.1);
    }

    [Fact]
    public void A_direction_without_curvature_is_reported_in_the_terms_of_a_fit()
    {
        var found = ScoreMaximum.Of(Solver([1, -2], plane with { Precision = [4, 0] }, units: [0.5, 1]), Expect.Seed);
        Assert.Single(found.Verdict.Reasons, MaximumChecks.Flat.Equals);
    }

    /// <summary>
    /// With a gain of deviation 8, the standard error has a relative error of 10% from the shortest chains, and of 2.5%
    /// from the longest. With a deviation of 55 even those leave 18%.
    /// </summary>
    [Theory]
    [InlineData(8, 0, 0)]
    [InlineData(55, 6, 12)]
    public void A_noisy_curvature_is_measured_until_it_is_right_or_else_is_reported(double noise, int least, int most)
    {
        var solver = Solver([1, -2], plane with { Gain = state => 1 + noise * state }) with { Iterations = 1 };
        var isReported = Enumerable
            .Range(0, 12)
            .Select(seed => ScoreMaximum.Of(solver, Expect.Seed.Split(seed)))
            .ToLookup(found => found.Verdict.Has(ReasonKind.Imprecise) || found.Verdict.Has(ReasonKind.NotDetermined));

        Assert.InRange(isReported[true].Count(), least, most);
        Assert.All(isReported[false], found => Assert.InRange(Math.Sqrt(25 / found.Information[1, 1]), 0.7, 1.3));
    }

    [Fact]
    public void A_run_whose_time_is_up_keeps_its_iterates_and_claims_nothing()
    {
        var chains = QuadraticModel.Chains(plane) with { Stop = new CountingSignal(() => stages.Count > 3) };
        var found = ScoreMaximum.Of(Solver([0, -1.7], [plane], chains), Expect.Seed);
        Assert.Equal((3, 0), (found.Answer.Trace.Length, found.Information.L1Norm()));
        Assert.Empty(found.Verdict.Reasons);
    }

    [Fact]
    public void A_score_that_is_not_finite_leaves_the_start_with_a_warning()
    {
        var answer = Solver([0, -1.7], plane with { Gain = _ => double.NaN }).Solve(Expect.Seed);
        Assert.False(answer.Verdict.Converged);
        Assert.Equal([double.PositiveInfinity, double.PositiveInfinity], answer.Error);
    }

    [Fact]
    public void The_slowest_model_that_has_weight_sets_the_cost_and_one_without_weight_is_never_run()
    {
        long Cost(QuadraticModel second) =>
            (Solver([10.3], [left, second]) with { Iterations = 8 }).Solve(Expect.Seed).Cost;
        var slow = right with { MeetingChance = 0.05 };
        Assert.InRange((double)Cost(slow) / Cost(right), 3, 30);

        QuadraticModel[] models = [left, slow with { Height = -40, Gain = _ => throw new InvalidOperationException() }];
        Assert.True(Solver([10.3], models).Solve(Expect.Seed).Verdict.Converged);
    }

    private ScoreSolver<double> Solver(Vec start, QuadraticModel model, Vec? units = null) =>
        Solver(start, [model], null, units);

    private ScoreSolver<double> Solver(
        Vec start,
        QuadraticModel[] models,
        ChainLikelihood<double>? chains = null,
        Vec? units = null
    ) =>
        new(
            chains ?? QuadraticModel.Chains(models),
            QuadraticModel.Tangents(start, models),
            units ?? models[0].Precision.Map(precision => 1 / Math.Sqrt(precision)),
            (start.Map(_ => -99), start.Map(_ => 99))
        )
        {
            Observer = (stage, _, _) => stages.Add(stage),
        };
}

using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Tests;

public class OptionTests
{
    private static readonly InnerLaw<Vec> Walk = Sampler.RandomWalk(x => -x[0] * x[0] / 2, [0], 2);

    [Fact]
    public void What_a_caller_sets_of_an_estimator_is_not_tuned()
    {
        EstimatorOptions[] options =
        [
            new(),
            new() { BaseLength = 1 },
            new() { MaxLevel = 3 },
            new() { LevelWeights = [1] },
            new() { Form = MultilevelForm.Summed },
            new() { Plan = new(1, 0, 1) },
            new() { Custom = new PlugIn(1) },
        ];
        const Tunable All = Tunable.Base | Tunable.Levels | Tunable.Plan;
        Tunable[] set = [0, Tunable.Base, Tunable.Levels, Tunable.Levels, Tunable.Levels, Tunable.Plan, All];
        Assert.Equal(set, options.Select(given => All & ~given.Tunable));
    }

    [Theory]
    [InlineData(EstimatorKind.Restart, MultilevelForm.SingleTerm, 10)]
    [InlineData(EstimatorKind.SingleChain, MultilevelForm.Summed, 10)]
    [InlineData(EstimatorKind.Antithetic, MultilevelForm.Summed, null)]
    [InlineData(EstimatorKind.Coupled, MultilevelForm.Summed, null)]
    public void Each_kind_has_its_usual_levels_unless_others_are_given(
        EstimatorKind kind,
        MultilevelForm form,
        int? lastLevel
    )
    {
        var options = new EstimatorOptions { Kind = kind, Plan = new(1, 0, 1) };
        var usual = Levels(options.Build());
        Assert.Equal((form, lastLevel), (usual.Form, usual.Levels.MaxLevel));
        Assert.Equal(3, Levels((options with { MaxLevel = 3 }).Build()).Levels.MaxLevel);

        var given = Levels((options with { LevelWeights = [3, 1], Form = MultilevelForm.SingleTerm }).Build());
        Assert.Equal((MultilevelForm.SingleTerm, 0.25), (given.Form, given.Levels.Probability(1)));
    }

    [Fact]
    public void A_coupled_estimator_takes_the_given_plan_or_the_slowest_laws()
    {
        var plan = new CouplingPlan(3, 4, 5);
        var given = new EstimatorOptions { Plan = plan, BaseLength = 7 }.For(Walk, Expect.Seed);
        Assert.Equal(new CoupledScheme(plan, 7), Levels(given).Scheme);

        var slow = Sampler.RandomWalk(x => -x[0] * x[0] / 2, [5], 0.3);
        var shared = new EstimatorOptions().ForAll([Walk, slow], Expect.Seed);
        var slowPlan = CouplingPlan.Pilot(slow, runs: 50).Run(Expect.Seed.Split(1)).Ok();
        Assert.Equal(new CoupledScheme(slowPlan), Levels(shared).Scheme);
        Refusal.Says("give a coupled one its plan", new EstimatorOptions().Build);
    }

    [Fact]
    public void A_chain_that_never_moves_is_refused_where_no_pilot_would_see_it()
    {
        var stuck = Sampler.RandomWalk(x => x[0] == 0 ? 0 : double.NegativeInfinity, [0], 1);
        EstimatorOptions[] options =
        [
            new() { Kind = EstimatorKind.PlugIn },
            new() { Plan = new(1, 0, 1) },
            new() { Custom = new PlugIn(1) },
        ];
        Assert.All(options, given => Refusal.Says("move", () => given.For(stuck, Expect.Seed)));
        Assert.Equal("antithetic", new EstimatorOptions().For(Sampler.Exact(_ => 1), Expect.Seed).Name);
        Assert.Equal("single-chain", new EstimatorOptions().For(Walk with { Coupled = null }, Expect.Seed).Name);
    }

    [Fact]
    public void Any_word_on_the_steps_turns_the_tuning_off_and_fixes_the_iterations()
    {
        SolverOptions[] options =
        [
            new() { Budget = 9 },
            new() { Iterations = 8, Replicates = 3 },
            new() { StepSizes = [1] },
            new() { Offset = 1 },
            new() { Decay = 1 },
            new() { AverageFrom = 1, Iterations = 8 },
        ];
        (bool, long?, long?)[] expected =
        [
            (false, null, null),
            (false, 8, 1),
            .. Enumerable.Repeat<(bool, long?, long?)>((true, 10_000, null), 3),
            (true, 8, null),
        ];
        var applied =
            from given in options
            let solver = given.Apply(new(null, null, null), [])
            select (given.GivesSteps, (long?)solver.Iterations, (long?)solver.Batch);
        Assert.Equal(expected, applied);
    }

    [Fact]
    public void Given_steps_become_the_rule()
    {
        static double[] Numbers(StepRule rule) =>
            [.. rule.Scale, rule.Offset, rule.Decay, rule.AverageFrom, .. rule.Projection([3])];
        Assert.Equal([0.5, 0.5, 100, 0.6, 2501, 3], Numbers(new SolverOptions().RuleFor([0, 0])));
        var given = new SolverOptions
        {
            StepSizes = [1, 2],
            Offset = 4,
            Decay = 0.7,
            AverageFrom = 5,
            Projection = xi => 2 * xi,
        };
        Assert.Equal([1, 2, 4, 0.7, 5, 6], Numbers(given.RuleFor([0, 0])));
    }

    [Fact]
    public void Jobs_run_side_by_side_on_the_given_executor_and_are_counted()
    {
        using var meeting = new Barrier(2);
        var run = new RunOptions { Threads = 1, Executor = new ThreadExecutor(2) };
        Vec Meet(int _) => [meeting.SignalAndWait(TimeSpan.FromMinutes(1)) ? 1 : 0];
        Assert.All(run.Jobs.Map(2, Meet, Codec.Vector), met => Assert.Equal(1, met[0]));

        var log = new ProgressLog();
        new RunOptions { Threads = 1, Progress = log }
            .CountedJobs("work")
            .Map(2, index => [index], Codec.Vector);
        Assert.Equal([new("work", 0, 2), new RunProgress("work", 1, 2)], log);
    }

    private static Multilevel Levels(IEstimator estimator) => estimator as Multilevel ?? ((Coupled)estimator).Levels;
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>The pilots and the stages of a fit, on models that cost next to nothing.</summary>
public class LikelihoodPartTests
{
    private static readonly SolverOptions Loose = new() { Tolerance = 0.5 };

    /// <summary>
    /// Two rows with a latent sign. Its draws are listed, so they are summed, and every score is exact.
    /// </summary>
    private static readonly MarginalLikelihood<double> Signs = new()
    {
        Data = [1, 3],
        Latents = 1,
        LogJoint = (y, _, xi) => -Real.Square(y - xi[0]) / 2,
        Law = (_, _) =>
            Sampler.Data<Vec>([
                [-1],
                [1],
            ]),
    };

    private static readonly SolverOptions Summed = Loose with { Estimator = new() { Custom = new ExactSum() } };

    [Fact]
    public void The_estimator_and_the_burn_in_suit_the_sampler()
    {
        Assert.Equal(
            (new Linear(new AntitheticScheme(16)), 0),
            Tuned(Sampler.Normal([0], 1)) is var exact ? (exact.Estimator, exact.BurnIn) : default
        );
        CouplingPlan given = new(2, 3, 4);
        Assert.Equal(
            (new Linear(new CoupledScheme(given)), 15),
            Tuned(Lazy(0.5), new() { Plan = given }) is var planned ? (planned.Estimator, planned.BurnIn) : default
        );
        Assert.Equal("plug-in", Tuned(Lazy(0.5), new() { Kind = EstimatorKind.PlugIn, Plan = given }).Estimator.Name);

        // A step that only adds noise keeps two chains apart for good.
        var apart = Tuned(Sampler.Chain<Vec>([0], (x, random) => [(x[0] + random.Uniform()) % 1]));
        Assert.Equal(("single-chain", 1000), (apart.Estimator.Name, apart.BurnIn));
    }

    [Fact]
    public void A_plan_covers_the_slowest_pair_and_the_slowest_row()
    {
        var plan = LatentChains.PlanFor(LatentChains.Common(Lazy(0.7)), isDensity: false, Expect.Seed);
        Assert.InRange(plan.Lag, 8, 30);
        Assert.Equal((plan.Lag, Math.Max(2000, 200 * plan.Lag)), (plan.BurnIn, plan.MaxMeetingTime));
        Assert.InRange(plan.Length, 3 * plan.Lag, 10 * plan.Lag);
        var mixed = (Signs with { Law = (y, _) => Lazy(y > 2 ? 0.7 : 0) }).Stated().Tune([0], 1, new(), OneThread);
        Assert.InRange(mixed.BurnIn, 40, 150);
        Assert.Empty(mixed.Diagnose([0], 10_000).Reasons);
        Pinned.Matches(
            "plan",
            [plan.Lag, plan.Length, mixed.BurnIn, LatentChains.PlanFor(Walk, isDensity: true, Expect.Seed).Length]
        );
    }

    [Fact]
    public void Chains_that_are_slower_at_the_answer_are_reported()
    {
        var model = (Signs with { Law = (_, xi) => Lazy(xi[0]) }).Stated().Tune([0], 1, new(), OneThread);
        Assert.Equal(ReasonKind.SlowMixing, Assert.Single(model.Diagnose([0.95], 100_000).Reasons).Kind);
    }

    [Fact]
    public void One_row_may_be_certain_but_not_all()
    {
        InnerLaw<Vec>[] laws = [Lazy(1), Lazy(0.5)];
        LatentChains.RequireMoving(laws, Expect.Seed);
        Assert.Throws<ChainsDidNotMeetException>(() => LatentChains.RequireMoving(laws[..1], Expect.Seed));
        Assert.Equal(
            (true, false),
            (LatentChains.MeetOnCommonNumbers(laws[1], OneThread), LatentChains.MeetOnCommonNumbers(Walk, OneThread))
        );
    }

    [Theory]
    [InlineData(0, 2)]
    [InlineData(5, 6)]
    public void Every_row_gets_a_pilot_only_if_one_has_two_modes(double separation, int pilots)
    {
        var log = new ProgressLog();
        var model = new MarginalLikelihood<double>
        {
            Data = [separation, 0, 0, 0],
            Latents = 1,
            LogJoint = (y, x, _) => Real.LogSumExp(-Real.Square(x[0] - y) / 2, -Real.Square(x[0] + y) / 2),
        };
        var tuned = model.Stated().Tune([0], 2, new() { Plan = new(1, 1, 2) }, OneThread with { Progress = log });
        Assert.Equal(pilots, log.Count(seen => seen.Phase == "tuning"));
        Assert.Empty(tuned.Diagnose([0], 1000).Reasons);
    }

    [Fact]
    public void A_row_without_a_pilot_is_sampled_from_its_own_posterior()
    {
        var model = new MarginalLikelihood<double>
        {
            Data = [0, 10, 20],
            Latents = 1,
            LatentStart = [1],
            LogJoint = (y, x, xi) => -Real.Square(x[0] - y - xi[0]) / 2,
        };
        var tuned = model.Stated().Tune([0], 2, new() { Plan = new(1, 1, 2) }, OneThread);
        Assert.All([0, 1, 2], row =>
            Assert.Equal(10 * row + 100, tuned.Likelihood.Integral(row).Law([100]).Start.Run(Expect.Seed)[0], 4.5)
        );
    }

    [Fact]
    public void A_fit_without_noise_is_exact()
    {
        var fit = Solver.Fit(Signs, [0], Summed, OneThread);
        Assert.Equal(new RunVerdict(), fit.Verdict);
        Expect.Close([2, Math.Sqrt(0.5)], [.. fit.Estimate, .. fit.StandardError], 1e-6);
        Expect.WithinErrors([2 * Math.Log(2) - 1], [fit.LogLikelihood], [fit.LogLikelihoodError]);
        Pinned.Matches("exact", [fit.Cost, fit.LogLikelihood]);
    }

    [Fact]
    public void A_rough_run_ends_at_its_first_check_and_the_full_run_goes_on_from_there()
    {
        var store = new Saves();
        SearchStep[] steps =
        [
            .. new LikelihoodSearch(Signs.Stated(), Summed with { Checkpoint = store }, OneThread).Steps([0]),
        ];
        var runs = steps
            .GroupBy(step => step.Model, ReferenceEqualityComparer.Instance)
            .Select(run => run.ToArray())
            .ToArray();
        Assert.Equal(2, runs.Length);
        Assert.Single(runs[0], step => step.HasPassed);
        Assert.Equal(runs[0][^1].Cost + runs[1][^1].Solution.Cost, runs[1][^1].Cost);
        Assert.Equal((true, 1), (runs[1][^1].Solution.Converged, store.Loads));
    }

    [Fact]
    public void A_flat_likelihood_ends_after_three_rough_runs_and_one_long_epoch()
    {
        var flat = (Signs with { LogJoint = (y, _, xi) => (y - 2) * xi[0] }).Stated();
        SearchStep[] steps = [.. new LikelihoodSearch(flat, Summed, OneThread).Steps([0])];
        Assert.Equal(4, steps.Select(step => step.Model).Distinct(ReferenceEqualityComparer.Instance).Count());
        Assert.Equal([FitReasons.NoMaximum], steps[^1].Solution.Verdict.Reasons);
        Assert.InRange(steps[^1].Solution.History[^1].Draws, 32_768, 80_000);
    }

    [Fact]
    public void A_run_that_ends_where_the_chains_are_stuck_is_begun_again()
    {
        var freezing = Signs with { Law = (_, xi) => Lazy(xi[0] > 1 ? 1 : 0) };
        var steps = new LikelihoodSearch(
            freezing.Stated(),
            Loose with
            {
                Estimator = new() { Plan = new(1, 0, 1) },
            },
            OneThread
        ).Steps([0]);
        var (first, second) = (
            steps.First(step => step.HasPassed),
            steps.First(step => step.Cost > step.Solution.Cost)
        );
        Assert.Equal(2, first.Solution.Parameter[0], 0.5);
        Assert.Equal([0], second.From);
    }

    [Fact]
    public void A_fit_that_had_no_time_returns_its_start()
    {
        var fit = Solver.Fit(Signs, [5], run: NoTime);
        Assert.Equal(
            (5, double.PositiveInfinity, ReasonKind.TimeLimit),
            (fit.Estimate[0], fit.MonteCarloError[0], Assert.Single(fit.Verdict.Reasons).Kind)
        );
    }

    [Fact]
    public void Each_finding_says_what_to_do() =>
        Pinned.Reads(
            "reasons",
            string.Join(
                '\n',
                FitReasons.NoMaximum,
                FitReasons.GradientMismatch,
                FitReasons.Constrained,
                FitReasons.IgnoresConstraints,
                FitReasons.NoLogLikelihood,
                FitReasons.ImpreciseInformation(0.2)
            )
        );

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_fit_says_whether_its_log_density_was_replayed(bool replay)
    {
        var model = new MarginalLikelihood<double>
        {
            Data = [1, 3],
            Latents = 1,
            LogJoint = (y, x, xi) => -Real.Square(y - x[0]) / 2 - Real.Square(x[0] - xi[0]) / 2,
        };
        var fit = Solver.Fit(model, [2], Loose with { Iterations = 1 }, OneThread with { Replay = replay });
        Assert.Equal(
            replay,
            Assert.Single(fit.Verdict.Paths, path => path.Function == "the log density").Kind != PathKind.Tape
        );
    }

    /// <summary>A step keeps the state with some chance, and otherwise draws it afresh.</summary>
    private static InnerLaw<Vec> Lazy(double keeps) =>
        new(Rand.Return(Vec.Of(0)))
        {
            Kernel = Core.Chains.Kernel.From<Vec>(x => Draw.Uniform.Select(u => u < keeps ? x : [u])),
        };

    private static TunedLikelihood Tuned(InnerLaw<Vec> law, EstimatorOptions options = null) =>
        (Signs with { Data = [1], Law = (_, _) => law }).Stated().Tune([0], 1, options ?? new(), OneThread);

    private sealed class Saves : ICheckpointStore
    {
        public int Loads { get; private set; }

        public Checkpoint Load()
        {
            Loads++;
            return null;
        }

        public void Save(Checkpoint checkpoint) { }
    }
}

using LanguageExt;
using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.StateSpace;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Models.Tests;

public class StateSpaceTests
{
    private static readonly ArParameters At = new(0.3, 0.95, 0.2);
    private static readonly Smoother<double> Gaussian = new(
        new NoisyAutoregression(At, Noise.Gaussian),
        ReferenceSeries.ForScores
    );
    private static readonly Vec Gappy = [double.NaN, 0.4, 1.1, double.NaN, 0.2, double.NaN];
    private static readonly CheckOptions Evidence = new()
    {
        Replicates = 10_000,
        FalseAlarmRate = Expect.FalseAlarmRate,
    };

    public static TheoryData<double?, double, double[]> Cases =>
        new()
        {
            { null, -23.2255217, [-10.75678, -6.67445, -9.48017] },
            { 1, -30.038418, [-27.5905, -6.46159, -9.58084] },
            { 5, -24.1876437, [-16.97699, -6.50477, -9.94951] },
            { 100_000, -23.2255562, [-10.75712, -6.67443, -9.48022] },
        };

    [Theory]
    [MemberData(nameof(Cases))]
    public void Oracles_and_coupled_scores_match_the_reference(double? dof, double logLikelihood, double[] score)
    {
        var model = new NoisyAutoregression(At, new(dof));
        Assert.All(
            [Exact.Of(model, ReferenceSeries.ForScores).Ok(), Exact.OnGrid(model, ReferenceSeries.ForScores).Ok()],
            exact => Expect.Close([logLikelihood, .. score], [exact.Log, .. exact.Score], 1e-5)
        );
        var estimate = Coupled(Gaussian with { Model = model }, 600).Moments;
        Expect.WithinErrors(Vec.Of(score), estimate.Mean, estimate.StandardError);
    }

    [Fact]
    public void Missing_values_carry_no_weight_at_either_end_or_between()
    {
        var (exact, smoother) = (Exact.Kalman(At, Gappy).Ok(), Gaussian with { Observations = Gappy });
        Expect.Close(
            [exact.Log, .. exact.Score],
            Exact.OnGrid(new(At, Noise.Gaussian), Gappy).Map(grid => Vec.Of([grid.Log, .. grid.Score])).Ok(),
            1e-6
        );
        var estimate = Coupled(smoother, 1500).Moments;
        Expect.WithinErrors(exact.Score, estimate.Mean, estimate.StandardError);
        Assert.All([10, 100], particles =>
            Expect.Mean(
                [1],
                (smoother with { Particles = particles }).Filter.Select(filtered =>
                    Vec.Of(Math.Exp(filtered.Ok().LogLikelihood - exact.Log))
                ),
                3000
            )
        );
    }

    [Fact]
    public void Conditional_smc_and_its_coupling_pass_the_kits_checks()
    {
        var (law, exact) = ((Gaussian with { Observations = Gappy, Particles = 3 }).Law, ExactPath());
        static Vec Features(Fin<ImmutableArray<double>> path) => Vec.Of(path.Ok().AsSpan());
        Assert.Equal(Verdict.Pass, KernelChecks.Invariant(law.Kernel!.Times(2), exact, Features, Evidence).Verdict);
        Assert.Equal(
            Verdict.Pass,
            KernelChecks.Marginals(law.Coupled!, law.Kernel!, law.Start, Features, Evidence).Verdict
        );
        Assert.Equal(
            Verdict.Pass,
            KernelChecks.Faithful(law.Coupled!, law.Start, Features, Evidence with { Replicates = 1000 }).Verdict
        );

        // The negative control: a bootstrap filter that forgets its reference path.
        var forgetful = (Gaussian with { Observations = Gappy, Particles = 3, LooksAhead = false }).Law.Start;
        Assert.Equal(
            Verdict.Fail,
            KernelChecks
                .Invariant(Kernel.From<Fin<ImmutableArray<double>>>(_ => forgetful), exact, Features, Evidence)
                .Verdict
        );
    }

    [Trait("Category", "Long")]
    [Fact]
    public void Coupled_is_a_hundred_times_more_efficient_than_restart_and_near_a_stationary_chain()
    {
        static double Work(Replicates all) => all.Moments.Variance.Sum() * all.MeanCost;
        Replicates Of(IEstimator estimator, int count) =>
            Replicates.Run(estimator.Estimate(Gaussian.Score), count, new SerialExecutor()).Run(Expect.Seed).Ok();
        var coupled = Work(Coupled(Gaussian, 4000));
        Assert.InRange(Work(Of(Estimator.Restart(LevelLaw.Paper(4, 10).Ok()), 40_000)) / coupled, 100, double.MaxValue);
        Assert.InRange(coupled / (Of(new PlugIn(200, BurnIn: 30), 2000).Moments.Variance.Sum() * 200), 0.8, 1.5);
    }

    [Fact]
    public void A_collapse_names_its_time_and_far_observations_do_not_cause_one()
    {
        var bounded = new Smoother<double>(new BoundedNoise(), [0.1, 0, 50, 0]);
        bounded.Filter.Run(Expect.Seed).Fails(FailureKind.ParticleCollapse, "at observation 3");
        Estimator
            .Coupled(new(1, 1, 2))
            .Estimate(bounded.Score)
            .Run(Expect.Seed)
            .Fails(FailureKind.ParticleCollapse, "at observation 3");
        Assert.InRange(
            (Gaussian with { Observations = [0, 1000, 0] }).Filter.Run(Expect.Seed).Ok().LogLikelihood,
            -6e6,
            -5e6
        );
    }

    [Fact]
    public void A_model_with_a_vector_state_gives_the_exact_score()
    {
        var smoother = new Smoother<Vec>(new WithCompanion(Gaussian.Model), Gappy);
        var plan = CouplingPlan.Pilot(smoother.Law).Run(Expect.Seed.Split(1)).Ok();
        var all = Replicates
            .Run(Estimator.Coupled(plan).Estimate(smoother.Score), 1000, new SerialExecutor())
            .Run(Expect.Seed)
            .Ok();
        Expect.WithinErrors(Exact.Kalman(At, Gappy).Ok().Score, all.Moments.Mean, all.Moments.StandardError);
    }

    [Fact]
    public void Bad_arguments_are_named()
    {
        (Gaussian with { Particles = 1 }).Filter.Run(default).Fails(FailureKind.InvalidInput, "At least 2 particles");
        (Gaussian with { Observations = [double.NaN] })
            .Filter.Run(default)
            .Fails(FailureKind.InvalidInput, "no values");
        Exact.Kalman(At with { Variance = 0 }, Gappy).Fails(FailureKind.InvalidInput, "must be positive");
        Exact.Of(new(At, new(-1)), Gappy).Fails(FailureKind.InvalidInput, "Degrees of freedom");
        Exact.Of(new(At with { Sigma = 1e-6 }, new(3)), Gappy).Fails(FailureKind.WorkLimit, "grid filter");
        StateSpaceFit
            .Run(Vec.Zeros(9), new(), new SerialExecutor())
            .Run(default)
            .Fails(FailureKind.InvalidInput, "constant");
        StateSpaceFit
            .Run(Gappy, new(), new SerialExecutor())
            .Run(default)
            .Fails(FailureKind.InvalidInput, "at least 8 values");
    }

    private static Replicates Coupled(Smoother<double> smoother, int count) =>
        Replicates
            .Run(
                Estimator
                    .Coupled(CouplingPlan.Pilot(smoother.Law).Run(Expect.Seed.Split(1)).Ok())
                    .Estimate(smoother.Score),
                count,
                new SerialExecutor()
            )
            .Run(Expect.Seed)
            .Ok();

    /// <summary>The smoothing law of the gappy series, by dense algebra.</summary>
    private static Rand<Fin<ImmutableArray<double>>> ExactPath()
    {
        var steps = Matrix<double>.Build.Dense(6, 6, (i, j) => i == j ? 1
            : i == j + 1 ? -At.Mu
            : 0);
        var seen = Matrix<double>.Build.DenseDiagonal(6, 6, i =>
            double.IsNaN(Gappy[i]) ? 0 : 1 / (At.Sigma * At.Sigma)
        );
        var covariance = (steps.TransposeThisAndMultiply(steps) / At.Variance + seen).Inverse();
        var (mean, root) = (
            covariance * seen * Vector<double>.Build.Dense(6, i => double.IsNaN(Gappy[i]) ? 0 : Gappy[i]),
            covariance.Cholesky().Factor
        );
        return Draw.Normals(6)
            .Select(noise =>
                Fin<ImmutableArray<double>>.Succ([.. mean + root * Vector<double>.Build.DenseOfEnumerable(noise)])
            );
    }

    /// <summary>A scalar model, and beside it an unobserved random walk that changes no likelihood.</summary>
    private sealed record WithCompanion(StateSpaceModel<double> Scalar) : StateSpaceModel<Vec>
    {
        public override int ParameterCount => Scalar.ParameterCount;

        public override Vec DrawInitial(RandomSource random) => [Scalar.DrawInitial(random), random.Normal()];

        public override Vec DrawTransition(Vec previous, RandomSource random) =>
            [Scalar.DrawTransition(previous[0], random), previous[1] + random.Normal()];

        public override double LogTransition(Vec previous, Vec state) =>
            Scalar.LogTransition(previous[0], state[0]) - Math.Pow(state[1] - previous[1], 2) / 2;

        public override double LogObservation(Vec state, double y) => Scalar.LogObservation(state[0], y);

        public override void AddInitialScore(Vec state, Span<double> score) => Scalar.AddInitialScore(state[0], score);

        public override void AddTransitionScore(Vec previous, Vec state, Span<double> score) =>
            Scalar.AddTransitionScore(previous[0], state[0], score);

        public override void AddObservationScore(Vec state, double y, Span<double> score) =>
            Scalar.AddObservationScore(state[0], y, score);
    }

    private sealed record BoundedNoise : StateSpaceModel<double>
    {
        public override int ParameterCount => 1;

        public override double DrawInitial(RandomSource random) => random.Normal();

        public override double DrawTransition(double previous, RandomSource random) => random.Normal();

        public override double LogTransition(double previous, double state) => -state * state / 2;

        public override double LogObservation(double state, double y) =>
            Math.Abs(y - state) < 5 ? Math.Log(0.1) : double.NegativeInfinity;

        public override void AddInitialScore(double state, Span<double> score) => score[0] += state;

        public override void AddTransitionScore(double previous, double state, Span<double> score) => score[0] += state;

        public override void AddObservationScore(double state, double y, Span<double> score) => score[0] += y;
    }
}

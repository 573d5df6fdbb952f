using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The parts of a particle sweep, against scalar arithmetic.</summary>
public class ParticleTests
{
    private static readonly ArParameters At = new(0.7, 0.6, 0.4);

    [Theory]
    [InlineData(3)]
    [InlineData(13)]
    [InlineData(70)]
    public void Weights_pick_each_index_over_its_own_share_and_ignore_their_padding(int count)
    {
        var weights = new Weights(count);
        double[] logs =
        [
            .. Enumerable.Range(0, (count + 7) / 8 * 8).Select(i => i < count ? Math.Log(i + 1) - 900 : 5),
        ];
        var total = count * (count + 1) / 2.0;
        Assert.True(weights.Set(logs));
        Assert.Equal(Math.Log(total) - 900, weights.LogTotal, 1e-9);
        Assert.Equal(
            Enumerable.Range(0, count),
            Enumerable.Range(0, count).Select(i => weights.Pick((i * (i + 1) / 2 + 0.5) / total))
        );
        Assert.Equal((0, count - 1), (weights.Pick(0), weights.Pick(1.01)));

        logs[0] = -2000;
        Assert.True(weights.Set(logs));
        Assert.Equal(0, weights.Relative[0]);
        logs[1] = double.NaN;
        Assert.False(weights.Set(logs));
        Array.Fill(logs, double.NegativeInfinity);
        Assert.False(weights.Set(logs));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(3.0)]
    public void The_models_scores_are_the_slopes_of_its_densities_and_its_vector_forms_agree(double? dof)
    {
        double Log(Vec p)
        {
            var moved = new NoisyAutoregression(new(p[0], p[1], p[2]), new(dof));
            return moved.LogTransition(0, 0.5)
                + moved.LogTransition(0.5, 2)
                - Math.Log(p[2])
                + moved.LogObservation(2, 0.3);
        }

        var model = new NoisyAutoregression(At, new(dof));
        var score = new double[3];
        model.AddInitialScore(0.5, score);
        model.AddTransitionScore(0.5, 2, score);
        model.AddObservationScore(2, 0.3, score);
        var at = At.AsVector;
        Expect.Close(
            Vec.Of(score),
            at.Select((x, i) => (Log(at.With(i, x + 1e-6)) - Log(at.With(i, x - 1e-6))) / 2e-6),
            1e-6
        );

        var states = Vec.Tabulate(16, i => i / 4.0);
        var logs = new double[16];
        model.LogObservations(16, states.ToArray(), 0.3, logs);
        Expect.Close(states.Map(x => model.LogObservation(x, 0.3)), logs);
        model.LogTransitions(16, states.ToArray(), states.ToArray(), 0.3, logs);
        Expect.Close(states.Map(x => x + model.LogTransition(x, 0.3)), logs);
    }

    [Fact]
    public void Moves_that_look_ahead_draw_the_smoothing_law_itself()
    {
        Vec series = [1, double.NaN, -2];
        var laws = new LookAheadLaws(At, series);
        var dynamics = new Dynamics(TrendKind.None, 0, false) { Mu = At.Mu, Variance = At.Variance };
        var exact = new StateSmoother(dynamics, series.Map(y => At.Sigma * At.Sigma + 0 * y), 0).Paths(series);
        Vec Path(RandomSource random)
        {
            var state = 0.0;
            var path = Vec.Tabulate(3, time =>
            {
                if (time == 0)
                    return state = laws.DrawInitial(random);
                laws.Propagate(time, new(ref state), random);
                return state;
            });
            return [.. path, .. path.Select((x, t) => Math.Pow(x - exact.States[t].Mean, 2))];
        }

        Expect.Mean(
            [.. exact.States.Select(s => s.Mean), .. exact.States.Select(s => s.Deviation * s.Deviation)],
            Rand.Using(Path),
            4000
        );

        // Given the last observation, the last state is normal with precision 1 / Σ + 1 / σ².
        var precision = 1 / 0.4 + 1 / 0.49;
        var before = Vec.Tabulate(16, i => i / 4.0);
        var logs = new double[16];
        laws.LogTransitions(2, 16, before.ToArray(), new double[16], 0.5, logs);
        Expect.Close(before.Map(x => -precision / 2 * Math.Pow(0.5 - (0.6 * x / 0.4 - 2 / 0.49) / precision, 2)), logs);
        laws.LogWeights(2, 16, before.ToArray(), logs);
        Expect.Close(Vec.Zeros(16), logs);
    }

    [Fact]
    public void The_predictive_density_is_the_weighted_mixture_of_the_transitions()
    {
        var model = new NoisyAutoregression(At, new(3));
        using var system = new ParticleSystem<double>(
            new BootstrapLaws<double>(model, [1, 2]),
            2,
            3,
            [0.25, 9],
            StopSignal.None
        );
        system.Advance(0, new(Expect.Seed));
        Assert.True(system.Weigh(0));
        var states = Vec.Of(system.At(0));
        var weights = states.Map(x => Math.Exp(model.LogObservation(x, 1)));
        var mixture = weights.Dot(states.Map(x => Math.Exp(model.LogTransition(x, 0.8)))) / weights.Sum();
        Expect.Close([0.25, Math.Log(mixture)], [states[2], system.LogPredictive(1, 0.8)]);
        Assert.Equal(double.NegativeInfinity, system.LogPredictive(1, double.NaN));
        Expect.Mean(
            [0.6 * weights.Dot(states) / weights.Sum()],
            Rand.Using(random => Vec.Of(system.DrawPredictive(1, random))),
            2000
        );
    }

    [Fact]
    public void Models_are_picked_in_their_shares_and_those_follow_the_posterior()
    {
        Assert.Equal([0, 1, 1, 1], new ModelChoice(ImmutableArray<double>.Empty, [1, 3], 0.9).Pick(4));
        var problem = new ModelAverage([0.2, double.NaN, 3], [new(1), Noise.Gaussian], AveragingObjective.Marginal, 4);
        var chain = problem.Outer(At).Times(2);
        Expect.Mean(
            problem.Evaluate(At).Ok().Posterior,
            problem.Start.Bind(chain.StepFrom).Select(step => step.State.Probabilities / 30),
            40
        );
        var prior = problem with { Objective = AveragingObjective.PriorAverage };
        Expect.Close([1, 1], prior.Start.Bind(prior.Outer(At).StepFrom).Run(Expect.Seed).State.Probabilities);
    }
}

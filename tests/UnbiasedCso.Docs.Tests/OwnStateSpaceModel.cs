using UnbiasedCso;
using UnbiasedCso.Core.Randomness;
using UnbiasedCso.Models.StateSpace;

namespace Manual;

/// <summary>X_n = 0.9 X_{n−1} + 0.4 ε_n, and Y_n is normal with variance exp(Level + X_n).</summary>
public sealed record StochasticVolatility(double Level) : StateSpaceModel<double>
{
    public override int ParameterCount => 1;

    public override double DrawInitial(RandomSource random) => 0.4 / Math.Sqrt(1 - 0.81) * random.Normal();

    public override double DrawTransition(double previous, RandomSource random) =>
        0.9 * previous + 0.4 * random.Normal();

    public override double LogTransition(double previous, double state) =>
        -Math.Pow((state - 0.9 * previous) / 0.4, 2) / 2;

    public override double LogObservation(double state, double y) =>
        -(Math.Log(2 * Math.PI) + Level + state + y * y * Math.Exp(-Level - state)) / 2;

    // Level appears only in the observations' law, so the other two scores are zero.
    public override void AddInitialScore(double state, Span<double> score) { }

    public override void AddTransitionScore(double previous, double state, Span<double> score) { }

    public override void AddObservationScore(double state, double y, Span<double> score) =>
        score[0] += (y * y * Math.Exp(-Level - state) - 1) / 2;
}

public class OwnStateSpaceModel
{
    [Fact]
    public void It_is_fitted_and_scored()
    {
        double[] returns = [0.4, -1.2, 2.3, double.NaN, -1.9, 0.3, 0.1, -0.4, 0.6, -0.2, 1.1, -2.8];
        var options = new SolverOptions { Iterations = 600, StepSizes = [5] };
        var fit = StateSpace.FitModel(xi => new StochasticVolatility(xi[0]), returns, start: [-1], options);
        var score = StateSpace.Score(new StochasticVolatility(fit.Parameter[0]), returns, replicates: 200);
        Console.WriteLine($"level {fit.Parameter}, where the score is {score.Mean} ± {score.StandardError}");

        // The score at the fit is zero but for its own error and the fit's, which is no larger.
        Assert.InRange(score.Mean[0] / score.StandardError[0] / Math.Sqrt(2), -4.5, 4.5);
        Assert.InRange(StateSpace.Score(new StochasticVolatility(-1), returns, replicates: 200).Mean[0], 1, 3);
    }

    [Fact]
    public void The_exact_oracle_is_called()
    {
        var model = new NoisyAutoregression(new(Sigma: 0.3, Mu: 0.95, Variance: 0.2), new Noise(DegreesOfFreedom: 5));
        double[] series = [0.42, 0.41, double.NaN, 0.62, 0.38, 1.56];
        var (exact, estimate) = (StateSpace.ExactLikelihood(model, series), StateSpace.Score(model, series));
        Console.WriteLine($"{exact.Score} against {estimate.Mean} ± {estimate.StandardError}");

        Assert.All(Enumerable.Range(0, 3), i =>
            Assert.InRange((estimate.Mean[i] - exact.Score[i]) / estimate.StandardError[i], -4.7, 4.7)
        );
    }
}

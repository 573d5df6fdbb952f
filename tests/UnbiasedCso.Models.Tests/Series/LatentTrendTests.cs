using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.StateSpace.LatentModel;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>Trend models that are written as densities, against the exact fits of the same models.</summary>
public class LatentTrendTests
{
    // The log of the flat prior that a diffuse likelihood has for each starting value.
    private const double Flat = -0.9189385332046727;

    [Fact]
    public void A_variance_of_zero_gives_the_states_the_likelihood_and_the_other_errors()
    {
        var series = Vec.Tabulate(30, t => 1000 + 7 * t + (t % 2 == 0 ? 18 : -18) + (t / 5 % 2) * 60);
        var model = new LatentModel
        {
            States = 2,
            Initial = (x, p) => 2 * Flat,
            Transition = (_, before, x, p) =>
                LogNormal(x[0], before[0] + before[1], p[0]) + LogNormal(x[1], before[1], p[1]),
            Observation = (_, x, y, p) => LogNormal(y[0], x[0], p[2]),
        };
        var (exact, fit) = (
            Inferred(series, Gaussian with { Trend = TrendKind.Slope }),
            Fitted(model, series, [2, 0, 2])
        );
        Assert.Equal((0, true, double.NaN), (exact.Estimate[1], fit.Converged, fit.StandardError[1]));
        Assert.StartsWith(
            "Parameter 1, counting from 0, is at a boundary where a variance is zero",
            Assert.Single(fit.Verdict.Notes).Message,
            StringComparison.Ordinal
        );
        Expect.Close(
            [
                exact.LogLikelihood,
                Math.Log(exact.Estimate[2]),
                exact.StandardError[2] / exact.Estimate[2],
                exact.Components.Slope[9].Mean,
            ],
            [fit.LogLikelihood, fit.Estimate[2], fit.StandardError[2], fit.States[9][1].Mean],
            0.01
        );
    }

    [Fact]
    public void Lagged_copies_of_a_seasonal_effect_are_deterministic_entries()
    {
        var (series, _) = Wandering(ObservationKind.Noisy, null, 30, t => (t % 3 - 1) * 2 * Math.Cos(t / 5.0));
        var model = new LatentModel
        {
            States = 3,
            Initial = (x, p) => 3 * Flat,
            Deterministic = (_, before, _) => [before[1]],
            Transition = (_, before, x, p) =>
                LogNormal(x[0], before[0], p[0]) + LogNormal(x[1], -before[1] - before[2], p[1]),
            Observation = (_, x, y, _) => LogNormal(y[0], x[0] + x[1], -1),
        };
        var fit = Fitted(model, series, [0, 0]);
        var dynamics = new Dynamics(TrendKind.Level, 3, false);
        (double Log, Belief[][] Parts) Exact(Vec p) =>
            Oracles.Dense(
                dynamics.At(new(1, Math.Exp(2 * p[0]), 0, Math.Exp(2 * p[1]), 0)),
                series.Map(y => Math.Exp(-2) + 0 * y),
                series
            );
        var (log, parts) = Exact(fit.Estimate);
        Assert.Equal((true, FitMethod.ImportanceSampling), (fit.Converged, fit.Method));
        Expect.Close(
            [log, parts[7][3].Mean, 0, 0],
            [fit.LogLikelihood, fit.States[8][2].Mean, .. Oracles.Gradient(p => Exact(p).Log, fit.Estimate)],
            0.02
        );
    }

    [Theory]
    [InlineData(5, FitMethod.ImportanceSampling)]
    [InlineData(2, FitMethod.UnbiasedScores)]
    public void Heavy_tails_get_the_exact_fit_and_its_errors_by_whichever_method_they_need(double dof, FitMethod method)
    {
        var (series, settings) = Wandering(ObservationKind.Noisy, dof, 40);
        var model = new LatentModel
        {
            Initial = (x, p) => Flat,
            Transition = (_, before, x, p) => LogNormal(x[0], before[0], p[0] / 2),
            Observation = (_, x, y, p) => LogDensity.StudentT(y[0], dof, x[0], Real.Exp(p[1])),
        };
        var (exact, fit) = (Inferred(series, settings), Fitted(model, series, [-1, -1]));
        Vec errors = [.. exact.StandardError.Zip(exact.Estimate, (error, value) => error / value)];
        Assert.Equal((method, ""), (fit.Method, string.Join(' ', fit.Warnings)));
        Expect.WithinErrors(exact.Estimate.Map(Math.Log), fit.Estimate, fit.MonteCarloError + errors / 100);
        Expect.Close([1, 1], fit.StandardError.Zip(errors, (found, error) => found / error), 0.1);
        Assert.Equal(exact.LogLikelihood, fit.LogLikelihood, 0.2);
        Assert.Equal(exact.States[20].Mean, fit.States[20][0].Mean, 0.2 * exact.States[20].Deviation);
    }

    [Fact]
    public void Heavy_tailed_values_far_from_zero_have_the_fit_that_they_have_near_it()
    {
        var (series, _) = Wandering(ObservationKind.Noisy, 5, 20);
        var model = new LatentModel
        {
            Initial = (x, p) => Flat,
            Transition = (_, before, x, p) => LogNormal(x[0], before[0], p[0]),
            Observation = (_, x, y, p) => LogDensity.StudentT(y[0], 5, x[0], 0.5),
        };
        Expect.Close(Fitted(model, series, [0]).Estimate, Fitted(model, series.Map(y => y + 1e6), [0]).Estimate, 0.01);
    }

    private static LatentFit Fitted(LatentModel model, Vec series, Vec start) =>
        LatentFit.Run(model, [.. series.Select(y => Vec.Of(y))], start, new SerialExecutor()).Run(Expect.Seed).Ok();
}

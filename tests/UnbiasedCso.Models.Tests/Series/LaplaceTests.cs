using LanguageExt;
using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Models from their densities, so short that their likelihoods are known.</summary>
public class LaplaceTests
{
    private static readonly ImmutableArray<Vec> Three =
    [
        [1],
        [4],
        [-2],
    ];

    // Each y is normal about the parameter, with variance 2.
    private static readonly LatentModel Located = Independent(p => p[0], (x, y) => LatentModel.LogNormal(y, x, 0));

    [Fact]
    public void A_banded_factor_matches_the_librarys()
    {
        var dense = Matrix<double>.Build.Dense(5, 5, (i, j) => i == j ? 9 + i
            : Math.Abs(i - j) < 3 ? 0.3 * (i + j)
            : 0);
        var band = Vec.Tabulate(15, at => at % 3 <= at / 3 ? dense[at / 3, at / 3 - at % 3] : 0);
        var root = BandedRoot.Of(band.Span, 3, 0)!;
        var lower = dense.Cholesky().Factor;
        var right = Vector<double>.Build.Dense(5, i => 1 - i * i);
        Expect.Close([.. lower.Solve(right)], root.Solve([.. right]));
        Expect.Close([.. lower.Transpose().Solve(right)], root.SolveTransposed([.. right]));
        Assert.Equal(Math.Log(lower.Determinant()), root.LogDeterminant, 1e-12);
        Assert.All([-1, 0, double.PositiveInfinity], entry => Assert.Null(BandedRoot.Of([entry], 1, 0)));
        Expect.Close([2], BandedRoot.Of([-1], 1, 5)!.Diagonal, 1e-9);
        Assert.NotNull(BandedRoot.Of([0], 1, 1));
        Assert.Null(BandedRoot.Of([1, 0, 1 + 1e-13, 1], 2, 0));
        Expect.Close(root.Entries, BandedRoot.FromCoordinates(root.Coordinates, 3).Entries);
    }

    [Fact]
    public void Laplaces_likelihood_of_a_linear_model_is_the_Kalman_filters()
    {
        var model = new LatentModel
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], 0, Real.Log(p[2]) / 2),
            Transition = (_, before, x, p) => LatentModel.LogNormal(x[0], p[1] * before[0], Real.Log(p[2]) / 2),
            Observation = (_, x, y, p) => LatentModel.LogNormal(y[0], x[0], Real.Log(p[0])),
        };
        Vec at = [1.5, 0.6, 2];
        var laplace = new LaplaceLikelihood(model, [.. Three, [], [3]], at, StopSignal.None, replay: true);
        static Likelihood Kalman(Vec p) => Exact.Kalman(new(p[0], p[1], p[2]), [1, 4, -2, double.NaN, 3]).Ok();
        var (gradient, information) = laplace.Derivatives(at);
        Assert.Equal(Kalman(at).Log, laplace.Value(at), 1e-7);
        Expect.Close(Kalman(at).Score, gradient, 0.01);
        Expect.Close(
            [.. at.SelectMany((x, i) => (Kalman(at).Score - Kalman(at.With(i, x + 1e-6)).Score) / 1e-6)],
            information.Enumerate(),
            0.02
        );
    }

    [Theory]
    [InlineData(1e-6, 0, 0.05)]
    [InlineData(1, 0, 0.05)]
    [InlineData(1, -30, 0.05)]
    [InlineData(1000, -4, 0.5 / 1000 / 0.816496580927726)]
    public void Differences_take_a_twentieth_of_an_error_and_at_most_a_tenth_of_the_parameter(
        double unit,
        double at,
        double errors
    )
    {
        var model = Independent(p => (p[0] - at) / unit, (x, y) => LatentModel.LogNormal(y, x, 0));
        var laplace = new LaplaceLikelihood(model, Three, [at], StopSignal.None, replay: true);
        Expect.Close([1e-3 * (1 + Math.Abs(at))], laplace.Steps);
        Assert.Equal(1.5, laplace.Derivatives([at]).Gradient[0] * unit, 1e-3);
        Assert.InRange(laplace.Steps[0] / (unit * Math.Sqrt(2.0 / 3)) / errors, 1 / 3.4, 3);
    }

    [Fact]
    public void A_mode_is_found_from_where_the_density_is_convex_and_none_on_an_endless_slope()
    {
        var mode = Find(x => -Real.Log(1 + Real.Square(x[0] - 5)), 1, [0], [1])!;
        Expect.Close([5, Math.Sqrt(2)], [mode.Path[0], mode.Root.Diagonal[0]], 1e-5);
        Assert.Null(Find(x => x[0], 1, [0], [1]));
        Assert.Null(Find(x => Real.Log(x[0]), 1, [-1], [1]));
    }

    [Fact]
    public void No_mode_is_found_at_a_saddle_that_no_damping_makes_concave() =>
        Assert.Null(Find(x => 1e6 * x[0] * x[1], 1, [1, 1], [1, 1]));

    [Fact]
    public void No_mode_is_found_at_a_minimum() => Assert.Null(Find(x => x[0] * x[0], 1, [0], [1]));

    [Fact]
    public void Draws_from_a_normal_mode_are_mirrored_and_weigh_its_whole_mass()
    {
        var mode = Find(x => 3 + LatentModel.LogNormal(x[0], 5, 2), 1, [0], [1])!;
        var draws = mode.Draws(2, Expect.Seed).ToArray();
        Expect.Close([3, 3, 3, 3], draws.Select(draw => draw.LogWeight), 1e-6);
        Assert.Equal(10, draws[0].Path[0] + draws[1].Path[0], 1e-6);
        Assert.NotEqual(draws[0].Path, draws[1].Path);
    }

    [Fact]
    public void A_normal_mean_has_its_textbook_fit()
    {
        var fit = Fit(Located, [.. Three, [double.NaN]], [-3]).Ok();
        Assert.True(fit.Converged);
        Expect.Close(
            [1, Math.Sqrt(2.0 / 3), 0, -4.5 - 1.5 * Math.Log(4 * Math.PI)],
            [fit.Estimate[0], fit.StandardError[0], fit.MonteCarloError[0], fit.LogLikelihood],
            1e-4
        );
        Expect.Close([1, 2.5, -0.5, 1], fit.States.Select(state => state[0].Mean), 1e-4);

        // From 2,048 pairs, a deviation has a standard error of 1.6%.
        Expect.Close([0.707, 0.707, 0.707, 1], fit.States.Select(state => state[0].Deviation), 0.07);
    }

    [Fact]
    public void Sampling_corrects_Laplaces_approximation_to_the_likelihood_by_quadrature()
    {
        var model = Independent(p => p[0], (x, y) => y * x - Real.Exp(x));
        var grid = Vec.Tabulate(161, i => (i - 80) / 10.0);
        Vec Joint(double mean, double y) =>
            grid.Map(x => 0.1 * Math.Exp(y * x - Math.Exp(x) - (x - mean) * (x - mean) / 2) / Math.Sqrt(2 * Math.PI));
        double Log(double mean) => Math.Log(Joint(mean, 0).Sum() * Joint(mean, 3).Sum());
        var best = Vec.Tabulate(200, i => i / 200.0 - 0.5).MaxBy(Log);
        var fit = Fit(
                model,
                [
                    [0],
                    [3],
                ],
                [0]
            )
            .Ok();
        Assert.Empty(fit.Warnings);
        Assert.InRange(fit.MonteCarloError[0] / fit.StandardError[0], 1e-4, 0.03);
        Assert.Equal(best, fit.Estimate[0], Expect.Quantile(1) * fit.MonteCarloError[0] + 0.005);
        Assert.Equal(Log(best), fit.LogLikelihood, 0.02);

        // The mode lies 0.1 above this mean.
        Assert.Equal(Joint(best, 0).Dot(grid) / Joint(best, 0).Sum(), fit.States[0][0].Mean, 0.04);
    }

    [Theory]
    [InlineData(8)]
    [InlineData(-0.5)]
    public void A_fit_leaves_a_plateau_for_a_hill_along_an_axis(double top)
    {
        var model = Located with
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], 0, 0) + 9 * Real.Exp(-200 * Real.Square(p[0] - top)),
        };
        Expect.Close(
            [top],
            Fit(
                    model,
                    [
                        [1],
                    ],
                    [0]
                )
                .Ok()
                .Estimate,
            1e-3
        );
    }

    [Fact]
    public void A_parameter_that_the_data_bound_on_one_side_only_gets_no_errors()
    {
        var model = Independent(p => Real.Exp(p[0]), (x, y) => LatentModel.LogNormal(y, x, 0));
        var fit = Fit(
                model,
                [
                    [0.1],
                ],
                [0]
            )
            .Ok();
        Assert.Contains("no strict maximum", Assert.Single(fit.Warnings), StringComparison.Ordinal);
        Assert.Equal((false, double.NaN, 1), (fit.Converged, fit.StandardError[0], fit.States.Length));
    }

    [Fact]
    public void What_cannot_be_fitted_is_named()
    {
        Fit(Located with { States = 0 }, Three, [0]).Fails(FailureKind.InvalidInput, "at least one entry");
        Fit(Located with { Deterministic = (_, _, _) => [0, 0] }, Three, [0])
            .Fails(FailureKind.InvalidInput, "more deterministic");
        Fit(Located, Three, []).Fails(FailureKind.InvalidInput, "The start must");
        Fit(Located, Three, [double.NaN]).Fails(FailureKind.InvalidInput, "The start must");
        Fit(
                Located,
                [
                    [double.NaN, double.NaN],
                ],
                [0]
            )
            .Fails(FailureKind.InvalidInput, "no values");
        Fit(
                Located,
                [
                    [1, double.NaN],
                ],
                [1e200]
            )
            .Fails(FailureKind.InvalidInput, "must be finite and smooth there");
    }

    private static Fin<LatentFit> Fit(LatentModel model, ImmutableArray<Vec> series, Vec start) =>
        LatentFit.Run(model, series, start, new SerialExecutor()).Run(Expect.Seed);

    /// <summary>States that are independent normals of variance 1.</summary>
    private static LatentModel Independent(Func<RealVec, Real> mean, Func<Real, double, Real> observation) =>
        new()
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], mean(p), 0),
            Transition = (_, _, x, p) => LatentModel.LogNormal(x[0], mean(p), 0),
            Observation = (_, x, y, _) => observation(x[0], y[0]),
        };

    private static PathMode Find(Func<RealVec, Real> logJoint, int states, Vec path, Vec spreads) =>
        PathMode.Find(new(RecordedFunction.Of(logJoint, path), [], 2 * states, StopSignal.None), path, spreads);
}

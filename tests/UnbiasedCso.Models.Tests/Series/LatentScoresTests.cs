using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// The two corrections of Laplace's maximum, from a poor one. The only value is 4. It is normal with variance 2 about a
/// tenth of the first parameter, so that the maximum is at 40, with a standard error of 14.
/// </summary>
public class LatentScoresTests
{
    private readonly List<string> stages = [];

    [Theory]
    [InlineData(38, 1)]
    [InlineData(0, 4)]
    public void Steps_of_one_standard_error_come_before_the_solver_and_leave_a_held_parameter(double start, int moves)
    {
        var found = new LatentScores(Laplace(), new SerialExecutor(), Note, StopSignal.None, Expect.Seed).From(
            Top(start)
        )!;

        Assert.Equal((moves, "smoothing"), (stages.Count(stage => stage == "approaching"), stages[^1]));
        Assert.Equal((true, 7), (found.Verdict.Converged, found.At[1]));

        // The scores have no noise here. They are forward differences over 1.4e-4, which moves their root by half that.
        Assert.Equal(40 - 0.707e-4, found.At[0], 1e-6);
        Assert.Equal((4000, 1), (found.Paths.Count(), Math.Round(found.Paths.Sum(draw => draw.Weight), 9)));
    }

    [Fact]
    public void Once_the_time_is_up_the_start_is_kept_and_fewer_paths_are_drawn()
    {
        var found = new LatentScores(Laplace(), new SerialExecutor(), Note, CountingSignal.Stopped(), Expect.Seed).From(
            Top(0)
        )!;
        Assert.Equal((0, double.PositiveInfinity, 400), (found.At[0], found.MonteCarloError[0], found.Paths.Count()));
    }

    [Theory]
    [InlineData(39, 1)]
    [InlineData(36, 2)]
    public void Importance_sampling_corrects_until_its_last_step_is_small(double start, int rounds)
    {
        var found = new ImportanceFit(Laplace(), new SerialExecutor(), Note, StopSignal.None, Expect.Seed).From(
            Top(start)
        )!;
        Expect.Close([40, 7], found.At, 1e-3);
        Assert.Equal([.. Enumerable.Repeat("correcting", rounds), "smoothing"], stages);
    }

    [Fact]
    public void A_correction_that_never_settles_is_given_up()
    {
        // With half the true curvature, each step lands as far beyond the maximum as it began before it.
        var top = Top(30);
        var fit = new ImportanceFit(Laplace(), new SerialExecutor(), Note, StopSignal.None, Expect.Seed);
        Assert.Null(fit.From(top with { Information = top.Information / 2 }));
        Assert.Equal(8, stages.Count);
    }

    [Fact]
    public void A_density_with_displacements_is_their_average()
    {
        var density = Density(x => x[0] * x[0] * x[0], [1]) with
        {
            Displacements =
            [
                [1],
                [-3],
            ],
        };
        Expect.Close([0, 0, 12], [density.ValueAt([1]), density.At([1]).Value, density.At([1]).Gradient[0]]);
    }

    [Fact]
    public void The_band_is_measured_as_the_furthest_reach_of_any_entry()
    {
        Vec path = [1, 2, 3, 4, 5];
        Assert.Equal(3, Density(x => x[0] * x[1] + x[2] * x[4] + x[3] * x[3], path).WithBandAt(path).Band);
    }

    private static PathDensity Density(Func<RealVec, Real> log, Vec path) =>
        new(RecordedFunction.Of(log, path), [], 1, StopSignal.None);

    private static LocalMaximum Top(double start) =>
        new([start, 7], 0, Matrix<double>.Build.DenseOfDiagonalArray([0.005, 0]), 0, []);

    private static LaplaceLikelihood Laplace()
    {
        var model = new LatentModel
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], p[0] / 10, 0) + p[1],
            Transition = (_, _, _, _) => 0,
            Observation = (_, x, y, _) => LatentModel.LogNormal(y[0], x[0], 0),
        };
        var laplace = new LaplaceLikelihood(
            model,
            [
                [4],
            ],
            [40, 7],
            StopSignal.None,
            replay: true
        )
        {
            Held = [1],
        };
        laplace.Derivatives([40, 7]);
        return laplace;
    }

    private void Note(string stage, int done, int total) => stages.Add(stage);
}

using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Posteriors;
using UnbiasedCso.Core.Replay;
using static UnbiasedCso.Core.Tests.Replays;

namespace UnbiasedCso.Core.Tests;

public class RecordedDensityTests
{
    [Fact]
    [Trait("Category", "Quick")]
    public void A_pilot_calls_a_replayed_density_only_a_few_times()
    {
        var (calls, gradients) = (0, 0);
        Real Density(RealVec x) => calls++ >= 0 ? -x.Dot(x) / 2 : 0;
        var tuned = Tune(Density, [0], new() { BeforeGradient = () => gradients++ });
        Assert.Equal([new EvaluationPath("the log density", PathKind.Replay)], tuned.Verdict.Paths);
        Assert.InRange(calls, 1, gradients / 50);

        (calls, gradients) = (0, 0);
        Assert.False(Tune(Density, [0], new() { BeforeGradient = () => gradients++, Replay = false }).IsReplayed);
        Assert.InRange(calls, gradients, 2 * gradients);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_density_is_recorded_again_where_its_mass_takes_another_branch()
    {
        var tuned = Tune(x => x[0] < 1 ? 9 * x[0] - 49.5 : -Real.Square(x[0] - 10) / 2, [0], new());
        Assert.Equal(PathKind.ReplayOrTape, tuned.Verdict.Paths[0].Kind);
        Assert.InRange(tuned.UsualPoint[0], 5, 15);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_density_whose_comparisons_keep_changing_ends_on_the_tape() =>
        Assert.Equal(
            Obstacles.Compares,
            Tune(
                x => -x.Select(each => each < 0 ? each * each : 1.5 * each * each).Aggregate((a, b) => a + b),
                Vec.Zeros(4),
                new()
            )
                .Verdict.Paths[0]
                .Obstacle
        );

    [Fact]
    [Trait("Category", "Quick")]
    public void A_density_that_changes_after_its_pilot_gets_a_reason()
    {
        var centre = 0.0;
        var tuned = Tune(x => -Real.Square(x[0] - centre), [0], new());
        Assert.True(tuned.Verdict.Converged);
        centre = 1;
        Assert.Equal([Recording.Changed], tuned.Verdict.Reasons);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Named_values_come_from_the_model_itself_where_a_replay_does_not_hold()
    {
        var branching = new NamedDensity(u => u.Scalar("x") is var x ? u.Derived("sign", x > 1 ? 1 : -1) : 0);
        Assert.Equal(
            [
                [0.5, -1],
                Vec.Of(2, 1),
            ],
            new[] { 0.5, 2 }.Select(x => branching.RecordedValues()([x]))
        );
        Assert.Throws<ArgumentException>(() => branching.RecordedValues()([1, 2]));
        var reading = new NamedDensity(u => u.Derived("floor", Math.Floor(u.Scalar("x").Value)));
        Assert.Equal(Vec.Of(2.5, 2), reading.RecordedValues()([2.5]));
    }

    [Theory]
    [InlineData(3, 5)]
    [InlineData(9, 14)]
    [Trait("Category", "Quick")]
    public void Products_agree_with_those_of_math_net(int rows, int columns)
    {
        var (entries, right, left) = (Normals(rows * columns), Normals(columns, 2), Normals(rows, 3));
        var matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfRowMajor(rows, columns, entries);
        var (product, sum) = (new double[rows], right.ToArray());
        Dense.Times(entries.Span, right.Span, product);
        Dense.AddTransposeTimes(entries.Span, left.Span, sum);
        Assert.All(Vec.Own(product) - (matrix * right.ToColumn()).ToVec(), gap => Assert.Equal(0, gap, 1e-13));
        Assert.All(Vec.Own(sum) - right - (left.ToColumn() * matrix).ToVec(), gap => Assert.Equal(0, gap, 1e-13));
    }

    [Fact]
    public void Math_net_starts_no_thread_for_the_cores_large_matrices() =>
        MathNetTasks.AreNotStartedBy(() =>
        {
            const int Count = 210;
            var dynamics = new Dynamics(Forces.Of(x => -x.Dot(x) - Real.Square(x.Sum())));
            Phase[] draws = [.. Enumerable.Range(0, Count + 3).Select(i => dynamics.At(Normals(Count, (ulong)i)))];
            Assert.True(FarField.RequireIdentified(draws[0], draws, _ => "x").IsSucc);
            WhiteningFit.Of(
                [
                    [.. draws],
                ],
                new(Vec.Tabulate(Count, _ => 1)),
                mayBeDense: true
            );
            Derivative.Of(x => x.AsMatrix(Count, Count).LogDeterminant(), Normals(Count * Count));
        });

    private static TunedDensity Tune(Func<RealVec, Real> density, Vec start, PilotOptions options) =>
        TunedDensity.Tune(density, start, options).Run(Rng.FromSeed(1)).ThrowIfFail();
}

using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;
using UnbiasedCso.Core.Replay;
using static UnbiasedCso.Core.Tests.Replays;

namespace UnbiasedCso.Core.Tests;

/// <summary>Wherever a replay could be wrong, the tape runs, and the path says why.</summary>
public class FallbackTests
{
    private static readonly Func<Real, Real, bool>[] Comparisons =
    [
        (x, y) => x < y,
        (x, y) => x <= y,
        (x, y) => x > y,
        (x, y) => x >= y,
        (x, y) => x == y,
        (x, y) => x != y,
    ];

    [Fact]
    public void A_replay_holds_just_where_a_comparison_comes_out_as_it_did()
    {
        foreach (var holds in Comparisons)
        foreach (var first in new[] { -1.0, 0, 1 })
        {
            var recorded = RecordedFunction.Of(x => holds(x[0], 0) ? 2 * x[0] + 5 : 3 * x[0], [first]);
            Assert.Equal(PathKind.ReplayOrTape, recorded.Path.Kind);
            foreach (var other in new[] { -2.0, 0, 2, double.NaN })
            {
                Assert.Equal(
                    holds(first, 0) == holds(other, 0) && !double.IsNaN(other),
                    recorded.TryReplay([other], [], new double[1], out _)
                );
                Assert.Equal(holds(other, 0) ? 2 * other + 5 : 3 * other, recorded.ValueAt([other]));
            }
        }
    }

    [Fact]
    public void Every_way_to_take_a_number_off_the_tape_is_noticed()
    {
        Func<RealVec, Real>[] leaks =
        [
            x => x[0].Value,
            x => x.Value[0],
            x => x[0].Chain(2, 3),
            x => x[0].ToString().Length,
            x => x.ToString().Length,
            x => x[0].GetHashCode(),
            x => x[0].Equals(x[1]) ? 1 : 2,
            x => x.Order().First(),
            x => x.AsMatrix(2, 2).LogDeterminant(),
            x => LogDensity.GammaCdf(1, Real.Exp(x[0]), 1),
        ];
        foreach (var leak in leaks)
        {
            var recorded = RecordedFunction.Of(leak, Normals(4));
            Assert.Equal((PathKind.Tape, Obstacles.ReadsValue), (recorded.Path.Kind, recorded.Path.Obstacle));
            Assert.Equal(Derivative.Of(leak, Normals(4, 2)), recorded.At(Normals(4, 2)));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(40)]
    public void Zeros_infinities_and_invalid_arguments_go_to_the_tape(int n)
    {
        Vec ones = Vec.Tabulate(n, _ => 1);
        Vec Last(double value) => Vec.Tabulate(n, i => i == n - 1 ? value : 1);

        // Each of these would be finite, and wrong, if the NaN that marks the failure were lost on the way.
        FallBack(x => Real.Max(x.Exp().Log().Sum(), -1e9), ones, Last(-740));
        FallBack(x => x.Log().Map(log => Real.Select(-log, 1, 2)).Sum(), ones, Last(0));
        FallBack(x => x.Log().Relu().Sum(), ones, Last(0));
        FallBack(x => x.LogP1().Exp().Sum(), ones, Last(-1));
        FallBack(x => Real.LogSumExp(0, LogDensity.Exponential(x, 1)), ones, Last(-1));
        FallBack(x => LogDensity.Poisson(x, 2), ones, Last(1.5));
        FallBack(x => Real.IsFinite(1 / x[^1]) ? 1 : 2, ones, Last(0));
        FallBack(x => x.Sqrt().Sum(), ones, Last(0));
    }

    [Fact]
    public void A_matrix_that_the_tape_refuses_is_refused_after_a_recording_too()
    {
        var factor = RecordedFunction.Of(x => x.AsMatrix(2, 2).Cholesky()[1, 1], [2, 1, 1, 2]);
        Assert.Throws<ArgumentException>(() => factor.At([2, 0, 1, 2]));
        Assert.Equal(double.NaN, factor.ValueAt([1, 2, 2, 1]));
        foreach (var n in new[] { 2, 7 })
        {
            var identity = Vec.Tabulate(n * n, at => at % (n + 1) == 0 ? 1 : 0);
            var solve = RecordedFunction.Of(x => x.AsMatrix(n, n).SolveLower(Normals(n)).Sum(), identity);
            Assert.Equal(PathKind.Replay, solve.Path.Kind);
            Assert.Throws<ArgumentException>(() => solve.At(identity + Vec.Tabulate(n * n, at => at == 1 ? 1 : 0)));
        }
    }

    [Fact]
    public void A_bounded_unknown_that_rounds_to_its_limit_keeps_its_incident()
    {
        static Real Bounded(RealVec x) => Transform.Bounded(x[0], 1, 2).Value;
        Match(Bounded, [1], [-3], [20]);
        Assert.True(RecordedFunction.Of(Bounded, [1]).Evaluate([35]).Incident?.IsNumerical);
    }

    [Fact]
    public void A_hidden_markov_model_whose_likely_state_is_impossible_goes_on_in_logs()
    {
        static Real Log(RealVec x) =>
            LogDensity.HiddenMarkov(
                x.AsMatrix(2, 2),
                RealMatrix.OfRows([
                    [1, 0],
                    [0, 1],
                ]),
                [1, 0]
            );
        FallBack(Log, [-1, -2, -3, -4], [-900, 0, -3, -4]);
        Assert.Equal(-903, Log([-900, 0, -3, -4]).Value, 1e-12);
    }

    [Fact]
    public void A_branch_sees_the_rounding_of_the_tape()
    {
        // A fused product, a reciprocal or another logarithm would each move one of these ties.
        var whole = Vec.Tabulate(48, i => i + 1);
        Real Ties(RealVec x) =>
            x.Select(
                    (entry, i) =>
                        Real.Select(Real.Abs(0.1 * entry - 0.1 * whole[i]), 1, 0)
                        + Real.Select(Real.Abs(entry / 49 - whole[i] / 49), 1, 0)
                        + Real.Select(Real.Abs(Real.Log(entry) - Math.Log(whole[i])), 1, 0)
                        + Real.Select(Real.Abs(Real.Pow(3, entry) - Math.Pow(3, whole[i])), 1, 0)
                        + Real.Select(Real.Abs(1 - 0.3 * entry - (1 - 0.3 * whole[i])), 1, 0)
                )
                .Aggregate((a, b) => a + b);
        Match(Ties, 1.5 * whole, whole);
        Assert.Equal(0, Ties(whole).Value);
    }

    [Fact]
    public void A_select_takes_one_branch_and_ignores_the_other()
    {
        static Real Root(RealVec x) => Real.Select(x[0], Real.Sqrt(x[0]), 3 * x[0]);
        Assert.Equal((2.0, Vec.Of(0.25)), Derivative.Of(Root, [4]));
        Assert.Equal((-3.0, Vec.Of(3)), Derivative.Of(Root, [-1]));
        Assert.Equal((0.0, Vec.Of(3)), Derivative.Of(Root, [0]));
        Assert.Equal(double.NaN, Real.Select(double.NaN, 1, 2).Value);
        Match(Root, [4], [-1], [0]);
        Assert.Equal(PathKind.Replay, RecordedFunction.Of(Root, [4]).Path.Kind);
    }

    [Fact]
    public void A_function_that_is_not_pure_is_not_replayed_or_is_found_out_later()
    {
        var (calls, scale) = (0, 1.0);
        Assert.Equal(Obstacles.Unrepeatable, RecordedFunction.Of(x => calls++ * x[0], [1]).Path.Obstacle);
        var recorded = RecordedFunction.Of(x => scale * x[0], [1]);
        Assert.False(recorded.HasChanged);
        scale = 2;
        Assert.True(recorded.HasChanged);
    }

    [Fact]
    public void A_function_whose_rounding_decides_its_value_stays_on_the_tape()
    {
        // The tape loses each 1 beside the large first term. A replay adds the ones together first.
        static Real Cancelling(RealVec x) => x.Aggregate((Real)1e17, (sum, entry) => sum + entry) - 1e17;
        Assert.Equal(Obstacles.Rounding, RecordedFunction.Of(Cancelling, Vec.Tabulate(40, _ => 1)).Path.Obstacle);
    }

    [Fact]
    public void A_start_where_the_function_throws_or_is_not_finite_gives_the_tape()
    {
        Assert.Equal(Obstacles.NotFinite, RecordedFunction.Of(x => Real.Log(x[0]), [-1]).Path.Obstacle);
        Assert.Equal(
            Obstacles.NotFinite,
            RecordedFunction.Of(x => Real.Max(LogDensity.Exponential(x[0], 1), 0), [-1]).Path.Obstacle
        );
        Assert.Equal(Obstacles.NotFinite, RecordedFunction.Of(x => Real.IsFinite(1 / x[0]) ? 1 : 2, [0]).Path.Obstacle);
        var throwing = RecordedFunction.Of(x => x[5], [1]);
        Assert.Throws<ArgumentException>(() => throwing.At([1]));
        Assert.Equal(7, throwing.ValueAt([0, 0, 0, 0, 0, 7]));
        Assert.Throws<OperationCanceledException>(() =>
            RecordedFunction.Of(_ => throw new OperationCanceledException(), [1])
        );
    }

    [Fact]
    public void A_point_of_another_length_goes_to_the_tape()
    {
        var recorded = RecordedFunction.Of((x, given) => x.Sum() * given.Sum(), [1, 2], [1]);
        Assert.Equal((6.0, Vec.Of(1, 1, 1)), recorded.At([1, 2, 3], [1]));
        Assert.Equal(9, recorded.ValueAt([1, 2], [1, 2]));
    }

    [Fact]
    public void A_real_that_outlives_its_recording_is_noticed()
    {
        var kept = new List<Real>();
        RecordedFunction.Of(
            x =>
            {
                kept.Add(x[0]);
                return x[0];
            },
            [1]
        );
        Assert.All(kept, stale => Assert.Throws<InvalidOperationException>(() => stale * 2));
        Assert.All(kept, stale => Assert.Throws<InvalidOperationException>(() => stale < 2));
        Assert.All(kept, stale => Assert.Throws<InvalidOperationException>(() => Real.Select(1, stale, 0)));
    }

    [Fact]
    public void A_very_long_loop_over_single_numbers_stays_on_the_tape()
    {
        static Real Repeated(RealVec x, Func<Real, Real> step) =>
            Enumerable.Range(0, 700_000).Aggregate(x[0], (value, _) => step(value));
        Assert.Equal(
            Obstacles.TooLong,
            RecordedFunction.Of(x => Repeated(x, value => value + x[1]), [1, 2]).Path.Obstacle
        );
        Assert.Equal(Obstacles.TooLong, RecordedFunction.Of(x => Repeated(x, value => -value), [1]).Path.Obstacle);
    }

    [Fact]
    public void A_very_long_recurrence_stays_on_the_tape() =>
        Assert.Equal(
            Obstacles.TooLong,
            RecordedFunction
                .Of(x => (x[0] * (RealVec)Normals(70_000)).CumulativeSum().Square().Sum(), [1])
                .Path.Obstacle
        );

    [Fact]
    public void Only_a_branch_on_xi_may_jump()
    {
        static bool MayJump(Func<Real, Real, Real> g, Func<Real, Real> f = null) =>
            new DifferentiableProblem<int, double>(
                (_, _) => InnerLaw.Of(Draw.Normal),
                (_, x, xi) => [g(x, xi[0])],
                (_, u, _) => f?.Invoke(u[0]) ?? u[0]
            ).MayJump(0, [1]);
        Assert.All(
            [
                MayJump((x, xi) => x < xi ? 1 : 0),
                MayJump((x, xi) => Real.Select(x - xi, 1, 0)),
                MayJump((_, xi) => Math.Floor(xi.Value)),
                MayJump((x, xi) => x * xi, u => u > 0 ? 1 : 0),
            ],
            Assert.True
        );
        Assert.All(
            [
                MayJump((x, xi) => x < 0 ? xi : 0),
                MayJump((x, xi) => Real.Select(x, xi, 0), Real.Abs),
                MayJump((_, _) => throw new FormatException()),
            ],
            Assert.False
        );
    }

    [Fact]
    public void A_path_reads_as_a_sentence()
    {
        Assert.Equal("A recording of g was replayed.", new EvaluationPath("g", PathKind.Replay).ToString());
        Assert.Contains("a comparison", new EvaluationPath("g", PathKind.ReplayOrTape).ToString());
        Assert.Equal(
            $"No recording of the function was replayed, because the function {Obstacles.Declined}.",
            RecordedFunction.OnTape(x => x[0]).Path.ToString()
        );
    }
}

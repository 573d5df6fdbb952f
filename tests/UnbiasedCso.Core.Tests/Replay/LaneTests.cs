using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Posteriors;
using static UnbiasedCso.Core.Tests.Replays;

namespace UnbiasedCso.Core.Tests;

/// <summary>Replays at eight points at once, against the tape.</summary>
public class LaneTests
{
    private static readonly Vec[] Points = [.. Enumerable.Range(1, 8).Select(seed => Normals(7, (ulong)seed))];

    private static readonly Dictionary<string, Func<RealVec, Real>> Functions = new()
    {
        ["recurrence"] = x =>
            Normals(30)
                .Aggregate(x[0], (state, row) => (row - state * x[1]) / (2 + state * state) + -x[2] * Real.Tanh(state)),
        ["constant matrix"] = x => (Data(39, 7) * x).Softplus().Sum(),
        ["unknown matrix"] = x => (Wide(x, 35 * 35).AsMatrix(35, 35) * Wide(x.Tanh(), 35)).Tanh().Sum(),
        ["factor and solves"] = x => LogDensity.MultiNormal(Wide(x, 35), 0, Covariance(x, 35)),
        ["largest"] = x => (30 * Wide(x, 41)).LogSumExp(),
        ["special functions"] = x => Wide(x, 40).Map(each => Real.Atan2(Real.Sin(each), 2 + x[0] * x[0])).Sum(),
        ["slices"] = x => Wide(x, 50) is var all ? all[1..].Dot(all[..^1].Exp()) : 0,
    };

    public static TheoryData<string> Names => [.. Functions.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Each_lane_has_the_tapes_value_and_gradient(string name)
    {
        var found = InLanes(Functions[name], Points);
        Assert.All(Points, (x, lane) =>
            Assert.InRange(RandomPrograms.Gap(Derivative.Of(Functions[name], x), found[lane]), 0, 1e-11)
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_lanes_bits_do_not_depend_on_its_place_or_on_the_other_lanes(string name) =>
        Assert.Equal(
            InLanes(Functions[name], Points)[0],
            InLanes(Functions[name], [.. Points[3..].Select(x => 1e200 * x), Points[0], double.NaN * Points[1]])[5]
        );

    [Fact]
    public void Only_the_lanes_in_which_a_check_fails_are_nan()
    {
        Assert.Equal([1, double.NaN, 3], Values(x => x[0] > 0 ? x[0] : 2 * x[0], 1, -2, 3));
        Assert.Equal([1, double.NaN, 2], Values(x => Real.Sqrt(x[0]), 1, 0, 4));
        Assert.Equal(
            [false, true, true],
            Values(x => LogDensity.Uniform(x[0], 0, 2) * x[0], 1, -1, 3).Select(double.IsNaN)
        );

        // The result reads only the factor's first entry, but the whole factor must exist.
        static Real Corner(Real off, Real mirror) =>
            RealVec.Of([4, off, mirror, 1]).AsMatrix(2, 2).Cholesky()[0, 0] * off;
        Assert.Equal([2, double.NaN, double.NaN], Values(x => Corner(x[0], x[0]), 1, 2, 3));
        Assert.Equal([2, 2 + 2e-9, double.NaN], Values(x => Corner(x[0], 1), 1, 1 + 1e-9, 1 + 1e-6));
    }

    [Fact]
    public void Lanes_are_used_where_single_numbers_or_matrices_are_the_work_and_not_for_long_rows()
    {
        static int? Fewest(Func<RealVec, Real> function) =>
            RecordedFunction.Of(function, Points[0]).InLanes?.Program.FewestPoints;
        static Real Rows(RealVec x, int count) => (x[0] * (RealVec)Normals(count) - x[1]).Softplus().Sum();
        Assert.InRange(Fewest(Functions["recurrence"])!.Value, 2, 4);
        Assert.InRange(Fewest(x => Rows(x, 400))!.Value, 7, 8);
        Assert.Null(Fewest(x => Rows(x, 5000)));
        Assert.NotNull(Fewest(x => (Data(2000, 70) * Wide(x, 70)).Softplus().Sum()));
        Assert.Null(Fewest(x => Rows(x, 300_000)));
        Assert.NotNull(Fewest(x => Covariance(x, 60).Cholesky().Entries.Sum()));
        Assert.Null(RecordedFunction.Of((x, given) => x[0] * given[0], [1], [2]).InLanes);
    }

    [Fact]
    public void A_search_replays_a_bounded_unknown_at_its_limit_where_a_chain_takes_the_tape()
    {
        var calls = 0;
        Real Density(RealVec x) =>
            calls++ >= 0
                ? Real.Log(2 - Transform.Bounded(x[0], -1, 2).Value)
                    + Real.Log(1 + Transform.Bounded(x[1], -1, 2).Value)
                : 0;
        var recorded = RecordedFunction.Of(Density, [0.1, 0.1]);
        var (before, rough) = (calls, recorded.Evaluate([50, -50], [], Exactness.ForSearch(100)));
        Assert.Equal(before, calls);
        var full = recorded.Evaluate([50, -50]);
        Assert.True(full.Incident!.IsNumerical);
        Assert.Equal(full.Value, rough.Value);
        Expect.Close(full.Gradient, rough.Gradient);
    }

    [Fact]
    public void A_search_keeps_an_equations_steps_further_out_and_gives_up_on_a_costly_solution()
    {
        var slopes = 0;
        Real Swing(RealVec x) =>
            Ode.Solve((_, y) => slopes++ >= 0 ? [x[0] * y[1], -x[0] * y[0]] : y, [2, 1], [1]).Entries[0];
        var recorded = RecordedFunction.Of(Swing, [0.2]);
        var search = Exactness.ForSearch(recorded.Evaluate([0.2]).Work);
        int SlopesAt(double rate, Exactness exactness, double expected)
        {
            slopes = 0;
            Assert.Equal(expected, Forces.Of(recorded, [], exactness)([rate]).Value, 1e-3);
            return slopes;
        }
        static double Exact(double rate) => 2 * Math.Cos(rate) + Math.Sin(rate);
        Assert.Equal(0, SlopesAt(15, search, Exact(15)));
        Assert.NotEqual(0, SlopesAt(15, Exactness.Full, Exact(15)));
        Assert.NotEqual(0, SlopesAt(70, search, Exact(70)));
        Assert.True(SlopesAt(500, search, double.NegativeInfinity) < SlopesAt(500, Exactness.Full, Exact(500)) / 2);
    }

    /// <summary>A vector that is too long to be traced entry by entry.</summary>
    private static RealVec Wide(RealVec x, int count) =>
        x.At([.. Enumerable.Range(0, count).Select(i => i * i % x.Count)]) * Normals(count, 9) / 4;

    private static RealMatrix Data(int rows, int columns) => new(Normals(rows * columns), rows, columns);

    private static RealMatrix Covariance(RealVec x, int size) =>
        RealMatrix.Tabulate(size, size, (i, j) => Real.Exp(-Math.Abs(i - j) * (0.5 + Real.Softplus(x[0]))));

    private static IEnumerable<double> Values(Func<RealVec, Real> function, params double[] points) =>
        InLanes(function, [.. points.Select(x => Vec.Of(x))], points[0]).Select(found => found.Value);

    private static (double Value, Vec Gradient)[] InLanes(
        Func<RealVec, Real> function,
        Vec[] points,
        double? origin = null
    )
    {
        using var replay = new LaneReplay(
            RecordedFunction.Of(function, origin is { } x ? [x] : Normals(7, 20)).InLanes!
        );
        for (var lane = 0; lane < points.Length; lane++)
            LaneDense.Put(points[lane].Span, replay.Points, lane);
        var values = replay.Run(Exactness.Full);
        var found = new (double, Vec)[points.Length];
        for (var lane = 0; lane < points.Length; lane++)
            found[lane] = (values[lane], LaneDense.Take(replay.Gradients, lane));
        return found;
    }
}

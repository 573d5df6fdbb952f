using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;
using UnbiasedCso.Core.Replay;
using static UnbiasedCso.Core.Tests.Replays;

namespace UnbiasedCso.Core.Tests;

/// <summary>What makes a replay fast, as counts of operations and of memory, which no clock can blur.</summary>
public class ProgramShapeTests
{
    [Fact]
    public void A_loop_over_rows_takes_as_many_operations_for_many_rows_as_for_few()
    {
        Func<RealVec, Real>[] Loops(int rows)
        {
            var data = Normals(rows * 10);
            Real Sum(Func<int, Real> term) => Enumerable.Range(0, rows).Aggregate((Real)0, (sum, i) => sum + term(i));
            return
            [
                x =>
                    Sum(i =>
                        RealVec
                            .Tabulate(3, k => x[k] + LogDensity.Normal(data[i], x[3 + k], Real.Exp(x[6 + k])))
                            .LogSumExp()
                    ),
                x => Sum(i => Real.Softplus(x.Dot(Vec.Of(data.Span.Slice(10 * i, 10))))),
                x => Sum(i => Real.Square(data[i] - x[i % 10]) / Real.Exp(x[0])),
                x => Enumerable.Range(0, rows).Aggregate((Real)0, (sum, i) => Real.Exp(data[i] * x[0]) + sum),
            ];
        }
        foreach (var (few, many) in Loops(170).Zip(Loops(340)))
        {
            Assert.Equal(Nodes(few, 10).Count, Nodes(many, 10).Count);
            Assert.InRange(Nodes(many, 10).Count, 1, 200);
        }
    }

    [Fact]
    public void Around_a_recurrence_only_the_recurrence_is_left_to_single_numbers()
    {
        var nodes = Nodes(new NamedDensity(KnownModels.Garch(Normals(200), 0.5)).LogDensity, 4);
        Assert.InRange(nodes.Count(node => node.IsScalar && node.Op.IsEntrywise()), 600, 750);
        Assert.InRange(nodes.Count(node => node.Op is Op.Log or Op.Sqrt), 2, 14);
    }

    [Fact]
    public void Many_recurrences_side_by_side_fill_the_lanes()
    {
        static Real Paths(RealVec x) =>
            x.Select(start => Enumerable.Range(0, 12).Aggregate(start, (y, _) => y - 0.1 * Real.Tanh(y)))
                .Aggregate((a, b) => a + b);
        Assert.Equal(
            Enumerable.Repeat(30, 12),
            Nodes(Paths, 30).Where(node => node.Op == Op.Tanh).Select(node => node.Length)
        );
    }

    [Fact]
    public void Constants_are_folded_and_common_terms_are_shared()
    {
        static Op[] Value(Func<RealVec, Real> function, int count = 2) =>
            [
                .. Nodes(function, count, withGradient: false)
                    .Where(node => node.Op > Op.Data && node.Op != Op.Slice)
                    .Select(node => node.Op),
            ];
        Assert.Equal([Op.Exp, Op.Add], Value(x => Real.Exp(x[0]) + Real.Exp(1 * x[0] / 1 + 0)));
        Assert.Equal([Op.Subtract], Value(x => 0 + x[0] + -1 * Real.Pow(-(-x[1]), 1) - 0));
        Assert.Equal([Op.MultiplySubtract], Value(x => -x[0] * x[1] + x[1]));
        Assert.Equal([Op.Divide, Op.Add], Value(x => x[0] - -x[0] / x[1]));
        Assert.Equal([Op.MultiplyAdd], Value(x => -x[0] * 3 + x[1]));
        Assert.Equal([Op.Dot], Value(x => x.Dot(Normals(40)), 40));
        Assert.Equal([Op.Sum, Op.Multiply], Value(x => (x[0] * x).Sum(), 40));
        Assert.Equal([Op.Divide, Op.Multiply, Op.Exp, Op.Sum], Value(x => (x / x[0]).Exp().Sum(), 40));
        Assert.Equal(
            [Op.Multiply, Op.Exp, Op.Dot],
            Value(x => (x * Normals(40)).Exp().Dot((x * Normals(40)).Exp()), 40)
        );
        Assert.Equal(
            [Op.Gather, Op.Sum],
            Value(x => x.At([.. Enumerable.Range(0, 50).Select(i => i * i % 3)]).Sum(), 3).Where(op => op != Op.Concat)
        );
        Assert.DoesNotContain(Op.Exp, Value(x => x.Map(entry => Real.Pow(entry, -2.5)).Sum(), 40));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(20)]
    public void The_memory_of_a_replay_does_not_grow_with_long_data(int columns)
    {
        int Size(int rows)
        {
            var (design, y) = (((RealVec)Normals(rows * columns)).AsMatrix(rows, columns), Normals(rows, 2));
            var outputs = Outputs(x => LogDensity.Normal(y, design * x, Real.Exp(x[0])), columns, withGradient: true);
            return Program.Of(outputs, [columns, 0]).Size;
        }
        Assert.Equal(Size(1000), Size(4000));
        Assert.InRange(Size(1000), 1, 4096);
    }

    [Fact]
    public void Values_share_memory_once_they_are_no_longer_needed()
    {
        static Real Chain(RealVec x) => Enumerable.Range(0, 50).Aggregate(x, (y, _) => y.Tanh()).Sum();
        Assert.InRange(Program.Of(Outputs(Chain, 40, withGradient: false), [40, 0]).Size, 200, 260);
    }

    private static Node[] Outputs(Func<RealVec, Real> function, int count, bool withGradient)
    {
        var outputs = Recording.Of(trace => [trace.NodeOf(function(trace.Input(0, 0.1 * Normals(count))))]).Outputs;
        return withGradient ? [.. outputs, Adjoint.Gradient(outputs[0], 0)] : outputs;
    }

    private static List<Node> Nodes(Func<RealVec, Real> function, int count, bool withGradient = true) =>
        Graph.Needed(Fusion.Run(Outputs(function, count, withGradient)));
}

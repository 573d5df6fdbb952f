namespace UnbiasedCso.Core.Replay;

/// <summary>
/// The rewrites that change rounding. A product is fused with the sum that uses it, division of an array by a scalar
/// becomes a multiplication, and a power of an array is expanded into vectorised operations.
/// </summary>
internal static class Fusion
{
    public static Node[] Run(Node[] outputs)
    {
        var needed = Graph.Needed(outputs);
        var uses = Graph.Uses(outputs, needed);
        var isCompared = FeedingComparisons(needed, uses.Length);
        var graph = new Graph(simplifies: true);
        var fused = new Node[uses.Length];
        foreach (var node in needed)
        {
            Node? Product(Node operand) =>
                uses[operand.Id] == 1
                && fused[operand.Id] is { Op: Op.Multiply } product
                && (operand.Length == node.Length || node.Op == Op.Sum)
                    ? product
                    : null;
            Node? Joined(Op op, Node operand, Node rest) =>
                Product(operand) is { } product ? graph.Entrywise(op, product.A, product.B, fused[rest.Id]) : null;
            var better = isCompared[node.Id]
                ? null
                : node.Op switch
                {
                    Op.Add => Joined(Op.MultiplyAdd, node.B, node.A) ?? Joined(Op.MultiplyAdd, node.A, node.B),
                    Op.Subtract => Joined(Op.MultiplySubtract, node.B, node.A),
                    Op.Divide when !node.A.IsScalar && node.B.IsScalar => fused[node.A.Id]
                        * (graph.Constant(1) / fused[node.B.Id]),
                    Op.Sum when Product(node.A) is { } product => SumOfProducts(product.A, product.B),
                    Op.Pow when !node.IsScalar => Power(fused[node.A.Id], fused[node.B.Id]),
                    Op.Hold => fused[node.A.Id],
                    _ => null,
                };
            fused[node.Id] = better ?? graph.Like(node, Array.ConvertAll(node.Operands, each => fused[each.Id]));
        }
        return Array.ConvertAll(outputs, output => fused[output.Id]);
    }

    /// <summary>
    /// The nodes on which a branch depends. They are rounded just as the tape rounds them, since with discrete draws a
    /// tie can have a positive probability.
    /// </summary>
    public static bool[] FeedingComparisons(List<Node> needed, int count)
    {
        var feeds = new bool[count];
        for (var i = needed.Count - 1; i >= 0; i--)
        {
            var node = needed[i];
            if (node.Op == Op.Select)
                feeds[node.A.Id] = true;

            // A Step that only gates an adjoint chooses a subgradient. Any choice is valid, so its rounding is free.
            foreach (var operand in node.Operands)
                feeds[operand.Id] |= feeds[node.Id] || (operand.Op == Op.Step && node.Op != Op.Gate);
        }
        return feeds;
    }

    /// <summary>Expresses a power through operations that have vector kernels.</summary>
    private static Node Power(Node x, Node power)
    {
        const int MostFactors = 16;
        Node Lower(double by) => Power(x, x.Graph.Constant(power.Number - by));
        return power.Op != Op.Constant || !double.IsInteger(2 * power.Number) || Math.Abs(power.Number) > MostFactors
            ? (power * x.Apply(Op.Log)).Apply(Op.Exp)
            : power.Number switch
            {
                < 0 => x.Graph.Constant(1) / Lower(2 * power.Number),
                0 => x.Graph.Constant(1).Repeat(x.Length),
                0.5 => x.Apply(Op.Sqrt),
                1 => x,
                _ => x * Lower(1),
            };
    }

    private static Node SumOfProducts(Node a, Node b) =>
        a.IsScalar ? a * b.Sum()
        : b.IsScalar ? b * a.Sum()
        : a.Graph.Add(Op.Dot, 1, [a, b]);
}

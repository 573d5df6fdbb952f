namespace UnbiasedCso.Core.Replay;

/// <summary>
/// The expression graph of one recorded function. It is mutable, and owned by the pass that builds it.
/// </summary>
/// <param name="simplifies">Whether constants are folded and common subexpressions are shared.</param>
internal sealed class Graph(bool simplifies)
{
    // Constant arrays up to this length are compared by their entries.
    private const int LongestCompared = 4096;

    private readonly List<Node> nodes = [];
    private readonly System.Collections.Generic.HashSet<Node>? known = simplifies ? new(new SameTerm()) : null;

    public int Count => nodes.Count;

    public Node this[int id] => nodes[id];

    /// <summary>The nodes on which these outputs depend, in topological order.</summary>
    public static List<Node> Needed(IReadOnlyList<Node> outputs, Func<Node, Node[]>? operandsOf = null)
    {
        var graph = outputs[0].Graph;
        var isNeeded = new bool[graph.Count];
        foreach (var output in outputs)
            isNeeded[output.Id] = true;
        var needed = new List<Node>();
        for (var id = graph.Count - 1; id >= 0; id--)
        {
            if (!isNeeded[id])
                continue;
            needed.Add(graph[id]);
            foreach (var operand in operandsOf?.Invoke(graph[id]) ?? graph[id].Operands)
                isNeeded[operand.Id] = true;
        }
        needed.Reverse();
        return needed;
    }

    /// <summary>For each node, how often it is an operand of a needed node or an output.</summary>
    public static int[] Uses(IReadOnlyList<Node> outputs, List<Node> needed)
    {
        var uses = new int[outputs[0].Graph.Count];
        foreach (var output in outputs)
            uses[output.Id]++;
        foreach (var node in needed)
        foreach (var operand in node.Operands)
            uses[operand.Id]++;
        return uses;
    }

    public Node Input(int index, int length) => Add(Op.Input, length, [], index);

    public Node Constant(double value) => Add(Op.Constant, 1, [], value);

    public Node Data(Column column, int length) =>
        length == 1 ? Constant(column[0]) : Add(Op.Data, length, [], detail: column);

    public Node Concat(Node[] parts) =>
        parts is [var only] ? only : Add(Op.Concat, parts.Sum(part => part.Length), parts);

    public Node Entrywise(Op op, params Node[] operands)
    {
        if (simplifies && Identities.Simplified(op, operands) is { } simpler)
            return simpler;
        var length = 1;
        foreach (var operand in operands)
            length = Math.Max(length, operand.Length);
        return Add(op, length, operands);
    }

    /// <summary>Copies a node of another graph into this one, with the given operands.</summary>
    public Node Like(Node node, Node[] operands) =>
        node.Op switch
        {
            Op.Slice => operands[0].Slice(node.Offset, node.Length),
            Op.Concat => Concat(operands),
            not Op.Repeat when node.Op.IsEntrywise() => Entrywise(node.Op, operands),
            _ => Add(node.Op, node.Length, operands, node.Number, node.Detail),
        };

    public Node Add(Op op, int length, Node[] operands, double number = 0, object? detail = null)
    {
        var node = new Node(this, op, length, operands, number, detail);
        if (known?.Add(node) is false)
        {
            known.TryGetValue(node, out var earlier);
            return earlier!;
        }
        nodes.Add(node);
        return node;
    }

    private sealed class SameTerm : IEqualityComparer<Node>
    {
        public bool Equals(Node? x, Node? y)
        {
            if (x!.Op != y!.Op || x.Length != y.Length || x.Operands.Length != y.Operands.Length)
                return false;
            for (var i = 0; i < x.Operands.Length; i++)
                if (x.Operands[i] != y.Operands[i])
                    return false;
            return SameBits(x.Number, y.Number) && (Equals(x.Detail, y.Detail) || HaveSameEntries(x, y));
        }

        public int GetHashCode(Node node)
        {
            var hash = (int)node.Op + 61 * (node.Op == Op.Data ? node.Column[0] : node.Number).GetHashCode();
            foreach (var operand in node.Operands)
                hash = hash * 1_000_003 + operand.Id;
            return hash;
        }

        private static bool SameBits(double x, double y) =>
            BitConverter.DoubleToInt64Bits(x) == BitConverter.DoubleToInt64Bits(y);

        private static bool HaveSameEntries(Node x, Node y)
        {
            if (x.Op != Op.Data || x.Length > LongestCompared)
                return false;
            for (var i = 0; i < x.Length; i++)
                if (!SameBits(x.Column[i], y.Column[i]))
                    return false;
            return true;
        }
    }
}

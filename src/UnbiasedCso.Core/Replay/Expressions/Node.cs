namespace UnbiasedCso.Core.Replay;

/// <summary>Constants in an array that is never written to: entry i is at Offset + i · Stride.</summary>
internal sealed record Column(double[] Values, int Offset, int Stride = 1)
{
    public double this[int index] => Values[Offset + index * Stride];
}

/// <summary>
/// A number or an array in a recorded function. Arithmetic on nodes adds further nodes to their graph.
/// </summary>
/// <param name="graph">The graph that owns it.</param>
/// <param name="op">How it is computed.</param>
/// <param name="length">Its number of entries, or <see cref="Open"/>.</param>
/// <param name="operands">What it is computed from.</param>
/// <param name="number">A constant's value, an input's index or a slice's offset.</param>
/// <param name="detail">The column of a constant array, or the indices of a gather or a scatter.</param>
internal sealed class Node(Graph graph, Op op, int length, Node[] operands, double number, object? detail)
{
    /// <summary>
    /// The length that marks an array with an entry for each inner draw. Each replay chooses the number of draws.
    /// </summary>
    public const int Open = int.MaxValue;

    public Graph Graph => graph;

    /// <summary>Its place in its graph. Operands always come earlier.</summary>
    public int Id { get; } = graph.Count;

    public Op Op => op;

    public int Length => length;

    public Node[] Operands => operands;

    public double Number => number;

    public object? Detail => detail;

    public int Offset => (int)number;

    public Column Column => (Column)detail!;

    public int[] Indices => (int[])detail!;

    public bool IsScalar => length == 1;

    /// <summary>Whether it is a constant array whose entries lie next to each other.</summary>
    public bool IsPlainData => op == Op.Data && Column.Stride == 1;

    public Node A => operands[0];

    public Node B => operands[1];

    public Node C => operands[2];

    /// <summary>One entry.</summary>
    public Node this[int index] => Slice(index, 1);

    public static Node operator -(Node a) => a.Apply(Op.Negate);

    public static Node operator +(Node a, Node b) => a.Graph.Entrywise(Op.Add, a, b);

    public static Node operator -(Node a, Node b) => a.Graph.Entrywise(Op.Subtract, a, b);

    public static Node operator *(Node a, Node b) => a.Graph.Entrywise(Op.Multiply, a, b);

    public static Node operator /(Node a, Node b) => a.Graph.Entrywise(Op.Divide, a, b);

    public static Node operator *(double a, Node b) => b.Graph.Constant(a) * b;

    public static Node operator -(double a, Node b) => b.Graph.Constant(a) - b;

    public bool Is(double value) => op == Op.Constant && number == value;

    public Node Apply(Op function) => graph.Entrywise(function, this);

    public Node Apply(Op function, Node other) => graph.Entrywise(function, this, other);

    public Node Slice(int offset, int count) =>
        count == length ? this
        : op == Op.Data ? graph.Data(Column with { Offset = Column.Offset + offset * Column.Stride }, count)
        : op == Op.Slice ? A.Slice(Offset + offset, count)
        : op == Op.Repeat ? A.Repeat(count)
        : op == Op.Concat && operands.Length == length ? graph.Concat(operands[offset..(offset + count)])
        : graph.Add(Op.Slice, count, [this], offset);

    /// <summary>
    /// Broadcasts a scalar to an array of this length. A node that already has the length is returned as it is.
    /// </summary>
    public Node Repeat(int count) => count == length ? this : graph.Add(Op.Repeat, count, [this]);

    public Node Sum() => IsScalar ? this : graph.Add(Op.Sum, 1, [this]);

    public Node Gather(int[] indices) =>
        IsScalar ? Repeat(indices.Length) : graph.Add(Op.Gather, indices.Length, [this], detail: indices);
}

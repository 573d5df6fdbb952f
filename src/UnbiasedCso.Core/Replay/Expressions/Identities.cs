namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Algebraic simplifications that save an operation without changing any result. Thus 0 · x is kept, since x may be
/// infinite, and sums are never regrouped.
/// </summary>
internal static class Identities
{
    /// <summary>A simpler node with the same value, or null.</summary>
    public static Node? Simplified(Op op, Node[] operands)
    {
        var (a, b, c) = (operands[0], operands[Math.Min(1, operands.Length - 1)], operands[^1]);
        if (a.Op == Op.Constant && b.Op == Op.Constant && c.Op == Op.Constant)
            return a.Graph.Constant(Scalars.Of(op, a.Number, b.Number, c.Number));
        return op switch
        {
            Op.Negate when a.Op == Op.Negate => a.A,
            Op.Add when a.Is(0) => b,
            Op.Add or Op.Subtract when b.Is(0) => a,
            Op.Add when b.Op == Op.Negate => a - b.A,
            Op.Add when a.Op == Op.Negate => b - a.A,
            Op.Subtract when b.Op == Op.Negate => a + b.A,
            Op.Multiply => Product(a, b) ?? Product(b, a),
            Op.Divide or Op.Pow when b.Is(1) => a,
            Op.Pow when b.Is(2) => a * a,
            Op.Divide when a.Op == Op.Negate => -(a.A / b),
            _ => null,
        };
    }

    /// <summary>
    /// Simplifies a product by its first factor. A negation moves onto a constant or scalar factor where it can.
    /// Otherwise it moves outside the product, where a sum can absorb it.
    /// </summary>
    private static Node? Product(Node a, Node b) =>
        a.Is(1) ? b
        : a.Is(-1) ? -b
        : a.Op != Op.Negate ? null
        : b.Op == Op.Constant || (b.IsScalar && !a.IsScalar) ? a.A * -b
        : a.IsScalar && !b.IsScalar ? null
        : -(a.A * b);
}

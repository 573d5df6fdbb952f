namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Reverse-mode differentiation of a graph, which adds the gradient's nodes to the same graph. An array's adjoint may
/// be a broadcast scalar, so the reverse pass of a sum over rows need not wait for that sum.
/// </summary>
internal sealed class Adjoint
{
    private readonly Graph graph;
    private readonly bool[] isActive;
    private readonly Shares?[] shares;

    private Adjoint(Graph graph, bool[] isActive)
    {
        (this.graph, this.isActive) = (graph, isActive);
        shares = new Shares?[isActive.Length];
    }

    /// <summary>
    /// The gradient of a scalar output with respect to an input, or null if the output does not depend on it.
    /// </summary>
    public static Node? Gradient(Node output, int input)
    {
        var needed = Graph.Needed([output]);
        var isActive = new bool[output.Id + 1];
        foreach (var node in needed)
        {
            isActive[node.Id] = node.Op == Op.Input && node.Offset == input;
            if (node.Op is not (Op.Hold or Op.Step or Op.Require or Op.Largest))
                foreach (var operand in node.Operands)
                    isActive[node.Id] |= isActive[operand.Id];
        }

        if (!isActive[output.Id])
            return null;
        var pass = new Adjoint(output.Graph, isActive);
        pass.Give(output, output.Graph.Constant(1), null, 1);
        for (var i = needed.Count - 1; i >= 0; i--)
        {
            if (pass.shares[needed[i].Id] is not { } own)
                continue;
            var (adjoint, mask) = own.Total();
            if (needed[i].Op == Op.Input)
                return Shares.Masked(adjoint, mask).Repeat(needed[i].Length);
            if (needed[i].Op.IsEntrywise())
                pass.Entrywise(needed[i], adjoint, mask);
            else
                pass.Structural(needed[i], adjoint, mask);
        }
        return null;
    }

    /// <summary>
    /// Propagates an adjoint through an entrywise operation. The mask is 0 where a select chose its other branch. It is
    /// applied as late as possible, so that it also removes any NaN in the derivatives of the unused branch.
    /// </summary>
    private void Entrywise(Node y, Node adjoint, Node? mask)
    {
        void To(Node operand, Func<Node> share, Node? own = null)
        {
            if (isActive[operand.Id])
                Give(operand, share(), own is null ? mask : mask?.Apply(Op.Gate, own) ?? own, y.Length);
        }
        switch (y.Op)
        {
            case Op.Repeat:
                To(y.A, () => adjoint);
                break;
            case Op.Negate:
                To(y.A, () => -adjoint);
                break;
            case Op.Add or Op.Subtract:
                To(y.A, () => adjoint);
                To(y.B, () => y.Op == Op.Add ? adjoint : -adjoint);
                break;
            case Op.Multiply when y.A == y.B:
                To(y.A, () => 2 * adjoint * y.A);
                break;
            case Op.Multiply:
                To(y.A, () => adjoint * y.B);
                To(y.B, () => adjoint * y.A);
                break;
            case Op.Divide:
                To(y.A, () => adjoint / y.B);
                To(y.B, () => -(adjoint / y.B * y));
                break;
            case Op.Max:
                To(y.A, () => y.A.Apply(Op.Step, y.B).Apply(Op.Gate, adjoint));
                To(y.B, () => y.B.Apply(Op.Step, y.A).Apply(Op.Gate, adjoint));
                break;
            case Op.Select:
                var chosen = Shares.Any(y.A);
                To(y.B, () => adjoint, chosen);
                To(y.C, () => adjoint, 1 - chosen);
                break;
            case Op.Sqrt:
                To(y.A, () => 0.5 * adjoint / y);
                break;
            case Op.Exp:
                To(y.A, () => adjoint * y);
                break;
            case Op.Log:
                To(y.A, () => adjoint / y.A);
                break;
            case Op.Pow:
                To(y.A, () => adjoint * (y.B * y.A.Apply(Op.Pow, y.B - graph.Constant(1))));
                To(y.B, () => adjoint * (y * y.A.Apply(Op.Log)));
                break;
            case Op.Hypot:
                To(y.A, () => adjoint * (y.A / y));
                To(y.B, () => adjoint * (y.B / y));
                break;
            case Op.Atan2:
                var radius = y.A.Apply(Op.Hypot, y.B);
                To(y.A, () => adjoint * (y.B / radius / radius));
                To(y.B, () => -(adjoint * (y.A / radius / radius)));
                break;
            case Op.LogBeta:
                To(y.A, () => adjoint * y.A.Apply(Op.LogBetaSlope, y.B));
                To(y.B, () => adjoint * y.B.Apply(Op.LogBetaSlope, y.A));
                break;
            default:
                To(y.A, () => adjoint * y.Apply(Op.SlopeOf));
                break;
        }
    }

    /// <summary>
    /// Propagates an adjoint through an operation that is not entrywise. One that only moves entries moves their masks
    /// with them.
    /// </summary>
    private void Structural(Node y, Node adjoint, Node? mask)
    {
        adjoint = Shares.Masked(adjoint, mask);
        void To(Node operand, Func<Node> share, Node? own = null)
        {
            if (isActive[operand.Id])
                Give(operand, share(), own, operand.Length);
        }
        Node Whole() => adjoint.Repeat(y.Length);
        Node Of(Op op, Node like, params Node[] operands) => graph.Add(op, like.Length, operands);
        switch (y.Op)
        {
            case Op.Slice:
                SharesOf(y.A).AddPart(y.Offset, Whole(), mask?.Repeat(y.Length));
                break;
            case Op.Concat:
                var offset = 0;
                foreach (var part in y.Operands)
                {
                    Node Own(Node all) => all.IsScalar ? all : all.Slice(offset, part.Length);
                    To(part, () => Own(adjoint), mask is null ? null : Own(mask));
                    offset += part.Length;
                }
                break;
            case Op.Gather:
                Node Scattered(Node each) =>
                    graph.Add(Op.Scatter, y.A.Length, [each.Repeat(y.Length)], detail: y.Indices);
                To(y.A, () => Scattered(adjoint), mask is null ? null : Shares.Any(Scattered(mask)));
                break;
            case Op.Sum:
                To(y.A, () => adjoint, mask);
                break;
            case Op.MatrixTimes:
                To(y.A, () => Of(Op.Outer, y.A, Whole(), y.B));
                To(y.B, () => Of(Op.TransposeTimes, y.B, y.A, Whole()));
                break;
            case Op.Cholesky:
                To(y.A, () => Of(Op.CholeskyAdjoint, y, y, Whole()));
                break;
            default:
                var solved = Of(Op.SolveTransposed, y, y.A, Whole());
                var n = y.Length;
                double[] lower = [.. Enumerable.Range(0, n * n).Select(at => at % n <= at / n ? -1.0 : 0)];
                To(y.A, () => Of(Op.Outer, y.A, solved, y) * graph.Data(new(lower, 0), n * n));
                To(y.B, () => solved);
                break;
        }
    }

    private void Give(Node operand, Node share, Node? mask, int length) => SharesOf(operand).Add(share, mask, length);

    private Shares SharesOf(Node node) => shares[node.Id] ??= new(node);
}

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Finds running sums, such as that of a loop over rows, and lists their terms. Only the order of the additions may
/// then change. Each term stays intact, so no new cancellation arises.
/// </summary>
internal sealed class LongSums
{
    private const int FewestAdditions = 7;

    private readonly Dictionary<int, (Node[] Terms, double[] Signs)> sums = [];
    private readonly bool[] isSum;

    public LongSums(IReadOnlyList<Node> outputs)
    {
        var needed = Graph.Needed(outputs);
        var uses = Graph.Uses(outputs, needed);
        var isCompared = Fusion.FeedingComparisons(needed, uses.Length);
        var additions = new int[uses.Length];
        var isAbsorbed = new bool[uses.Length];
        isSum = new bool[uses.Length];
        int Behind(Node operand) => uses[operand.Id] == 1 ? additions[operand.Id] : 0;

        // The running sum is usually on the left, and a term may be a short sum itself.
        int SideOf(Node node) => node.Op == Op.Add && Behind(node.B) > Behind(node.A) + FewestAdditions ? 1 : 0;
        foreach (var node in needed)
        {
            if (!node.IsScalar || node.Op is not (Op.Add or Op.Subtract) || isCompared[node.Id])
                continue;
            var running = node.Operands[SideOf(node)];
            additions[node.Id] = 1 + (node.Op == Op.Add ? Math.Max(Behind(node.A), Behind(node.B)) : Behind(node.A));
            isAbsorbed[running.Id] = Behind(running) > 0;
        }
        foreach (var head in needed)
        {
            if (additions[head.Id] < FewestAdditions || isAbsorbed[head.Id])
                continue;
            var (terms, signs, node) = (new List<Node>(), new List<double>(), head);
            for (; node == head || isAbsorbed[node.Id]; node = node.Operands[SideOf(node)])
            {
                terms.Add(node.Operands[1 - SideOf(node)]);
                signs.Add(node.Op == Op.Add ? 1 : -1);
            }
            terms.Add(node);
            signs.Add(1);
            terms.Reverse();
            signs.Reverse();
            sums[head.Id] = (terms.ToArray(), signs.ToArray());
            isSum[head.Id] = true;
        }
    }

    public bool Contains(Node node) => isSum[node.Id];

    /// <summary>The terms of a long sum, and the operands of any other node.</summary>
    public Node[] OperandsOf(Node node) => isSum[node.Id] ? sums[node.Id].Terms : node.Operands;

    public double[] SignsOf(Node sum) => sums[sum.Id].Signs;
}

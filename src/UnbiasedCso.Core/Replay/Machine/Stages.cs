namespace UnbiasedCso.Core.Replay;

/// <summary>Nodes that run one after another, either once or on each piece of some long arrays in turn.</summary>
/// <param name="LoopLength">The length of those arrays, or 0 if the stage runs once.</param>
/// <param name="Nodes">The nodes, in topological order.</param>
internal sealed record Stage(int LoopLength, List<Node> Nodes);

/// <summary>
/// Loop fusion: groups as many operations on long arrays as possible into one loop. Their intermediate results then
/// exist only piece by piece, and stay in the cache. Only a result that a later stage needs is stored whole.
/// </summary>
internal static class Stages
{
    private const int LongestWhole = 3 * Loop.PieceLength;

    public static bool IsLong(Node node) => node.Length is > LongestWhole and not Node.Open;

    /// <summary>
    /// Whether a loop produces the node piece by piece. Any other node is available only once its stage has ended.
    /// </summary>
    public static bool ComesInPieces(Node node) =>
        IsLong(node) && (node.Op.IsEntrywise() || node.Op is Op.Gather or Op.MatrixTimes);

    /// <summary>Whether a node takes one of its operands piece by piece.</summary>
    public static bool TakesInPieces(Node node, int position) =>
        IsLong(node.Operands[position])
        && (node.Op.IsEntrywise() || node.Op.IsReduction() || (node.Op == Op.TransposeTimes && position == 1));

    public static IEnumerable<Stage> Of(List<Node> needed)
    {
        if (!needed.Exists(IsLong))
            return [new(0, needed)];

        // A node's rank orders its stage. Loops have odd ranks, and stages that run once have even ranks.
        var ranks = new int[needed[^1].Id + 1];
        foreach (var node in needed)
        {
            var rank = 0;
            for (var position = 0; position < node.Operands.Length; position++)
            {
                var operand = node.Operands[position];
                var mustWait = LoopLength(operand) > 0 && !(ComesInPieces(operand) && TakesInPieces(node, position));
                rank = Math.Max(rank, ranks[operand.Id] + (mustWait ? 1 : 0));
            }
            ranks[node.Id] = rank + (rank % 2 == 1 == LoopLength(node) > 0 ? 0 : 1);
        }
        return needed
            .GroupBy(node => (long)ranks[node.Id] << 32 | (uint)LoopLength(node))
            .OrderBy(stage => stage.Key)
            .Select(stage => new Stage((int)stage.Key, [.. stage]));
    }

    private static int LoopLength(Node node) =>
        ComesInPieces(node) ? node.Length
        : node.Operands.Length > 0 && TakesInPieces(node, node.Operands.Length - 1) ? node.Operands[^1].Length
        : 0;
}

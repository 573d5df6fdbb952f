namespace UnbiasedCso.Core.Replay;

/// <summary>Accumulates a node's adjoint from the contributions, or shares, of the nodes that use it.</summary>
internal sealed class Shares(Node node)
{
    // Arrays up to this length are added entrywise and then summed once, since each sum ends with a slow horizontal
    // add.
    private const int LongestAddedFirst = 64;

    private Node? total;
    private Node? totalMask;
    private Dictionary<int, Node>? unsummed;
    private List<(int Offset, Node Share, Node? Mask)>? parts;

    public static Node Masked(Node share, Node? mask) => mask?.Apply(Op.Gate, share) ?? share;

    /// <summary>The mask that is 1 where a number, such as a sum of masks, is positive.</summary>
    public static Node Any(Node count) =>
        count.Graph.Entrywise(Op.Select, count, count.Graph.Constant(1), count.Graph.Constant(0));

    /// <summary>
    /// Adds the contribution of a user of the given length. If this node is a scalar that was broadcast, it gets the
    /// sum over the entries.
    /// </summary>
    public void Add(Node share, Node? mask, int length)
    {
        if (length == node.Length)
        {
            (total, totalMask) =
                total is null ? (share, mask)
                : totalMask == mask ? (total + share, mask)
                : (
                    Masked(total, totalMask) + Masked(share, mask),
                    mask is null ? null : totalMask?.Apply(Op.Max, mask)
                );
            return;
        }
        if (mask is not null)
            Add(Masked(share, mask).Repeat(length).Sum(), Any(mask.Sum()), 1);
        else if (share.IsScalar && length != Node.Open)
            Add(length * share, null, 1);
        else if (length is > LongestAddedFirst and not Node.Open)
            Add(SumOf(share), null, 1);
        else
            (unsummed ??= [])[length] = unsummed.TryGetValue(length, out var earlier) ? earlier + share : share;
    }

    /// <summary>Adds the contribution of a slice that starts at this offset.</summary>
    public void AddPart(int offset, Node share, Node? mask) => (parts ??= []).Add((offset, share, mask));

    public (Node Adjoint, Node? Mask) Total()
    {
        foreach (var (length, share) in unsummed ?? [])
            Add(SumOf(share.Repeat(length)), null, 1);

        var graph = node.Graph;

        // Slices that do not overlap make one array, with zeros between them.
        for (var left = parts?.OrderBy(part => part.Offset).ToList(); left?.Count > 0; )
        {
            var (pieces, later, end) = (new List<(Node Share, Node? Mask)>(), left[..0], 0);
            void PadTo(int offset) =>
                pieces.AddRange(
                    offset > end && graph.Constant(0).Repeat(offset - end) is var zeros ? [(zeros, zeros)] : []
                );
            foreach (var part in left)
            {
                if (part.Offset < end)
                {
                    later.Add(part);
                    continue;
                }
                PadTo(part.Offset);
                pieces.Add((part.Share, part.Mask));
                end = part.Offset + part.Share.Length;
            }
            PadTo(node.Length);
            var mask =
                node.Op != Op.Input && left.Exists(part => part.Mask is not null)
                    ? graph.Concat([
                        .. pieces.Select(piece => piece.Mask ?? graph.Constant(1).Repeat(piece.Share.Length)),
                    ])
                    : null;
            Add(graph.Concat([.. pieces.Select(piece => piece.Share)]), mask, node.Length);
            left = later;
        }
        return (total!, totalMask);
    }

    private static Node SumOf(Node share) => share.Op == Op.Negate ? -share.A.Sum() : share.Sum();
}

namespace UnbiasedCso.Core.Replay;

/// <summary>What the users of one node add to its adjoint.</summary>
internal sealed class Shares(Node node)
{
    // Short arrays are added up before their one sum, since each sum ends with a slow step across the lanes.
    private const int LongestAddedFirst = 64;

    private Node? total;
    private Node? totalMask;
    private Dictionary<int, Node>? unsummed;
    private List<(int Offset, Node Share)>? parts;

    public static Node Masked(Node share, Node? mask) => mask?.Apply(Op.Gate, share) ?? share;

    /// <summary>Adds the share of a user of some length. A number that stood for every entry gets the sum.</summary>
    public void Add(Node share, Node? mask, int length)
    {
        if (length == node.Length)
        {
            (total, totalMask) =
                total is null ? (share, mask)
                : totalMask == mask ? (total + share, mask)
                : (Masked(total, totalMask) + Masked(share, mask), null);
            return;
        }
        share = Masked(share, mask);
        if (share.IsScalar && length != Node.Open)
            Add(length * share, null, 1);
        else if (length is > LongestAddedFirst and not Node.Open)
            Add(SumOf(share), null, 1);
        else
            (unsummed ??= [])[length] = unsummed.TryGetValue(length, out var earlier) ? earlier + share : share;
    }

    /// <summary>Adds the share of a slice.</summary>
    public void AddPart(int offset, Node share) => (parts ??= []).Add((offset, share));

    public (Node Adjoint, Node? Mask) Total()
    {
        foreach (var (length, share) in unsummed ?? [])
            Add(SumOf(share.Repeat(length)), null, 1);

        // Slices that do not overlap make one array, with zeros between them.
        for (var left = parts?.OrderBy(part => part.Offset).ToList(); left?.Count > 0; )
        {
            var (pieces, later, end) = (new List<Node>(), new List<(int, Node)>(), 0);
            void PadTo(int offset) => pieces.AddRange(offset > end ? [node.Graph.Constant(0).Repeat(offset - end)] : []);
            foreach (var (offset, share) in left)
            {
                if (offset < end)
                {
                    later.Add((offset, share));
                    continue;
                }
                PadTo(offset);
                pieces.Add(share);
                end = offset + share.Length;
            }
            PadTo(node.Length);
            Add(node.Graph.Concat([.. pieces]), null, node.Length);
            left = later;
        }
        return (total!, totalMask);
    }

    private static Node SumOf(Node share) => share.Op == Op.Negate ? -share.A.Sum() : share.Sum();
}

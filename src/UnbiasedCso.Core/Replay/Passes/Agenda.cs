namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Schedules scalar operations so that similar ones form batches (Neubig, Goldberg and Dyer's automatic batching). Two
/// nodes are of the same kind if their expressions match to a small depth, as do those from one line of a loop.
/// </summary>
internal static class Agenda
{
    /// <summary>A smaller group of similar operations is faster one by one than as a batch.</summary>
    public const int FewestInBatch = 6;

    private const int Depth = 3;

    /// <summary>
    /// Yields groups of nodes of one kind, whose operands all lie in earlier groups. A kind waits until all its nodes
    /// are ready. If every kind is waiting, as in a recurrence, the one on the longest path to an output goes first.
    /// </summary>
    public static IEnumerable<List<Node>> Of(List<Node> needed, LongSums sums)
    {
        var count = needed[^1].Id + 1;
        var (kindOf, kinds) = Kinds(needed, sums, count);
        var (firstUse, users) = Users(needed, sums, count);
        var (waitingFor, height) = (new int[count], new int[count]);
        for (var i = needed.Count - 1; i >= 0; i--)
        {
            foreach (var operand in sums.OperandsOf(needed[i]))
            {
                waitingFor[needed[i].Id]++;
                height[operand.Id] = Math.Max(height[operand.Id], height[needed[i].Id] + 1);
            }
        }

        var complete = new Queue<List<Node>>();
        var partial = new PriorityQueue<(Kind Kind, List<Node> Ready), int>();
        void Offer(Node node)
        {
            if (kindOf[node.Id] < 0 || kinds[kindOf[node.Id]] is not { Size: >= FewestInBatch } kind)
            {
                complete.Enqueue([node]);
                return;
            }
            kind.Ready.Add(node);
            if (++kind.Offered == kind.Size)
                complete.Enqueue(kind.Take());
            else if (height[node.Id] > kind.Height)
                partial.Enqueue((kind, kind.Ready), -(kind.Height = height[node.Id]));
        }

        foreach (var node in needed)
            if (waitingFor[node.Id] == 0)
                Offer(node);
        while (true)
        {
            while (complete.Count == 0 && partial.TryDequeue(out var first, out _))
                if (first.Ready == first.Kind.Ready)
                    complete.Enqueue(first.Kind.Take());
            if (!complete.TryDequeue(out var group))
                yield break;
            yield return group;
            foreach (var node in group)
                for (var use = firstUse[node.Id]; use < firstUse[node.Id + 1]; use++)
                    if (--waitingFor[users[use].Id] == 0)
                        Offer(users[use]);
        }
    }

    /// <summary>Combines hashes identically in every process, so that all MPI ranks build the same program.</summary>
    public static long Mix(long hash, long more) => (long.RotateLeft(hash, 23) ^ more) * 0x5851F42D4C957F2D;

    /// <summary>Each node's kind, or −1 if it is never batched.</summary>
    private static (int[] KindOf, List<Kind> Kinds) Kinds(List<Node> needed, LongSums sums, int count)
    {
        static bool IsBatched(Node node) => node.IsScalar && node.Op.IsEntrywise();
        var shapes = new long[count];
        for (var depth = 0; depth < Depth; depth++)
        {
            // A shape is a hash of a node's expression. Going backwards, each node sees its operands' shapes from the
            // previous round.
            for (var i = needed.Count - 1; i >= 0; i--)
            {
                var node = needed[i];
                long shape = 1 + (int)node.Op;
                foreach (var operand in IsBatched(node) && !sums.Contains(node) ? node.Operands : [])
                    shape = Mix(shape, shapes[operand.Id]);
                shapes[node.Id] = shape;
            }
        }

        // The low bits of a key are not hashed, so a hash collision cannot group different operations, or sums of
        // different lengths.
        var (kindOf, kinds, byKey) = (new int[count], new List<Kind>(), new Dictionary<long, int>());
        foreach (var node in needed)
        {
            kindOf[node.Id] = -1;
            if (!IsBatched(node))
                continue;
            var key = sums.Contains(node)
                ? (long)sums.OperandsOf(node).Length << 8
                : shapes[node.Id] & ~0xFFL | (long)node.Op;
            if (!byKey.TryGetValue(key, out kindOf[node.Id]))
            {
                byKey[key] = kindOf[node.Id] = kinds.Count;
                kinds.Add(new());
            }
            kinds[kindOf[node.Id]].Size++;
        }
        return (kindOf, kinds);
    }

    /// <summary>The users of node i are those from First[i] up to First[i + 1].</summary>
    private static (int[] First, Node[] Users) Users(List<Node> needed, LongSums sums, int count)
    {
        var first = new int[count + 1];
        foreach (var node in needed)
        foreach (var operand in sums.OperandsOf(node))
            first[operand.Id]++;
        for (var id = 0; id < count; id++)
            first[id + 1] += first[id];
        var users = new Node[first[count]];
        for (var i = needed.Count - 1; i >= 0; i--)
            foreach (var operand in sums.OperandsOf(needed[i]))
                users[--first[operand.Id]] = needed[i];
        return (first, users);
    }

    private sealed class Kind
    {
        public int Size { get; set; }

        public int Offered { get; set; }

        /// <summary>The longest path from a ready node to an output.</summary>
        public int Height { get; set; } = -1;

        public List<Node> Ready { get; private set; } = [];

        public List<Node> Take()
        {
            var taken = Ready;
            (Ready, Height) = ([], -1);
            return taken;
        }
    }
}

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Turns similar scalar operations into operations on arrays, so that a loop over rows uses SIMD. The result is a new
/// graph, with constants folded and common subexpressions shared.
/// </summary>
internal sealed class Vectoriser
{
    // If this many operations share an operand, they get a batch of their own, in which that operand is a scalar.
    private const int FewestSharing = 16;

    // The smallest batch of cheap operations that repays gathering their operands into arrays.
    private const int FewestGathered = 24;

    private readonly Graph graph = new(simplifies: true);
    private readonly LongSums sums;
    private readonly Place[] places;

    private Vectoriser(Node[] outputs)
    {
        sums = new(outputs);
        places = new Place[outputs[0].Graph.Count];
    }

    public static Node[] Run(Node[] outputs)
    {
        var pass = new Vectoriser(outputs);
        foreach (var group in Agenda.Of(Graph.Needed(outputs, pass.sums.OperandsOf), pass.sums))
            pass.Translate(group);
        return Array.ConvertAll(outputs, pass.NodeOf);
    }

    private void Translate(List<Node> group)
    {
        if (group.Count < Agenda.FewestInBatch || (sums.Contains(group[0]) && AddsUpOneArray(group[0])))
        {
            foreach (var node in group)
                places[node.Id] = Single(node);
            return;
        }

        // Sorting in the order of recording gives each row the same index in successive arrays.
        group.Sort((x, y) => x.Id - y.Id);
        var rest = new List<Node>();
        foreach (var part in sums.Contains(group[0]) ? [group] : BySources(group))
        {
            if (!TryBatch(part))
                rest.AddRange(part);
        }
        rest.Sort((x, y) => x.Id - y.Id);
        if (!TryBatch(rest))
            foreach (var node in rest)
                places[node.Id] = Single(node);
    }

    /// <summary>Splits a group so that each operand of a part comes from one array, or is one number.</summary>
    private List<List<Node>> BySources(List<Node> group)
    {
        var keys = new long[group.Count];
        for (var position = 0; position < group[0].Operands.Length; position++)
        {
            var counts = new Dictionary<long, int>();
            foreach (var node in group)
                if (places[node.Operands[position].Id] is { IsConstant: false } place)
                    counts[place.Key] = counts.GetValueOrDefault(place.Key) + 1;
            for (var i = 0; i < keys.Length; i++)
            {
                var place = places[group[i].Operands[position].Id];
                var source =
                    place.IsConstant ? -1
                    : counts[place.Key] >= FewestSharing ? place.Key
                    : place.Source.IsScalar ? -2
                    : -3 - place.Source.Id;
                keys[i] = Agenda.Mix(keys[i], source);
            }
        }
        var parts = new Dictionary<long, List<Node>>();
        for (var i = 0; i < keys.Length; i++)
        {
            if (!parts.TryGetValue(keys[i], out var part))
                parts[keys[i]] = part = [];
            part.Add(group[i]);
        }
        return [.. parts.Values];
    }

    /// <summary>
    /// Batches the nodes if that pays. It does not for a few cheap operations whose operands must be gathered.
    /// </summary>
    private bool TryBatch(List<Node> nodes)
    {
        if (nodes.Count < Agenda.FewestInBatch)
            return false;
        Node Operand(int position) => Assembled(nodes.ConvertAll(node => places[sums.OperandsOf(node)[position].Id]));
        var operands = new Node[sums.OperandsOf(nodes[0]).Length];
        for (var position = 0; position < operands.Length; position++)
            operands[position] = Operand(position);
        if (
            nodes.Count < FewestGathered
            && !nodes[0].Op.IsTranscendental()
            && Array.Exists(operands, each => each.Op is Op.Concat or Op.Gather)
        )
            return false;
        var result = sums.Contains(nodes[0]) ? operands[0] : graph.Entrywise(nodes[0].Op, operands);
        for (var term = 1; term < operands.Length && sums.Contains(nodes[0]); term++)
            result += Constants([.. nodes.Select(node => sums.SignsOf(node)[term])]) * operands[term];
        for (var i = 0; i < nodes.Count; i++)
            places[nodes[i].Id] = Place.In(result, i);
        return true;
    }

    private Place Single(Node node)
    {
        // A constant stays in the old graph until it is needed alone, since most become entries of an array.
        if (node.Op == Op.Constant)
            return new(node, 0);
        if (node is { Op: Op.Slice, IsScalar: true })
            return Place.In(NodeOf(node.A), node.Offset);
        if (sums.Contains(node))
            return Place.In(Total(sums.OperandsOf(node), sums.SignsOf(node)), 0);
        var whole =
            node.Op == Op.Concat && node.Operands.Length == node.Length
                ? Assembled([.. node.Operands.Select(part => places[part.Id])]).Repeat(node.Length)
                : graph.Like(node, Array.ConvertAll(node.Operands, NodeOf));
        return whole.IsScalar ? Place.In(whole, 0) : new(whole, Place.Whole);
    }

    private bool AddsUpOneArray(Node sum) =>
        sums.OperandsOf(sum) is var terms
        && places[terms[^1].Id].Source is { IsScalar: false } last
        && 2 * terms.Count(term => places[term.Id].Source == last) > terms.Length;

    /// <summary>Builds a long sum. Terms that lie in the same array are added by one vector reduction.</summary>
    private Node Total(Node[] terms, double[] signs)
    {
        var bySource = new Dictionary<Node, List<int>>();
        var constant = 0.0;
        for (var i = 0; i < terms.Length; i++)
        {
            var place = places[terms[i].Id];
            if (place.IsConstant)
                constant += signs[i] * place.Source.Number;
            else if (!bySource.TryAdd(place.Source, [i]))
                bySource[place.Source].Add(i);
        }
        var total = graph.Constant(constant);
        foreach (var own in bySource.Values)
        {
            var signed =
                Constants([.. own.Select(i => signs[i])]) * Assembled(own.ConvertAll(i => places[terms[i].Id]));
            total += signed.IsScalar ? own.Count * signed : signed.Sum();
        }
        return total;
    }

    /// <summary>The array of the numbers in these places, or one number if they are all the same.</summary>
    private Node Assembled(List<Place> entries)
    {
        if (entries.TrueForAll(entry => entry.IsConstant))
            return Constants([.. entries.Select(entry => entry.Source.Number)]);
        if (entries.TrueForAll(entry => entry.Key == entries[0].Key && !entry.IsConstant))
            return NodeOf(entries[0]);

        var runs = new List<Range>();
        for (int start = 0, end = 1; start < entries.Count; end++)
        {
            if (end < entries.Count && entries[end].Follows(entries[end - 1]))
                continue;
            runs.Add(start..end);
            start = end;
        }
        Node Run(Range run) =>
            run.End.Value - run.Start.Value is > 1 and var length
                ? entries[run.Start].Source.Slice(entries[run.Start].Index, length)
                : NodeOf(entries[run.Start]);
        var sources = entries.Select(entry => entry.Source).Distinct().ToArray();
        var gathered = sources.Sum(source => source.Length);
        if (runs.Count <= sources.Length + 1 || gathered > 4L * entries.Count && sources.Length > 1)
            return graph.Concat([.. runs.Select(Run)]);

        var (offsets, next) = (new Dictionary<Node, int>(), 0);
        foreach (var source in sources)
            (offsets[source], next) = (next, next + source.Length);
        return graph
            .Concat(
                Array.ConvertAll(sources, source => source.Op == Op.Constant ? NodeOf(new Place(source, 0)) : source)
            )
            .Gather([.. entries.Select(entry => offsets[entry.Source] + entry.Index)]);
    }

    private Node Constants(double[] values) =>
        System.Runtime.InteropServices.MemoryMarshal.Cast<double, long>(values.AsSpan()) is var bits
        && bits.ContainsAnyExcept(bits[0])
            ? graph.Data(new(values, 0), values.Length)
            : graph.Constant(values[0]);

    private Node NodeOf(Node old) => NodeOf(places[old.Id]);

    private Node NodeOf(Place place) =>
        place.IsConstant ? graph.Constant(place.Source.Number)
        : place.Index == Place.Whole ? place.Source
        : place.Source[place.Index];

    /// <summary>
    /// Where a node of the old graph is in the new one: an entry of a node, or the whole of an array.
    /// </summary>
    private readonly record struct Place(Node Source, int Index)
    {
        public const int Whole = -1;

        public bool IsConstant => Source.Op == Op.Constant;

        public long Key => (long)Source.Id << 32 | (uint)Index;

        /// <summary>
        /// The place of an array's entry, traced back to the node that stores it. A scalar is broadcast to every index.
        /// </summary>
        public static Place In(Node array, int index) =>
            array.Op == Op.Slice ? In(array.A, array.Offset + (array.IsScalar ? 0 : index))
            : array.IsScalar ? new(array, 0)
            : array.Op is Op.Data or Op.Repeat || (array.Op == Op.Concat && array.Operands.Length == array.Length)
                ? In(array[index], 0)
            : new(array, index);

        public bool Follows(Place earlier) => Source == earlier.Source && Index == earlier.Index + 1;
    }
}

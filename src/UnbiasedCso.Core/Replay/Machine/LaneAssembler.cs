using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Assembles a program that evaluates eight points at once. Every number becomes a SIMD vector with a lane for each
/// point, so even a recurrence is vectorised. No lane's result depends on another lane.
/// </summary>
internal sealed class LaneAssembler
{
    // Each entry takes 64 bytes, so a program with more would take tens of megabytes.
    private const long MostEntries = 400_000;

    // A workspace of this many doubles fits any second-level cache.
    private const int FitsCache = 32_768;

    // An operation on eight lanes takes about this many times as long as one on a single number.
    private const int SlowerInLanes = 2;

    private readonly Listing listing = new(steps => new LaneRun(steps));
    private readonly Location[] inputs;
    private readonly Location?[] locations;
    private readonly bool[] isCompared;

    private LaneAssembler(List<Node> needed, int nodes, int[] inputLengths)
    {
        isCompared = Fusion.FeedingComparisons(needed, nodes);
        inputs = Array.ConvertAll(inputLengths, length => listing.Memory.Input(Lanes.Width * length));
        locations = new Location?[nodes];
    }

    /// <summary>The program, or null if one point at a time is better.</summary>
    public static LaneProgram? Run(Node[] outputs, int[] inputLengths)
    {
        var needed = Graph.Needed(outputs);
        var entries = needed.Sum(node => node.Op is Op.Slice or Op.Data ? 0L : node.Length + CopiedData(node));
        if (entries > MostEntries)
            return null;
        var assembler = new LaneAssembler(needed, outputs[0].Graph.Count, inputLengths);
        needed.ForEach(assembler.Add);
        var program = assembler.listing.Finish(assembler.inputs, Array.ConvertAll(outputs, assembler.At));

        // Long arrays are vectorised already, and one point's pieces stay in the cache where eight points' arrays do
        // not. So a program that exceeds the cache pays only if scalar and matrix operations are most of its work.
        var saved = needed.Sum(Saved);
        var timesOnePoint = (double)(SlowerInLanes * saved + Lanes.Width * entries) / (saved + entries);
        return program.Size <= FitsCache || saved >= entries ? new(program, (int)Math.Ceiling(timesOnePoint)) : null;
    }

    /// <summary>
    /// A rough measure of the work that lanes save on a node, in units of one entry of an entrywise operation.
    /// </summary>
    private static long Saved(Node node) =>
        IsProduct(node) ? node.A.Length / 2
        : node.Op is Op.Cholesky or Op.CholeskyAdjoint ? (long)node.Length * Triangular.Order(node.Length) / 2
        : Lanes.Width;

    private static bool IsProduct(Node node) => node.Op is Op.MatrixTimes or Op.TransposeTimes;

    private static bool ReadsInPlace(Node node) => IsProduct(node) && node.A.IsPlainData;

    private static long CopiedData(Node node) =>
        node.Operands.Skip(ReadsInPlace(node) ? 1 : 0).Sum(operand => operand.Op == Op.Data ? operand.Length : 0L);

    private void Add(Node node) =>
        locations[node.Id] = node.Op switch
        {
            Op.Constant or Op.Data => null,
            Op.Input => inputs[node.Offset],
            Op.Slice => At(node.A).Plus(Lanes.Width * node.Offset),
            Op.SlopeOf => At(node.A).Plus(Lanes.Width * node.Length),
            Op.Concat => Concat(node),
            _ when node.Op.IsEntrywise() => Entrywise(node),
            _ => OnArrays(node),
        };

    /// <summary>Emits an entrywise operation. A function's derivatives are stored after its values.</summary>
    private Location Entrywise(Node node)
    {
        var room = Lanes.Width * node.Length;
        var result = listing.Memory.Temporary(node.Op.GivesSlope() ? 2 * room : room);
        var at = Array.ConvertAll(node.Operands, At);
        Operand Of(int position) => new(at[position].Address, node.Operands[position].IsScalar ? 0 : Lanes.Width);
        if (node.IsScalar && LaneRun.Has(node.Op))
            listing.AddSingle(node.Op, [result, .. at]);
        else
            listing.Add([result, .. at], () =>
                EntrywiseInstructions.Of(
                    node.Op,
                    room,
                    result.Address,
                    result.Address + room,
                    [.. Enumerable.Range(0, at.Length).Select(Of)],
                    isCompared[node.Id]
                )
            );
        return result;
    }

    private Location Concat(Node node)
    {
        var result = listing.Memory.Temporary(Lanes.Width * node.Length);
        var parts = Array.ConvertAll(node.Operands, At);
        var sources = parts.SelectMany(
            (part, k) => Enumerable.Range(0, node.Operands[k].Length).Select(i => part.Address + Lanes.Width * i)
        );
        listing.Add([result, .. parts], () =>
            new LaneCollect([.. sources.Select((from, i) => ((uint)(result.Address + Lanes.Width * i), (uint)from))])
        );
        return result;
    }

    private Location OnArrays(Node node)
    {
        var (result, last) = (listing.Memory.Temporary(Lanes.Width * node.Length), node.Operands[^1]);
        var (a, b) = (ReadsInPlace(node) ? inputs[0] : At(node.A), At(last));
        listing.Add([result, a, b], () =>
            new LaneArrayOperation(
                node.Op,
                new(result.Address, node.Length),
                new(a.Address, node.A.Length),
                new(b.Address, last.Length),
                node.Op is Op.Gather or Op.Scatter ? node.Indices : [],
                ReadsInPlace(node) ? node.A.Column : null
            )
        );
        return result;
    }

    private Location At(Node node) =>
        locations[node.Id] ??= listing.Memory.Constant(Lanes.Width * node.Length, i =>
            node.Op == Op.Data ? node.Column[i / Lanes.Width] : node.Number
        );
}

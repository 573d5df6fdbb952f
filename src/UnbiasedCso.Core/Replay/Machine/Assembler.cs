using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>Chooses an instruction for each node, and notes when each region of the workspace is in use.</summary>
internal sealed class Assembler
{
    private readonly Listing listing = new(steps => new ScalarRun(steps));
    private readonly Memory memory;
    private readonly Location[] inputs;
    private readonly bool[] isCompared;

    // The location of each node in three forms: whole, as the current piece, and as a scalar broadcast to eight lanes.
    private readonly Location?[] wholes;
    private readonly Dictionary<Node, Location> pieces = [];
    private readonly Dictionary<Node, Location> copies = [];

    private Assembler(List<Node> needed, int nodes, int[] inputLengths)
    {
        memory = listing.Memory;
        isCompared = Fusion.FeedingComparisons(needed, nodes);
        inputs = Array.ConvertAll(inputLengths, memory.Input);
        wholes = new Location?[nodes];
    }

    public static Program Run(Node[] outputs, int[] inputLengths)
    {
        var needed = Graph.Needed(outputs);
        var assembler = new Assembler(needed, outputs[0].Graph.Count, inputLengths);
        var uses = Graph.Uses(outputs, needed);
        foreach (var stage in Stages.Of(needed))
        {
            if (stage.LoopLength > 0)
                assembler.AddLoop(stage, uses);
            else
                foreach (var node in stage.Nodes)
                    assembler.AddWhole(node);
        }
        return assembler.listing.Finish(assembler.inputs, Array.ConvertAll(outputs, assembler.Whole));
    }

    private static int LengthOf(Node array, bool inPieces) =>
        inPieces || array.Length == Node.Open ? Piece.AtHand : array.Length;

    private void AddLoop(Stage stage, int[] uses)
    {
        var usesInPieces = new Dictionary<Node, int>();
        foreach (var node in stage.Nodes)
        {
            if (!Stages.ComesInPieces(node))
                Clear(node);
            for (var position = 0; position < node.Operands.Length; position++)
            {
                var operand = node.Operands[position];
                if (Stages.TakesInPieces(node, position))
                    usesInPieces[operand] = usesInPieces.GetValueOrDefault(operand) + 1;
                else if (node.Op.IsEntrywise())
                    Copies(operand);
            }
        }

        listing.AddLoop(stage.LoopLength, () =>
            AddPieces(stage, node => usesInPieces.GetValueOrDefault(node) < uses[node.Id])
        );
        pieces.Clear();
    }

    private void AddPieces(Stage stage, Func<Node, bool> isNeededWhole)
    {
        foreach (var node in stage.Nodes)
        {
            if (!Stages.ComesInPieces(node))
            {
                Reduce(node, Whole(node), inPieces: true);
                continue;
            }
            var piece = pieces[node] = Entries(node, inPieces: true);
            if (!isNeededWhole(node))
                continue;
            var whole = (wholes[node.Id] = memory.Temporary(Memory.Padded(node.Length))).Value;
            listing.Add([whole, piece], () => new Copy(whole.Address, piece.Address, Piece.AtHand, intoLong: true));
        }
    }

    private void AddWhole(Node node)
    {
        if (node.Op is Op.Constant or Op.Data)
            return;
        if (node.Op is Op.Scatter or Op.TransposeTimes)
            Reduce(node, Clear(node), inPieces: false);
        else if (node.Op.IsReduction())
            Reduce(node, (wholes[node.Id] = memory.Temporary(1)).Value, inPieces: false);
        else
            wholes[node.Id] = node.Op switch
            {
                Op.Input => inputs[node.Offset],
                Op.Slice => Whole(node.A).Plus(node.Offset),
                Op.Concat => Concat(node),
                _ when node.IsScalar && node.Op.IsEntrywise() => Scalar(node),
                _ => Entries(node, inPieces: false),
            };
    }

    private Location Scalar(Node node)
    {
        if (node.Op == Op.SlopeOf)
            return Whole(node.A).Plus(1);
        var at = new Location[1 + node.Operands.Length];
        at[0] = memory.Temporary(node.Op.GivesSlope() ? 2 : 1);
        for (var position = 0; position < node.Operands.Length; position++)
            at[1 + position] = Whole(node.Operands[position]);
        listing.AddSingle(node.Op, at);
        return at[0];
    }

    /// <summary>
    /// Emits the instruction for an array node, or for its current piece. A function's derivatives are stored after its
    /// values.
    /// </summary>
    private Location Entries(Node node, bool inPieces)
    {
        var (room, length) = (inPieces ? Loop.PieceLength : Memory.Padded(node.Length), LengthOf(node, inPieces));
        if (node.Op == Op.SlopeOf)
            return Part(node.A, inPieces).Plus(room);
        var result = memory.Temporary(node.Op.GivesSlope() ? 2 * room : room);
        if (node.Op.IsEntrywise())
        {
            var at = Array.ConvertAll(node.Operands, each => each.IsScalar ? Copies(each) : Part(each, inPieces));
            Operand Of(int position) => new(at[position].Address, node.Operands[position].IsScalar ? 0 : Lanes.Width);
            listing.Add([result, .. at], () =>
                EntrywiseInstructions.Of(
                    node.Op,
                    length,
                    result.Address,
                    result.Address + room,
                    [.. Enumerable.Range(0, at.Length).Select(Of)],
                    isCompared[node.Id]
                )
            );
            return result;
        }
        var (a, b) = (node.Op == Op.MatrixTimes ? Rows(node.A) : Whole(node.A), Whole(node.Operands[^1]));
        listing.Add([result, a, b], () => node.Op switch
            {
                Op.Gather => new Gather(result.Address, a.Address, node.Indices, length),
                Op.MatrixTimes => new MatrixTimes(
                    result.Address,
                    MatrixOf(node.A, a, node.Length),
                    b.Address,
                    inPieces
                ),
                _ => new Factorising(
                    node.Op,
                    (result.Address, node.Length),
                    (a.Address, node.A.Length),
                    (b.Address, node.Operands[^1].Length)
                ),
            });
        return result;
    }

    private void Reduce(Node node, Location result, bool inPieces)
    {
        var a = node.Op == Op.TransposeTimes ? Rows(node.A) : Part(node.A, inPieces);
        var (b, length) = (Part(node.Operands[^1], inPieces), LengthOf(node.Operands[^1], inPieces));
        listing.Add([result, a, b], () => node.Op switch
            {
                Op.Sum => new AddUp(result.Address, a.Address, null, length, inPieces),
                Op.Dot => new AddUp(result.Address, a.Address, b.Address, length, inPieces),
                Op.Largest => new Largest(result.Address, a.Address, length, inPieces),
                Op.Scatter => new Scatter(result.Address, a.Address, node.Indices, length),
                _ => new TransposeTimes(result.Address, MatrixOf(node.A, a, node.B.Length), b.Address, inPieces),
            });
    }

    private Location Clear(Node node)
    {
        var result = memory.Temporary(Memory.Padded(node.Length));
        listing.Add([result], () =>
            new Fill(result.Address, node.Length, node.Op == Op.Largest ? double.NegativeInfinity : 0)
        );
        return (wholes[node.Id] = result).Value;
    }

    private Location Concat(Node node)
    {
        var result = memory.Temporary(Memory.Padded(node.Length));
        var (singles, offset) = (new List<Location>(), 0);
        foreach (var part in node.Operands)
        {
            var (to, from) = (result.Plus(offset), Whole(part));
            if (part.Length > 2 * Lanes.Width)
                listing.Add([to, from], () => new Copy(to.Address, from.Address, part.Length));
            else
                for (var i = 0; i < part.Length; i++)
                    singles.AddRange(to.Plus(i), from.Plus(i));
            offset += part.Length;
        }
        if (singles.Count > 0)
            listing.Add([.. singles], () => new Collect([.. singles.Chunk(2).Select(Move)]));
        static (uint, uint) Move(Location[] ends) => ((uint)ends[0].Address, (uint)ends[1].Address);
        return result;
    }

    /// <summary>
    /// The location of a matrix. A constant matrix is read from the caller's memory, so it gets a dummy location.
    /// </summary>
    private Location Rows(Node matrix) => matrix.IsPlainData ? inputs[0] : Whole(matrix);

    private static Matrix MatrixOf(Node matrix, Location at, int rows) =>
        new(matrix.IsPlainData ? matrix.Column : null, at.Address, rows, matrix.Length / rows);

    private Location Whole(Node node) =>
        wholes[node.Id] ??= memory.Constant(node.Length, i => node.Op == Op.Data ? node.Column[i] : node.Number);

    private Location Part(Node node, bool inPieces)
    {
        if (!inPieces)
            return Whole(node);
        if (pieces.TryGetValue(node, out var known))
            return known;
        var piece = pieces[node] = memory.Temporary(Loop.PieceLength);
        if (node.Op == Op.Data)
            listing.Add([piece], () => new Load(piece.Address, node.Column));
        else if (Whole(node) is var whole)
            listing.Add([piece, whole], () => new Copy(piece.Address, whole.Address, Piece.AtHand));
        return piece;
    }

    private Location Copies(Node number)
    {
        if (copies.TryGetValue(number, out var known))
            return known;
        if (number.Op == Op.Constant)
            return copies[number] = memory.Constant(Lanes.Width, _ => number.Number);
        var (result, from) = (memory.Temporary(Lanes.Width), Whole(number));
        listing.Add([result, from], () => new Broadcast(result.Address, from.Address));
        return copies[number] = result;
    }
}

using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// Records the operations of one call of a function as a graph, where an ordinary tape would record derivatives. The
/// slot of a <see cref="Real"/> is then the id of its node. Anything that cannot be recorded is an obstacle, which
/// makes the trace unusable.
/// </summary>
internal sealed class Trace
{
    /// <summary>A longer trace would take more memory and time than its replays are likely to save.</summary>
    public const int MostNodes = 600_000;

    // Vectors up to this length are traced entry by entry, so that those of a loop's rows can be batched together.
    private const int LongestByEntry = 32;

    private readonly Tape tape;
    private readonly System.Collections.Generic.HashSet<(Node, double, double)> required = [];

    // Each vector has a range of slots, and either a node for each entry or one node for all.
    private readonly List<int> firstSlots = [];
    private readonly List<(Node[]? Entries, Node? Whole)> vectors = [];
    private Node check;
    private Node? laneCheck;
    private int slots;
    private bool hasLanes;

    public Trace(Tape tape)
    {
        this.tape = tape;
        check = Graph.Constant(0);
    }

    public Graph Graph { get; } = new(simplifies: false);

    /// <summary>
    /// The node that says whether a replay is valid. It is 0 where the function takes the same branches as in this
    /// trace, and NaN elsewhere. It is positive where the replay only approximates the tape's result.
    /// </summary>
    public Node Check => laneCheck is null ? check : check + laneCheck.Sum();

    /// <summary>Whether the function compared a number that is not constant.</summary>
    public bool Compares { get; private set; }

    /// <summary>What the function did that cannot be replayed, as the predicate of a sentence about it.</summary>
    public string? Obstacle { get; private set; }

    /// <summary>The largest relative error that an adaptive method in the function was allowed in one step.</summary>
    public double Tolerance { get; private set; }

    /// <summary>
    /// Notes that a method chose its steps by comparisons, and so agrees with the tape only to a tolerance.
    /// </summary>
    public void Adapts(double tolerance) => (Compares, Tolerance) = (true, Math.Max(Tolerance, tolerance));

    public void Obstruct(string obstacle) => Obstacle ??= obstacle;

    /// <summary>Whether a vector of this length has a node for each entry.</summary>
    public bool IsByEntry(int count) => hasLanes || count <= LongestByEntry;

    public RealVec Input(int index, Vec values) =>
        values.Count == 0 ? values : Vector(values.Storage!, Graph.Input(index, values.Count));

    /// <summary>
    /// An input vector that varies over the inner draws. Each entry is a separate input, with a value for each draw.
    /// </summary>
    public RealVec Lanes(int firstIndex, Vec values)
    {
        hasLanes = true;
        return Vector(values.Storage!, [.. values.Select((_, i) => Graph.Input(firstIndex + i, Node.Open))], null);
    }

    /// <summary>
    /// Records an operation, and returns the slot of its result. A negative slot marks the constant operand.
    /// </summary>
    public int Operation(Op op, int first, int second, double constant)
    {
        Node Operand(int slot) => slot < 0 ? Graph.Constant(constant) : Graph[slot];
        var isUnary = op is Op.Negate or Op.Sqrt or Op.Exp or Op.Log || op.GivesSlope();
        return SlotOf(
            isUnary ? Graph.Entrywise(op, Graph[first]) : Graph.Entrywise(op, Operand(first), Operand(second))
        );
    }

    public Real Number(double value, Node node) => new(value, tape, SlotOf(node), 1);

    public Node NodeOf(Real number)
    {
        Tape.Of(tape, number.Tape);
        return number.Tape is null ? Graph.Constant(number.Number) : Graph[number.Slot];
    }

    /// <summary>The same number with no derivative.</summary>
    public Real Held(Real number) => Number(number.Number, NodeOf(number).Apply(Op.Hold));

    public RealVec Vector(ArraySegment<double> values, Node whole) =>
        Vector(values, IsByEntry(values.Count) ? [.. values.Select((_, i) => whole[i])] : null, whole);

    public RealVec Vector(double[] values, ReadOnlySpan<Real> entries)
    {
        var nodes = new Node[entries.Length];
        for (var i = 0; i < nodes.Length; i++)
            nodes[i] = NodeOf(entries[i]);
        return Vector(values, nodes, null);
    }

    public Real Entry(int slot, double value)
    {
        var ((entries, whole), index) = Find(slot);
        return Number(value, entries?[index] ?? whole![index]);
    }

    /// <summary>The node for a whole vector, as one array.</summary>
    public Node NodeOf(RealVec vector)
    {
        Tape.Of(tape, vector.Tape);
        if (vector.Tape is null)
            return Graph.Data(vector.AsColumn(), vector.Count);
        var ((entries, whole), index) = Find(vector.Slot);
        if (whole is not null)
            return whole.Slice(index, vector.Count);
        var parts = entries![index..(index + vector.Count)];
        if (Array.TrueForAll(parts, part => part.IsScalar))
            return Graph.Concat(parts);
        Obstruct("factorises a matrix that depends on the draw");
        return Graph.Constant(0).Repeat(vector.Count);
    }

    public Node NodeOf(VectorOperation operation, int count)
    {
        if (operation.In(this) is { } node)
            return node;
        Obstruct(Obstacles.ReadsValue);
        return Graph.Constant(0).Repeat(count);
    }

    /// <summary>
    /// Adds a check that a node lies within limits, because the function's control flow depended on that.
    /// </summary>
    public void Require(Node node, double least, double most)
    {
        if (required.Add((node, least, most)))
            AddToCheck(Graph.Entrywise(Op.Require, node, Graph.Constant(least), Graph.Constant(most)));
    }

    /// <summary>
    /// Adds a number's positive part to the check. Where it is positive, a replay is only approximate.
    /// </summary>
    public void ApproximateAboveZero(Real excess) => AddToCheck(NodeOf(excess).Apply(Op.Max, Graph.Constant(0)));

    /// <summary>
    /// Adds a check that a comparison has the same result on replay. The flags say which of x below, equal to and above
    /// y give that result.
    /// </summary>
    public void Compared(Real x, Real y, bool below, bool equal, bool above)
    {
        Compares = true;
        var step = NodeOf(x).Apply(Op.Step, NodeOf(y));
        if (below && above && 0.5 - step is var gap)
            Require(gap * gap, 0.25, 0.25);
        else
            Require(
                step,
                below ? 0
                    : equal ? 0.5
                    : 1,
                above ? 1
                    : equal ? 0.5
                    : 0
            );
    }

    private void AddToCheck(Node own)
    {
        if (own.Length == Node.Open)
            laneCheck = laneCheck is null ? own : laneCheck + own;
        else
            check += own.Sum();
    }

    private RealVec Vector(ArraySegment<double> values, Node[]? entries, Node? whole)
    {
        firstSlots.Add(slots);
        vectors.Add((entries, whole));
        slots = checked(slots + values.Count + 1);
        return new(tape, values.Array, values.Offset, values.Count, firstSlots[^1]);
    }

    private ((Node[]? Entries, Node? Whole) Vector, int Index) Find(int slot)
    {
        var found = firstSlots.BinarySearch(slot);
        var which = found >= 0 ? found : ~found - 1;
        return (vectors[which], slot - firstSlots[which]);
    }

    private int SlotOf(Node node)
    {
        if (Graph.Count <= MostNodes)
            return node.Id;
        Obstruct(Obstacles.TooLong);
        throw new InvalidOperationException("The trace was abandoned.");
    }
}

/// <summary>
/// The reasons why a function runs on the tape. Each is the predicate of a sentence about that function.
/// </summary>
internal static class Obstacles
{
    public const string ReadsValue = "reads the Value of a Real, or calls something that does";
    public const string Compares =
        "compares a Real, with outcomes that vary. Real.Select branches without a comparison";
    public const string TooLong = "makes too many operations on single numbers, in a loop or in a running sum";
    public const string NotFinite = "meets a zero, an infinity or an invalid argument that only the tape can handle";
    public const string Unrepeatable = "does not give the same result twice";
    public const string Rounding = "is so sensitive to rounding that a replay disagrees with the tape";
    public const string Costlier =
        "has so many parameters, or such long vectors, that the tape's vector operations are faster";
    public const string Declined = "was not recorded, since replay is turned off";
}

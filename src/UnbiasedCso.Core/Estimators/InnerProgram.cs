using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// A compiled recording of g that evaluates several inner draws at once, one in each vector lane. A replay returns sums
/// over the draws: first of the terms of <see cref="NestedGradient{TZ, TX}"/>, and then of those entries of their
/// Jacobian in ξ that are not identically zero.
/// </summary>
internal sealed class InnerProgram
{
    // The indices of the program's inputs. One input for each coordinate of X follows, with a lane for every draw.
    public const int Xi = 0,
        Z = 1,
        Weights = 2,
        FirstCoordinate = 3;

    private readonly Program program;
    private readonly int dimension;

    // For each sum, the term that it belongs to.
    private readonly int[] rows;

    /// <param name="g">The entries of g.</param>
    /// <param name="logDensity">The log density, if the inner law depends on ξ.</param>
    /// <param name="check">
    /// The trace's check, which is non-zero if the recording is not valid for a replay's inputs.
    /// </param>
    /// <param name="lengths">The lengths of ξ, of z and of a draw.</param>
    /// <param name="inLogs">
    /// Whether g is a logarithm, so that each sum is shifted by its largest term, as in log-sum-exp.
    /// </param>
    /// <param name="withJacobian">Whether the derivatives are wanted.</param>
    public InnerProgram(
        Node[] g,
        Node? logDensity,
        Node check,
        (int Xi, int Z, int X) lengths,
        bool inLogs,
        bool withJacobian
    )
    {
        var graph = check.Graph;
        var weights = graph.Input(Weights, Node.Open);
        if (withJacobian && logDensity is not null)
            weights *= graph.Constant(1) + (logDensity - logDensity.Apply(Op.Hold));
        Node[] tops = inLogs ? [.. g.Select(log => graph.Add(Op.Largest, 1, [log.Repeat(Node.Open)]))] : [];
        List<Node> sums =
        [
            .. g.Select((entry, i) => (weights * (inLogs ? (entry - tops[i]).Apply(Op.Exp) : entry)).Sum()),
        ];
        if (withJacobian && logDensity is not null)
            sums.Add(weights.Sum());
        Terms = sums.Count;

        var entries = new List<(int Row, int Column)>();
        for (var row = 0; row < Terms && withJacobian && graph.Count <= Trace.MostNodes; row++)
        {
            var gradient = Adjoint.Gradient(sums[row], Xi);
            var columns = gradient is null ? [] : NotZero(gradient).ToArray();
            entries.AddRange(columns.Select(column => (row, column)));
            sums.AddRange(columns.Select(column => gradient![column]));
        }
        IsComplete = graph.Count <= Trace.MostNodes;
        Jacobian = [.. entries];
        rows = [.. Enumerable.Range(0, Terms), .. entries.Select(entry => entry.Row)];
        (dimension, Shifts) = (lengths.X, tops.Length);
        program = Program.Of(
            [graph.Concat([.. sums, .. tops]), check],
            [lengths.Xi, lengths.Z, .. Enumerable.Repeat(Node.Open, 1 + lengths.X)]
        );
    }

    /// <summary>The number of terms, whose sums come first.</summary>
    public int Terms { get; }

    /// <summary>The number of terms that have a shift: the entries of g in logs, and otherwise none.</summary>
    public int Shifts { get; }

    /// <summary>
    /// The term (row) and the coordinate of ξ (column) of each Jacobian sum. These sums follow those of the terms.
    /// </summary>
    public (int Row, int Column)[] Jacobian { get; }

    /// <summary>Whether the Jacobian was small enough to be written out.</summary>
    public bool IsComplete { get; }

    /// <summary>
    /// The approximate time of a replay of a few draws, in nanoseconds. It comes from counting instructions, and is not
    /// measured.
    /// </summary>
    public long Effort => 100 + 4L * program.Instructions.Length + rows.Length;

    /// <summary>
    /// The sums over fresh draws of a law, or null if the recording is not valid for them or a sum is not finite.
    /// </summary>
    public Block? Draw(Vec z, Vec xi, InnerLaw<Vec> law, long count, ref Rng rng)
    {
        using var work = Open(z, xi);
        var (sums, shift) = Empty();
        work.Input(Weights)[..Program.MostDraws].Fill(1);
        for (var left = count; left > 0; left -= Program.MostDraws)
        {
            var draws = (int)Math.Min(left, Program.MostDraws);
            if (law.Bulk is { Dimension: > 0 } bulk && bulk.Dimension == dimension)
                rng = bulk.Fill(rng, draws, work.Input(FirstCoordinate), Program.MostDraws);
            else
                for (var lane = 0; lane < draws; lane++)
                {
                    (var x, rng) = law.Exact!(rng);
                    if (!TryPut(work, x, lane))
                        return null;
                }
            if (!TryAdd(work, draws, sums, shift))
                return null;
        }
        return new(Vec.Own(sums), count, default) { Shift = Vec.Own(shift) };
    }

    /// <summary>
    /// The weighted sums over some states, or null if the recording is not valid for them or a sum is not finite.
    /// </summary>
    public Block? Over(Vec z, Vec xi, ReadOnlySpan<Weighted<Vec>> sample)
    {
        using var work = Open(z, xi);
        var (sums, shift) = Empty();
        for (var first = 0; first < sample.Length; first += Program.MostDraws)
        {
            var draws = Math.Min(sample.Length - first, Program.MostDraws);
            for (var lane = 0; lane < draws; lane++)
            {
                work.Input(Weights)[lane] = sample[first + lane].Weight;
                if (!TryPut(work, sample[first + lane].State, lane))
                    return null;
            }
            if (!TryAdd(work, draws, sums, shift))
                return null;
        }
        return new(Vec.Own(sums), sample.Length, default) { Shift = Vec.Own(shift) };
    }

    private static IEnumerable<int> NotZero(Node gradient)
    {
        var offset = 0;
        foreach (var part in gradient.Op == Op.Concat ? gradient.Operands : [gradient])
        {
            if (!(part.Op == Op.Repeat ? part.A : part).Is(0))
                for (var i = 0; i < part.Length; i++)
                    yield return offset + i;
            offset += part.Length;
        }
    }

    private Workspace Open(Vec z, Vec xi)
    {
        var work = new Workspace(program);
        xi.Span.CopyTo(work.Input(Xi));
        z.Span.CopyTo(work.Input(Z));
        return work;
    }

    private (double[] Sums, double[] Shift) Empty()
    {
        var shift = Shifts == 0 ? [] : new double[rows.Length];
        for (var i = 0; i < shift.Length; i++)
            shift[i] = rows[i] < Shifts ? double.MinValue : 0;
        return (new double[rows.Length], shift);
    }

    private bool TryPut(in Workspace work, Vec x, int lane)
    {
        if (x.Count != dimension)
            return false;
        for (var j = 0; j < dimension; j++)
            work.Input(FirstCoordinate + j)[lane] = x[j];
        return true;
    }

    [MethodImpl(Lanes.HotLoop)]
    private bool TryAdd(in Workspace work, int draws, double[] sums, double[] shift)
    {
        work.Run(draws);
        var found = work.Output(0, rows.Length + Shifts);
        if (work.Output(1) != 0 || !double.IsFinite(Dense.Dot(found, found)))
            return false;
        if (Shifts == 0)
        {
            Dense.AddScaled(sums, found, 1);
            return true;
        }
        var (row, earlier, later, top) = (-1, 1.0, 1.0, 0.0);
        for (var i = 0; i < sums.Length; i++)
        {
            if (rows[i] != row)
            {
                var own = (row = rows[i]) < Shifts ? found[rows.Length + row] : 0;
                (top, earlier, later) = Block.Rescaling(shift[i], own);
            }
            (sums[i], shift[i]) = (earlier * sums[i] + later * found[i], top);
        }
        return true;
    }
}

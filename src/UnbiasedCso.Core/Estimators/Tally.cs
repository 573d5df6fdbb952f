using System.Buffers;
using UnbiasedCso.Core.Chains;
using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The mutable running sums of one replicate. Its memory does not grow with the number of states, unless the target has
/// <see cref="Target{TX}.OfSample"/>, which needs the states themselves.
/// </summary>
internal sealed class Tally<TX>(Target<TX> target, Rng start, TargetReplay? replay = null) : IDisposable
{
    private readonly bool keepsStates = target.OfSample is not null;
    private readonly double[] value = target.OfSample is null && replay is null ? new double[target.Size] : [];
    private double[] sum = target.OfSample is null && replay is null ? new double[target.Size] : [];
    private double[] shift = replay is null ? LowestShift(target) : [];
    private Block replayed;
    private long count;
    private Weighted<TX>[] kept = [];
    private int keptCount;
    private int firstKept;
    private (Range Kept, Fin<Vec> Phi) last;

    public Rng Rng { get; private set; } = start;

    public long Cost { get; private set; } = target.Law.SetupCost;

    /// <summary>The first failure. Loops stop once there is one.</summary>
    public Failure? Failure { get; set; }

    /// <summary>Where the last walk ended.</summary>
    public TX? State { get; private set; }

    public TX Draw(Rand<TX> draw)
    {
        Cost++;
        (var state, Rng) = draw(Rng);
        return state;
    }

    /// <summary>Adds exact draws as one block. With or without a replay, they are the same draws.</summary>
    public void AddDraws(long draws)
    {
        if (replay is not null && target.Law is InnerLaw<Vec> law)
        {
            var rng = Rng;
            var block = replay.Program.Draw(replay.Z, replay.Xi, law, draws, ref rng);
            (Rng, Cost, Failure) = (rng, Cost + draws, block is null ? TargetReplay.Failed : null);
            replayed = block.GetValueOrDefault() with { Kept = firstKept..++firstKept };
        }
        else if (target.Law is { Bulk: { } bulk, Rows: null } && typeof(TX) == typeof(Vec))
            AddInBulk(bulk, draws);
        else
            for (long i = 0; i < draws && Failure is null; i++)
                Add(Draw(target.Law.Exact!));
    }

    public void AddRows(IReadOnlyList<TX> rows)
    {
        Cost += rows.Count;
        for (var i = 0; i < rows.Count && Failure is null; i++)
            Add(rows[i]);
    }

    /// <summary>
    /// Adds the cost of work that was done elsewhere on this tally's random stream, and resumes the stream after that
    /// work.
    /// </summary>
    public void Charge(long cost, Rng rest) => (Cost, Rng) = (Cost + cost, rest);

    /// <summary>Makes some moves, and adds each new state if they are to be kept.</summary>
    public TX Walk(Kernel<TX> kernel, TX state, long moves, bool keep)
    {
        var rng = Rng;
        for (long i = 0; i < moves && Failure is null; i++)
        {
            (var step, rng) = kernel(state, rng);
            state = step.State;
            if (keep)
                Add(state);
        }
        Rng = rng;
        Cost = Cost + moves;
        State = state;
        return state;
    }

    public void Add(TX state)
    {
        count++;
        AddWeighted(state, 1);
    }

    /// <summary>Adds a weighted state to the sum without increasing the count.</summary>
    public void AddWeighted(TX state, double weight)
    {
        if (keepsStates)
        {
            if (keptCount == kept.Length)
                Grow();
            kept[keptCount++] = new(state, weight);
            return;
        }
        Failure ??= target.Statistic(state, value);
        for (var i = 0; i < shift.Length; i++)
        {
            if (value[i] > shift[i])
                (sum[i], shift[i]) = (sum[i] * Exp(shift[i] - value[i]), value[i]);
            value[i] = Exp(value[i] - shift[i]);
        }
        for (var i = 0; i < value.Length; i++)
        {
            sum[i] = sum[i] + weight * value[i];
            value[i] = 0;
        }
    }

    /// <summary>
    /// Returns Φ of a block's mean, or the first failure if there has been one. The last result is cached, because each
    /// level first needs Φ of the block that the level before evaluated last.
    /// </summary>
    public Fin<Vec> Phi(Block block)
    {
        if (Failure is not null)
            return Failure;
        if (replay is null && !keepsStates)
            return target.Evaluate(block.Mean);
        if (!block.Kept.Equals(last.Kept))
            last = (block.Kept, replay?.Phi(block) ?? OfKept(kept.AsSpan(block.Kept), block.Count));
        return last.Phi;
    }

    /// <summary>Everything added since the last call.</summary>
    public Block TakeBlock()
    {
        if (replay is not null)
            return replayed;
        var block = new Block(Vec.Own(sum), count, firstKept..keptCount) { Shift = Vec.Own(shift) };
        shift = LowestShift(target);
        sum = keepsStates ? sum : new double[sum.Length];
        count = 0;
        firstKept = keptCount;
        return block;
    }

    public void Dispose()
    {
        if (kept.Length == 0)
            return;
        kept.AsSpan(0, keptCount).Clear();
        ArrayPool<Weighted<TX>>.Shared.Return(kept);
    }

    private static double[] LowestShift(Target<TX> target) =>
        target.InLogs ? [.. Enumerable.Repeat(double.MinValue, target.Size)] : [];

    private Fin<Vec> OfKept(ReadOnlySpan<Weighted<TX>> sample, double total) =>
        target.LogTerms is { } logTerms
            ? SignedMean.Guarded(target.OfSample!, logTerms, sample, total)
            : target.OfSample!(sample, total);

    private void AddInBulk(BulkDraws bulk, long draws)
    {
        const int Stride = Replay.Program.MostDraws;
        var columns = ArrayPool<double>.Shared.Rent(bulk.Dimension * Stride);
        for (var left = draws; left > 0 && Failure is null; left -= Stride)
        {
            var count = (int)Math.Min(left, Stride);
            (Rng, Cost) = (bulk.Fill(Rng, count, columns, Stride), Cost + count);
            for (var i = 0; i < count && Failure is null; i++)
                Add((TX)(object)bulk.Row(columns, i, Stride));
        }
        ArrayPool<double>.Shared.Return(columns);
    }

    // Pooled, since a fresh array for each long chain would cost more in collections than the chain itself.
    private void Grow()
    {
        var larger = ArrayPool<Weighted<TX>>.Shared.Rent(Math.Max(256, checked(4 * keptCount)));
        kept.CopyTo(larger, 0);
        Dispose();
        kept = larger;
    }
}

using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Core.Estimators;

/// <summary>A sum of h over some states, and their number.</summary>
internal readonly record struct Block(Vec Sum, long Count)
{
    public Vec Mean => Sum / Count;

    public static Block operator +(Block left, Block right) => new(left.Sum + right.Sum, left.Count + right.Count);
}

/// <summary>The running sums of one replicate, which owns it. Memory does not grow with the number of states.</summary>
internal sealed class Tally<TX>(Target<TX> target, Rng start)
{
    private readonly double[] value = new double[target.Size];
    private double[] sum = new double[target.Size];
    private long count;

    public Rng Rng { get; private set; } = start;

    public long Cost { get; private set; }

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

    public Pair<TX> Move(CoupledKernel<TX> kernel, TX first, TX second)
    {
        Cost += 2;
        (var pair, Rng) = kernel(first, second, Rng);
        return pair;
    }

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

    /// <summary>Adds to the sum and leaves the count.</summary>
    public void AddWeighted(TX state, double weight)
    {
        Failure ??= target.Statistic(state, value);
        for (var i = 0; i < value.Length; i++)
        {
            sum[i] = sum[i] + weight * value[i];
            value[i] = 0;
        }
    }

    /// <summary>Φ of a block's mean. A result that is not finite becomes the failure.</summary>
    public Vec Phi(Block block)
    {
        var mean = block.Mean;
        var result = target.Phi(mean);
        if (!result.IsFinite)
            Failure ??= Target<TX>.NotFinite(mean);
        return result;
    }

    /// <summary>Everything added since the last call.</summary>
    public Block TakeBlock()
    {
        var block = new Block(Vec.Own(sum), count);
        sum = new double[sum.Length];
        count = 0;
        return block;
    }
}

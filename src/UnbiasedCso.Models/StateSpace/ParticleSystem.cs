using System.Buffers;
using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The particles and log weights of one sweep. It is mutable, and belongs to that sweep. In a conditional sweep the
/// reference path occupies the last slot.
/// </summary>
internal sealed class ParticleSystem<TState>(
    IParticleLaws<TState> laws,
    int length,
    int count,
    ImmutableArray<TState> reference,
    StopSignal stop
) : IDisposable
{
    // Pooled, since fresh arrays for a long series would go to the large object heap in every sweep.
    private readonly TState[] states = ArrayPool<TState>.Shared.Rent(checked(length * Blocks(count) * Width));
    private readonly double[] logWeights = ArrayPool<double>.Shared.Rent(checked((length + 1) * Blocks(count) * Width));
    private readonly int padded = Blocks(count) * Width;
    private readonly Weights mixture = new(count);

    /// <summary>The weights of the time last weighed, forwards or backwards.</summary>
    public Weights Weights { get; } = new(count);

    /// <summary>The number of particles that are drawn.</summary>
    public int Free { get; } = reference.IsEmpty ? count : count - 1;

    private Span<double> Scratch => LogWeights(length);

    public static Failure Collapse(int time) =>
        new(
            FailureKind.ParticleCollapse,
            Invariant($"The particles collapsed at observation {time + 1}: every weight is zero, ")
                + "or one is not a number. Use more particles, or other parameters."
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<TState> At(int time) => Padded(time)[..count];

    /// <summary>
    /// Draws the free particles: from the initial law, or by resampling and moving those of the time before.
    /// </summary>
    [MethodImpl(HotLoop)]
    public void Advance(int time, RandomSource random)
    {
        var free = At(time)[..Free];
        if (time == 0)
        {
            foreach (ref var state in free)
                state = laws.DrawInitial(random);
            return;
        }
        Weights.Resample(At(time - 1), free, random);
        laws.Propagate(time, free, random);
    }

    /// <summary>
    /// Places the reference and weighs all particles. A missing observation leaves the weights equal.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Weigh(int time)
    {
        stop.ThrowIfCancelled();
        if (!reference.IsEmpty)
            At(time)[Free] = reference[time];
        laws.LogWeights(time, count, Padded(time), LogWeights(time));
        return Weights.Set(LogWeights(time));
    }

    /// <summary>Weighs the particles of one time as parents of the state chosen after it.</summary>
    public bool WeighBackwards(int time, TState next) => WeighAsParents(time, next, Weights);

    /// <summary>One draw from the mixture that <see cref="Advance"/> draws from.</summary>
    public TState DrawPredictive(int time, RandomSource random)
    {
        var state = At(time - 1)[Weights.Pick(random.Uniform())];
        laws.Propagate(time, new(ref state), random);
        return state;
    }

    /// <summary>That mixture's log density.</summary>
    public double LogPredictive(int time, TState state) =>
        WeighAsParents(time - 1, state, mixture) ? mixture.LogTotal - Weights.LogTotal : double.NegativeInfinity;

    /// <summary>The forward pass. Each time's weights are shown to <paramref name="visit"/>.</summary>
    public Failure? Filter(RandomSource random, Action<Weights>? visit = null)
    {
        for (var time = 0; time < length; time++)
        {
            Advance(time, random);
            if (!Weigh(time))
                return Collapse(time);
            visit?.Invoke(Weights);
        }
        return null;
    }

    /// <summary>One path by backward sampling, after the forward pass.</summary>
    public Fin<ImmutableArray<TState>> DrawPath(RandomSource random)
    {
        var path = new TState[length];
        for (var time = path.Length - 1; time >= 0; time--)
        {
            if (time < path.Length - 1 && !WeighBackwards(time, path[time + 1]))
                return Collapse(time);
            path[time] = At(time)[Weights.Pick(random.Uniform())];
        }
        return ImmutableCollectionsMarshal.AsImmutableArray(path);
    }

    public void Dispose()
    {
        ArrayPool<TState>.Shared.Return(states, RuntimeHelpers.IsReferenceOrContainsReferences<TState>());
        ArrayPool<double>.Shared.Return(logWeights);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> LogWeights(int time) => logWeights.AsSpan(time * padded, padded);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<TState> Padded(int time) => states.AsSpan(time * padded, padded);

    private bool WeighAsParents(int time, TState next, Weights into)
    {
        stop.ThrowIfCancelled();
        laws.LogTransitions(time + 1, count, Padded(time), LogWeights(time), next, Scratch);
        return into.Set(Scratch);
    }
}

namespace UnbiasedCso.Core.Chains;

/// <summary>
/// The result of one step of a kernel: the new state, and the numbers of proposals accepted and made.
/// </summary>
public readonly record struct Step<T>(T State, int Accepted, int Proposed);

/// <summary>A Markov kernel: it maps a state and a generator to a step and the next generator.</summary>
public delegate (Step<T> Step, Rng Next) Kernel<T>(T state, Rng rng);

/// <summary>Builds, composes and runs kernels.</summary>
public static class Kernel
{
    /// <summary>A kernel that always moves, to a draw that may depend on the state.</summary>
    public static Kernel<T> From<T>(Func<T, Rand<T>> move) =>
        (state, rng) =>
        {
            var (moved, next) = move(state)(rng);
            return (new(moved, 1, 1), next);
        };

    /// <summary>A kernel written imperatively.</summary>
    public static Kernel<T> Using<T>(Func<T, RandomSource, T> move) =>
        (state, rng) =>
        {
            var source = new RandomSource(rng);
            var moved = move(state, source);
            return (new(moved, 1, 1), source.Rest);
        };

    /// <summary>The kernel that stays where it is.</summary>
    public static Kernel<T> Identity<T>() => (state, rng) => (new(state, 0, 0), rng);

    /// <summary>Each kernel in turn. With <see cref="OnPart"/> this is a Gibbs sweep.</summary>
    public static Kernel<T> Cycle<T>(params IEnumerable<Kernel<T>> kernels)
    {
        var all = kernels.ToImmutableArray();
        return (state, rng) => InTurn(all.Length, i => all[i], state, rng);
    }

    /// <summary>One of the kernels, chosen with fixed weights.</summary>
    public static Kernel<T> Mixture<T>(params IReadOnlyList<(double Weight, Kernel<T> Kernel)> parts)
    {
        var choice = Draw.Categorical([.. parts.Select(part => part.Weight)]);
        var kernels = parts.Select(part => part.Kernel).ToImmutableArray();
        return (state, rng) =>
        {
            var (index, next) = choice(rng);
            return kernels[index](state, next);
        };
    }

    /// <summary>Moves one part of a state with a kernel that may depend on the rest.</summary>
    public static Kernel<T> OnPart<T, TPart>(
        Func<T, TPart> get,
        Func<T, TPart, T> set,
        Func<T, Kernel<TPart>> conditional
    ) =>
        (state, rng) =>
        {
            var (step, next) = conditional(state)(get(state), rng);
            return (new(set(state, step.State), step.Accepted, step.Proposed), next);
        };

    /// <summary>The kernel applied a number of times.</summary>
    public static Kernel<T> Times<T>(this Kernel<T> kernel, int count) =>
        (state, rng) => InTurn(count, _ => kernel, state, rng);

    /// <summary>One step, as a random computation.</summary>
    public static Rand<Step<T>> StepFrom<T>(this Kernel<T> kernel, T state) => rng => kernel(state, rng);

    /// <summary>The endless chain after the start. Enumerating it twice gives the same steps.</summary>
    public static IEnumerable<Step<T>> Chain<T>(this Kernel<T> kernel, T start, Rng rng)
    {
        for (var state = start; ; )
        {
            (var step, rng) = kernel(state, rng);
            state = step.State;
            yield return step;
        }
    }

    private static (Step<T>, Rng) InTurn<T>(int count, Func<int, Kernel<T>> kernel, T state, Rng rng)
    {
        var total = new Step<T>(state, 0, 0);
        for (var i = 0; i < count; i++)
        {
            (var step, rng) = kernel(i)(total.State, rng);
            total = new(step.State, total.Accepted + step.Accepted, total.Proposed + step.Proposed);
        }
        return (total, rng);
    }
}

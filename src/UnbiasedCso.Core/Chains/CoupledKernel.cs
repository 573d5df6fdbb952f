using System.Collections;

namespace UnbiasedCso.Core.Chains;

/// <summary>Composes coupled kernels as <see cref="Kernel"/> composes their marginals.</summary>
public static class CoupledKernel
{
    /// <summary>
    /// Moves both chains with the same random numbers. Gibbs samplers on discrete states soon meet under it. States
    /// must compare by value.
    /// </summary>
    public static CoupledKernel<T> Common<T>(Kernel<T> kernel) =>
        (first, second, rng) =>
        {
            var (shared, next) = Rand.Fork(rng);
            var (x, y) = (kernel(first, shared).Step.State, kernel(second, shared).Step.State);
            return (new(x, y, Equal(x, y)), next);
        };

    /// <summary>Applies each coupled kernel in turn.</summary>
    public static CoupledKernel<T> Cycle<T>(params IEnumerable<CoupledKernel<T>> kernels)
    {
        var all = kernels.ToImmutableArray();
        return (first, second, rng) =>
        {
            var pair = new Pair<T>(first, second, all.IsEmpty && Equal(first, second));
            foreach (var kernel in all)
                (pair, rng) = kernel(pair.First, pair.Second, rng);
            return (pair, rng);
        };
    }

    /// <summary>
    /// Applies one of the coupled kernels, chosen at random with fixed weights. Both chains get the same choice.
    /// </summary>
    public static CoupledKernel<T> Mixture<T>(params IReadOnlyList<(double Weight, CoupledKernel<T> Kernel)> parts)
    {
        var choice = Draw.Categorical([.. parts.Select(part => part.Weight)]);
        var kernels = parts.Select(part => part.Kernel).ToImmutableArray();
        return (first, second, rng) =>
        {
            var (index, next) = choice(rng);
            return kernels[index](first, second, next);
        };
    }

    /// <summary>
    /// Moves one part of each state, by a coupling that may depend on both. The chains have met when the whole states
    /// are equal, so these must compare by value, as records, tuples, arrays and <see cref="Vec"/> do.
    /// </summary>
    public static CoupledKernel<T> OnPart<T, TPart>(
        Func<T, TPart> get,
        Func<T, TPart, T> set,
        Func<T, T, CoupledKernel<TPart>> conditional
    ) =>
        (first, second, rng) =>
        {
            var (parts, next) = conditional(first, second)(get(first), get(second), rng);
            var x = set(first, parts.First);
            var y = set(second, parts.Second);
            return (new(x, y, parts.Met && Equal(x, y)), next);
        };

    internal static bool Equal<T>(T first, T second) =>
        StructuralComparisons.StructuralEqualityComparer.Equals(first, second);
}

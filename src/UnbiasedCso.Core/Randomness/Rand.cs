using LanguageExt.Common;

namespace UnbiasedCso.Core.Randomness;

/// <summary>A random computation: it maps a generator to a value and the next generator.</summary>
public delegate (T Value, Rng Next) Rand<T>(Rng rng);

/// <summary>Builds and composes random computations. They work with LINQ query syntax.</summary>
public static class Rand
{
    /// <summary>A computation that returns the given value, and uses no random numbers.</summary>
    public static Rand<T> Return<T>(T value) => rng => (value, rng);

    /// <summary>A fresh generator, independent of everything drawn before or after.</summary>
    public static Rand<Rng> Fork { get; } = rng => (rng.Split(0), rng.Skip(1));

    /// <summary>
    /// Wraps imperative sampling code as a random computation. It is pure as long as the <see cref="RandomSource"/> is
    /// not kept after the call.
    /// </summary>
    public static Rand<T> Using<T>(Func<RandomSource, T> body) =>
        rng =>
        {
            var source = new RandomSource(rng);
            var value = body(source);
            return (value, source.Rest);
        };

    /// <summary>Runs the computation on a generator, and returns its value without the next generator.</summary>
    public static T Run<T>(this Rand<T> rand, Rng rng) => rand(rng).Value;

    /// <summary>Transforms the value.</summary>
    public static Rand<TResult> Select<T, TResult>(this Rand<T> rand, Func<T, TResult> map) =>
        rng =>
        {
            var (value, next) = rand(rng);
            return (map(value), next);
        };

    /// <summary>Continues with a computation that depends on the value.</summary>
    public static Rand<TResult> Bind<T, TResult>(this Rand<T> rand, Func<T, Rand<TResult>> then) =>
        rng =>
        {
            var (value, next) = rand(rng);
            return then(value)(next);
        };

    /// <summary><see cref="Bind"/> for query syntax.</summary>
    public static Rand<TResult> SelectMany<T, TNext, TResult>(
        this Rand<T> rand,
        Func<T, Rand<TNext>> then,
        Func<T, TNext, TResult> combine
    ) => rand.Bind(first => then(first).Select(second => combine(first, second)));

    /// <summary>
    /// Continues with a computation that depends on a successful result. A failure is passed on unchanged.
    /// </summary>
    public static Rand<Fin<TResult>> Then<T, TResult>(this Rand<Fin<T>> rand, Func<T, Rand<Fin<TResult>>> then) =>
        rand.Bind(result => result.Match(then, Fail<TResult>));

    /// <summary>Runs the computation this many times in sequence, which gives independent draws.</summary>
    public static Rand<ImmutableArray<T>> Repeat<T>(this Rand<T> rand, int count) =>
        rng =>
        {
            var values = ImmutableArray.CreateBuilder<T>(count);
            for (var i = 0; i < count; i++)
            {
                (var value, rng) = rand(rng);
                values.Add(value);
            }
            return (values.MoveToImmutable(), rng);
        };

    /// <summary>A computation that returns the given failure, and uses no random numbers.</summary>
    public static Rand<Fin<T>> Fail<T>(Error error) => Return(Fin<T>.Fail(error));
}

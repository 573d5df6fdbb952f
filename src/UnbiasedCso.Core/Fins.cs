using System.Diagnostics.CodeAnalysis;
using LanguageExt.Common;

namespace UnbiasedCso.Core;

/// <summary>
/// Loops over results that may be failures. Each stops at the first failure, and none grows the stack.
/// </summary>
public static class Fins
{
    /// <summary>All values, or the first failure.</summary>
    public static Fin<ImmutableArray<T>> AllOrFirstFailure<T>(this IEnumerable<Fin<T>> results)
    {
        var values = ImmutableArray.CreateBuilder<T>();
        foreach (var result in results)
        {
            if (!result.TryGet(out var value, out var error))
                return error;
            values.Add(value);
        }
        return values.ToImmutable();
    }

    /// <summary>
    /// Applies a step repeatedly, from the start, until the value satisfies <paramref name="isDone"/> or a step fails.
    /// </summary>
    public static Fin<T> Until<T>(T start, Func<T, bool> isDone, Func<T, Fin<T>> step)
    {
        var current = start;
        while (!isDone(current))
        {
            if (!step(current).TryGet(out var next, out var error))
                return error;
            current = next;
        }
        return current;
    }

    /// <summary>
    /// Extracts the value or the error, and returns whether the result is a success. Use it in hot loops, where a LINQ
    /// query would allocate.
    /// </summary>
    public static bool TryGet<T>(
        this Fin<T> result,
        [MaybeNullWhen(false)] out T value,
        [NotNullWhen(false)] out Error? error
    )
    {
        (value, error) = result.Match(static value => (value, (Error?)null), static error => (default!, error));
        return error is null;
    }
}

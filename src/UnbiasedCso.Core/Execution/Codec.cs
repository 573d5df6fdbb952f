namespace UnbiasedCso.Core.Execution;

/// <summary>
/// A lossless encoding of a value as an array of doubles, with which results can pass between processes.
/// </summary>
/// <param name="write">Writes the parts of a value to a <see cref="Packer"/>.</param>
/// <param name="read">Reads the same parts from an <see cref="Unpacker"/>, in the same order.</param>
public sealed class Codec<T>(Action<Packer, T> write, Func<Unpacker, T> read)
{
    internal Action<Packer, T> Write { get; } = write;

    internal Func<Unpacker, T> Read { get; } = read;

    /// <summary>Encodes a value as numbers.</summary>
    public double[] Encode(T value) => new Packer().Put(this, value).ToArray();

    /// <summary>Decodes numbers that <see cref="Encode"/> produced.</summary>
    public T Decode(double[] numbers) => Read(new Unpacker(numbers));
}

/// <summary>Codecs for common results.</summary>
public static class Codec
{
    private const int Success = -1;

    /// <summary>The codec of vectors.</summary>
    public static Codec<Vec> Vector { get; } = new((to, vector) => to.Put(vector), from => from.Vector());

    internal static Codec<string> Text { get; } =
        Via<string>(text => [.. text.Select(c => (double)c)], codes => new([.. codes.Select(c => (char)c)]));

    /// <summary>The codec of a type that converts to a vector and back.</summary>
    public static Codec<T> Via<T>(Func<T, Vec> encode, Func<Vec, T> decode) =>
        new((to, value) => to.Put(encode(value)), from => decode(from.Vector()));

    /// <summary>Makes a codec for arrays from the codec for their items.</summary>
    public static Codec<ImmutableArray<T>> Many<T>(this Codec<T> item) =>
        new(
            (to, values) =>
            {
                to.Put(values.Length);
                foreach (var value in values)
                    to.Put(item, value);
            },
            from => [.. from.Items(item)]
        );

    /// <summary>Extends a codec to results that may be failures.</summary>
    public static Codec<Fin<T>> OrFailure<T>(this Codec<T> success) =>
        new(
            (to, result) =>
                _ = result.Match(
                    value => to.Put(Success).Put(success, value),
                    error => to.Put((int)Failure.Of(error).Kind).Put(Text, error.Message)
                ),
            from =>
                from.Count() is var kind and not Success
                    ? new Failure((FailureKind)kind, from.Take(Text))
                    : Fin<T>.Succ(from.Take(success))
        );
}

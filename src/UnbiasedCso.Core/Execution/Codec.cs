using LanguageExt.Common;

namespace UnbiasedCso.Core.Execution;

/// <summary>An exact encoding of a value as numbers.</summary>
public sealed class Codec<T>
{
    internal Codec(Action<Packer, T> write, Func<Unpacker, T> read) => (Write, Read) = (write, read);

    internal Action<Packer, T> Write { get; }

    internal Func<Unpacker, T> Read { get; }

    /// <summary>The value as numbers.</summary>
    public double[] Encode(T value) => new Packer().Put(this, value).ToArray();

    /// <summary>The value that <see cref="Encode"/> gave these numbers for.</summary>
    public T Decode(double[] numbers) => Read(new Unpacker(numbers));
}

/// <summary>Codecs for common results.</summary>
public static class Codec
{
    /// <summary>The codec of vectors.</summary>
    public static Codec<Vec> Vector { get; } = new((to, vector) => to.Put(vector), from => from.Vector());

    /// <summary>The codec of a type that converts to a vector and back.</summary>
    public static Codec<T> Via<T>(Func<T, Vec> encode, Func<Vec, T> decode) =>
        new((to, value) => to.Put(encode(value)), from => decode(from.Vector()));

    internal static Codec<string> Text { get; } =
        Via<string>(text => [.. text.Select(c => (double)c)], codes => new([.. codes.Select(c => (char)c)]));

    internal static Codec<ImmutableArray<T>> Many<T>(this Codec<T> item) =>
        new(
            (to, values) =>
            {
                to.Put(values.Length);
                foreach (var value in values)
                    to.Put(item, value);
            },
            from => [.. Enumerable.Range(0, from.Integer()).Select(_ => item.Read(from))]
        );

    internal static Codec<Fin<T>> OrFailure<T>(this Codec<T> success) =>
        new(
            (to, result) =>
            {
                var failure = result.IsFail ? Failure.Of((Error)result) : null;
                _ = failure is null
                    ? to.Put(-1).Put(success, (T)result)
                    : to.Put((int)failure.Kind).Put(Text, failure.Message);
            },
            from =>
                from.Integer() is var kind and >= 0
                    ? new Failure((FailureKind)kind, Text.Read(from))
                    : Fin<T>.Succ(success.Read(from))
        );
}

internal sealed class Packer
{
    private readonly List<double> numbers = [];

    public Packer Put(double number)
    {
        numbers.Add(number);
        return this;
    }

    public Packer Put(Vec vector)
    {
        numbers.Add(vector.Count);
        numbers.AddRange(vector.Span);
        return this;
    }

    public Packer Put<T>(Codec<T> codec, T value)
    {
        codec.Write(this, value);
        return this;
    }

    public double[] ToArray() => [.. numbers];
}

internal sealed class Unpacker(double[] numbers)
{
    private int position;

    public double Number() => numbers[position++];

    public int Integer() => (int)Number();

    public Vec Vector()
    {
        var count = Integer();
        position += count;
        return Vec.Of(numbers.AsSpan(position - count, count));
    }
}

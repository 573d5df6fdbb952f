namespace UnbiasedCso.Core.Execution;

/// <summary>The buffer to which a <see cref="Codec{T}"/> writes the parts of a value.</summary>
public sealed class Packer
{
    private readonly List<double> numbers = [];

    internal Packer() { }

    /// <summary>Appends a number.</summary>
    public Packer Put(double number)
    {
        numbers.Add(number);
        return this;
    }

    /// <summary>Appends a vector, preceded by its length.</summary>
    public Packer Put(Vec vector)
    {
        numbers.Add(vector.Count);
        numbers.AddRange(vector.Span);
        return this;
    }

    /// <summary>Appends a value that is encoded by the given codec.</summary>
    public Packer Put<T>(Codec<T> codec, T value)
    {
        codec.Write(this, value);
        return this;
    }

    internal double[] ToArray() => [.. numbers];
}

/// <summary>The buffer from which a <see cref="Codec{T}"/> reads the parts of a value.</summary>
public sealed class Unpacker
{
    private readonly double[] numbers;
    private int position;

    internal Unpacker(double[] numbers) => this.numbers = numbers;

    /// <summary>Reads the next number.</summary>
    public double Number() => numbers[position++];

    /// <summary>Reads the next number as an integer.</summary>
    public int Count() => (int)Number();

    /// <summary>Reads the next vector.</summary>
    public Vec Vector()
    {
        var count = Count();
        position += count;
        return Vec.Of(numbers.AsSpan(position - count, count));
    }

    /// <summary>Reads the next value with the given codec.</summary>
    public T Take<T>(Codec<T> codec) => codec.Read(this);

    /// <summary>
    /// Reads a count and then the items one by one, so that a corrupt count cannot cause a huge allocation.
    /// </summary>
    internal IEnumerable<T> Items<T>(Codec<T> codec)
    {
        for (var left = Count(); left > 0; left--)
            yield return Take(codec);
    }
}

namespace UnbiasedCso.Core.Execution;

/// <summary>Where a codec puts the parts of a value.</summary>
public sealed class Packer
{
    private readonly List<double> numbers = [];

    internal Packer() { }

    /// <summary>Puts a number.</summary>
    public Packer Put(double number)
    {
        numbers.Add(number);
        return this;
    }

    /// <summary>Puts a vector, after its length.</summary>
    public Packer Put(Vec vector)
    {
        numbers.Add(vector.Count);
        numbers.AddRange(vector.Span);
        return this;
    }

    /// <summary>Puts a value by its own codec.</summary>
    public Packer Put<T>(Codec<T> codec, T value)
    {
        codec.Write(this, value);
        return this;
    }

    internal double[] ToArray() => [.. numbers];
}

/// <summary>Where a codec takes the parts of a value from.</summary>
public sealed class Unpacker
{
    private readonly double[] numbers;
    private int position;

    internal Unpacker(double[] numbers) => this.numbers = numbers;

    /// <summary>Takes a number.</summary>
    public double Number() => numbers[position++];

    /// <summary>Takes a whole number.</summary>
    public int Count() => (int)Number();

    /// <summary>Takes a vector.</summary>
    public Vec Vector()
    {
        var count = Count();
        position += count;
        return Vec.Of(numbers.AsSpan(position - count, count));
    }

    /// <summary>Takes a value by its own codec.</summary>
    public T Take<T>(Codec<T> codec) => codec.Read(this);

    /// <summary>Takes a count and then the items, one by one, so that a damaged count reserves no memory.</summary>
    internal IEnumerable<T> Items<T>(Codec<T> codec)
    {
        for (var left = Count(); left > 0; left--)
            yield return Take(codec);
    }
}

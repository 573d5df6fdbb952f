using System.Runtime.CompilerServices;

namespace UnbiasedCso.Core.Randomness;

/// <summary>
/// A mutable source of random numbers on one generator, for imperative code and hot loops. It belongs to the call that
/// receives it: do not keep it or share it between threads.
/// </summary>
public sealed partial class RandomSource
{
    // Buffers grow up to this size, so that a single draw stays cheap and a long run is vectorised.
    private const int LargestBuffer = 256;

    private double[] uniforms = [],
        normals = [];
    private int uniformsUsed,
        normalsUsed;

    /// <summary>
    /// Creates a source on a generator that nothing else draws from, such as one from <see cref="Rand.Fork"/>.
    /// </summary>
    public RandomSource(Rng rng) => Rest = rng;

    /// <summary>The generator after everything drawn or buffered so far.</summary>
    internal Rng Rest { get; private set; }

    /// <summary>Uniform on the open interval (0, 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Uniform()
    {
        if (uniformsUsed == uniforms.Length)
            RefillUniforms();
        return uniforms[uniformsUsed++];
    }

    /// <summary>Standard normal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Normal()
    {
        if (normalsUsed == normals.Length)
            RefillNormals();
        return normals[normalsUsed++];
    }

    /// <summary>An index, with probability proportional to its weight.</summary>
    public int Categorical(params ReadOnlySpan<double> weights) => Draw.Invert(weights, Uniform());

    /// <summary>Runs a random computation on this source, and returns its value.</summary>
    public T Next<T>(Rand<T> rand)
    {
        (var value, Rest) = rand(Rest);
        return value;
    }

    /// <summary>Fills a span with standard normals.</summary>
    public void FillNormal(Span<double> values)
    {
        var whole = values.Length - values.Length % Bulk.Batch;
        Rest = Bulk.Normals(Rest, values[..whole]);
        foreach (ref var value in values[whole..])
            value = Normal();
    }

    private void RefillUniforms()
    {
        Rest = Bulk.Uniforms(Rest, Grow(ref uniforms));
        uniformsUsed = 0;
    }

    private void RefillNormals()
    {
        Rest = Bulk.Normals(Rest, Grow(ref normals));
        normalsUsed = 0;
    }

    private static double[] Grow(ref double[] buffer) =>
        buffer = buffer.Length == LargestBuffer ? buffer : new double[Math.Max(Bulk.Batch, 4 * buffer.Length)];
}

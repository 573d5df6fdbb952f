using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>I + Σ (stretch_j − 1) u_j u_jᵀ, for orthonormal directions u_j, which are the rows of a matrix.</summary>
internal sealed record Stretching(Vec Directions, Vec Stretches)
{
    private const int MostOnStack = 64;

    /// <summary>Writes the product of this matrix, or of its inverse, with a vector.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public void Write(ReadOnlySpan<double> vector, Span<double> result, bool undo = false)
    {
        var stretches = Stretches.Span;
        var parts =
            stretches.Length <= MostOnStack ? stackalloc double[stretches.Length] : new double[stretches.Length];
        Dense.Times(Directions.Span, vector, parts);
        for (var j = 0; j < parts.Length; j++)
            parts[j] *= (undo ? 1 / stretches[j] : stretches[j]) - 1;
        vector.CopyTo(result);
        Dense.AddTransposeTimes(Directions.Span, parts, result);
    }

    public Vec Apply(Vec vector, bool undo = false)
    {
        var result = new double[vector.Count];
        Write(vector.Span, result, undo);
        return Vec.Own(result);
    }
}

/// <summary>
/// The metric, as a linear map x = L q under which the law of q is close to a standard normal. Here L = diag(Scales) ·
/// Stretching.
/// </summary>
internal sealed record Whitening(Vec Scales, Stretching? Stretching = null)
{
    /// <summary>The identity, for any number of coordinates.</summary>
    public static Whitening None { get; } = new(Vec.Zeros(0));

    /// <summary>The log of the determinant of L.</summary>
    public double LogVolume => Scales.Concat(Stretching?.Stretches ?? []).Sum(scale => Math.Log(scale));

    private bool IsNone => Scales.Count == 0;

    /// <summary>L v: the displacement in x for a whitened velocity v.</summary>
    public Vec Displacement(Vec velocity) => Scales.Times(Stretching?.Apply(velocity) ?? velocity);

    /// <summary>L⁻¹ d: a displacement d in whitened coordinates.</summary>
    public Vec Whiten(Vec displacement) =>
        IsNone ? displacement : Stretching?.Apply(displacement.Over(Scales), undo: true) ?? displacement.Over(Scales);

    /// <summary>L⁻ᵀ f: the gradient in x for a force f.</summary>
    public Vec Gradient(Vec force) => (Stretching?.Apply(force, undo: true) ?? force).Over(Scales);

    /// <summary>Lᵀ g: the force, which is the gradient g in whitened coordinates.</summary>
    public Vec Force(Vec gradient)
    {
        if (IsNone)
            return gradient;
        var force = new double[gradient.Count];
        WriteForce(gradient.Span, Stretching is null ? [] : new double[force.Length], force);
        return Vec.Own(force);
    }

    /// <summary>Writes x + step · L v.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Displace(ReadOnlySpan<double> x, double step, ReadOnlySpan<double> velocity, Span<double> result)
    {
        Stretching?.Write(velocity, result);
        var stretched = Stretching is null ? velocity : result;
        var scales = Scales.Span;
        for (var i = 0; i < result.Length; i++)
            result[i] = x[i] + step * (scales.IsEmpty ? stretched[i] : scales[i] * stretched[i]);
    }

    /// <summary>Writes Lᵀ g.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteForce(ReadOnlySpan<double> gradient, Span<double> scratch, Span<double> result)
    {
        var scaled = Stretching is null ? result : scratch;
        var scales = Scales.Span;
        for (var i = 0; i < scaled.Length; i++)
            scaled[i] = scales.IsEmpty ? gradient[i] : scales[i] * gradient[i];
        Stretching?.Write(scaled, result);
    }
}

using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A matrix kept row by row, for products on vectorised kernels.</summary>
internal sealed record Rows(Vec Entries, int Width)
{
    public static Rows Of(Matrix<double> matrix) => new(Vec.Own(matrix.ToRowMajorArray()), matrix.ColumnCount);

    public Vec Times(Vec vector)
    {
        var result = new double[Entries.Count / Width];
        for (var i = 0; i < result.Length; i++)
            result[i] = TensorPrimitives.Dot(Entries.Span.Slice(i * Width, Width), vector.Span);
        return Vec.Own(result);
    }

    public Vec TransposeTimes(Vec vector)
    {
        var result = new double[Width];
        for (var i = 0; i < vector.Count; i++)
            TensorPrimitives.MultiplyAdd(Entries.Span.Slice(i * Width, Width), vector[i], result, result);
        return Vec.Own(result);
    }
}

/// <summary>I + Σ (stretch_j − 1) u_j u_jᵀ, for orthonormal directions u_j.</summary>
internal sealed record Stretching(Rows Directions, Vec Stretches)
{
    public Vec Apply(Vec vector) => Along(vector, Stretches);

    public Vec Undo(Vec vector) => Along(vector, Stretches.Map(stretch => 1 / stretch));

    private Vec Along(Vec vector, Vec stretches)
    {
        var parts = Directions.Times(vector);
        return vector + Directions.TransposeTimes(parts.Times(stretches) - parts);
    }
}

/// <summary>x = L q with L = diag(Scales) · Stretching, under which a law is near a standard normal.</summary>
internal sealed record Whitening(Vec Scales, Stretching? Stretching = null)
{
    /// <summary>The log of the determinant of L.</summary>
    public double LogVolume => Scales.Concat(Stretching?.Stretches ?? []).Sum(scale => Math.Log(scale));

    /// <summary>L v.</summary>
    public Vec Displacement(Vec velocity) => Scales.Times(Stretching?.Apply(velocity) ?? velocity);

    /// <summary>L⁻¹ d.</summary>
    public Vec Whiten(Vec displacement) => Stretching?.Undo(displacement.Over(Scales)) ?? displacement.Over(Scales);

    /// <summary>Lᵀ g.</summary>
    public Vec Force(Vec gradient) => Stretching?.Apply(Scales.Times(gradient)) ?? Scales.Times(gradient);
}

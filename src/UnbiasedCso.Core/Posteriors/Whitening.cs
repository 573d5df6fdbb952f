using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A matrix kept row by row, for products on vectorised kernels.</summary>
internal sealed record Rows(Vec Entries, int Width)
{
    public static Rows Of(Matrix<double> matrix) => new(Vec.Own(matrix.ToRowMajorArray()), matrix.ColumnCount);

    public ReadOnlySpan<double> this[int row] => Entries.Span.Slice(row * Width, Width);
}

/// <summary>I + Σ (stretch_j − 1) u_j u_jᵀ, for orthonormal directions u_j.</summary>
internal sealed record Stretching(Rows Directions, Vec Stretches)
{
    public Vec Apply(Vec vector) => Along(vector, undo: false);

    public Vec Undo(Vec vector) => Along(vector, undo: true);

    private Vec Along(Vec vector, bool undo)
    {
        var result = vector.ToArray();
        for (var j = 0; j < Stretches.Count; j++)
        {
            var part =
                TensorPrimitives.Dot(Directions[j], vector.Span) * ((undo ? 1 / Stretches[j] : Stretches[j]) - 1);
            TensorPrimitives.MultiplyAdd(Directions[j], part, result, result);
        }
        return Vec.Own(result);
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

    /// <summary>L⁻ᵀ f, the gradient behind a force.</summary>
    public Vec Gradient(Vec force) => (Stretching?.Undo(force) ?? force).Over(Scales);

    /// <summary>Lᵀ g.</summary>
    public Vec Force(Vec gradient) => Stretching?.Apply(Scales.Times(gradient)) ?? Scales.Times(gradient);
}

using System.Numerics.Tensors;

namespace UnbiasedCso.Models.Numerics;

/// <summary>
/// A Cholesky factorisation that tolerates a pivot lost to rounding, by giving that direction a step of zero. Interior
/// point methods need this near convergence, where a library's factorisation would throw.
/// </summary>
internal sealed class Cholesky
{
    private readonly double[] lower;
    private readonly int size;

    public Cholesky(int size, Func<int, int, double> entry)
    {
        this.size = size;
        lower = new double[LaneAlgebra.Row(size)];
        for (var i = 0; i < size; i++)
        {
            var row = Row(i);
            for (var j = 0; j < i; j++)
                row[j] = (entry(i, j) - Dot(row[..j], Row(j)[..j])) / Row(j)[j];
            var pivot = entry(i, i) - Dot(row[..i], row[..i]);
            row[i] = pivot > 1e-15 * entry(i, i) ? Math.Sqrt(pivot) : 1e100;
        }
    }

    public Vec Solve(Vec right)
    {
        var x = right.ToArray();
        for (var i = 0; i < size; i++)
            x[i] = (x[i] - Dot(Row(i)[..i], x.AsSpan(0, i))) / Row(i)[i];
        for (var i = size - 1; i >= 0; i--)
        {
            x[i] /= Row(i)[i];
            TensorPrimitives.MultiplyAdd(Row(i)[..i], -x[i], x.AsSpan(0, i), x.AsSpan(0, i));
        }

        return Vec.Own(x);
    }

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b) => TensorPrimitives.Dot(a, b);

    private Span<double> Row(int i) => lower.AsSpan(LaneAlgebra.Row(i), i + 1);
}

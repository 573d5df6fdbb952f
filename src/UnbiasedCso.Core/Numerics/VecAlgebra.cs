using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core;

/// <summary>Arithmetic on vectors that tuning needs.</summary>
internal static class VecAlgebra
{
    /// <summary>The length, safe from overflow and underflow.</summary>
    public static double Norm(this Vec vector) =>
        vector.Dot(vector) is > 1e-280 and < 1e280 and var square
            ? Math.Sqrt(square)
            : vector.Aggregate(0.0, double.Hypot);

    public static Vec Times(this Vec left, Vec right)
    {
        var result = new double[left.Count];
        TensorPrimitives.Multiply(left.Span, right.Span, result);
        return Vec.Own(result);
    }

    public static Vec Over(this Vec left, Vec right)
    {
        var result = new double[left.Count];
        TensorPrimitives.Divide(left.Span, right.Span, result);
        return Vec.Own(result);
    }

    /// <summary>Entry by entry, and safe from overflow and underflow.</summary>
    public static Vec RootMeanSquare(IReadOnlyList<Vec> vectors) =>
        Vec.Tabulate(vectors[0].Count, i =>
            vectors.Aggregate(0.0, (length, vector) => double.Hypot(length, vector[i])) / Math.Sqrt(vectors.Count)
        );

    public static Rand<Vec> Direction(int count) => Draw.Normals(count).Select(noise => noise / noise.Norm());

    public static Vector<double> ToColumn(this Vec vector) => Vector<double>.Build.Dense(vector.ToArray());

    public static Vec ToVec(this Vector<double> column) => Vec.Own(column.ToArray());
}

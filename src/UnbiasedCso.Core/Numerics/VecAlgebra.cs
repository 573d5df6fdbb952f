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

    /// <summary>left + factor · right.</summary>
    public static Vec Plus(this Vec left, double factor, Vec right)
    {
        var result = new double[left.Count];
        TensorPrimitives.MultiplyAdd(right.Span, factor, left.Span, result);
        return Vec.Own(result);
    }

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

    public static Vec Zip(this Vec left, Vec right, Func<double, double, double> combine) =>
        Vec.Tabulate(left.Count, i => combine(left[i], right[i]));

    public static Vec Slice(this Vec vector, int start, int count) =>
        count == vector.Count ? vector : Vec.Of(vector.Span.Slice(start, count));

    /// <summary>Concatenates vectors of equal length.</summary>
    public static Vec Join(IReadOnlyList<Vec> vectors)
    {
        var result = new double[vectors.Count * vectors[0].Count];
        for (var j = 0; j < vectors.Count; j++)
            vectors[j].Span.CopyTo(result.AsSpan(j * vectors[0].Count));
        return Vec.Own(result);
    }

    /// <summary>Σ weights_j · vectors_j.</summary>
    public static Vec Combine(IReadOnlyList<Vec> vectors, Vec weights)
    {
        var result = new double[vectors[0].Count];
        for (var j = 0; j < vectors.Count; j++)
            TensorPrimitives.MultiplyAdd(vectors[j].Span, weights[j], result, result);
        return Vec.Own(result);
    }

    /// <summary>The root mean square of each coordinate, safe from overflow and underflow.</summary>
    public static Vec RootMeanSquare(IReadOnlyList<Vec> vectors) =>
        Vec.Tabulate(vectors[0].Count, i =>
            vectors.Aggregate(0.0, (length, vector) => double.Hypot(length, vector[i])) / Math.Sqrt(vectors.Count)
        );

    public static Rand<Vec> Direction(int count) => Draw.Normals(count).Select(noise => noise / noise.Norm());

    public static Vector<double> ToColumn(this Vec vector) => Vector<double>.Build.Dense(vector.ToArray());

    public static Vec ToVec(this Vector<double> column) => Vec.Own(column.ToArray());
}

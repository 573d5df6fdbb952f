using System.Numerics.Tensors;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>left + factor · right.</summary>
internal sealed class ScaledSum(RealVec left, RealVec right, double factor) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        left.In(adjoints).AddMultiple(result, 1);
        right.In(adjoints).AddMultiple(result, factor);
    }
}

/// <summary>
/// The entrywise product of left and right. An entrywise function is also recorded in this form, as the product of its
/// argument with its derivatives.
/// </summary>
internal sealed class EntrywiseProduct(RealVec left, RealVec right) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        AddProduct(left.In(adjoints), result, right.Span);
        AddProduct(right.In(adjoints), result, left.Span);
    }

    private static void AddProduct(Span<double> target, ReadOnlySpan<double> adjoints, ReadOnlySpan<double> slopes)
    {
        if (!target.IsEmpty)
            TensorPrimitives.MultiplyAdd(adjoints, slopes, target, target);
    }
}

/// <summary>left / right, entry by entry. The square of a divisor is never formed, since it could overflow.</summary>
internal sealed class EntrywiseQuotient(RealVec left, RealVec right, ArraySegment<double> quotients) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var ofLeft = left.In(adjoints);
        var ofRight = right.In(adjoints);
        var divisors = right.Span;
        for (var i = 0; i < result.Length; i++)
        {
            var share = result[i] / divisors[i];
            if (!ofLeft.IsEmpty)
                ofLeft[i] += share;
            if (!ofRight.IsEmpty)
                ofRight[i] -= share * quotients[i];
        }
    }
}

/// <summary>vector / divisor.</summary>
internal sealed class Fraction(RealVec vector, Real divisor, ArraySegment<double> quotients) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        vector.In(adjoints).AddMultiple(result, 1 / divisor.Value);
        if (divisor.Tape is not null)
            adjoints[divisor.Slot] -= divisor.Slope * (TensorPrimitives.Dot<double>(result, quotients) / divisor.Value);
    }
}

/// <summary>The operation result[i] = vector[indices[i]].</summary>
internal sealed class Gather(RealVec vector, int[] indices) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var target = vector.In(adjoints);
        for (var i = 0; i < result.Length; i++)
            target[indices[i]] += result[i];
    }

    public override Node In(Trace trace) => trace.NodeOf(vector).Gather(indices);
}

/// <summary>factor · vector + shift.</summary>
internal sealed class AffineMap(RealVec vector, Real factor, Real shift) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        vector.In(adjoints).AddMultiple(result, factor.Value);
        if (factor.Tape is not null)
            adjoints[factor.Slot] += factor.Slope * TensorPrimitives.Dot(result, vector.Span);
        if (shift.Tape is not null)
            adjoints[shift.Slot] += shift.Slope * TensorPrimitives.Sum(result);
    }
}

internal sealed class InnerProduct(RealVec left, RealVec right) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        left.In(adjoints).AddMultiple(right.Span, result[0]);
        right.In(adjoints).AddMultiple(left.Span, result[0]);
    }
}

internal sealed class Summation(RealVec vector) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints) =>
        TensorPrimitives.Add(vector.In(adjoints), result[0], vector.In(adjoints));

    public override Node In(Trace trace) => trace.NodeOf(vector).Sum();
}

/// <summary>Entry (i, j) is row i of left times row j of right. A vector is a matrix of one row.</summary>
internal sealed class RowProducts(RealVec left, RealVec right, int length) : VectorOperation
{
    // Shorter rows do not fill the SIMD lanes, so a constant matrix with such rows is multiplied column by column.
    private const int ShortestRow = 16;

    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var ofLeft = left.In(adjoints);
        var ofRight = right.In(adjoints);
        if (ofLeft.IsEmpty && right.Count == length)
        {
            Dense.AddTransposeTimes(left.Span, result, ofRight);
            return;
        }
        var at = 0;
        for (var i = 0; i < left.Count; i += length)
        {
            for (var j = 0; j < right.Count; j += length, at++)
            {
                if (!ofLeft.IsEmpty)
                    ofLeft.Slice(i, length).AddMultiple(right.Span.Slice(j, length), result[at]);
                if (!ofRight.IsEmpty)
                    ofRight.Slice(j, length).AddMultiple(left.Span.Slice(i, length), result[at]);
            }
        }
    }

    public override Node In(Trace trace)
    {
        var (graph, matrix, rows, count) = (trace.Graph, trace.NodeOf(left), left.Count / length, right.Count / length);
        Node Column(int j) =>
            graph.Data(matrix.Column with { Offset = matrix.Column.Offset + j, Stride = length }, rows);
        Node Times(RealVec vector) =>
            matrix.Op == Op.Data && length < ShortestRow
                ? vector.Select((entry, j) => Column(j) * trace.NodeOf(entry)).Aggregate((a, b) => a + b)
                : graph.Add(Op.MatrixTimes, rows, [matrix, trace.NodeOf(vector)]);
        var columns = graph.Concat([.. Enumerable.Range(0, count).Select(j => Times(right.Slice(j * length, length)))]);
        return count == 1
            ? columns
            : columns.Gather([.. Enumerable.Range(0, rows * count).Select(at => at % count * rows + at / count)]);
    }
}

internal static class Adjoints
{
    /// <summary>target += factor · source. An empty target belongs to a constant, and is skipped.</summary>
    public static void AddMultiple(this Span<double> target, ReadOnlySpan<double> source, double factor)
    {
        if (!target.IsEmpty)
            TensorPrimitives.MultiplyAdd(source, factor, target, target);
    }
}

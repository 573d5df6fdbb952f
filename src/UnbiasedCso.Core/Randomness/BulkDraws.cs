using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Randomness;

/// <summary>
/// Writes independent draws of a vector, and returns the next generator. Coordinate j of draw i goes to index j ·
/// stride + i. The stride is a multiple of 8 and at least the count, and the unused end of each column may be
/// overwritten.
/// </summary>
public delegate Rng BulkFill(Rng rng, int count, Span<double> columns, int stride);

/// <summary>A sampler that makes many exact draws of a vector at once, without allocating for each.</summary>
/// <param name="Dimension">The length of a draw.</param>
/// <param name="Fill">Makes the draws.</param>
public sealed record BulkDraws(int Dimension, BulkFill Fill)
{
    /// <summary>Draws vectors of independent normals with these means and standard deviations.</summary>
    public static BulkDraws Normal(Vec mean, Vec deviation) =>
        mean.Count == deviation.Count
            ? new(mean.Count, (rng, count, columns, stride) =>
                FillNormal(mean.Span, deviation.Span, rng, count, columns, stride)
            )
            : throw new ArgumentException(
                Invariant($"The mean has {mean.Count} entries, but the standard deviation has {deviation.Count}."),
                nameof(deviation)
            );

    /// <summary>
    /// Draws uniformly, with replacement, from rows of equal length. It picks the same rows as successive uniform draws
    /// from the generator would.
    /// </summary>
    public static BulkDraws OfRows(IReadOnlyList<Vec> rows)
    {
        Vec[] all = [.. rows];
        return all.Length > 0 && all.All(row => row.Count == all[0].Count)
            ? new(all[0].Count, (rng, count, columns, stride) => FillRows(all, rng, count, columns, stride))
            : throw new ArgumentException(
                "There must be at least one row, and all rows must have the same length.",
                nameof(rows)
            );
    }

    /// <summary>Makes a single draw, and returns it with the next generator.</summary>
    public (Vec Value, Rng Next) One(Rng rng)
    {
        var columns = System.Buffers.ArrayPool<double>.Shared.Rent(Dimension * Lanes.Width);
        var next = Fill(rng, 1, columns, Lanes.Width);
        var draw = Row(columns, 0, Lanes.Width);
        System.Buffers.ArrayPool<double>.Shared.Return(columns);
        return (draw, next);
    }

    internal Vec Row(ReadOnlySpan<double> columns, int index, int stride)
    {
        var draw = new double[Dimension];
        for (var j = 0; j < draw.Length; j++)
            draw[j] = columns[j * stride + index];
        return Vec.Own(draw);
    }

    /// <summary>
    /// The normals are generated contiguously, so that few are wasted, and are then copied to the columns.
    /// </summary>
    [MethodImpl(Lanes.HotLoop)]
    private static Rng FillNormal(
        ReadOnlySpan<double> mean,
        ReadOnlySpan<double> deviation,
        Rng rng,
        int count,
        Span<double> columns,
        int stride
    )
    {
        const int MostOnStack = 512;
        var length = Bulk.Padded(mean.Length * count);
        var rented = length > MostOnStack ? System.Buffers.ArrayPool<double>.Shared.Rent(length + Lanes.Width) : null;
        var normals = rented ?? stackalloc double[length + Lanes.Width];
        var next = Bulk.Normals(rng, normals[..length]);
        for (var j = 0; j < mean.Length; j++)
        for (var i = 0; i < count; i += Lanes.Width)
            Lanes
                .Fma(Vector512.Create<double>(normals[(j * count + i)..]), Lanes.All(deviation[j]), Lanes.All(mean[j]))
                .CopyTo(columns[(j * stride + i)..]);
        if (rented is not null)
            System.Buffers.ArrayPool<double>.Shared.Return(rented);
        return next;
    }

    [MethodImpl(Lanes.HotLoop)]
    private static Rng FillRows(Vec[] rows, Rng rng, int count, Span<double> columns, int stride)
    {
        Span<Vector512<ulong>> words = stackalloc Vector512<ulong>[2];
        var low = System.Runtime.InteropServices.MemoryMarshal.Cast<Vector512<ulong>, ulong>(words);
        for (var i = 0; i < count; i++)
        {
            if (i % Lanes.Width == 0)
                Philox.Fill(rng.Skip(i), words);
            var row = rows[Draw.IndexAt(Bulk.ToUnit(low[i % Lanes.Width]), rows.Length)].Span;
            for (var j = 0; j < row.Length; j++)
                columns[j * stride + i] = row[j];
        }
        return rng.Skip(count);
    }
}

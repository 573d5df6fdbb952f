using System.Numerics.Tensors;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>An immutable matrix of <see cref="Real"/>s: constant data, or a slice of the unknowns.</summary>
public readonly struct RealMatrix
{
    /// <summary>A matrix of these entries, row by row.</summary>
    public RealMatrix(RealVec entries, int rows, int columns)
    {
        if (rows < 1 || columns < 1 || (long)rows * columns != entries.Count)
            throw new ArgumentException(Invariant($"{entries.Count} entries do not make {rows} rows of {columns}."));
        Entries = entries;
        Rows = rows;
        Columns = columns;
    }

    /// <summary>The entries, row by row.</summary>
    public RealVec Entries { get; }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>The matrix times a vector.</summary>
    public static RealVec operator *(RealMatrix matrix, RealVec vector) => matrix.TimesRows(vector, vector.Count);

    /// <summary>The matrix product.</summary>
    public static RealMatrix operator *(RealMatrix left, RealMatrix right) =>
        new(left.TimesRows(right.Transpose().Entries, right.Rows), left.Rows, right.Columns);

    /// <summary>A constant matrix. Build it once, outside the function that is differentiated.</summary>
    public static RealMatrix OfRows(IEnumerable<IEnumerable<double>> rows)
    {
        Vec[] all = [.. rows.Select(row => Vec.Own([.. row]))];
        return all.Length > 0 && all.All(row => row.Count == all[0].Count)
            ? new(Vec.Own([.. all.SelectMany(row => row)]), all.Length, all[0].Count)
            : throw new ArgumentException("A matrix needs a row, and all its rows must have one length.", nameof(rows));
    }

    /// <summary>One row, without a copy.</summary>
    public RealVec Row(int index) => Entries.Slice(index * Columns, Columns);

    /// <summary>The matrix with rows and columns swapped.</summary>
    public RealMatrix Transpose()
    {
        var matrix = this;
        return new(
            RealVec.Tabulate(Entries.Count, at => matrix.Row(at % matrix.Rows)[at / matrix.Rows]),
            Columns,
            Rows
        );
    }

    private RealVec TimesRows(RealVec rows, int length)
    {
        if (length != Columns)
            throw new ArgumentException(Invariant($"A matrix of {Columns} columns cannot multiply {length} entries."));
        var result = GC.AllocateUninitializedArray<double>(Rows * (rows.Count / length));
        var left = Entries.Span;
        var right = rows.Span;
        var at = 0;
        for (var i = 0; i < left.Length; i += length)
        for (var j = 0; j < right.Length; j += length)
            result[at++] = TensorPrimitives.Dot(left.Slice(i, length), right.Slice(j, length));
        return RealVec.Recorded(Tape.Of(Entries.Tape, rows.Tape), result, new RowProducts(Entries, rows, length));
    }
}

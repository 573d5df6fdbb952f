using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>An immutable matrix of <see cref="Real"/>s: constant data, or a slice of the unknowns.</summary>
public readonly partial struct RealMatrix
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

    private string Shape => Invariant($"{Rows} by {Columns}");

    /// <summary>One entry.</summary>
    public Real this[int row, int column] => Row(row)[column];

    /// <summary>The sum, entry by entry.</summary>
    public static RealMatrix operator +(RealMatrix left, RealMatrix right) =>
        left.Rows == right.Rows && left.Columns == right.Columns
            ? new(left.Entries + right.Entries, left.Rows, left.Columns)
            : throw new ArgumentException($"A matrix of {left.Shape} cannot be added to one of {right.Shape}.");

    /// <summary>The matrix times a scalar.</summary>
    public static RealMatrix operator *(Real factor, RealMatrix matrix) =>
        new(factor * matrix.Entries, matrix.Rows, matrix.Columns);

    /// <summary>The matrix times a vector.</summary>
    public static RealVec operator *(RealMatrix matrix, RealVec vector) => matrix.TimesRows(vector, vector.Count);

    /// <summary>The matrix product.</summary>
    public static RealMatrix operator *(RealMatrix left, RealMatrix right) => left.TimesTransposeOf(right.Transpose());

    /// <summary>A constant matrix. Build it once, outside the function that is differentiated.</summary>
    public static RealMatrix OfRows(IEnumerable<IEnumerable<double>> rows)
    {
        Vec[] all = [.. rows.Select(row => Vec.Own([.. row]))];
        return all.Length > 0 && all.All(row => row.Count == all[0].Count)
            ? new(Vec.Own([.. all.SelectMany(row => row)]), all.Length, all[0].Count)
            : throw new ArgumentException(
                "A matrix needs at least one row, and all rows must have the same length.",
                nameof(rows)
            );
    }

    /// <summary>The matrix whose entry in row i and column j is <c>entry(i, j)</c>.</summary>
    public static RealMatrix Tabulate(int rows, int columns, Func<int, int, Real> entry) =>
        new(RealVec.Tabulate(rows * columns, at => entry(at / columns, at % columns)), rows, columns);

    /// <summary>One row, without a copy.</summary>
    public RealVec Row(int index) => Entries.Slice(index * Columns, Columns);

    /// <summary>One column.</summary>
    public RealVec Column(int index)
    {
        var matrix = this;
        return RealVec.Tabulate(Rows, row => matrix[row, index]);
    }

    /// <summary>The entries on the diagonal.</summary>
    public RealVec Diagonal()
    {
        var matrix = this;
        return RealVec.Tabulate(Math.Min(Rows, Columns), i => matrix[i, i]);
    }

    /// <summary>The matrix with a number added to its diagonal, such as the noise of a Gaussian process.</summary>
    public RealMatrix AddDiagonal(Real addend)
    {
        var columns = Columns;
        var identity = Vec.Tabulate(Entries.Count, at => at / columns == at % columns ? 1 : 0);
        return new(Entries + addend * (RealVec)identity, Rows, Columns);
    }

    /// <summary>
    /// Multiplies entry (i, j) by scales[i] · scales[j]. This turns a correlation matrix and standard deviations into a
    /// covariance matrix.
    /// </summary>
    public RealMatrix ScaledBy(RealVec scales)
    {
        var matrix = this;
        return Rows == scales.Count && Columns == scales.Count
            ? Tabulate(Rows, Columns, (i, j) => matrix[i, j] * (scales[i] * scales[j]))
            : throw new ArgumentException(
                "ScaledBy needs a square matrix with one scale for each row, "
                    + Invariant($"but the matrix is {Shape} and there are {scales.Count} scales.")
            );
    }

    /// <summary>The matrix with rows and columns swapped.</summary>
    public RealMatrix Transpose()
    {
        var (rows, columns) = (Rows, Columns);
        var order = new int[Entries.Count];
        for (var j = 0; j < columns; j++)
        for (var i = 0; i < rows; i++)
            order[j * rows + i] = i * columns + j;
        return new(Entries.At(order), columns, rows);
    }

    /// <summary>The product with another matrix's transpose, which needs no copy of either.</summary>
    internal RealMatrix TimesTransposeOf(RealMatrix other) =>
        new(TimesRows(other.Entries, other.Columns), Rows, other.Rows);

    private RealVec TimesRowsByEntry(RealVec rows)
    {
        var (matrix, count) = (this, rows.Count / Columns);
        return Tabulate(Rows, count, (i, j) =>
            matrix.Row(i).Dot(rows.Slice(j * matrix.Columns, matrix.Columns))
        ).Entries;
    }

    private RealVec TimesRows(RealVec rows, int length)
    {
        if (length != Columns)
            throw new ArgumentException(Invariant($"A matrix of {Columns} columns cannot multiply {length} entries."));
        var tape = Tape.Of(Entries.Tape, rows.Tape);
        if (tape?.GoesByEntry(Math.Max(Entries.Count, rows.Count)) is true)
            return TimesRowsByEntry(rows);
        var result = RealVec.Allocate(tape, Rows * (rows.Count / length));
        var left = Entries.Span;
        var right = rows.Span;
        var count = right.Length / length;
        if (count == 1)
            Dense.Times(left, right, result);
        else
            for (var row = 0; row < Rows; row++)
                Dense.Times(right, left.Slice(row * length, length), result.Slice(row * count, count));
        return RealVec.Recorded(tape, result, new RowProducts(Entries, rows, length));
    }
}

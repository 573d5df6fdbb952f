namespace UnbiasedCso.IO;

/// <summary>
/// Values by row key and asset, gathered in any order. A value may be given twice only if it is the same.
/// </summary>
/// <param name="tooLarge">
/// Makes the error for a table that exceeds the size limits, given its rows and assets so far.
/// </param>
internal sealed class Sheet<TKey>(Func<int, int, InputFileException> tooLarge)
    where TKey : notnull
{
    private readonly Dictionary<TKey, int> rowOf = [];
    private readonly Dictionary<string, int> columnOf = [];

    public List<(int Line, TKey Key)> Keys { get; } = [];

    public List<string> Assets { get; } = [];

    /// <summary>Rows may be shorter than the list of assets.</summary>
    public List<double[]> Rows { get; } = [];

    /// <summary>How many values were given a second time.</summary>
    public int Repeats { get; private set; }

    public int Row(TKey key, int line)
    {
        if (rowOf.TryGetValue(key, out var row))
            return row;
        CheckRoom(Keys.Count + 1, Assets.Count);
        Keys.Add((line, key));
        Rows.Add([]);
        return rowOf[key] = Keys.Count - 1;
    }

    public int Column(ReadOnlySpan<char> asset)
    {
        if (columnOf.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(asset, out var column))
            return column;
        CheckRoom(Keys.Count, Assets.Count + 1);
        Assets.Add(asset.ToString());
        return columnOf[Assets[^1]] = Assets.Count - 1;
    }

    public double Value(int row, int column) => column < Rows[row].Length ? Rows[row][column] : double.NaN;

    /// <summary>Stores a value, and returns false if a different one is already there.</summary>
    public bool TrySet(int row, int column, double value)
    {
        if (double.IsNaN(value))
            return true;
        var cells = Rows[row];
        if (column >= cells.Length)
        {
            var known = cells.Length;
            Array.Resize(ref cells, Math.Max(Assets.Count, known + known / 2));
            cells.AsSpan(known).Fill(double.NaN);
            Rows[row] = cells;
        }
        if (cells[column] == value)
            Repeats++;
        else if (!double.IsNaN(cells[column]))
            return false;
        cells[column] = value;
        return true;
    }

    private void CheckRoom(int rows, int assets)
    {
        if (!ReadLimits.Fits(rows, assets))
            throw tooLarge(rows, assets);
    }
}

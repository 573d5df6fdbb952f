namespace UnbiasedCso.IO;

/// <summary>
/// Collects one column of a series: numbers, or categories as indices. It first observes cells until it knows which of
/// these it holds, and their decimal mark.
/// </summary>
internal sealed class SeriesColumn(
    Source source,
    int column,
    string heading,
    ReadOptions options,
    List<string> warnings
)
{
    // Each category gets a coefficient. A column with more than this holds identifiers, or numbers that were misread.
    private const int MostCategories = 500;

    private readonly NumberReader numbers = new(source, options, warnings);
    private readonly Dictionary<string, int> indices = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// Whether the column holds categories. If this is null, it does so unless one of its cells is a number.
    /// </summary>
    public bool? IsCategorical { get; set; }

    public List<double> Values { get; } = [];

    public List<string> Categories { get; } = [];

    /// <summary>Examines one row, and returns whether the column's type and decimal mark are now known.</summary>
    public bool Observe(RowCursor row)
    {
        if (IsCategorical is null && (row.StoredNumber(column) is not null || NumberSpelling.IsNumber(row[column])))
            IsCategorical = false;
        return IsCategorical is { } known && (known || numbers.Observe(row, column));
    }

    public void Settle() => numbers.Settle();

    public void Add(RowCursor row) =>
        Values.Add(IsCategorical is false ? numbers.Read(row, column, heading) : IndexOf(row));

    /// <summary>Among words, "none" and "nil" name a category, though among numbers they mark a missing one.</summary>
    private double IndexOf(RowCursor row)
    {
        var label = row[column].ToString();
        if (NumberSpelling.IsSpreadsheetError(label) || (NumberSpelling.IsMissing(label) && !IsWordForNothing(label)))
            return double.NaN;
        if (indices.TryAdd(label, Categories.Count))
            Categories.Add(label);
        return Categories.Count <= MostCategories
            ? indices[label]
            : throw source.Error(
                row.Line,
                Invariant($"{Source.Quote(heading)} has over {MostCategories} different categories.")
            );
    }

    private static bool IsWordForNothing(string label) => label.ToUpperInvariant() is "NONE" or "NIL";
}

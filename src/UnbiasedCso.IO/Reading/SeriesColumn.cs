namespace UnbiasedCso.IO;

/// <summary>
/// Gathers one column of a series: numbers, or categories as indices. It is first shown cells until it knows which,
/// and what their decimal mark is.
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

    /// <summary>Null leaves it to the cells: the column is categorical if none of them is a number.</summary>
    public bool? IsCategorical { get; set; }

    public List<double> Values { get; } = [];

    public List<string> Categories { get; } = [];

    /// <summary>Looks at one row, and answers whether it has seen enough.</summary>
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

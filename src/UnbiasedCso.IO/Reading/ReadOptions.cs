namespace UnbiasedCso.IO;

/// <summary>The order of the parts of a date such as 01/02/03.</summary>
public enum DateOrder
{
    /// <summary>Day, month, year.</summary>
    Dmy,

    /// <summary>Month, day, year.</summary>
    Mdy,

    /// <summary>Year, month, day.</summary>
    Ymd,
}

/// <summary>The mark between a number's whole part and its fraction.</summary>
public enum DecimalMark
{
    /// <summary>1,234.5</summary>
    Point,

    /// <summary>1.234,5</summary>
    Comma,
}

/// <summary>
/// Options that resolve ambiguities in a file. An option that is null is inferred from the file, which is refused if
/// that is not possible.
/// </summary>
public sealed record ReadOptions
{
    /// <summary>What the numbers are.</summary>
    public InputKind Input { get; init; }

    /// <summary>The column, or the field of each asset, that holds the values.</summary>
    public string? Column { get; init; }

    /// <summary>Other columns of a series to read beside its values.</summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];

    /// <summary>
    /// Those of the covariates that hold categories, even if these are numbers. If this is not null, any other
    /// covariate that has no number is taken to hold categories too.
    /// </summary>
    public IReadOnlyList<string>? Categorical { get; init; }

    /// <summary>The order of day and month.</summary>
    public DateOrder? DateOrder { get; init; }

    /// <summary>The decimal mark.</summary>
    public DecimalMark? DecimalMark { get; init; }

    /// <summary>The sheet of a workbook.</summary>
    public string? Sheet { get; init; }

    /// <summary>The text encoding, such as windows-1250.</summary>
    public string? Encoding { get; init; }

    /// <summary>Takes every column for an asset, even one with a name such as OPEN or LOW.</summary>
    public bool Wide { get; init; }

    /// <summary>
    /// What a side file holds, in words, or null for other files. A side file may have no numbers at all.
    /// </summary>
    internal string? SideFile { get; init; }
}

/// <summary>A file cannot be read. The message names the file, the place and the cause.</summary>
public sealed class InputFileException(string message) : InvalidInputException(message);

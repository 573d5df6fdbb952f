using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.IO;

/// <summary>How one file was understood.</summary>
/// <param name="File">Its name.</param>
/// <param name="Layout">"wide", "long", "single asset", "fields by asset", "dates by asset" or "dates across".</param>
/// <param name="Column">The column that was read, or null in a wide file, where all are.</param>
public sealed record SourceSummary(string File, string Layout, string? Column)
{
    /// <summary>The headings of the columns that were not read, each once.</summary>
    public IReadOnlyList<string> Unused { get; init; } = [];

    /// <summary>Whether two summaries name the same file, layout and column.</summary>
    public bool Equals(SourceSummary? other) =>
        other is not null && (File, Layout, Column) == (other.File, other.Layout, other.Column);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(File, Layout, Column);
}

/// <summary>
/// Files joined on date, oldest first, with numbers as the files have them and NaN where one is missing.
/// </summary>
public sealed record PriceTable(
    IReadOnlyList<string> Assets,
    IReadOnlyList<DateOnly> Dates,
    IReadOnlyList<double[]> Rows,
    InputKind Kind,
    IReadOnlyList<SourceSummary> Sources,
    IReadOnlyList<string> Warnings
)
{
    /// <summary>The warnings as a verdict. Every reason is about the data.</summary>
    public RunVerdict Verdict => DataVerdict.Of(Warnings);

    /// <summary>The table as returns, ready for a portfolio or a backtest.</summary>
    public Market ToMarket() => new(Rows, Assets, Dates, Kind);
}

/// <summary>One series, oldest first, with NaN where a value is missing.</summary>
public sealed record SeriesTable(IReadOnlyList<double> Values, IReadOnlyList<string> Warnings)
{
    /// <summary>The warnings as a verdict. Every reason is about the data.</summary>
    public RunVerdict Verdict => DataVerdict.Of(Warnings);

    /// <summary>Each value's time as the file writes it, if it does. A time that has no row is empty.</summary>
    public IReadOnlyList<string> Times { get; init; } = [];

    /// <summary>How many weekdays without a row were taken as a market's holidays, and not as missing values.</summary>
    public int Holidays { get; init; }

    /// <summary>The values of each covariate that was asked for, at the same times.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Covariates { get; init; } = [];

    /// <summary>
    /// For each covariate, the names of its categories in the order in which they first appear, or none if it holds
    /// numbers. A categorical covariate's values are indices into these.
    /// </summary>
    public IReadOnlyList<IReadOnlyList<string>> Categories { get; init; } = [];

    /// <summary>The time of any row, even one that is absent or lies beyond the end.</summary>
    public SeriesCalendar Calendar { get; init; } = SeriesCalendar.Rows;
}

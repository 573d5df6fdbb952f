using System.ComponentModel;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>The small tables that go with a file of prices.</summary>
public enum SideFileKind
{
    /// <summary>Each asset's weight, value or number of shares.</summary>
    Holdings,

    /// <summary>Each asset's expected return.</summary>
    ExpectedReturns,

    /// <summary>Each asset's groups.</summary>
    Groups,

    /// <summary>Floors and caps for assets and groups.</summary>
    Limits,

    /// <summary>Each asset's weight in a benchmark.</summary>
    Benchmark,
}

/// <summary>How a side file was understood.</summary>
/// <param name="Kind">What it holds.</param>
/// <param name="File">Its name.</param>
/// <param name="Description">A line or two: the columns read, their units, and the columns not used.</param>
/// <param name="Warnings">What was assumed or is doubtful.</param>
public sealed record SideFileSummary(
    SideFileKind Kind,
    string File,
    string Description,
    IReadOnlyList<string> Warnings
);

/// <summary>What some side files say together.</summary>
/// <param name="Mandate">Their holdings, expected returns, groups, limits and benchmark.</param>
/// <param name="Book">The holdings with their unit and their cash, if there are any.</param>
/// <param name="Files">How each file was understood.</param>
public sealed record MandateTable(Mandate Mandate, Book? Book, IReadOnlyList<SideFileSummary> Files);

/// <summary>
/// Reads side files: the small tables of a mandate, such as holdings and limits. They may be text or workbooks, with or
/// without a header. Headings identify the columns and their units. A file is refused if a guess could change its
/// meaning.
/// </summary>
public static class SideFiles
{
    /// <summary>Reads some side files.</summary>
    /// <param name="paths">The path of each side file, by kind.</param>
    /// <param name="market">
    /// The market that they go with. Without it names are not checked, and shares are not valued.
    /// </param>
    /// <param name="options">The files' encoding and decimal mark.</param>
    /// <exception cref="InputFileException">A file cannot be read, or is ambiguous.</exception>
    public static MandateTable Read(
        IReadOnlyDictionary<SideFileKind, string> paths,
        Market? market,
        ReadOptions? options = null
    ) => Read(paths, market, options, asHeld: false);

    /// <summary>
    /// Reads side files for <see cref="Portfolio.Measure"/>, which takes holdings as they are. Weights that sum to more
    /// than 1 are then read as leverage, with no warning that they were scaled.
    /// </summary>
    /// <inheritdoc cref="Read(IReadOnlyDictionary{SideFileKind, string}, Market, ReadOptions)"/>
    public static MandateTable ReadAsHeld(
        IReadOnlyDictionary<SideFileKind, string> paths,
        Market market,
        ReadOptions? options = null
    ) => Read(paths, market, options, asHeld: true);

    private static MandateTable Read(
        IReadOnlyDictionary<SideFileKind, string> paths,
        Market? market,
        ReadOptions? options,
        bool asHeld
    )
    {
        // Limits may name groups, so the files are read in the order of their kinds.
        var read = new MandateTable(new(), null, []);
        foreach (var (kind, path) in paths.OrderBy(file => file.Key))
        {
            var (mandate, book) = (read.Mandate, read.Book);
            var groups = kind == SideFileKind.Limits ? mandate.Groups.Select(member => member.Group) : [];
            var names = market is null ? null : new Names([.. market.Assets, .. groups]);
            var table = Open(path, kind, names, options);
            SideFileSummary summary;
            switch (kind)
            {
                case SideFileKind.Holdings:
                    (book, summary) = HoldingsReader.Read(table, market, asHeld);
                    mandate = mandate with { Holdings = book.ToHoldings(), InMoney = book.IsMoney };
                    break;
                case SideFileKind.Benchmark:
                    (var weights, summary) = BenchmarkReader.Read(table, market);
                    mandate = mandate with { Benchmark = weights };
                    break;
                case SideFileKind.ExpectedReturns:
                    (var returns, summary) = ReturnsReader.Read(table, market);
                    mandate = mandate with { ExpectedReturns = returns };
                    break;
                case SideFileKind.Groups:
                    (var members, summary) = GroupsReader.Read(table);
                    mandate = mandate with { Groups = members };
                    break;
                default:
                    (var limits, summary) = LimitsReader.Read(table, market);
                    mandate = mandate with { Limits = limits };
                    break;
            }
            read = new(mandate, book, [.. read.Files, summary]);
        }
        return read;
    }

    /// <summary>
    /// The kind of side file that a file's headings show it to be, or null if they show none or it has dates.
    /// </summary>
    public static SideFileKind? KindOf(string path, ReadOptions? options = null)
    {
        bool IsOf(SideFileKind kind)
        {
            try
            {
                var table = Open(path, kind, null, options);
                return table.Columns.Any(column => Describe(kind).Roles.Contains(column.Role))
                    && !table
                        .Columns.Append(table.NameColumn)
                        .Any(column =>
                            column
                                .Cells.Take(Source.SampleRows)
                                .Any(cell => !NumberSpelling.IsNumber(cell) && DateSpelling.IsDate(cell, headed: false))
                            || Headings.Of(column.Heading.Text) == Field.Date
                        );
            }
            catch (InputFileException)
            {
                return false;
            }
        }

        // A file of limits may show weights too, and one of holdings sectors.
        SideFileKind?[] kinds =
        [
            SideFileKind.Limits,
            SideFileKind.ExpectedReturns,
            SideFileKind.Holdings,
            SideFileKind.Groups,
        ];
        return kinds.FirstOrDefault(kind => IsOf(kind!.Value));
    }

    /// <summary>The holdings alone. <c>Read</c> also values shares, and says what it read.</summary>
    /// <exception cref="InputFileException">The file cannot be read, or holds shares without their prices.</exception>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public static IReadOnlyDictionary<string, double> Holdings(string path, ReadOptions? options = null) =>
        One(SideFileKind.Holdings, path, options).Holdings is { } held && !held.Values.Any(double.IsNaN)
            ? held
            : throw new InputFileException(
                $"{path}: it holds numbers of shares. To value them, give SideFiles.Read the market."
            );

    /// <summary>The expected returns alone. <c>Read</c> also says what it read.</summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public static IReadOnlyDictionary<string, double> ExpectedReturns(string path, ReadOptions? options = null) =>
        One(SideFileKind.ExpectedReturns, path, options).ExpectedReturns!;

    /// <summary>The limits alone. <c>Read</c> also says what it read.</summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public static IReadOnlyList<WeightLimit> Limits(string path, ReadOptions? options = null) =>
        One(SideFileKind.Limits, path, options).Limits;

    /// <summary>The groups alone. <c>Read</c> also says what it read.</summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public static IReadOnlyList<GroupMember> Groups(string path, ReadOptions? options = null) =>
        One(SideFileKind.Groups, path, options).Groups;

    /// <summary>What a kind of file holds, in words, and the headings that mark its header.</summary>
    internal static (string Contents, Role[] Roles) Describe(SideFileKind kind) =>
        kind switch
        {
            SideFileKind.Holdings => ("holdings", [Role.Weight, Role.Value, Role.Amount, Role.Shares, Role.Position]),
            SideFileKind.ExpectedReturns => ("expected returns", [Role.Return]),
            SideFileKind.Groups => ("groups", [Role.Group]),
            SideFileKind.Benchmark => ("benchmark", [Role.Weight, Role.Value, Role.Target]),
            _ => ("limits", [Role.Min, Role.Max, Role.Limit]),
        };

    private static SideTable Open(string path, SideFileKind kind, Names? names, ReadOptions? options) =>
        SideTable.Open(path, Describe(kind).Contents, Describe(kind).Roles, names, options);

    private static Mandate One(SideFileKind kind, string path, ReadOptions? options) =>
        Read(new Dictionary<SideFileKind, string> { [kind] = path }, null, options).Mandate;
}

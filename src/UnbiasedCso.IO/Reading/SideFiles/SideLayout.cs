using System.Text.RegularExpressions;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>Finds the header of a side file, and its column of names.</summary>
/// <param name="roles">The headings that mark a header in this kind of file.</param>
/// <param name="names">The names that the rows may have, if the market is known.</param>
internal sealed partial class SideLayout(Role[] roles, Names? names)
{
    private const int MostTitleRows = 40;

    private bool HoldsNumbers => !roles.Contains(Role.Group);

    /// <summary>Whether a cell is a number or a spreadsheet error. "$000" is a unit, and not a number.</summary>
    public static bool IsValue(string cell) =>
        (NumberSpelling.IsNumber(Units.Split(cell).Number) && !Thousands().IsMatch(cell))
        || NumberSpelling.IsBroken(cell);

    public Header FindHeader(Source source)
    {
        var sample = WithoutComments(source.Sample());

        // The name of an asset is never a heading, even if it is ID or CODE, so a header stands above every such name.
        var top = sample.Take(MostTitleRows).Select(row => row.Cells).TakeWhile(row => !IsOfAnAsset(row)).ToList();

        // Without a market, any row may name an asset. So a row below the first data counts as a header only if it has
        // headings for both names and values.
        var firstData = names is null && top.FindIndex(IsData) is >= 0 and var at ? at : top.Count;
        var best = top.Where((row, i) => Evidence(row) > 0 && (i <= firstData || HeadsBoth(row))).MaxBy(Evidence);
        var first = best is null
            ? sample.FindIndex(row => IsData(row.Cells))
            : sample.FindIndex(top.IndexOf(best) + 1, row => !ContinuesHeader(row.Cells, best));
        if (first < 0)
            throw source.Error(
                best is null ? "it needs a name and a value in each row." : "it has a header, and no row below it."
            );

        // If no heading is recognised, the header is the nearest row of two cells or more. Single cells above the data
        // are titles.
        var above = sample[..first].ConvertAll(row => row.Cells).FindAll(row => !IsTitle(row));
        var headings = best ?? above.FindLast(row => !AreUnits(row)) ?? above.LastOrDefault();
        var header = Header.Find(sample, new(first, -1, row => row == headings));
        return headings is null
            ? header with
            {
                Names = [],
                Above = [],
                Below = [],
                Titles = sample[..first],
            }
            : header with
            {
                LastLine = sample[first - 1].Line,
            };
    }

    /// <summary>
    /// The index of the column of names: the one with the most known names, or else the one headed as names, or else
    /// the first text column. A column of groups comes last if another is headed as names.
    /// </summary>
    public int NameColumn(SideColumn[] columns) =>
        columns
            .Where(column => !column.IsEmpty)
            .OrderBy(column => column.Role == Role.Group && columns.Any(other => other.IsHeadedAsNames))
            .ThenByDescending(column => column.Cells.Count(IsKnown))
            .ThenBy(column => !column.IsHeadedAsNames)
            .ThenBy(column => column.Role == Role.Label)
            .ThenBy(column => roles.Contains(column.Role) || column.NumbersRows)
            .First()
            .Index;

    private static Role[] RolesIn(string[] row) =>
        [.. row.Where(cell => cell.Length > 0).Select(cell => SideHeading.Of(cell).Role)];

    private static bool IsTitle(string[] row) => row.Skip(1).All(cell => cell.Length == 0);

    private static bool AreUnits(string[] row) =>
        row.All(cell => NumberSpelling.IsMissing(cell) || SideHeading.Of(cell).Role is Role.Unnamed or Role.Shares);

    [GeneratedRegex(@"^[^0-9.,]+000[^0-9]*\z")]
    private static partial Regex Thousands();

    /// <summary>
    /// A line above the data that starts with # is no comment if it has headings, as "#,Symbol,Shares" has.
    /// </summary>
    private Sample WithoutComments(Sample sample)
    {
        var firstData = sample.FindIndex(row => !FirstRow.IsComment(row.Cells[0]) && IsData(row.Cells));
        return
        [
            .. from row in sample.Index()
            let cells = row.Item.Cells
            let bare = (string[])[cells[0].TrimStart('#', ' '), .. cells[1..]]
            let isComment = FirstRow.IsComment(cells[0])
            where !isComment || (row.Index < firstData && HeadsBoth(bare))
            select (row.Item.Line, isComment ? bare : cells),
        ];
    }

    private bool IsKnown(string cell) => names?.Find(cell) is not null;

    private static bool HeadsNames(string[] row) => RolesIn(row).Any(role => role is Role.Asset or Role.Label);

    private bool HeadsBoth(string[] row) => HeadsNames(row) && RolesIn(row).Any(roles.Contains);

    /// <summary>
    /// Whether a row is an asset's data and not a header. In a file of numbers, a header has no number. A file of
    /// groups has no numbers at all, so "id, sector" is a header only if no asset is spelt exactly "id".
    /// </summary>
    private bool IsOfAnAsset(string[] row) =>
        row.Any(IsKnown)
        && (HoldsNumbers ? Evidence(row) == 0 : !HeadsBoth(row) || row.Any(cell => names!.Find(cell) == cell));

    /// <summary>
    /// A score for how much a row looks like a header. Headings for values count more than a heading for names.
    /// </summary>
    private int Evidence(string[] row)
    {
        // pandas writes 0 as the heading of an unnamed column.
        if (IsTitle(row) || row.Any(IsValue))
            return row is ["", "0"] ? 1 : 0;

        // "Group 1" is a heading only beside a heading for names. Beside an asset it is that asset's group.
        var values = row.Select(cell => SideHeading.Of(cell))
            .Count(heading => roles.Contains(heading.Role) && !heading.Has(null));
        return HeadsBoth(row) ? 2 * values + row.Length : 2 * values + (HeadsNames(row) ? 1 : 0);
    }

    private bool IsData(string[] row) =>
        row.Any(IsKnown) || (row.Count(cell => cell.Length > 0) > 1 && (!HoldsNumbers || row.Any(IsValue)));

    /// <summary>A second row of headings, or a row of units, has no number and no asset's name.</summary>
    private bool ContinuesHeader(string[] row, string[] headings)
    {
        // Under a heading for values, "bp" is a unit even if BP is an asset.
        bool IsAsset(string cell, int column) =>
            IsKnown(cell) && !roles.Contains(SideHeading.Of(Header.Cell(headings, column)).Role);
        if (row.Any(IsValue) || row.Where(IsAsset).Any())
            return false;
        var isUnderstood = !RolesIn(row).Contains(Role.Unknown);
        return Headings.Of(row[0]) == Field.Unit
            || (HoldsNumbers && AreUnits(row))
            || (
                row.Skip(1).Any(cell => !NumberSpelling.IsMissing(cell))
                && (row[0].Length == 0 ? HoldsNumbers || isUnderstood : HoldsNumbers && isUnderstood)
            );
    }
}

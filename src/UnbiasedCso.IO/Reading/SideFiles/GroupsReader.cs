using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>
/// Reads which groups each asset is in. Every column of groups counts, such as a sector and a country.
/// </summary>
internal static class GroupsReader
{
    private const string Headings = "'asset', then any of 'group', 'sector', 'industry', 'country' and 'region'";

    public static (GroupMember[] Members, SideFileSummary Summary) Read(SideTable table)
    {
        var columns = ColumnsOf(table);
        (GroupMember Member, SideColumn Column)[] given =
        [
            .. from row in table.Rows.Index()
            from column in columns
            let name = column.Cells[row.Index]
            where !IsBlank(name)
            select (new GroupMember(table.NameOrCash(row.Item), name), column),
        ];
        foreach (var column in table.Columns.Except(columns).Where(column => column.HasNumbers))
            CheckWholeMembership(table, column);

        table.Warnings.AddRange(
            from column in columns
            let at = Array.IndexOf(column.Cells, "")
            where column.Index < table.NameColumn.Index && at > 0
            select $"{table.Source.At(table.Rows[at].Line)}: {column.Label} is empty, so "
                + $"{Source.Quote(table.Rows[at].Name)} is in none of its groups. If the one above is meant, repeat it."
        );

        var groups = given.ToLookup(one => Names.Key(one.Member.Group));
        WarnOfNames(table, groups);
        var shared = groups.Where(IsShared).Select(group => group.Key).ToHashSet();
        GroupMember[] members =
        [
            .. from one in given
            let key = Names.Key(one.Member.Group)
            let name = groups[key].First().Member.Group
            select one.Member with
            {
                Group = shared.Contains(key) ? Qualified(one.Column, name) : name,
            },
        ];
        var reading =
            $"{SideTable.Count(members.DistinctBy(member => member.Asset).Count(), "asset")} in "
            + $"{SideTable.Count(members.DistinctBy(member => member.Group).Count(), "group")}, "
            + $"from {SideTable.Labels(columns)}.";
        return (members, table.Summary(SideFileKind.Groups, reading, columns));
    }

    /// <summary>A dash or "N/A" is no group, but "NA" may be North America.</summary>
    private static bool IsBlank(string cell) =>
        cell.Length == 0 || (NumberSpelling.IsMissing(cell) && !cell.All(char.IsLetter));

    /// <summary>Says which names were merged or told apart, and which may be one group typed in two ways.</summary>
    private static void WarnOfNames(SideTable table, ILookup<string, (GroupMember Member, SideColumn Column)> groups)
    {
        foreach (var group in groups)
        {
            var spellings = group.Select(one => one.Member.Group).Distinct().ToArray();
            var qualified = group.Select(one => Qualified(one.Column, spellings[0])).Distinct();
            if (IsShared(group))
                table.Warnings.Add(
                    $"{table.Source.Name}: {Source.Quote(spellings[0])} stands under several headings, so its groups "
                        + $"are called {Source.Quote(qualified)}."
                );
            else if (spellings.Length > 1)
                table.Warnings.Add($"{table.Source.Name}: {Source.Quote(spellings)} were read as one group.");
        }

        table.Warnings.AddRange(
            from alike in groups.Select(named => named.First().Member.Group).GroupBy(Spelling.Skeleton)
            where alike.Count() > 1
            select $"{table.Source.Name}: {Source.Quote(alike)} look alike, but were read as different groups."
        );
    }

    /// <summary>Columns headed as groups, and columns of words that are not headed as something else.</summary>
    private static SideColumn[] ColumnsOf(SideTable table)
    {
        SideColumn[] columns =
        [
            .. table.Columns.Where(column =>
                column.Role == Role.Group
                    ? column.Heading.Measure == Measure.Unstated && !column.Heading.Has(Term.Weight)
                    : column.Role is Role.Unknown or Role.Unnamed
                        && !column.IsEmpty
                        && (
                            !column.Cells.All(cell => cell == "" || SideLayout.IsValue(cell)) || IsSecond(table, column)
                        )
            ),
        ];
        if (columns.Length == 0 && table.Columns is [{ HasNumbers: false } only])
            columns = [only];
        table.Warnings.AddRange(
            from column in columns
            where table.IsHeaded && column.Role != Role.Group
            select $"{table.Source.Name}: {column.Label} is no known heading for groups, but was read as one."
        );
        return columns.Length > 0 ? columns : throw table.Unclear("it has no column of groups", Headings);
    }

    /// <summary>Without a header, whole numbers beside the names are codes of groups.</summary>
    private static bool IsSecond(SideTable table, SideColumn column) =>
        !table.IsHeaded
        && column.Index == table.NameColumn.Index + 1
        && column.Cells.All(cell => cell.All(char.IsAsciiDigit));

    /// <summary>
    /// Refuses a column whose numbers may give partial membership of a group, which is not supported. A column of
    /// portfolio weights, with one for each asset, is allowed.
    /// </summary>
    private static void CheckWholeMembership(SideTable table, SideColumn column)
    {
        if (column.Role is not (Role.Weight or Role.Shares or Role.Group or Role.Unknown or Role.Unnamed))
            return;
        var repeated = table.Rows.CountBy(row => Names.Key(row.Name)).Where(name => name.Value > 1).ToDictionary();
        var parts = table.Read(column).Where(one => !one.IsMissing).ToArray();
        var arePortfolioWeights =
            repeated.Count == 0 && Math.Abs(parts.Sum(one => one.Value) - 1) <= Mandate.WeightRounding;
        var isWhole = parts.Any(one => one is { Value: 100, Measure: Measure.Unstated }) ? 100 : 1;
        var mayBeParts = repeated.Count > 0 || parts.All(one => one.Value <= isWhole);
        if (mayBeParts && !arePortfolioWeights && parts.FirstOrDefault(one => one.Value != isWhole) is { } part)
            throw table.Source.Error(
                part.Row.Line,
                $"{column.Label} seems to put a part of {Source.Quote(part.Row.Name)} in a group, but an asset counts "
                    + "in full in each of its groups. If that is what you want, remove the column."
            );
    }

    /// <summary>
    /// Whether a group's name, such as "Other", appears under different headings. "Group 1" and "Group 2" count as the
    /// same heading.
    /// </summary>
    private static bool IsShared(IEnumerable<(GroupMember Member, SideColumn Column)> group) =>
        group.DistinctBy(one => string.Concat(Spelling.Key(one.Column.Heading.Text).Where(char.IsLetter))).Count() > 1;

    private static string Qualified(SideColumn column, string group) => $"{column.Heading.Text}: {group}";
}

using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>Refuses limits that a mandate cannot express: those that are relative, per period or per issuer.</summary>
internal static class AbsoluteLimits
{
    private const string Advice =
        "Only absolute limits on weights can be given: the share of the whole portfolio in an asset or a group, "
        + "under 'min' and 'max'.";

    public static void Check(SideTable table, Market? market)
    {
        foreach (var (line, cells) in table.Header.Titles)
            if (SideHeading.OfTitle(cells).Has(Term.Relative))
                throw table.Source.Error(
                    line,
                    $"the title suggests relative limits. {Advice} If these are such, remove the title."
                );

        var assets = market is null ? null : new Names(market.Assets);
        bool? IsGroup(SideRow row) =>
            assets is not null ? assets.Find(row.Name) is null
            : table.NameColumn.Role is Role.Group or Role.Asset ? table.NameColumn.Role == Role.Group
            : null;
        foreach (
            var column in table.Columns.Where(column =>
                column.HasNumbers && (column.Heading.Has(Term.Min) || column.Heading.Has(Term.Max))
            )
        )
        {
            var heading = column.Heading;
            if (column.Role == Role.Other || heading.Has(Term.Target) || heading.Periods.Length > 0)
                throw table.Source.Error($"{column.Label} seems to limit something other than a weight. {Advice}");

            // "% of assets" and "% of fund" mean the whole portfolio.
            var isOfAnAsset =
                heading.Has(Term.Asset) && !Spelling.Words(heading.Text).Any(word => word is "assets" or "fund");
            foreach (var (row, cell) in table.Rows.Zip(column.Cells))
                if (SideLayout.IsValue(cell) && isOfAnAsset != heading.Has(Term.Group) && IsGroup(row) == isOfAnAsset)
                    throw table.Source.Error(
                        row.Line,
                        $"{column.Label} speaks of {(isOfAnAsset ? "single assets" : "a group")}, but "
                            + $"{Source.Quote(row.Name)} is no {(isOfAnAsset ? "asset" : "group")}. {Advice}"
                    );
        }
    }
}

using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>Shows the rows of side files as they were read, for inspect.</summary>
internal static class MandateView
{
    public static Fields Json(MandateTable table)
    {
        var mandate = table.Mandate;
        static Fields? ByAsset(IEnumerable<KeyValuePair<string, double>>? values) =>
            values?.Select(value => (value.Key, (object?)value.Value)).ToArray();
        return
        [
            SideFileFlags.Json(table),
            (
                "holdings",
                table.Book is { } book
                    ? JsonValues.Object(
                        ("unit", book.Unit.ToString().ToLowerInvariant()),
                        ("positions", ByAsset(book.Positions)),
                        ("shares", ByAsset(book.Shares)),
                        ("cash", book.Cash),
                        ("weights", ByAsset(Weights(mandate, book)))
                    )
                    : null
            ),
            ("expected_returns", ByAsset(mandate.ExpectedReturns)),
            ("benchmark", ByAsset(mandate.Benchmark)),
            ("groups", Members(mandate).Select(group => (group.Key, (object?)group))),
            (
                "limits",
                mandate.Limits.Select(limit =>
                    JsonValues.Object(("name", limit.Name), ("min", limit.Min), ("max", limit.Max))
                )
            ),
        ];
    }

    public static void Show(Terminal terminal, MandateTable table)
    {
        var mandate = table.Mandate;
        foreach (var file in table.Files)
        {
            (string[] Header, IEnumerable<string[]> Rows) shown = file.Kind switch
            {
                SideFileKind.Holdings when double.IsNaN(table.Book!.Value) => (
                    ["Asset", "Shares"],
                    table.Book.Shares.Select(held => new[] { held.Key, Invariant($"{held.Value}") })
                ),
                SideFileKind.Holdings => (["Asset", "Weight held"], Percents(Weights(mandate, table.Book!))),
                SideFileKind.ExpectedReturns => (["Asset", "Return a year"], Percents(mandate.ExpectedReturns!)),
                SideFileKind.Benchmark => (["Asset", "Benchmark weight"], Percents(mandate.Benchmark!)),
                SideFileKind.Groups => (
                    ["Group", "Assets"],
                    Members(mandate).Select(group => new[] { group.Key, string.Join(", ", group) })
                ),
                _ => (
                    ["Name", "At least", "At most"],
                    mandate.Limits.Select(limit => new[] { limit.Name, Percent(limit.Min), Percent(limit.Max) })
                ),
            };
            if (file != table.Files[0])
                terminal.Line();
            terminal.Line(file.Description);
            terminal.Line();
            terminal.Table(shown.Header, shown.Rows, leftAligned: file.Kind == SideFileKind.Groups ? 2 : 1);
        }
    }

    private static Dictionary<string, double> Weights(Mandate mandate, Book book)
    {
        var wealth = mandate.Wealth;
        return book.Positions.ToDictionary(held => held.Key, held => mandate.Holdings![held.Key] / wealth);
    }

    private static ILookup<string, string> Members(Mandate mandate) =>
        mandate.Groups.Distinct().ToLookup(member => member.Group, member => member.Asset);

    private static IEnumerable<string[]> Percents(IEnumerable<KeyValuePair<string, double>> values) =>
        values.Select(value => new[] { value.Key, Percent(value.Value) });

    private static string Percent(double? fraction) => Invariant($"{fraction:0.00##%}");
}

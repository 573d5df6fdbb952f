using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>Reads holdings as weights, money or shares, and says how it valued and scaled them.</summary>
internal static class HoldingsReader
{
    private static readonly string[] NotHeldWords =
        "closed sold sell pending cancelled put call option options future futures verkauf verkauft vente venta".Split(
            ' '
        );

    public static (Book Book, SideFileSummary Summary) Read(SideTable table, Market? market, bool asHeld)
    {
        var chosen = HoldingsColumn.Choose(SharesCheck.Screen(table, market));
        if (chosen.Held.FirstOrDefault(one => one.IsMissing) is { Row: var empty })
            throw table.Source.Error(
                empty.Line,
                $"the holding of {Source.Quote(empty.Name)} is missing. Write 0 if there is none."
            );
        var unit = chosen.UnitIn(table);
        table.CheckTitles(chosen.Column, chosen.Held);
        CheckTotal(table, chosen);
        table.CheckRepeats(chosen.Held.Select(one => one.Row), "added up", chosen.Column, table.UnitColumn());
        CheckSides(table);
        CheckStatus(table);
        if (unit != HoldingUnit.Weights)
            CheckCurrencies(table, chosen);

        var isCash = chosen.Held.ToLookup(one => table.IsCash(one.Row.Name));
        var (prices, source) = unit == HoldingUnit.Shares ? Prices(table, market) : (null, "");
        bool IsShares(Quantity one) => prices is not null && one.Measure != Measure.Money;
        double ValueOf(Quantity one) => IsShares(one) && one.Value != 0 ? one.Value * prices!(one.Row) : one.Value;
        Dictionary<string, double> ByAsset(IEnumerable<Quantity> held, Func<Quantity, double> size) =>
            held.AggregateBy(one => table.NameOf(one.Row), 0.0, (sum, one) => sum + size(one)).ToDictionary();
        var book = new Book(unit, ByAsset(isCash[false], ValueOf), isCash[true].Sum(one => one.Value))
        {
            Shares = ByAsset(isCash[false].Where(IsShares), one => one.Value),
        };

        var repeats = isCash[false].Count() - book.Positions.Count;
        var reading =
            $"{SideTable.Count(book.Positions.Count, "asset")}, from "
            + (
                unit == HoldingUnit.Weights
                    ? Weights(table, chosen, book, asHeld)
                    : Amounts(table, chosen, book, source)
            )
            + (repeats > 0 ? " Rows of the same asset were added up." : "")
            + (chosen.Total is { } total ? $" {Source.Quote(total.Row.Name)} is no holding, and was left out." : "");
        var ownPrices =
            source.Length > 0 && market is not { LastPrices.Count: > 0 } ? SharesCheck.PriceColumn(table) : null;
        return (book, table.Summary(SideFileKind.Holdings, reading, chosen.Column, table.UnitColumn(), ownPrices));
    }

    /// <summary>The market's last prices, or the file's own if the market has none, and which they are.</summary>
    private static (Func<SideRow, double>?, string Source) Prices(SideTable table, Market? market)
    {
        var column = SharesCheck.PriceColumn(table);
        var own = (column is null ? [] : table.Read(column)).ToDictionary(
            price => price.Row.Line,
            price => price.Value
        );
        double Checked(SideRow row, double price) =>
            price > 0 ? price : throw table.Source.Error(row.Line, $"{Source.Quote(row.Name)} has no price.");
        if (market is not { LastPrices.Count: > 0 })
        {
            if (column is not null)
                return (row => Checked(row, own[row.Line]), $"the prices under {column.Label}");
            return market is null
                ? (_ => double.NaN, "")
                : throw table.Source.Error(
                    "it holds numbers of shares, and the market has returns but no prices to value them at. "
                        + "Add a column headed 'price', or one headed 'value'."
                );
        }

        var last = market.Assets.Zip(market.LastPrices).ToDictionary();
        var apart = table.Rows.FirstOrDefault(row =>
            table.Names!.Find(row.Name) is { } asset
            && Math.Abs(Math.Log(own.GetValueOrDefault(row.Line, double.NaN) / last[asset]))
                > Math.Log(SharesCheck.MostPriceRatio)
        );
        if (apart is not null)
            table.Warnings.Add(
                Invariant($"{table.Source.At(apart.Line)}: {Source.Quote(apart.Name)} costs {own[apart.Line]} here, ")
                    + Invariant($"but was valued at its last price, {last[table.NameOf(apart)]}. ")
                    + "To value it otherwise, add a column headed 'value'."
            );
        return (row => Checked(row, last[table.NameOf(row)]), "the last prices");
    }

    /// <summary>Describes weights, and warns of a sum that a long-only mandate must change.</summary>
    private static string Weights(SideTable table, HoldingsColumn chosen, Book book, bool asHeld)
    {
        var (sum, label) = (book.Value, chosen.Column.Label);
        var isBare = !chosen.Held.Any(one => one.IsFraction);
        if (chosen.Column.Heading.Measure == Measure.Percent && Math.Abs(100 * sum - 1) <= Mandate.WeightRounding)
            throw table.Source.Error(
                $"{label} says percent, but its numbers sum to 1, as fractions do. If they are fractions, head it "
                    + "'weight'. If they are percentages, add a row for the cash."
            );
        if (isBare && chosen.SumsToHundred)
            return Invariant($"{label} as percentages, since they sum to {sum:0.##}.");
        if (asHeld)
            return AsHeld(table, chosen, book);
        if (sum > 1 + Mandate.WeightRounding)
            table.Warnings.Add(
                Invariant($"{table.Source.Name}: the weights sum to {sum:0.####}, and were scaled to sum to 1, ")
                    + "since a portfolio cannot borrow."
                    + (sum <= Mandate.MostLeverage ? " To measure a book that borrows, use 'ucso risk'." : "")
                    + (isBare ? " If they are percentages that leave cash, head the column 'weight (%)'." : "")
            );
        if (isBare && chosen.Held.Any(one => one.Value > 1))
            return Invariant($"{label} as relative sizes, scaled from a sum of {sum:0.####} to 100%.");

        var isShort = sum < 1 - Mandate.WeightRounding;
        var cash = isShort ? book.Cash + 1 - sum : book.Cash / sum;
        return $"{Quantities.Describe(chosen.Column, chosen.Held)} of wealth"
            + (!isShort && Math.Abs(sum - 1) > 1e-9 ? $", scaled from {Quantities.Percent(sum)} to 100%" : "")
            + (cash != 0 ? $", with {Quantities.Percent(cash)} in cash." : ".");
    }

    /// <summary>Describes weights that are measured as they stand, where a sum above 1 is borrowed.</summary>
    private static string AsHeld(SideTable table, HoldingsColumn chosen, Book book)
    {
        var (sum, label) = (book.Value, chosen.Column.Label);
        if (chosen.Held.Sum(one => Math.Abs(one.Value)) > Mandate.MostLeverage)
            throw table.Source.Error(
                Invariant($"the weights under {label} sum to {sum:0.####}, which is too much to be leverage. ")
                    + "Head the column 'weight (%)' for percentages, or 'value' for money."
            );
        var cash = Math.Abs(sum - 1) <= Mandate.WeightRounding ? book.Cash / sum : 1 - book.Positions.Values.Sum();
        if (book.Cash != 0 && Math.Abs(sum - 1) > Mandate.WeightRounding)
            table.Warnings.Add(
                $"{table.Source.Name}: the weights and the cash sum to {Quantities.Percent(sum)}, "
                    + $"so the cash was taken to be {Quantities.Percent(cash)}."
            );
        return $"{Quantities.Describe(chosen.Column, chosen.Held)} of wealth"
            + (
                cash > 0 ? $", with {Quantities.Percent(cash)} in cash."
                : cash < 0 ? $", with {Quantities.Percent(-cash)} borrowed."
                : "."
            );
    }

    private static string Amounts(SideTable table, HoldingsColumn chosen, Book book, string prices)
    {
        var scale = chosen.Column.Heading.Scale;
        var counted =
            $"{chosen.Column.Label} as {(book.Unit == HoldingUnit.Shares ? Measure.Shares : Measure.Money).InWords()}"
            + (scale > 1 ? Invariant($", times {scale:N0}") : "");
        if (double.IsNaN(book.Value))
            return $"{counted}, which need prices to be valued.";
        return counted
            + Invariant($", worth {book.Value:N2}")
            + (prices.Length > 0 ? $" at {prices}" : "")
            + (book.Cash != 0 ? Invariant($", of which {book.Cash:N2} is cash.") : ".")
            + (table.IsHeaded ? "" : " If they are numbers of shares, add the header 'asset,shares'.");
    }

    private static void CheckTotal(SideTable table, HoldingsColumn chosen)
    {
        if (
            chosen.Total is { } total
            && Math.Abs(total.Value - chosen.Sum) > Mandate.WeightRounding * Math.Abs(chosen.Sum)
        )
            table.Warnings.Add(
                Invariant($"{table.Source.At(total.Row.Line)}: {Source.Quote(total.Row.Name)} was left out as a ")
                    + Invariant($"total, but it is {total.Value:G10} and the other rows sum to {chosen.Sum:G10}.")
            );
    }

    /// <summary>
    /// Some exports write every size as a positive number, and mark short positions in another column.
    /// </summary>
    private static void CheckSides(SideTable table) =>
        table.Warnings.AddRange(
            from column in table.Columns
            where column.Cells.Contains("short", StringComparer.OrdinalIgnoreCase)
            select $"{table.Source.Name}: {column.Label} marks some rows as short, but only a minus sign makes one so."
        );

    /// <summary>An export may list closed positions, orders and derivatives under an asset's ticker.</summary>
    private static void CheckStatus(SideTable table) =>
        table.Warnings.AddRange(
            from column in table.Columns
            let at = Array.FindIndex(column.Cells, cell => Spelling.Words(cell).Intersect(NotHeldWords).Any())
            where at >= 0
            select $"{table.Source.At(table.Rows[at].Line)}: {column.Label} says {Source.Quote(column.Cells[at])}, but "
                + "every row was read as a holding of its asset. Remove the rows that are not."
        );

    /// <summary>Amounts in different currencies cannot be added up, and there are no exchange rates.</summary>
    private static void CheckCurrencies(SideTable table, HoldingsColumn chosen)
    {
        static string[] Currencies(IEnumerable<string> cells) =>
            [.. cells.Where(cell => cell.Length > 0).Select(Units.CurrencyOf).Distinct()];
        var marked = Currencies(chosen.Column.Cells.Where(cell => Units.Split(cell).Measure == Measure.Money));
        if (marked.Length > 1)
            throw table.Source.Error($"{chosen.Column.Label} mixes {Source.Quote(marked)}. Give one currency.");
        static IEnumerable<string> Named(string text) =>
            Spelling.Words(text).Where(word => Units.Of(word) == Measure.Money);
        var stated = Currencies([.. marked, .. Named(chosen.Column.Heading.Text)]);
        table.Warnings.AddRange(
            from row in chosen.Held.Select(one => one.Row)
            where table.IsCash(row.Name) && Currencies(Named(row.Name)).Except(stated).Any()
            select $"{table.Source.At(row.Line)}: {Source.Quote(row.Name)} was counted in the currency of the other "
                + "holdings. If it is in another, convert it."
        );
        table.Warnings.AddRange(
            from column in table.Columns
            where
                chosen.Column.Heading.Measure != Measure.Money
                && column.Cells.All(cell => cell.Length == 0 || Units.Of(cell) == Measure.Money)
                && Currencies(column.Cells).Length > 1
            select $"{table.Source.Name}: {column.Label} names several currencies, but none was converted."
        );
    }
}

using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>
/// Checks columns of weights and money against shares × price, so that a price or a gain is not read as a holding.
/// </summary>
internal static class SharesCheck
{
    /// <summary>Prices that differ by more are probably in different currencies or units.</summary>
    public const double MostPriceRatio = 1.25;

    /// <summary>The table without the columns that the share counts show are not holdings.</summary>
    public static SideTable Screen(SideTable table, Market? market)
    {
        if (table.Columns.FirstOrDefault(column => column is { Role: Role.Shares, HasNumbers: true }) is not { } shares)
            return table;
        var compared = table
            .Columns.Where(column =>
                column.HasNumbers
                && (column.Role is Role.Weight or Role.Value or Role.Amount || HoldingsColumn.IsPercent(column))
            )
            .Select(column => (Column: column, Rows: Compare(table, column, shares, market)))
            .ToArray();
        var agreeing = compared.Where(one => Agrees(one.Column, one.Rows)).Select(one => one.Column).ToArray();
        var dropped = new List<SideColumn>();
        foreach (var (column, rows) in compared)
        {
            var priced = Array.FindAll(rows, row => row.Prices.Length > 0);
            var mayBeOther = column.Role == Role.Unnamed || (priced.Length > 0 && priced.All(row => row.IsAPrice));
            if (!mayBeOther && Array.Find(rows, row => row.Shares * row.Held.Value < 0) is { } signed)
                throw table.Source.Error(
                    signed.Held.Row.Line,
                    $"{Source.Quote(signed.Held.Row.Name)} has opposite signs under {shares.Label} and {column.Label}. "
                        + "Give both the same sign, or remove the column that is not the holding."
                );
            if (priced.Length == 0 && IsNetAssetValue(column))
                throw table.Source.Error(
                    $"beside {shares.Label}, {column.Label} may be a price. Head it 'price' or 'value'."
                );
            if (priced.Length == 0 || agreeing.Contains(column))
                continue;

            var problem = $"{column.Label} does not agree with {shares.Label} times the price";
            var line = (Array.Find(priced, row => !row.IsWorthItsShares) ?? priced[0]).Held.Row.Line;
            if (mayBeOther || agreeing.Any(other => other.Role != Role.Unnamed))
            {
                dropped.Add(column);
                table.Warnings.Add($"{table.Source.Name}: {problem}, so it was not read as the holdings.");
            }
            else if (priced.Length > 1 && AreProportional(priced))
                table.Warnings.Add($"{table.Source.Name}: {problem}, but gives much the same weights, and was read.");
            else
                // Market prices are often adjusted, or in another currency, so a clear heading is trusted despite the
                // mismatch.
                table.Warnings.Add(
                    $"{table.Source.At(line)}: "
                        + $"{problem}, but was read as the holdings. Remove it to read the shares."
                );
        }
        return table with { Columns = [.. table.Columns.Except(dropped)] };
    }

    public static SideColumn? PriceColumn(SideTable table) =>
        table.Columns.FirstOrDefault(column => column is { Role: Role.Price, HasNumbers: true });

    private static Comparison[] Compare(SideTable table, SideColumn column, SideColumn shares, Market? market)
    {
        // A column of units belongs to the holding. The reader of the chosen column gives the warnings.
        var quiet = table with { Warnings = [] };
        var bare = quiet with { Columns = [.. table.Columns.Except([table.UnitColumn()!])] };
        var own = PriceColumn(table) is { } prices ? bare.Read(prices) : null;
        var last = market?.Assets.Zip(market.LastPrices).ToDictionary() ?? [];
        return
        [
            .. from row in quiet
                .Read(column)
                .Zip(bare.Read(shares), (held, count) => (Held: held, Shares: count))
                .Index()
            let held = row.Item.Held
            let asset = table.Names?.Find(held.Row.Name)
            where !held.IsMissing && !row.Item.Shares.IsMissing
            where asset == held.Row.Name || SideWords.KindOfRow(held.Row.Name) is null
            let known = new[] { own?[row.Index].Value ?? 0, last.GetValueOrDefault(asset ?? "") }
            select new Comparison(held, row.Item.Shares.Value, [.. known.Where(price => price > 0)]),
        ];
    }

    /// <summary>
    /// Whether a column agrees with shares × price. One headed only "%" is often a gain, so it must also sum to 100%.
    /// </summary>
    private static bool Agrees(SideColumn column, Comparison[] rows)
    {
        var priced = Array.FindAll(rows, row => row.Prices.Length > 0);
        if (priced.Length == 0)
            return false;
        if (column.Role != Role.Weight && !HoldingsColumn.IsPercent(column))
            return priced.All(row => row.IsWorthItsShares);
        return AreProportional(priced)
            && (
                column.Heading.Terms.Count > 1
                || column.Role != Role.Unnamed
                || Math.Abs(rows.Sum(row => row.Held.Value) - 1) <= Mandate.WeightRounding
            );
    }

    /// <summary>Whether the weights are those of the shares, at the file's own prices or at the market's.</summary>
    private static bool AreProportional(Comparison[] rows)
    {
        bool At(Index price)
        {
            var held = rows.Sum(row => Math.Abs(row.Held.Value));
            var worth = rows.Sum(row => Math.Abs(row.Shares * row.Prices[price]));
            return rows.Select(row => (A: row.Held.Value / held, B: row.Shares * row.Prices[price] / worth))
                .All(weight =>
                    AreNear(weight.A, weight.B) || Math.Abs(weight.A - weight.B) <= Mandate.WeightRounding / 2
                );
        }

        return At(0) || At(^1);
    }

    private static bool IsNetAssetValue(SideColumn column) =>
        Spelling.Key(column.Heading.Text) is var key
        && column.Role == Role.Value
        && !HoldingsColumn.IsPercent(column)
        && (
            key.StartsWith("nav", StringComparison.Ordinal) || key.StartsWith("netassetvalue", StringComparison.Ordinal)
        );

    private static bool AreNear(double a, double b) => a == b || Math.Abs(Math.Log(a / b)) <= Math.Log(MostPriceRatio);

    /// <summary>A row's holding and its shares, with its own price and the market's, where they are known.</summary>
    private sealed record Comparison(Quantity Held, double Shares, double[] Prices)
    {
        public bool IsWorthItsShares => Prices.Any(price => AreNear(Held.Value, Shares * price));

        public bool IsAPrice => Prices.Any(price => AreNear(Held.Value, price));
    }
}

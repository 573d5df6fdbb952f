using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>A table of text, as a report and a terminal both show it.</summary>
public sealed record TextTable(IReadOnlyList<string> Header, IReadOnlyList<IReadOnlyList<string>> Rows)
{
    /// <summary>The table without the rows and the columns that have nothing beside their names.</summary>
    internal static TextTable Of(string[] header, IEnumerable<string[]> rows)
    {
        var filled = rows.Where(row => row.Skip(1).Any(cell => cell.Length > 0)).ToArray();
        string[] Kept(string[] cells) => [.. cells.Where((_, at) => at == 0 || filled.Any(row => row[at].Length > 0))];
        return new(Kept(header), [.. filled.Select(Kept)]);
    }
}

/// <summary>The tables of a portfolio and of measured holdings, with no more digits than their errors allow.</summary>
public static class BookTables
{
    // The relative error that tail figures gain because the future volatility is drawn from only a few states.
    private const double TailError = 0.01;

    /// <summary>
    /// The current holdings beside the proposed weights. If there are no holdings, equal weights are shown instead.
    /// </summary>
    public static TextTable Summary(PortfolioResult result, PortfolioSettings settings)
    {
        var mandate = settings.Mandate;
        var wealth = mandate.InMoney ? mandate.Wealth : (double?)null;
        var (orders, hasHoldings) = (result.Orders, result.Current is not null);
        string[] Proposed(string name, string value) => [name, "", hasHoldings ? value : ""];
        return TextTable.Of(
            ["", hasHoldings ? "Current" : "Equal weights", "Proposed"],
            [
                .. Figures(
                    settings,
                    result.PeriodsPerYear,
                    wealth,
                    result.Current ?? result.EqualWeights,
                    result.Proposed
                ),
                Proposed("Turnover", Digits.Percent(result.Turnover, WeightError(result))),
                Proposed(
                    "Cost of the trades",
                    orders.Cost == 0
                        ? ""
                        : Invariant($"{orders.Cost / mandate.Wealth:0.000%}")
                            + (wealth is null ? "" : $" ({Digits.Money(orders.Cost)})")
                ),
                .. wealth is { } value
                    ? (string[][])
                        [
                            ["Value", Digits.Money(value), Digits.Money(value - orders.Cost)],
                            ["Of which cash", Digits.Money(orders.CashBefore), Digits.Money(orders.CashAfter)],
                        ]
                    : [],
            ]
        );
    }

    /// <summary>The figures of measured holdings.</summary>
    public static TextTable Summary(RiskResult result, PortfolioSettings settings)
    {
        var wealth = settings.Mandate.InMoney ? result.Wealth : (double?)null;
        string Share(double share) =>
            Digits.Percent(share) + (wealth is null ? "" : $" ({Digits.Money(share * result.Wealth)})");
        return TextTable.Of(
            ["", "Current"],
            [
                .. Figures(settings, result.PeriodsPerYear, wealth, result.Figures),
                ["Value", wealth is null ? "" : Digits.Money(result.Wealth)],
                [result.Cash < 0 ? "Borrowed" : "Cash", Digits.IsZero(result.Cash) ? "" : Share(Math.Abs(result.Cash))],
                [
                    "Long plus short positions",
                    Digits.IsZero(result.GrossExposure + result.Cash - 1) ? "" : Share(result.GrossExposure),
                ],
            ]
        );
    }

    /// <summary>The weights, largest first, with their limits. Assets that nobody holds are left out.</summary>
    public static TextTable Weights(PortfolioResult result)
    {
        var (error, benchmark) = (WeightError(result), result.Proposed.Benchmark);
        var limits = result.Limits.Where(use => use.Kind == LimitKind.Asset).ToDictionary(use => use.Name);
        return TextTable.Of(
            ["Asset", "Current", "Proposed", "Error", "Benchmark", "Active", "At least", "At most", "Binds"],
            from i in Enumerable.Range(0, result.Assets.Count)
            let limit = limits.GetValueOrDefault(result.Assets[i])
            where
                !Digits.IsZero(result.Weights[i], error)
                || !Digits.IsZero(result.Holdings[i])
                || benchmark?.Weights[i] > 0
                || limit is { Binds: true }
            orderby Math.Round(result.Weights[i], 9) descending, result.Holdings[i] descending
            select (string[])
                [
                    result.Assets[i],
                    Digits.Percent(result.Current?.Weights[i]),
                    Digits.Percent(result.Weights[i], error),
                    result.WeightErrors[i] > 0 && !Digits.IsZero(result.WeightErrors[i], error)
                        ? $"±{Digits.Percent(result.WeightErrors[i], error)}"
                        : "",
                    Digits.Percent(benchmark?.Weights[i]),
                    benchmark is null ? "" : Digits.Signed(benchmark.ActiveWeights[i], error),
                    .. Cells(limit),
                ]
        );
    }

    /// <summary>The positions, largest first, with their shares of the risk.</summary>
    public static TextTable Weights(RiskResult result, PortfolioSettings settings)
    {
        var (figures, benchmark) = (result.Figures, result.Figures.Benchmark);
        return TextTable.Of(
            ["Asset", "Weight", "Value", "Benchmark", "Active", "Share of the risk"],
            from i in Enumerable.Range(0, result.Assets.Count)
            where Math.Abs(figures.Weights[i]) > 1e-9 || benchmark?.Weights[i] > 0
            orderby Math.Abs(figures.Weights[i]) descending
            select new[]
            {
                result.Assets[i],
                Digits.Percent(figures.Weights[i]),
                settings.Mandate.InMoney ? Digits.Money(result.Wealth * figures.Weights[i]) : "",
                Digits.Percent(benchmark?.Weights[i]),
                benchmark is null ? "" : Digits.Signed(benchmark.ActiveWeights[i]),
                Digits.Percent(figures.Contributions[i], double.NaN),
            }
        );
    }

    /// <summary>The limits on groups, on the turnover and on the tracking error. Those that bind come first.</summary>
    public static TextTable Limits(PortfolioResult result) =>
        TextTable.Of(
            ["Limit", "Proposed", "At least", "At most", "Binds"],
            from use in result.Limits
            where use.Kind != LimitKind.Asset
            orderby use.Binds descending
            select (string[])[use.Name, Digits.Percent(use.Value, use.Binds ? 0 : WeightError(result)), .. Cells(use)]
        );

    /// <summary>The trades, largest first.</summary>
    internal static TextTable Trades(PortfolioResult result, Mandate mandate)
    {
        var orders = result.Orders;
        return TextTable.Of(
            ["Asset", "Trade", "Shares", "Amount", "Share of wealth"],
            from i in Enumerable.Range(0, result.Assets.Count - (result.HasCash ? 1 : 0))
            let amount = orders.Amounts[i]
            where orders.Shares[i] is > 0 or < 0 || !Digits.IsZero(amount / mandate.Wealth)
            orderby Math.Abs(amount) descending
            select new[]
            {
                result.Assets[i],
                amount > 0 ? "buy" : "sell",
                double.IsNaN(orders.Shares[i]) ? "" : Invariant($"{Math.Abs(orders.Shares[i]):N0}"),
                mandate.InMoney ? Digits.Money(Math.Abs(amount)) : "",
                Digits.Percent(Math.Abs(amount) / mandate.Wealth),
            }
        );
    }

    /// <summary>The largest error sets the digits of a whole column of weights.</summary>
    private static double WeightError(PortfolioResult result) => result.WeightErrors.Max();

    private static string[] Cells(LimitUse? limit) =>
        [
            Digits.Percent(limit?.Min),
            Digits.Percent(limit?.Max),
            limit is not { Binds: true } ? ""
            : limit.Min == limit.Max ? "fixed"
            : limit.Min is null || limit.Max - limit.Value < limit.Value - limit.Min ? "at the cap"
            : "at the floor",
        ];

    private static IEnumerable<string[]> Figures(
        PortfolioSettings settings,
        double periodsPerYear,
        double? wealth,
        params RiskFigures[] books
    )
    {
        var error = books.Select(book => book.RelativeError).Aggregate(Math.Max);
        string[] Row(string name, Func<RiskFigures, string> cell) => [name, .. books.Select(cell)];
        string[] Shares(string name, Func<RiskFigures, double?> figure, double relativeError, bool inMoney = false)
        {
            var absolute = relativeError * books.Max(book => Math.Abs(figure(book) ?? 0));
            string Amount(double share) =>
                inMoney && wealth is { } value
                    ? $" ({Digits.Money(value * share, value * (double.IsNaN(absolute) ? 0.001 : absolute))})"
                    : "";
            return Row(name, book => figure(book) is { } share ? Digits.Percent(share, absolute) + Amount(share) : "");
        }

        var over = Invariant($"{settings.Level:0.#%} over {Frequency.Describe(settings.Horizon, periodsPerYear)}");
        var expects = settings.Mandate.ExpectedReturns is not null || books.Any(book => book.ExpectedReturn != 0);
        return
        [
            expects
                ? Shares("Expected return a year", book => book.ExpectedReturn, error, inMoney: true)
                : Row("Expected return a year", _ => "not forecast"),
            Shares("Annual volatility", book => book.AnnualVolatility, error),
            Shares("Tracking error", book => book.Benchmark?.TrackingError, error),
            Row("Beta", book =>
                book.Benchmark is { Beta: var beta } && double.IsFinite(beta) ? Digits.Fixed(beta, 2) : ""
            ),
            Shares(
                $"Value at risk, {over}",
                book => book.Tail.ValueAtRisk,
                double.Hypot(error, TailError),
                inMoney: true
            ),
            Shares(
                $"Expected shortfall, {over}",
                book => book.Tail.ExpectedShortfall,
                double.Hypot(error, TailError),
                inMoney: true
            ),
        ];
    }
}

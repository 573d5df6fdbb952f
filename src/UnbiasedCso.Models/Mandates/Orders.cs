namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The trades that reach the target weights, sized so that they also pay their own cost. Purchases are positive.
/// </summary>
/// <param name="Amounts">
/// The trade in each asset: in money, or as a share of wealth if the holdings are weights. The entry for cash is the
/// change in cash.
/// </param>
/// <param name="Shares">
/// The trade in each asset, in whole shares. It is NaN for cash, for an asset without a price, and if the holdings are
/// not in money.
/// </param>
/// <param name="Cost">The cost of all trades, in the unit of the amounts.</param>
/// <param name="CashBefore">The cash before the trades, in the same unit.</param>
/// <param name="CashAfter">The cash after the trades and their cost.</param>
public sealed record Orders(Vec Amounts, Vec Shares, double Cost, double CashBefore, double CashAfter)
{
    // A quotient that is this near a whole number of shares is that number.
    private const double Rounding = 1e-6;

    /// <summary>
    /// Sales are fixed first. Purchases then shrink in proportion until the sales and the spare cash pay for them and
    /// for the cost. Assets that the weights leave alone are not traded.
    /// </summary>
    /// <param name="terms">The holdings.</param>
    /// <param name="weights">The weights to reach.</param>
    /// <param name="mandate">The wealth, the cost and the smallest trade.</param>
    /// <param name="prices">The risky assets' last prices, or none.</param>
    internal static Orders For(Terms terms, Vec weights, Mandate mandate, IReadOnlyList<double> prices)
    {
        var (p, wealth) = (terms.Risky, mandate.Wealth);
        var rate = terms.Held.Count > 0 ? mandate.CostBps / 10_000 : 0;
        var held = Vec.Tabulate(p, i => terms.Held.Count > 0 ? wealth * terms.Held[i] : 0);
        var wanted = Vec.Tabulate(p, i => wealth * weights[i] - held[i]);
        var lots = Vec.Tabulate(p, i => mandate.InMoney && prices.Count > 0 && prices[i] > 0 ? prices[i] : double.NaN);

        double Sale(int i) =>
            double.IsNaN(lots[i])
                ? -wanted[i]
                : Math.Min(lots[i] * Math.Round(-wanted[i] / lots[i]), Whole(held[i], lots[i]));
        var sales = Vec.Tabulate(p, i => wanted[i] < 0 && Sale(i) >= mandate.MinTrade ? Sale(i) : 0);
        var (cash, kept) = (wealth - held.Sum(), p < weights.Count ? wealth * weights[p] : 0);
        var budget = Math.Max(0, cash - kept + (1 - rate) * sales.Sum()) / (1 + rate);
        var amounts = Purchases(wanted, lots, budget, mandate.MinTrade) - sales;

        var cost = rate * amounts.Sum(Math.Abs);
        var change = -amounts.Sum() - cost;
        return new(
            p < weights.Count ? [.. amounts, change] : amounts,
            Vec.Tabulate(weights.Count, i => i < p ? Math.Round(amounts[i] / lots[i]) + 0 : double.NaN),
            cost,
            Math.Max(0, cash),
            Math.Max(0, cash + change)
        );
    }

    private static double Whole(double amount, double price) =>
        double.IsNaN(price) ? amount : price * Math.Floor(amount / price + Rounding);

    private static Vec Purchases(Vec wanted, Vec lots, double budget, double smallest)
    {
        var targets = wanted.Map(amount => Math.Max(0, amount));
        Vec Afforded() => targets.Sum() is var total && total > budget ? budget / total * targets : targets;

        // Dropping a purchase that is too small leaves more for the others, so the smallest goes first.
        foreach (var i in Enumerable.Range(0, wanted.Count).Where(i => wanted[i] > 0).OrderBy(i => wanted[i]))
            if (smallest > 0 && Whole(Afforded()[i], lots[i]) < smallest)
                targets = Vec.Tabulate(targets.Count, j => j == i ? 0 : targets[j]);

        // Cash that is left after rounding down buys one more share of an asset, if that comes closer to its target.
        var bought = Afforded().Select((amount, i) => Whole(amount, lots[i])).ToArray();
        var left = budget - bought.Sum();
        foreach (var i in Enumerable.Range(0, wanted.Count).OrderBy(i => (bought[i] - targets[i]) / lots[i]).ToArray())
        {
            if (targets[i] - bought[i] > lots[i] / 2 && lots[i] <= left)
                (bought[i], left) = (bought[i] + lots[i], left - lots[i]);
        }
        return Vec.Own(bought);
    }
}

namespace UnbiasedCso.Models.Backtests;

/// <summary>One strategy's holdings, and what they have earned so far.</summary>
/// <param name="Held">The weights, after drifting with prices.</param>
/// <param name="Returns">The simple return of each day, after costs.</param>
/// <param name="Traded">The sum over all days of Σ|new weight − drifted weight|, without cash.</param>
/// <param name="Suspended">The assets that were to be sold, and had to be kept for want of a price.</param>
internal sealed record Ledger(Vec Held, ImmutableList<double> Returns, double Traded, ImmutableSortedSet<int> Suspended)
{
    /// <summary>The costs paid so far, as a share of the starting wealth.</summary>
    public double Paid { get; init; }

    private double Wealth { get; init; } = 1;

    public static Ledger Empty { get; } = new([], [], 0, []);

    /// <summary>
    /// Trades to a decision's weights, and holds them until the next. The first weights are held at no cost. Every
    /// later trade, a constant mix's daily ones too, is charged. A trade that lacks a price waits for one.
    /// </summary>
    public Ledger After(BacktestPlan plan, Strategy strategy, Vec decision)
    {
        var p = decision.Count;
        var ledger = Returns.IsEmpty ? this with { Held = decision } : this;
        int[] waiting = [];
        for (var day = Returns.Count; day < Math.Min(Returns.Count + plan.Rebalance, plan.Days); day++)
        {
            var start = (plan.FirstWindow + day) * p;
            bool IsOpen(int asset) => plan.Quotes.TradableFor(strategy)[start - p + asset];
            var wanted = ledger.Held;
            if (plan.ConstantMix || day == Returns.Count || waiting.Any(IsOpen))
            {
                waiting = [.. Enumerable.Range(0, p).Where(i => !IsOpen(i) && ledger.Held[i] != decision[i])];
                wanted = waiting.Length == 0 ? decision : Around(decision, ledger.Held, IsOpen);
                ledger = ledger with { Suspended = ledger.Suspended.Union(waiting.Where(i => decision[i] == 0)) };
            }

            ledger = ledger.Hold(
                wanted,
                Vec.Of(plan.Quotes.Earned.Span.Slice(start, p)),
                plan.Terms.Risky,
                strategy == Strategy.Benchmark ? 0 : plan.CostRate
            );
        }

        return ledger;
    }

    /// <summary>
    /// Leaves the assets that cannot be traded as they are, and invests the rest in the decision's proportions.
    /// </summary>
    private static Vec Around(Vec decision, Vec held, Func<int, bool> isOpen)
    {
        double OpenShare(Vec weights) => weights.Where((_, i) => isOpen(i)).Sum();
        var scale = OpenShare(held) / OpenShare(decision);
        return double.IsFinite(scale) ? Vec.Tabulate(held.Count, i => isOpen(i) ? scale * decision[i] : held[i]) : held;
    }

    private Ledger Hold(Vec weights, Vec earned, int risky, double costRate)
    {
        var trade = (weights - Held).Take(risky).Sum(Math.Abs);
        var gross = Math.Max(-1, weights.Dot(earned));
        var net = gross - costRate * trade * (1 + gross);
        return this with
        {
            Paid = Paid + costRate * trade * Wealth,
            Wealth = Wealth * (1 + net),
            Held = gross > -1 ? Vec.Tabulate(weights.Count, i => weights[i] * (1 + earned[i]) / (1 + gross)) : weights,
            Returns = Returns.Add(net),
            Traded = Traded + trade,
        };
    }
}

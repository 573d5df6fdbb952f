namespace UnbiasedCso.Models.Backtests;

/// <summary>What a run of decisions earned.</summary>
/// <param name="Returns">The simple return of each day, after costs.</param>
/// <param name="Traded">The sum over all days of Σ|new weight − drifted weight|.</param>
internal sealed record Ledger(Vec Returns, double Traded)
{
    /// <summary>
    /// The first weights are held at no cost. Every later trade, a constant mix's daily ones too, is charged.
    /// </summary>
    public static Ledger Of(BacktestPlan plan, IReadOnlyList<Vec> decisions, bool constantMix, double costRate)
    {
        var p = plan.Panel.Assets.Length;
        var held = decisions[0];
        var traded = 0.0;
        var returns = new double[plan.Days];
        for (var day = 0; day < plan.Days; day++)
        {
            var wanted = constantMix || day % plan.Rebalance == 0 ? decisions[day / plan.Rebalance] : held;
            var trade = (wanted - held).Sum(Math.Abs);
            var earned = Vec.Of(plan.Earned.Span.Slice((plan.FirstWindow + day) * p, p));
            var gross = wanted.Dot(earned);
            returns[day] = gross - costRate * trade * (1 + gross);
            held = Vec.Tabulate(p, i => wanted[i] * (1 + earned[i]) / (1 + gross));
            traded = traded + trade;
        }
        return new(Vec.Own(returns), traded);
    }
}

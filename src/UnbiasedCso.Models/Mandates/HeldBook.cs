namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Current holdings that are to be measured and not traded. They may include short positions and borrowing.
/// </summary>
/// <param name="Weights">Each risky asset's share of wealth.</param>
/// <param name="Wealth">What they are shares of: the net value, or 1 for weights.</param>
internal sealed record HeldBook(Vec Weights, double Wealth)
{
    public double Cash => 1 - Weights.Sum();

    public static Fin<HeldBook> Of(ImmutableArray<string> assets, Mandate given) =>
        from mandate in MandateNames.Match(given with { Groups = [], Limits = [] }, assets)
        from _ in Failure.Require(
            (mandate.Holdings is not null, "There is nothing to measure without the holdings."),
            (mandate.Holdings?.Values.All(double.IsFinite) != false, "Every holding must be finite.")
        )
        let held = mandate.Holdings!
        let net = held.Values.Sum()
        let areAmounts = mandate.InMoney || held.Values.Sum(Math.Abs) > Mandate.MostLeverage
        from __ in Failure.Require(
            (
                net > 0 || !areAmounts,
                Invariant($"The holdings are worth {net:G6} in all, so they cannot be turned into weights. ")
                    + "Add a row for the cash."
            )
        )
        let whole = areAmounts || Math.Abs(net - 1) <= Mandate.WeightRounding ? net : 1
        select new HeldBook([.. assets.Select(asset => held.GetValueOrDefault(asset) / whole)], areAmounts ? net : 1);

    /// <summary>The settings with only what bears on a measurement. Cash is an asset if there is any.</summary>
    public PortfolioSettings Unlimited(PortfolioSettings settings) =>
        settings with
        {
            Objective = PortfolioObjective.MeanVariance,
            Loop = WeightLoop.RunningMeans,
            Model = settings.ModelInUse,
            MaxWeight = 1,
            Scenarios = 0,
            Mandate = new()
            {
                Groups = settings.Mandate.Groups,
                Benchmark = settings.Mandate.Benchmark,
                ExpectedReturns = settings.Mandate.ExpectedReturns,
                CashRate = settings.Mandate.CashRate ?? (Math.Abs(Cash) > Mandate.LeastCash ? 0 : null),
            },
        };

    /// <summary>Terms that allow these weights and no others.</summary>
    public Terms Pin(Terms terms)
    {
        var all = terms.CashReturn is null ? Weights : [.. Weights, Cash];
        return terms with { Lower = all, Upper = all, Held = all };
    }
}

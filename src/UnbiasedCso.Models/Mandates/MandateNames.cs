namespace UnbiasedCso.Models.Portfolios;

/// <summary>Matches the names in a mandate to the assets and groups that exist.</summary>
internal static class MandateNames
{
    /// <summary>
    /// The mandate with each name spelt as in the data or in its groups. Groups and limits may name cash if it has a
    /// rate.
    /// </summary>
    public static Fin<Mandate> Match(Mandate mandate, ImmutableArray<string> assets)
    {
        var known = new Names(assets);
        string[] cash = mandate.CashRate is null ? [] : [Mandate.Cash];
        var grouped = new Names([.. assets, .. cash]);
        var limited = new Names([.. assets, .. cash, .. mandate.Groups.Select(member => member.Group)]);
        IEnumerable<string> Invested(IReadOnlyDictionary<string, double>? amounts) =>
            amounts?.Keys.Where(name => !known.IsCash(name)) ?? [];
        Dictionary<string, double>? Matched(IReadOnlyDictionary<string, double>? amounts) =>
            amounts
                ?.AggregateBy(
                    one => known.IsCash(one.Key) ? one.Key : known.Find(one.Key)!,
                    0.0,
                    (sum, one) => sum + one.Value
                )
                .ToDictionary();
        var means = mandate.ExpectedReturns?.Keys ?? [];
        var members = mandate.Groups.Select(member => member.Asset);
        var limits = mandate.Limits.Select(limit => limit.Name);
        var namesCash = members.Concat(limits).Any(name => known.IsCash(name) && limited.Find(name) is null);
        return from _ in new[]
            {
                Failure.Require(
                    (
                        !cash.Intersect(assets).Any(),
                        "An asset is already called 'cash'. Rename it, or leave the cash rate out."
                    ),
                    (
                        !namesCash || cash.Length > 0,
                        "The limits or the groups name cash, which can be held only at a cash rate. "
                            + "Give one, even if it is 0."
                    )
                ),
                known.Check(Invested(mandate.Holdings), "holdings", "asset"),
                known.Check(Invested(mandate.Benchmark), "benchmark's weights", "asset"),
                grouped.Check(members, "groups", "asset"),
                limited.Check(limits, "limits", "asset or group"),
                known.Check(means, "expected returns", "asset"),
            }.AllOrFirstFailure()
            let twice = means.CountBy(name => known.Find(name)!).FirstOrDefault(name => name.Value > 1).Key
            from __ in Failure.Require((twice is null, $"'{twice}' has two expected returns."))
            select mandate with
            {
                Holdings = Matched(mandate.Holdings),
                Benchmark = Matched(mandate.Benchmark),
                Groups = [.. mandate.Groups.Select(member => member with { Asset = grouped.Find(member.Asset)! })],
                Limits = [.. mandate.Limits.Select(limit => limit with { Name = limited.Find(limit.Name)! })],
                ExpectedReturns = mandate.ExpectedReturns?.ToDictionary(
                    mean => known.Find(mean.Key)!,
                    mean => mean.Value
                ),
            };
    }
}

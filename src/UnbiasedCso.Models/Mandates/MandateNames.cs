namespace UnbiasedCso.Models.Portfolios;

/// <summary>Holds the names in a mandate to those that exist.</summary>
internal static class MandateNames
{
    /// <summary>The mandate with each name spelt as in the data or in its groups.</summary>
    public static Fin<Mandate> Match(Mandate mandate, ImmutableArray<string> assets)
    {
        var known = new Names(assets);
        var limited = new Names([.. assets, .. mandate.Groups.Select(member => member.Group)]);

        // "Cash" is cash even beside a ticker CASH, unless it is spelt exactly as the ticker is.
        static bool IsCash(string name) => Names.Key(name) == "CASH";
        string Held(string name) => IsCash(name) ? name : known.Find(name)!;
        var means = mandate.ExpectedReturns?.Keys ?? [];
        return from _ in new[]
            {
                known.Check(mandate.Holdings?.Keys.Where(name => !IsCash(name)) ?? [], "holdings", "asset"),
                known.Check(mandate.Groups.Select(member => member.Asset), "groups", "asset"),
                limited.Check(mandate.Limits.Select(limit => limit.Name), "limits", "asset or group"),
                known.Check(means, "expected returns", "asset"),
            }.AllOrFirstFailure()
            let twice = means.CountBy(name => known.Find(name)!).FirstOrDefault(name => name.Value > 1).Key
            from __ in Failure.Require((twice is null, $"'{twice}' has two expected returns."))
            select mandate with
            {
                Holdings = mandate
                    .Holdings?.AggregateBy(held => Held(held.Key), 0.0, (sum, held) => sum + held.Value)
                    .ToDictionary(),
                Groups = [.. mandate.Groups.Select(member => member with { Asset = known.Find(member.Asset)! })],
                Limits = [.. mandate.Limits.Select(limit => limit with { Name = limited.Find(limit.Name)! })],
                ExpectedReturns = mandate.ExpectedReturns?.ToDictionary(
                    mean => known.Find(mean.Key)!,
                    mean => mean.Value
                ),
            };
    }
}

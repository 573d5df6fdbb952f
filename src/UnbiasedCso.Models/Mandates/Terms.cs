namespace UnbiasedCso.Models.Portfolios;

/// <summary>A group, with a 1 for each asset in it, and the bounds on its weight.</summary>
internal sealed record GroupTerms(string Name, Vec Members, double Min, double Max);

/// <summary>A mandate as numbers, one for each asset, for one period.</summary>
internal sealed record Terms(ImmutableArray<string> Assets, Vec Lower, Vec Upper, double Cap)
{
    public ImmutableArray<GroupTerms> Groups { get; init; } = [];

    /// <summary>h, or empty if nothing is held.</summary>
    public Vec Held { get; init; }

    /// <summary>The cost of a unit of turnover, spread over the horizon.</summary>
    public double Cost { get; init; }

    public double? MaxTurnover { get; init; }

    /// <summary>The user's m, or empty.</summary>
    public Vec Mean { get; init; }

    /// <summary>Whether nothing but the cap on every weight is asked for.</summary>
    public bool IsPlain =>
        Lower.All(bound => bound == 0)
        && Upper.All(bound => bound == Cap)
        && Groups.All(group => group is { Min: <= 0, Max: >= 1 })
        && (Held.Count == 0 || (Cost == 0 && MaxTurnover is null));

    public static Fin<Terms> Of(ImmutableArray<string> assets, PortfolioSettings settings, double periodsPerYear) =>
        from mandate in MandateNames.Match(settings.Mandate, assets)
        from terms in OfMatched(assets, settings with { Mandate = mandate }, periodsPerYear)
        select terms;

    private static Fin<Terms> OfMatched(
        ImmutableArray<string> assets,
        PortfolioSettings settings,
        double periodsPerYear
    )
    {
        var mandate = settings.Mandate;
        var limits = mandate.Limits.ToLookup(limit => limit.Name);
        double Min(string name, double floor) => limits[name].Select(limit => limit.Min ?? 0).Append(floor).Max();
        double Max(string name, double cap) => limits[name].Select(limit => limit.Max ?? 1).Append(cap).Min();
        Vec ByAsset(IReadOnlyDictionary<string, double>? values, double divisor) =>
            values is null ? [] : [.. assets.Select(asset => values.GetValueOrDefault(asset) / divisor)];

        return from _ in Check(assets, mandate)
            select new Terms(
                assets,
                [.. assets.Select(asset => Min(asset, mandate.MinWeight))],
                [.. assets.Select(asset => Max(asset, settings.MaxWeight))],
                settings.MaxWeight
            )
            {
                Groups =
                [
                    .. from member in mandate.Groups
                    group member.Asset by member.Group into named
                    let inside = named.ToHashSet()
                    select new GroupTerms(
                        named.Key,
                        [.. assets.Select(asset => inside.Contains(asset) ? 1.0 : 0)],
                        Min(named.Key, 0),
                        Max(named.Key, 1)
                    ),
                ],
                Held = ByAsset(mandate.Holdings, mandate.Wealth),
                Cost = mandate.CostBps / 10_000 / settings.Horizon,
                MaxTurnover = mandate.MaxTurnover,
                Mean = ByAsset(mandate.ExpectedReturns, periodsPerYear),
            };
    }

    /// <summary>The terms for some of the assets.</summary>
    public Terms Among(ImmutableArray<int> members)
    {
        Vec Pick(Vec all) => all.Count == 0 ? all : [.. members.Select(asset => all[asset])];
        return this with
        {
            Assets = [.. members.Select(asset => Assets[asset])],
            Lower = Pick(Lower),
            Upper = Pick(Upper),
            Groups = [.. Groups.Select(group => group with { Members = Pick(group.Members) })],
            Held = Pick(Held),
            Mean = Pick(Mean),
        };
    }

    /// <summary>The terms with the assets that cannot be traded held as they are.</summary>
    public Terms Freezing(Func<int, bool> isFrozen)
    {
        Vec Pin(Vec bounds) => Vec.Tabulate(bounds.Count, i => !isFrozen(i) ? bounds[i]
                : Held.Count > 0 ? Held[i]
                : 0);
        return this with { Lower = Pin(Lower), Upper = Pin(Upper) };
    }

    /// <summary>The moments with the user's mean, if there is one.</summary>
    public ReturnMoments Apply(ReturnMoments moments) => Mean.Count > 0 ? moments with { Mean = Mean } : moments;

    /// <summary>Σ|ω − h|, or zero if nothing is held.</summary>
    public double Turnover(Vec weights) => Held.Count > 0 ? (weights - Held).Sum(Math.Abs) : 0;

    private static Fin<Unit> Check(ImmutableArray<string> assets, Mandate mandate)
    {
        var groups = mandate.Groups.Select(member => member.Group).Distinct().ToArray();
        var unexpected = mandate.ExpectedReturns is { } given
            ? assets.FirstOrDefault(asset => !given.ContainsKey(asset))
            : null;
        var negative = mandate
            .Holdings?.FirstOrDefault(holding => !(holding.Value is >= 0 and < double.PositiveInfinity))
            .Key;
        var outside = mandate.Limits.FirstOrDefault(limit =>
            !(limit is { Min: null or (>= 0 and <= 1), Max: null or (>= 0 and <= 1) })
        );
        var twin = mandate.Limits.Select(limit => limit.Name).Intersect(groups).Intersect(assets).FirstOrDefault();
        var invested = mandate.Holdings is { } held ? assets.Sum(asset => held.GetValueOrDefault(asset)) : 1;
        var cash = 1 - invested / mandate.Wealth;
        return Failure.Require(
            (unexpected is null, $"The expected returns have none for '{unexpected}'. Give one for every asset."),
            (mandate.ExpectedReturns?.Values.All(double.IsFinite) != false, "Every expected return must be finite."),
            (
                negative is null,
                $"The holding of '{negative}' must be finite and not negative: portfolios are long-only."
            ),
            (outside is null, $"The limits of '{outside?.Name}' must be fractions between 0 and 1."),
            (twin is null, $"'{twin}' has a limit, and is both an asset and a group. Rename the group."),
            (
                mandate.MinWeight is >= 0 and <= 1,
                Invariant($"The least weight must lie between 0 and 1, not {mandate.MinWeight}.")
            ),
            (
                mandate.CostBps is >= 0 and < 5000,
                Invariant($"The cost must be at least 0 and below 5000 basis points, not {mandate.CostBps}.")
            ),
            (
                mandate.MaxTurnover is null or >= 0,
                Invariant($"The most turnover must be at least 0, not {mandate.MaxTurnover}.")
            ),
            (
                !(cash > mandate.MaxTurnover + 1e-9),
                Invariant($"The holdings leave {100 * cash:0.##}% in cash, which the weights must invest, ")
                    + Invariant($"so a turnover of at most {mandate.MaxTurnover} is too little.")
            )
        );
    }
}

namespace UnbiasedCso.Models.Portfolios;

/// <summary>A group, with a 1 for each asset in it, and the bounds on its weight.</summary>
internal sealed record GroupTerms(string Name, Vec Members, double Min, double Max)
{
    public bool IsLimited => Min > 0 || Max < 1;
}

/// <summary>
/// A mandate resolved into numbers: one entry for each asset, with rates for one period. Cash, if it may be held, comes
/// last.
/// </summary>
internal sealed record Terms(ImmutableArray<string> Assets, Vec Lower, Vec Upper, double Cap)
{
    /// <summary>A weight, or a sum of weights, that is this near a limit is on it.</summary>
    public const double Touching = 1e-6;

    public ImmutableArray<GroupTerms> Groups { get; init; } = [];

    /// <summary>The current weights h, or empty if nothing is held.</summary>
    public Vec Held { get; init; }

    /// <summary>The cost of a unit of turnover, spread over the horizon.</summary>
    public double Cost { get; init; }

    public double? MaxTurnover { get; init; }

    /// <summary>
    /// The user's expected returns for one period, with NaN where the model's apply. It is empty if none were given.
    /// </summary>
    public Vec Mean { get; init; }

    /// <summary>What cash earns in a period, or null if it may not be held.</summary>
    public double? CashReturn { get; init; }

    /// <summary>The benchmark's weights, or empty. If they sum to less than 1, the rest is cash.</summary>
    public Vec Benchmark { get; init; }

    /// <summary>The limit on the tracking error, annualised.</summary>
    public double? MaxTrackingError { get; init; }

    public double PeriodsPerYear { get; init; } = 1;

    /// <summary>The number of assets other than cash.</summary>
    public int Risky => Assets.Length - (CashReturn is null ? 0 : 1);

    /// <summary>A 1 for each asset whose trades cost money and count as turnover, which cash's do not.</summary>
    public Vec Traded => Vec.Tabulate(Assets.Length, i => i < Risky ? 1 : 0);

    /// <summary>Whether the only constraint is the common cap on every weight, with no costs and no cash.</summary>
    public bool IsPlain =>
        Lower.All(bound => bound == 0)
        && Upper.All(bound => bound == Cap)
        && !Groups.Any(group => group.IsLimited)
        && (Held.Count == 0 || (Cost == 0 && MaxTurnover is null))
        && this is { CashReturn: null, MaxTrackingError: null };

    public static Fin<Terms> Of(ImmutableArray<string> assets, PortfolioSettings settings, double periodsPerYear) =>
        from mandate in MandateNames.Match(settings.Mandate, assets)
        from _ in MandateRules.Check(mandate)
        let terms = OfMatched(assets, settings with { Mandate = KeepingCash(assets, mandate) }, periodsPerYear)
        let twin = mandate
            .Limits.Select(limit => limit.Name)
            .Intersect(terms.Groups.Select(named => named.Name))
            .Intersect(terms.Assets)
            .FirstOrDefault()
        from __ in Failure.Require(
            (twin is null, $"'{twin}' has a limit, and is both an asset and a group. Rename the group."),
            (
                terms.Assets.Distinct().Count() == terms.Assets.Length,
                "The limit on turnover leaves some cash, but an asset is already called 'cash'. Rename it."
            )
        )
        select terms;

    /// <summary>The terms for some of the risky assets, and for cash. The benchmark is spread over these.</summary>
    public Terms Among(ImmutableArray<int> members)
    {
        var kept = WithCash(members);
        Vec Pick(Vec all) => all.Count == 0 ? all : [.. kept.Select(asset => all[asset])];
        var scale = Benchmark.Count == 0 ? 1 : Benchmark.Dot(Traded) / members.Sum(asset => Benchmark[asset]);
        return this with
        {
            Assets = [.. kept.Select(asset => Assets[asset])],
            Lower = Pick(Lower),
            Upper = Pick(Upper),
            Groups = [.. Groups.Select(group => group with { Members = Pick(group.Members) })],
            Held = Pick(Held),
            Mean = Pick(Mean),
            Benchmark =
            [
                .. Pick(Benchmark).Select((weight, i) => i < members.Length && weight > 0 ? scale * weight : weight),
            ],
        };
    }

    /// <summary>The positions of some risky assets, and then that of cash if it may be held.</summary>
    public ImmutableArray<int> WithCash(ImmutableArray<int> members) =>
        CashReturn is null ? members : members.Add(Risky);

    /// <summary>Weights of the risky assets, with none in cash.</summary>
    public Vec Invested(Vec weights) => CashReturn is null ? weights : [.. weights, 0];

    /// <summary>The terms with the assets that cannot be traded held as they are.</summary>
    public Terms Freezing(Func<int, bool> isFrozen)
    {
        Vec Pin(Vec bounds) => Vec.Tabulate(bounds.Count, i => i >= Risky || !isFrozen(i) ? bounds[i]
                : Held.Count > 0 ? Held[i]
                : 0);
        return this with { Lower = Pin(Lower), Upper = Pin(Upper) };
    }

    /// <summary>The risky assets' moments with the user's means, and with cash, which has no variance.</summary>
    public ReturnMoments Apply(ReturnMoments moments)
    {
        var p = moments.Mean.Count;
        if (Mean.Count > 0)
            moments = moments with { Mean = Vec.Tabulate(p, i => double.IsNaN(Mean[i]) ? moments.Mean[i] : Mean[i]) };
        return CashReturn is { } rate
            ? new(
                [.. moments.Mean, rate],
                [.. moments.Covariance.Chunk(p).SelectMany(row => row.Append(0)), .. Vec.Zeros(p + 1)]
            )
            : moments;
    }

    /// <summary>Σ|ω − h| over the risky assets, or zero if nothing is held.</summary>
    public double Turnover(Vec weights) => Held.Count > 0 ? (weights - Held).Take(Risky).Sum(Math.Abs) : 0;

    /// <summary>
    /// The annualised tracking error of some weights, under the moments that <see cref="Outlook.Measured"/> gives.
    /// </summary>
    public double TrackingError(Vec weights, ReturnMoments measured) =>
        Math.Sqrt(PeriodsPerYear * Math.Max(0, measured.Variance(weights - Benchmark)));

    /// <summary>
    /// Without a cash rate, all cash is invested. If the limit on turnover does not allow that, the remainder is kept
    /// as cash that earns nothing.
    /// </summary>
    private static Mandate KeepingCash(ImmutableArray<string> assets, Mandate mandate) =>
        mandate is { CashRate: null, Holdings: { } held, MaxTurnover: { } most }
        && 1 - assets.Sum(asset => held.GetValueOrDefault(asset)) / mandate.Wealth - most
            is > Mandate.LeastCash
                and var left
            ? mandate with
            {
                CashRate = 0,
                Limits = [.. mandate.Limits, new(Mandate.Cash, Max: left)],
            }
            : mandate;

    private static Terms OfMatched(ImmutableArray<string> risky, PortfolioSettings settings, double periodsPerYear)
    {
        var mandate = settings.Mandate;
        var assets = mandate.CashRate is null ? risky : risky.Add(Mandate.Cash);
        var limits = mandate.Limits.ToLookup(limit => limit.Name);
        double Min(string name, double floor) => limits[name].Select(limit => limit.Min ?? 0).Append(floor).Max();
        double Max(string name, double cap) => limits[name].Select(limit => limit.Max ?? 1).Append(cap).Min();
        Vec Weights(IReadOnlyDictionary<string, double>? amounts)
        {
            if (amounts is null)
                return [];
            var whole = Mandate.WholeOf(amounts);
            Vec invested = [.. risky.Select(asset => amounts.GetValueOrDefault(asset) / whole)];
            return mandate.CashRate is null ? invested : [.. invested, Math.Max(0, 1 - invested.Sum())];
        }

        return new(
            assets,
            [.. assets.Select((asset, i) => Min(asset, i < risky.Length ? mandate.MinWeight : 0))],
            [.. assets.Select((asset, i) => Max(asset, i < risky.Length ? settings.MaxWeight : 1))],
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
            Held = Weights(mandate.Holdings),
            Cost = mandate.CostBps / 10_000 / settings.Horizon,
            MaxTurnover = mandate.MaxTurnover,
            Mean = mandate.ExpectedReturns is { } means
                ? [.. assets.Select(asset => means.GetValueOrDefault(asset, double.NaN) / periodsPerYear)]
                : [],
            CashReturn = mandate.CashRate / periodsPerYear,
            Benchmark = Weights(mandate.Benchmark),
            MaxTrackingError = mandate.MaxTrackingError,
            PeriodsPerYear = periodsPerYear,
        };
    }
}

namespace UnbiasedCso.Models.Portfolios;

/// <summary>A named bound on a sum of the trades.</summary>
internal sealed record TradeRow(string Name, TradeSum Sum, double Min, double Max);

/// <summary>The optimal weights under a mandate, and a bound on how much the objective could still improve.</summary>
internal sealed record Choice(Vec Weights, double Gap)
{
    /// <summary>λ in the term (λ/2) (ω − b)ᵀM(ω − b) that holds the tracking error to its limit, or zero.</summary>
    public double TrackingPenalty { get; init; }
}

/// <summary>
/// A mandate as a quadratic programme. The variables are the buys, the sells, and each constraint row's slack, excess
/// and shortfall, all between zero and an upper bound. Excess and shortfall are heavily penalised, so they are nonzero
/// only if the limits conflict. The rows' multipliers then show which limits do.
/// </summary>
internal sealed class TradeProgramme
{
    private const double Penalty = 1000,
        Widest = 4,
        Tolerance = 1e-8;
    private const int PerRow = 3;

    private readonly Terms terms;
    private readonly Vec start;
    private readonly ImmutableArray<TradeRow> rows;
    private readonly int assets;

    private TradeProgramme(Terms terms)
    {
        this.terms = terms;
        assets = terms.Lower.Count;

        // Trades are measured from the holdings clamped to their bounds, since the trades up to there are forced.
        start = Vec.Tabulate(assets, i =>
            Math.Clamp(terms.Held.Count > 0 ? terms.Held[i] : 0, terms.Lower[i], terms.Upper[i])
        );
        var all = Vec.Tabulate(assets, _ => 1);
        TradeRow OnWeights(string name, Vec members, double min, double max) =>
            new(name, new(members, -1), min - members.Dot(start), max - members.Dot(start));
        rows =
        [
            OnWeights("weights that sum to 1", all, 1, 1),
            .. from named in terms.Groups
            where named.IsLimited
            select OnWeights(
                Conflicts.Describe(named),
                named.Members,
                named.Min > 0 ? named.Min : -1,
                named.Max < 1 ? named.Max : 2
            ),
            .. terms is { MaxTurnover: < 2 and var most, Held.Count: > 0 }
                ? [new(Conflicts.Turnover(terms), new(terms.Traded, 1), -Widest, most - terms.Turnover(start))]
                : Array.Empty<TradeRow>(),
        ];
    }

    /// <summary>Succeeds if some weights keep every limit, and otherwise names the limits that conflict.</summary>
    public static Fin<Unit> Check(Terms terms) =>
        Conflicts
            .Crossed(terms.Assets.Select((name, i) => (name, terms.Lower[i], terms.Upper[i])))
            .Bind(_ => terms.IsPlain ? Unit.Default : new TradeProgramme(terms).FindConflict());

    /// <summary>The best weights under every limit but that on the tracking error.</summary>
    public static Fin<Choice> Solve(Terms terms, ReturnMoments moments, double riskAversion, StopSignal? stop = null) =>
        new TradeProgramme(terms).Solve(moments, riskAversion, stop);

    private Fin<Choice> Solve(ReturnMoments moments, double riskAversion, StopSignal? stop)
    {
        var cost = terms.Held.Count > 0 ? terms.Cost : 0;
        var slope = moments.Gradient(start, riskAversion);
        var size = riskAversion * moments.Covariance.Max(Math.Abs) + slope.Max(Math.Abs) + cost + double.Epsilon;
        var programme = Programme(riskAversion / size * moments.Covariance, -1 / size * slope, cost / size);
        var (x, multipliers) = InteriorPoint.Solve(programme, stop);
        if (Violation(x) > Tolerance)
            return FindConflict()
                .Bind<Choice>(_ => Failure.Invalid("The limits leave too little room to solve for. Loosen one."));

        // Weak duality bounds what any trades within the limits could gain on the objective's tangent.
        var weights = Tidy(start + programme.Net(x));
        Vec trades =
        [
            .. (weights - start).Map(net => Math.Max(net, 0)),
            .. (start - weights).Map(net => Math.Max(net, 0)),
            .. Vec.Zeros(PerRow * rows.Length),
        ];
        var reduced = programme.Gradient(trades) + programme.Transposed(multipliers);
        var gain = Enumerable
            .Range(0, 2 * assets + rows.Length)
            .Sum(i => reduced[i] * (trades[i] - (reduced[i] < 0 ? programme.Widths[i] : 0)));
        return new Choice(weights, size * Math.Max(0, gain - multipliers.Dot(programme.Residuals(trades))));
    }

    private Fin<Unit> FindConflict(bool narrows = true)
    {
        var programme = Programme([], Vec.Zeros(assets), 0);
        var (x, multipliers) = InteriorPoint.Solve(programme);
        if (Violation(x) <= Tolerance / 2)
            return Unit.Default;

        var pressure = programme.Transposed(multipliers);
        bool Presses(double force) => force > 1e-6 * Penalty;

        // A minimal conflict involves no more groups than there are assets. More than that means several conflicts.
        var pressing = terms
            .Groups.Where(group => group.IsLimited)
            .Where((_, at) => Presses(Math.Abs(multipliers[1 + at])))
            .ToArray();
        if (
            narrows
            && pressing.Length > assets
            && Narrowed(pressing, start + programme.Net(x)) is { IsFail: true } fewer
        )
            return fewer;

        // A bound that forces a trade uses up turnover, so it can also be part of a conflict with the turnover limit.
        bool IsHeldUp(int i) => Presses(-pressure[assets + i]) || (Forced(i) > 0 && Presses(pressure[i]));
        bool IsHeldDown(int i) => Presses(-pressure[i]) || (Forced(i) < 0 && Presses(pressure[assets + i]));
        var limitsTurnover = rows[^1].Sum.SellSign > 0 && Presses(multipliers[^1]);
        double Forced(int i) => limitsTurnover ? start[i] - terms.Held[i] : 0;
        return Conflicts.Of([
            .. rows.Where((_, row) => Presses(Math.Abs(multipliers[row]))).Select(row => row.Name).Reverse(),
            .. Conflicts.Bounds(terms, IsHeldUp, IsHeldDown),
        ]);
    }

    /// <summary>
    /// Looks for a smaller conflict among the groups that some weights violate most, doubling their number until it
    /// finds one.
    /// </summary>
    private Fin<Unit> Narrowed(GroupTerms[] groups, Vec weights)
    {
        var worst = groups
            .OrderByDescending(group =>
                Math.Max(group.Min - group.Members.Dot(weights), group.Members.Dot(weights) - group.Max)
            )
            .ToArray();
        for (var count = 1; count < worst.Length; count *= 2)
            if (
                new TradeProgramme(terms with { Groups = [.. worst[..count]] }).FindConflict(narrows: false) is
                { IsFail: true } found
            )
                return found;
        return Unit.Default;
    }

    private BoxProgramme Programme(Vec curvature, Vec slope, double cost)
    {
        Vec Each(double value) => Vec.Tabulate(rows.Length, _ => value);
        return new(
            assets,
            curvature,
            [
                .. cost * terms.Traded + slope,
                .. cost * terms.Traded - slope,
                .. Each(0),
                .. Each(Penalty),
                .. Each(Penalty),
            ],
            [
                .. terms.Upper - start,
                .. start - terms.Lower,
                .. rows.Select(row => row.Max - row.Min),
                .. Each(Widest * assets),
                .. Each(Widest),
            ],
            [.. rows.Select(row => row.Sum)],
            [.. rows.Select(row => row.Min)]
        );
    }

    private double Violation(Vec x) => x.Skip(2 * assets + rows.Length).Sum();

    /// <summary>
    /// Snaps weights that are very near a bound or a holding onto it, and keeps their sum at 1. An interior point
    /// method only approaches such values.
    /// </summary>
    private Vec Tidy(Vec weights)
    {
        double Stop(int i) =>
            new[] { start[i], terms.Lower[i], terms.Upper[i] }.MinBy(stop => Math.Abs(stop - weights[i]));
        var room = Vec.Tabulate(assets, i => Math.Abs(Stop(i) - weights[i]));
        var tidy = Vec.Tabulate(assets, i => room[i] < Tolerance / 10 ? Stop(i) : weights[i]);
        var freest = Enumerable.Range(0, assets).MaxBy(i => room[i]);
        var lacking = 1 - tidy.Sum();
        return room[freest] > 10 * Math.Abs(lacking) + Tolerance
            ? Vec.Tabulate(assets, i => tidy[i] + (i == freest ? lacking : 0))
            : tidy;
    }
}

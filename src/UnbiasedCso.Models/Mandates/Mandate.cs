namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Bounds on the weight of an asset, or on the total weight of a group. A bound that is null does not apply.
/// </summary>
public sealed record WeightLimit(string Name, double? Min = null, double? Max = null);

/// <summary>States that an asset belongs to a group. An asset may belong to several groups.</summary>
public sealed record GroupMember(string Asset, string Group);

/// <summary>
/// An investor's holdings, trading costs, limits and expected returns. Assets are named as in the data, in any letter
/// case.
/// </summary>
public sealed record Mandate
{
    /// <summary>The name of the asset that <see cref="CashRate"/> adds.</summary>
    public const string Cash = "cash";

    /// <summary>
    /// Holdings whose absolute values add up to more than this are taken as amounts or percentages, not weights.
    /// </summary>
    public const double MostLeverage = 10;

    /// <summary>
    /// How far from 1 the sum of weights may be because each was rounded: 1%, and a margin for floating-point error.
    /// </summary>
    public const double WeightRounding = 0.01 + 1e-12;

    /// <summary>A share of wealth in cash that is no larger than this is floating-point error.</summary>
    internal const double LeastCash = 1e-9;

    /// <summary>
    /// The current holdings, as weights or as amounts of money. If weights sum to less than 0.99, the rest is cash. An
    /// entry called "cash" is cash too. If this is null, the portfolio is built from nothing, at no cost.
    /// </summary>
    public IReadOnlyDictionary<string, double>? Holdings { get; init; }

    /// <summary>
    /// Whether the holdings are amounts of money. Trades are then in whole shares at the last prices.
    /// </summary>
    public bool InMoney { get; init; }

    /// <summary>The smallest trade that is worth making, in money.</summary>
    public double MinTrade { get; init; }

    /// <summary>
    /// The annual interest rate on cash. If it is set, cash is an asset that can be held, grouped and limited. It
    /// trades at no cost, and the minimum and maximum that apply to every weight do not apply to it.
    /// </summary>
    public double? CashRate { get; init; }

    /// <summary>
    /// The benchmark's weights, or amounts in proportion to them. Cash is read as for <see cref="Holdings"/>.
    /// </summary>
    public IReadOnlyDictionary<string, double>? Benchmark { get; init; }

    /// <summary>The limit on the predicted tracking error against the benchmark, annualised.</summary>
    public double? MaxTrackingError { get; init; }

    /// <summary>The cost of trading, in basis points of the amount bought or sold.</summary>
    public double CostBps { get; init; }

    /// <summary>
    /// The limit on turnover: the amount bought plus the amount sold, Σ|ω − h|, as a share of wealth.
    /// </summary>
    public double? MaxTurnover { get; init; }

    /// <summary>The minimum weight of every asset.</summary>
    public double MinWeight { get; init; }

    /// <summary>The membership of assets in groups, such as sectors, which <see cref="Limits"/> can refer to.</summary>
    public IReadOnlyList<GroupMember> Groups { get; init; } = [];

    /// <summary>
    /// Limits on single assets and on groups. They apply in addition to the minimum and maximum on every weight.
    /// </summary>
    public IReadOnlyList<WeightLimit> Limits { get; init; } = [];

    /// <summary>
    /// Annual expected returns, by asset. An asset that is not listed keeps the model's expected return.
    /// </summary>
    public IReadOnlyDictionary<string, double>? ExpectedReturns { get; init; }

    /// <summary>The total wealth: the sum of the holdings, or 1 if they are weights that leave some cash.</summary>
    public double Wealth => WholeOf(Holdings);

    internal static double WholeOf(IReadOnlyDictionary<string, double>? amounts) =>
        amounts?.Values.Sum() is >= 0.99 and var total ? total : 1;
}

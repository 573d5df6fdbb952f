namespace UnbiasedCso.Models.Portfolios;

/// <summary>Bounds on the weight of an asset, or on the sum over a group. Null is no bound.</summary>
public sealed record WeightLimit(string Name, double? Min = null, double? Max = null);

/// <summary>That an asset belongs to a group. It may belong to several.</summary>
public sealed record GroupMember(string Asset, string Group);

/// <summary>
/// What an investor holds, pays, may hold and expects. Assets are named as in the data, in any letter case.
/// </summary>
public sealed record Mandate
{
    /// <summary>The name of the asset that <see cref="CashRate"/> adds.</summary>
    public const string Cash = "cash";

    /// <summary>Holdings whose sizes add up to more than this are not weights, but amounts or percentages.</summary>
    public const double MostLeverage = 10;

    /// <summary>
    /// What is held now, as weights or as amounts of money. Weights that sum to less than 0.99 leave the rest in cash,
    /// and so does an entry called "cash". Null starts from nothing, at no cost.
    /// </summary>
    public IReadOnlyDictionary<string, double>? Holdings { get; init; }

    /// <summary>
    /// Whether the holdings are amounts of money. Trades are then in whole shares at the last prices.
    /// </summary>
    public bool InMoney { get; init; }

    /// <summary>The smallest trade that is worth making, in money.</summary>
    public double MinTrade { get; init; }

    /// <summary>
    /// What cash earns by the year. With it, cash is an asset that can be held, grouped and limited. It trades at no
    /// cost, and the floor and the cap on every weight do not apply to it.
    /// </summary>
    public double? CashRate { get; init; }

    /// <summary>The benchmark's weights or sizes. They leave cash as <see cref="Holdings"/> do.</summary>
    public IReadOnlyDictionary<string, double>? Benchmark { get; init; }

    /// <summary>The most that the predicted tracking error may be, by the year.</summary>
    public double? MaxTrackingError { get; init; }

    /// <summary>The cost of each amount bought or sold, in basis points.</summary>
    public double CostBps { get; init; }

    /// <summary>The most that Σ|ω − h| may be.</summary>
    public double? MaxTurnover { get; init; }

    /// <summary>The floor under each weight.</summary>
    public double MinWeight { get; init; }

    /// <summary>The groups.</summary>
    public IReadOnlyList<GroupMember> Groups { get; init; } = [];

    /// <summary>Limits on assets and groups. They hold beside the floor and the cap on every weight.</summary>
    public IReadOnlyList<WeightLimit> Limits { get; init; } = [];

    /// <summary>Expected returns by the year. An asset that has none keeps the model's.</summary>
    public IReadOnlyDictionary<string, double>? ExpectedReturns { get; init; }

    /// <summary>What the holdings are shares of: their sum, or 1 for weights that leave cash.</summary>
    public double Wealth => WholeOf(Holdings);

    internal static double WholeOf(IReadOnlyDictionary<string, double>? amounts) =>
        amounts?.Values.Sum() is >= 0.99 and var total ? total : 1;
}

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
    /// <summary>
    /// What is held now, as weights or as amounts of money. Weights that sum to less than 0.99 leave the rest in cash,
    /// and so does an entry called "cash". Null starts from nothing, at no cost.
    /// </summary>
    public IReadOnlyDictionary<string, double>? Holdings { get; init; }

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

    /// <summary>Each asset's expected return by the year, in place of the model's.</summary>
    public IReadOnlyDictionary<string, double>? ExpectedReturns { get; init; }

    /// <summary>What the holdings are shares of: their sum, or 1 for weights that leave cash.</summary>
    public double Wealth => Holdings?.Values.Sum() is >= 0.99 and var total ? total : 1;
}

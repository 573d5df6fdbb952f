namespace UnbiasedCso.Models.Portfolios;

/// <summary>What a limit restricts.</summary>
public enum LimitKind
{
    /// <summary>The weight of an asset, or of cash.</summary>
    Asset,

    /// <summary>The sum of a group's weights.</summary>
    Group,

    /// <summary>The turnover.</summary>
    Turnover,

    /// <summary>The predicted tracking error, annualised.</summary>
    TrackingError,
}

/// <summary>A limit of the mandate, and the value that a portfolio has for it.</summary>
/// <param name="Kind">What it restricts.</param>
/// <param name="Name">The asset or the group, or the kind in words.</param>
/// <param name="Value">The restricted quantity.</param>
/// <param name="Min">Its floor, if it has one.</param>
/// <param name="Max">Its cap, if it has one.</param>
public sealed record LimitUse(LimitKind Kind, string Name, double Value, double? Min, double? Max)
{
    /// <summary>Whether the quantity is on its floor or its cap, or beyond.</summary>
    public bool Binds => Value <= Min + Terms.Touching || Value >= Max - Terms.Touching;

    /// <summary>How far the quantity is beyond its floor or its cap, or zero.</summary>
    public double Breach => Math.Max(0, Math.Max(Min - Value ?? 0, Value - Max ?? 0));
}

/// <summary>Which limits some weights touch.</summary>
internal static class Binding
{
    public static bool Floor(Terms terms, Vec weights, int asset) =>
        weights[asset] <= terms.Lower[asset] + Terms.Touching;

    public static bool Cap(Terms terms, Vec weights, int asset) =>
        weights[asset] >= terms.Upper[asset] - Terms.Touching;

    public static bool Turnover(Terms terms, Vec weights) =>
        terms.Held.Count > 0 && terms.Turnover(weights) >= terms.MaxTurnover - Terms.Touching;

    public static IEnumerable<GroupTerms> Groups(Terms terms, Vec weights) =>
        terms.Groups.Where(group => Use(group, weights).Binds);

    /// <summary>Every limit of a mandate. That no weight is below 0 or above 1 does not count as one.</summary>
    public static IEnumerable<LimitUse> All(Terms terms, Vec weights, double? trackingError)
    {
        LimitUse[] uses =
        [
            .. terms.Assets.Select((name, i) => Use(LimitKind.Asset, name, weights[i], terms.Lower[i], terms.Upper[i])),
            .. terms.Groups.Select(group => Use(group, weights)),
            new(LimitKind.Turnover, "turnover", terms.Turnover(weights), null, terms.MaxTurnover),
            new(LimitKind.TrackingError, "tracking error", trackingError ?? 0, null, terms.MaxTrackingError),
        ];
        return uses.Where(use => use is not { Min: null, Max: null });
    }

    private static LimitUse Use(GroupTerms group, Vec weights) =>
        Use(LimitKind.Group, group.Name, group.Members.Dot(weights), group.Min, group.Max);

    private static LimitUse Use(LimitKind kind, string name, double weight, double min, double max) =>
        new(kind, name, weight, min > 0 ? min : null, max < 1 ? max : null);
}

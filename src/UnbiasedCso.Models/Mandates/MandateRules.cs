namespace UnbiasedCso.Models.Portfolios;

/// <summary>The checks of a mandate that need no prices.</summary>
public static class MandateRules
{
    /// <summary>Succeeds unless a number is out of its range, or a floor is above its own cap.</summary>
    public static Fin<Unit> Check(Mandate mandate)
    {
        static string? Negative(IReadOnlyDictionary<string, double>? amounts) =>
            amounts?.FirstOrDefault(amount => amount.Value is < 0 or double.PositiveInfinity or double.NaN).Key;
        var outside = mandate.Limits.FirstOrDefault(limit =>
            !(limit is { Min: null or (>= 0 and <= 1), Max: null or (>= 0 and <= 1) })
        );
        var crossed = Conflicts.Crossed(
            mandate
                .Limits.GroupBy(limit => limit.Name)
                .Select(own => (own.Key, own.Max(limit => limit.Min) ?? 0, own.Min(limit => limit.Max) ?? 1))
        );
        return Failure
            .Require(
                (
                    mandate.ExpectedReturns?.Values.All(double.IsFinite) != false,
                    "Every expected return must be finite."
                ),
                (
                    Negative(mandate.Holdings) is null,
                    $"The holding of '{Negative(mandate.Holdings)}' must be finite and not negative: "
                        + "portfolios are long-only."
                ),
                (
                    Negative(mandate.Benchmark) is null,
                    $"The benchmark's weight of '{Negative(mandate.Benchmark)}' must be finite and not negative."
                ),
                (outside is null, $"The limits of '{outside?.Name}' must be fractions between 0 and 1."),
                (
                    mandate.MinWeight is >= 0 and <= 1,
                    Invariant($"The minimum weight must lie between 0 and 1, not {mandate.MinWeight}.")
                ),
                (
                    mandate.CostBps is >= 0 and < 5000,
                    Invariant($"The cost must be at least 0 and below 5000 basis points, not {mandate.CostBps}.")
                ),
                (
                    mandate.MaxTurnover is null or >= 0,
                    Invariant($"The limit on turnover must be at least 0, not {mandate.MaxTurnover}.")
                ),
                (
                    mandate.CashRate is null or (> -1 and < 1),
                    Invariant($"The cash rate must lie between -1 and 1, not {mandate.CashRate}. ")
                        + "Write 0.04, or 4%, for four percent a year."
                ),
                (
                    mandate.MaxTrackingError is null or (>= 0 and < 1),
                    Invariant(
                        $"The tracking error limit must be at least 0 and below 1, not {mandate.MaxTrackingError}. "
                    ) + "Write 0.03, or 3%, for three percent a year."
                ),
                (
                    mandate is { MaxTrackingError: null } or { Benchmark: not null },
                    "A limit on the tracking error needs a benchmark."
                ),
                (
                    mandate.MinTrade is >= 0 and < double.PositiveInfinity,
                    Invariant($"The smallest trade must be finite and at least 0, not {mandate.MinTrade}.")
                ),
                (
                    mandate is { MinTrade: 0 } or { InMoney: true, Holdings: not null },
                    "A smallest trade is an amount of money, so it needs holdings in money or shares."
                )
            )
            .Bind(_ => crossed);
    }
}

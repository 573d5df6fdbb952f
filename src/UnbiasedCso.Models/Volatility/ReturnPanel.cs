namespace UnbiasedCso.Models.Volatility;

/// <summary>Log returns of some assets.</summary>
/// <param name="Assets">Their names.</param>
/// <param name="LogReturns">A row for each day, oldest first, with NaN where a return is missing.</param>
public sealed record ReturnPanel(ImmutableArray<string> Assets, Vec LogReturns)
{
    /// <summary>The number of rows.</summary>
    public int Days => LogReturns.Count / Math.Max(Assets.Length, 1);

    /// <summary>One log return.</summary>
    public double this[int day, int asset] => LogReturns[day * Assets.Length + asset];

    /// <summary>The first days of some assets.</summary>
    public ReturnPanel Window(int days, IReadOnlyList<int> assets) =>
        new(
            [.. assets.Select(asset => Assets[asset])],
            Vec.Tabulate(days * assets.Count, at => this[at / assets.Count, assets[at % assets.Count]])
        );

    /// <summary>Each asset's root mean square, or what keeps the panel from being modelled.</summary>
    internal Fin<Vec> Scales() =>
        from _ in Failure.Require(
            (
                Assets.Length >= 2,
                Invariant(
                    $"At least 2 assets are needed, but there is {(Assets.IsEmpty ? "none" : $"only '{Assets[0]}'")}."
                )
            ),
            (LogReturns.Count == Days * Assets.Length, "Every row needs a value for each asset."),
            (
                Days >= Limits.FewestReturns,
                Invariant($"Too few rows: there are {Days} returns, and at least {Limits.FewestReturns} are needed.")
            )
        )
        from scales in Enumerable.Range(0, Assets.Length).Select(Scale).AllOrFirstFailure()
        select Vec.Of(scales.AsSpan());

    private Fin<double> Scale(int asset)
    {
        var count = 0;
        var squares = 0.0;
        for (var day = 0; day < Days; day++)
            if (this[day, asset] is var value && !double.IsNaN(value))
            {
                count = count + 1;
                squares = squares + value * value;
            }
        return count < Limits.FewestReturns
                ? Failure.Invalid(
                    Invariant($"Asset '{Assets[asset]}' has {count} returns, ")
                        + Invariant($"and at least {Limits.FewestReturns} are needed. Leave it out.")
                )
            : !double.IsFinite(squares) ? Failure.Invalid($"Asset '{Assets[asset]}' has an infinite log return.")
            : squares == 0
                ? Failure.Invalid(
                    $"Asset '{Assets[asset]}' has a constant price, so it has no volatility to model. Leave it out."
                )
            : Math.Sqrt(squares / count);
    }
}

namespace UnbiasedCso.Models.Volatility;

/// <summary>Log returns of some assets.</summary>
/// <param name="Assets">Their names.</param>
/// <param name="LogReturns">A row for each day, oldest first, with NaN where a return is missing.</param>
public sealed record ReturnPanel(ImmutableArray<string> Assets, Vec LogReturns)
{
    internal const int ShortestHalt = 10,
        LongestSilence = 5;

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

    /// <summary>
    /// Treats a long run of repeated closes as a trading halt, and not as low volatility. Its returns become missing,
    /// and the move that ends it is scaled to the size of one period's.
    /// </summary>
    internal ReturnPanel WithoutHalts()
    {
        var p = Assets.Length;
        var logs = LogReturns.ToArray();
        var runs = new int[p];
        for (var at = 0; at < logs.Length; at++)
        {
            var asset = at % p;
            if (double.IsNaN(logs[at]))
                continue;
            if (logs[at] != 0)
            {
                logs[at] /= runs[asset] >= ShortestHalt ? Math.Sqrt(runs[asset] + 1) : 1;
                runs[asset] = 0;
            }
            else if (++runs[asset] >= ShortestHalt)
            {
                logs[at] = double.NaN;
                for (var back = at; runs[asset] == ShortestHalt && back >= 0 && !(Math.Abs(logs[back]) > 0); back -= p)
                    logs[back] = double.NaN;
            }
        }

        return this with
        {
            LogReturns = Vec.Own(logs),
        };
    }

    /// <summary>The last days, or all of them if there is no such limit.</summary>
    internal ReturnPanel Last(int? days) =>
        days < Days ? this with { LogReturns = Vec.Of(LogReturns.Span[^(days.Value * Assets.Length)..]) } : this;

    /// <summary>Whether an asset has no return in the last rows, and so is taken not to trade.</summary>
    internal bool IsSilent(int asset) =>
        Enumerable.Range(1, Math.Min(LongestSilence, Days)).All(back => double.IsNaN(this[Days - back, asset]));

    /// <summary>Each asset's root mean square log return, or the reason why the panel cannot be modelled.</summary>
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

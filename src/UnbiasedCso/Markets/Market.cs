using System.Collections.Immutable;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso;

/// <summary>
/// The history of some assets. A gap stays missing, and a move across a gap is not taken for one period's.
/// </summary>
public sealed class Market
{
    /// <summary>Checks a table and takes a copy of it.</summary>
    /// <param name="rows">A row for each date, oldest first, with NaN where a value is missing.</param>
    /// <param name="assets">The columns' names. By default they are numbered.</param>
    /// <param name="dates">The rows' dates. Without them the rows are taken as daily.</param>
    /// <param name="kind">What the numbers are.</param>
    public Market(
        IReadOnlyList<double[]> rows,
        IReadOnlyList<string>? assets = null,
        IReadOnlyList<DateOnly>? dates = null,
        InputKind kind = InputKind.Prices
    )
    {
        Failures.Require(rows.Count > 0, "Too few rows: there are none.");
        ImmutableArray<string> names = [.. assets ?? rows[0].Select((_, i) => Invariant($"asset {i + 1}"))];
        Failures.Require(
            rows.All(row => row.Length == names.Length),
            Invariant($"Every row needs {names.Length} values, one for each asset.")
        );
        Failures.Require(names.Distinct().Count() == names.Length, "Two assets have the same name.");
        Failures.Require(
            dates is null
                || (dates.Count == rows.Count && dates.Skip(1).Index().All(next => dates[next.Index] < next.Item)),
            "Every row needs a date, in rising order."
        );

        Dates = [.. dates ?? []];
        Offset = kind == InputKind.Prices ? 1 : 0;
        PeriodsPerYear = Frequency.PeriodsPerYear(Dates);
        var (logs, earned) = ToReturns(rows, names, kind);
        Panel = new(names, Vec.Own(logs));
        Earned = Vec.Own(earned);
        Fingerprint = Hash(rows, names, kind);
    }

    /// <summary>The assets' names.</summary>
    public IReadOnlyList<string> Assets => Panel.Assets;

    /// <summary>The rows' dates, or none.</summary>
    public IReadOnlyList<DateOnly> Dates { get; }

    /// <summary>The periods in a year, by the dates' own frequency.</summary>
    public double PeriodsPerYear { get; }

    /// <summary>The log returns, for the pure models.</summary>
    public ReturnPanel Panel { get; }

    /// <summary>What a holder earns in each period: nothing in a gap, and the whole move after it.</summary>
    internal Vec Earned { get; }

    internal string Fingerprint { get; }

    /// <summary>The row of the first return.</summary>
    private int Offset { get; }

    /// <summary>
    /// Prices drawn from the factor stochastic volatility model, on weekdays from 2001. They are not real.
    /// </summary>
    public static Market Simulated(int assets = 20, int returns = 756, ulong seed = 1) =>
        SimulatedMarket.Draw(assets, returns, seed);

    /// <summary>The date, or else the row number, by whose close this many returns are known.</summary>
    internal string LabelAfter(int returns) => Label(returns + Offset - 1);

    private string Label(int row) =>
        Dates.Count > 0 ? Invariant($"{Dates[row]:yyyy-MM-dd}") : Invariant($"row {row + 1}");

    private (double[] Logs, double[] Earned) ToReturns(
        IReadOnlyList<double[]> rows,
        ImmutableArray<string> names,
        InputKind kind
    )
    {
        var p = names.Length;
        var holes = Frequency.Holes(Dates).ToHashSet();
        double[] logs = new double[(rows.Count - Offset) * p],
            earned = new double[logs.Length],
            lastPrice = [.. names.Select(_ => double.NaN)];
        foreach (var (row, values) in rows.Index())
        {
            var afterHole = holes.Contains(row);
            for (var i = 0; i < p; i++)
            {
                var value = values[i];
                var growth = kind.Growth(value);
                if (growth <= 0 || double.IsInfinity(growth))
                    throw Impossible(names[i], row, value, kind);
                if (kind == InputKind.Prices)
                {
                    growth = value / lastPrice[i];
                    lastPrice[i] = double.IsNaN(value) ? lastPrice[i] : value;
                }
                if (row < Offset)
                    continue;

                var spansGap = kind == InputKind.Prices && (afterHole || double.IsNaN(rows[row - 1][i]));
                logs[(row - Offset) * p + i] = spansGap ? double.NaN : Math.Log(growth);
                earned[(row - Offset) * p + i] = double.IsNaN(growth) ? 0 : growth - 1;
            }
        }
        return (logs, earned);
    }

    private InvalidInputException Impossible(string asset, int row, double value, InputKind kind)
    {
        var rule = kind == InputKind.Prices ? "a price must be above zero" : "a return must lose less than everything";
        return new(Invariant($"Asset '{asset}' has {value} at {Label(row)}, but {rule} and be finite."));
    }

    private string Hash(IReadOnlyList<double[]> rows, ImmutableArray<string> names, InputKind kind)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(
            Encoding.UTF8.GetBytes(
                string.Join('\0', [kind.ToString(), .. names, .. rows.Select((_, row) => Label(row))])
            )
        );

        // NaN has many bit patterns, and no valid value is infinite.
        foreach (var row in rows)
            hash.AppendData(
                MemoryMarshal.AsBytes(
                    Array.ConvertAll(row, x => double.IsNaN(x) ? double.PositiveInfinity : x).AsSpan()
                )
            );
        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }
}

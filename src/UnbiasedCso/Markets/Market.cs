using System.Collections.Immutable;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso;

/// <summary>
/// The price or return history of some assets. Missing values are not filled in, and a price change across a gap is not
/// treated as a return for one period.
/// </summary>
public sealed class Market
{
    /// <summary>Creates a market from a table, which is validated and copied.</summary>
    /// <param name="rows">A row for each date, oldest first, with NaN where a value is missing.</param>
    /// <param name="assets">The columns' names. By default they are numbered.</param>
    /// <param name="dates">The rows' dates. Without them the rows are taken as daily.</param>
    /// <param name="kind">Whether the numbers are prices or a kind of return.</param>
    public Market(
        IReadOnlyList<double[]> rows,
        IReadOnlyList<string>? assets = null,
        IReadOnlyList<DateOnly>? dates = null,
        InputKind kind = InputKind.Prices
    )
        : this(rows, assets, dates, kind, align: true) { }

    private Market(
        IReadOnlyList<double[]> rows,
        IReadOnlyList<string>? assets,
        IReadOnlyList<DateOnly>? dates,
        InputKind kind,
        bool align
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

        var given = new Alignment([.. dates ?? []], rows);
        CheckValues(given, names, kind);
        var table = align ? Alignment.Of(given.Dates, rows, kind) : given;
        Dates = table.Dates;
        Offset = kind == InputKind.Prices ? 1 : 0;
        Calendar = new(table, names);
        (Panel, Earned, Priced) = ToReturns(table.Rows, names, kind);
        LastPrices =
            kind == InputKind.Prices
                ? [.. given.Assets.Select(i => rows.LastOrDefault(row => !double.IsNaN(row[i]))?[i] ?? double.NaN)]
                : [];
        Fingerprint = Hash(given, names, kind);
        Unaligned = table.Note is null ? null : new(rows, assets, dates, kind, align: false);
    }

    /// <summary>The assets' names.</summary>
    public IReadOnlyList<string> Assets => Panel.Assets;

    /// <summary>
    /// The dates of the rows, after the assets' calendars have been aligned. It is empty if no dates were given.
    /// </summary>
    public IReadOnlyList<DateOnly> Dates { get; }

    /// <summary>
    /// Each asset's last price, or NaN if it has none. It is empty if the market was given as returns.
    /// </summary>
    public IReadOnlyList<double> LastPrices { get; }

    /// <summary>The number of periods in a year, inferred from the dates. It is 252 if there are no dates.</summary>
    public double PeriodsPerYear => Calendar.PeriodsPerYear;

    /// <summary>
    /// Messages about rows that were aligned, merged or rescaled, and about any asset that could not be aligned.
    /// Results repeat these as warnings.
    /// </summary>
    public IReadOnlyList<string> Notes =>
        Calendar.Mismatch is { } mismatch ? [.. Calendar.Notes, mismatch] : Calendar.Notes;

    /// <summary>The notes, as reasons for a result's verdict.</summary>
    internal IEnumerable<Reason> Reasons => Notes.Select(note => new Reason(ReasonKind.Data, note));

    /// <summary>The log returns, in the form that UnbiasedCso.Models takes.</summary>
    public ReturnPanel Panel { get; }

    /// <summary>
    /// The simple return that a holder earns in each period: zero during a gap, and the whole price change when it
    /// ends.
    /// </summary>
    internal Vec Earned { get; }

    /// <summary>Whether each asset has a price to trade at when each period ends.</summary>
    internal ImmutableArray<bool> Priced { get; }

    internal TradingCalendar Calendar { get; }

    /// <summary>
    /// The market with its rows as given, or null if aligning changed nothing. Older checkpoints index those rows.
    /// </summary>
    internal Market? Unaligned { get; }

    internal string Fingerprint { get; }

    /// <summary>The row of the first return.</summary>
    private int Offset { get; }

    /// <summary>
    /// Returns a market of simulated prices, drawn from the factor stochastic volatility model. Its dates are weekdays
    /// from 2001 on.
    /// </summary>
    public static Market Simulated(int assets = 20, int returns = 756, ulong seed = 1) =>
        SimulatedMarket.Draw(assets, returns, seed);

    /// <summary>
    /// The label (a date, or else a row number) of the row at whose close this many returns are known.
    /// </summary>
    internal string LabelAfter(int returns) => Label(Dates, returns + Offset - 1);

    /// <summary>
    /// Whether each asset has stopped trading: it has no recent return, or its last move was a total loss.
    /// </summary>
    internal bool[] Untradable()
    {
        var panel = Panel.WithoutHalts();
        var p = Assets.Count;
        double LastMove(int asset) =>
            Enumerable
                .Range(1, panel.Days)
                .Select(back => Earned[(panel.Days - back) * p + asset])
                .FirstOrDefault(move => move != 0);
        return [.. Enumerable.Range(0, p).Select(asset => panel.IsSilent(asset) || LastMove(asset) == -1)];
    }

    private static string Label(IReadOnlyList<DateOnly> dates, int row) =>
        dates.Count > 0 ? Invariant($"{dates[row]:yyyy-MM-dd}") : Invariant($"row {row + 1}");

    private static void CheckValues(Alignment table, ImmutableArray<string> names, InputKind kind)
    {
        var rule =
            kind == InputKind.Prices ? "a price must be above zero" : "a return cannot lose more than everything";
        foreach (var (row, values) in table.Rows.Index())
        {
            for (var i = 0; i < values.Length; i++)
            {
                var growth = kind.Growth(values[i]);
                if (growth < 0 || (growth == 0 && kind == InputKind.Prices) || double.IsInfinity(growth + values[i]))
                    throw new InvalidInputException(
                        Invariant($"Asset '{names[i]}' has {values[i]} at ")
                            + Invariant($"{Label(table.Dates, row)}, but {rule} and be finite.")
                    );
            }
        }
    }

    private static string Hash(Alignment table, ImmutableArray<string> names, InputKind kind)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        var labels = table.Rows.Select((_, row) => Label(table.Dates, row));
        hash.AppendData(Encoding.UTF8.GetBytes(string.Join('\0', [kind.ToString(), .. names, .. labels])));

        // NaN has many bit patterns, and no valid value is infinite.
        foreach (var row in table.Rows)
            hash.AppendData(
                MemoryMarshal.AsBytes(
                    Array.ConvertAll(row, x => double.IsNaN(x) ? double.PositiveInfinity : x).AsSpan()
                )
            );
        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    private (ReturnPanel, Vec Earned, ImmutableArray<bool> Priced) ToReturns(
        IReadOnlyList<double[]> rows,
        ImmutableArray<string> names,
        InputKind kind
    )
    {
        var p = names.Length;
        var logs = new double[(rows.Count - Offset) * p];
        var earned = new double[logs.Length];
        var priced = new bool[logs.Length];
        var lastPrice = Enumerable.Repeat(double.NaN, p).ToArray();
        var inGap = new bool[p];
        var isLost = new bool[p];
        foreach (var (row, values) in rows.Index())
        {
            var afterHole = Calendar.FollowsAHole(row);
            var scale = Calendar.ScaleOf(row);
            for (var i = 0; i < p; i++)
            {
                var isMissing = double.IsNaN(values[i]);
                var growth = kind == InputKind.Prices ? values[i] / lastPrice[i] : kind.Growth(values[i]);
                var spansGap = kind == InputKind.Prices && (afterHole || inGap[i]);
                lastPrice[i] = isMissing ? lastPrice[i] : values[i];
                inGap[i] = isMissing && (spansGap || !Calendar.IsWeekend(row, i));

                // After a total loss there is nothing to model or to buy, until the asset moves again.
                isLost[i] = growth == 0 || (isLost[i] && (isMissing || growth == 1));
                if (row < Offset)
                    continue;
                var at = (row - Offset) * p + i;
                logs[at] = spansGap || isLost[i] ? double.NaN : scale * Math.Log(growth);
                earned[at] = double.IsNaN(growth) ? 0 : growth - 1;
                priced[at] = !isMissing && !isLost[i];
            }
        }

        return (new(names, Vec.Own(logs)), Vec.Own(earned), ImmutableCollectionsMarshal.AsImmutableArray(priced));
    }
}

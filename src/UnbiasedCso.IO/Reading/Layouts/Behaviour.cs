namespace UnbiasedCso.IO;

/// <summary>
/// Identifies a day's open, high, low, close and volume from the columns' values, whatever their headings.
/// </summary>
internal sealed class Behaviour
{
    private const int RowsRead = 120,
        WidestBar = 12,
        FewestDays = 8,
        ManyDays = 60;

    private readonly (int Index, string Name)[] columns;
    private readonly double[][] values;
    private readonly bool hasHeadings;

    public Behaviour(Header header, (int Index, string Name)[] columns)
    {
        var rows = header.Rows.Take(RowsRead).ToArray();
        if (!DateSpelling.Rise([.. rows.Select(row => Header.Cell(row, header.KeyColumn))]))
            Array.Reverse(rows);
        double[] Read(int column, char mark) =>
            Array.ConvertAll(rows, row =>
                NumberSpelling.TryParse(Header.Cell(row, column), mark, out var x) && x > 0 ? x : double.NaN
            );
        double[] Best(int column) =>
            Read(column, '.') is var withPoint && !withPoint.Any(double.IsNaN)
                ? withPoint
                : new[] { withPoint, Read(column, ',') }.MinBy(reading => reading.Count(double.IsNaN))!;

        this.columns = columns;
        values = [.. columns.Select(column => Best(column.Index))];
        hasHeadings = !header.IsAbsent;
    }

    /// <summary>
    /// The columns that look like volumes: they make large jumps and revert to a level, which prices do not.
    /// </summary>
    public (int Index, string Name)[] Volumes => [.. columns.Where((_, i) => IsVolume(values[i]))];

    /// <summary>
    /// Whether some columns form an open-high-low-close bar, and which is the close if that is unambiguous.
    /// </summary>
    public (bool Found, (int Index, string Name)? Close) FindBars()
    {
        // Among many columns a few days could look like a bar by chance.
        var fewest = columns.Length > WidestBar ? ManyDays : FewestDays;
        var bars =
            from high in Enumerable.Range(0, columns.Length)
            from low in Near(high)
            where Brackets(high, low, fewest)
            let inside = Near(high).Where(i => i != low && Lies(i, low, high, fewest)).ToArray()
            where IsBar(high, low, inside)
            select (High: high, Low: low, Inside: inside);
        if (bars.FirstOrDefault() is not (var top, var bottom, { } between))
            return (false, null);

        // Another column of like size may be the adjusted close, or another asset's.
        var level = Mean(values[top]);
        var hasRival = Enumerable
            .Range(0, columns.Length)
            .Except([top, bottom, .. between])
            .Any(i => !IsVolume(values[i]) && Mean(values[i]) / level is > 0.05 and < 20);
        return (true, hasRival || CloseAmong(between, top, bottom) is not { } close ? null : columns[close]);
    }

    private static double Mean(IEnumerable<double> numbers) =>
        numbers.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();

    /// <summary>The mean distance from one column's value to another's on the next day.</summary>
    private static double Step(double[] from, double[] to) => Mean(from.Zip(to.Skip(1), (a, b) => Math.Abs(b - a)));

    private static bool IsVolume(double[] column)
    {
        var seen = column.Where(double.IsFinite).ToArray();
        var moves = seen.Zip(seen.Skip(1), (a, b) => Math.Log(b / a)).ToArray();
        if (moves.Length < 2 * FewestDays || 2 * moves.Count(move => Math.Abs(move) > 0.12) < moves.Length)
            return false;
        var rebound = -moves.Zip(moves.Skip(1), (a, b) => a * b).Sum() / moves.Sum(move => move * move);
        return seen.All(double.IsInteger) && seen.Average() > 1000
            ? rebound > 0.15
            : moves.Length >= ManyDays && rebound > 0.3;
    }

    private IEnumerable<int> Near(int column) =>
        Enumerable.Range(column - 5, 11).Where(i => i >= 0 && i < columns.Length && i != column);

    /// <summary>
    /// Whether two columns can be a high and a low: the first is never below the second, and they are about a day's
    /// move apart.
    /// </summary>
    private bool Brackets(int high, int low, int fewest)
    {
        var ranges = values[high].Zip(values[low], (top, bottom) => top - bottom);
        return !ranges.Any(range => range < 0)
            && ranges.Count(range => range > 0) >= fewest
            && Mean(ranges) < Math.Min(4 * Step(values[high], values[high]), Mean(values[high]) / 2);
    }

    private bool Lies(int column, int low, int high, int fewest) =>
        values[column].Count(double.IsFinite) >= fewest
        && !values[column].Where((x, day) => x < values[low][day] || x > values[high][day]).Any();

    /// <summary>
    /// Whether the columns between a high and a low behave like an open and a close. Prices of similar assets can also
    /// stay in order for a while, but do not range from the day's low to its high.
    /// </summary>
    private bool IsBar(int high, int low, int[] inside)
    {
        bool Often(Func<int, bool> holds) =>
            Enumerable.Range(0, values[high].Length).Count(holds) >= values[high].Length / 5;
        double Place(int column, int day) =>
            (values[column][day] - values[low][day]) / (values[high][day] - values[low][day]);
        return inside switch
        {
            [] => false,
            [var only] => values[high].Length >= ManyDays / 2
                && Often(day => Place(only, day) < 0.35)
                && Often(day => Place(only, day) > 0.65),
            [var first, var second, ..] => (
                Often(day => values[first][day] > values[second][day])
                && Often(day => values[first][day] < values[second][day])
            ) || (values[high].Length >= ManyDays / 2 && IsUsualOrder(first, high, low, second)),
        };
    }

    private static bool IsUsualOrder(int open, int high, int low, int close) =>
        high == open + 1 && low == open + 2 && close == open + 3;

    /// <summary>
    /// Tells the close from the open, which lies near the previous close. A heading "c" overrides that test, and
    /// without headings the usual column order is the last resort.
    /// </summary>
    private int? CloseAmong(int[] inside, int high, int low)
    {
        if (inside is not [var first, var second])
            return null;
        var forward = Step(values[second], values[first]);
        var backward = Step(values[first], values[second]);
        bool HasInitial(int column, string letter) =>
            columns[column].Name.Equals(letter, StringComparison.OrdinalIgnoreCase);
        return HasInitial(second, "c") ? second
            : HasInitial(first, "c") ? first
            : forward < 0.7 * backward ? second
            : backward < 0.7 * forward ? first
            : !hasHeadings && IsUsualOrder(first, high, low, second) ? second
            : null;
    }
}

namespace UnbiasedCso.IO;

/// <summary>Checks that a file's numbers can be what they are said to be: prices, or returns of some kind.</summary>
internal sealed class Meaning(Source source, InputKind kind)
{
    private const string ReturnFlags = "--input returns, --input log-returns or --input percent-returns";

    private long count,
        negative,
        large,
        codes;
    private (int Line, string Place, double Value)? impossible;

    /// <summary>Warnings that need the whole table in date order.</summary>
    public static IEnumerable<string> Check(PriceTable table)
    {
        var first = table.Rows.Select(row => row[0]).Where(x => !double.IsNaN(x)).ToArray();
        if (first.Length < 20)
            yield break;
        var mean = first.Average();
        var spread = first.Average(x => x * x) - Math.Pow(first.Average(), 2);
        var jitter = first.Zip(first.Skip(1), (a, b) => (a - b) * (a - b)).Average();
        if (table.Kind == InputKind.Prices && Math.Abs(mean - 1) < 0.02 && spread > 1e-6 && jitter > 1.2 * spread)
            yield return $"{Source.Quote(table.Assets[0])} fluctuates around 1 as gross returns do, but was read as "
                + "prices. If these are gross returns, subtract 1 and give --input returns.";
        if (
            table.Kind == InputKind.PercentReturns
            && table.Rows.All(row => row.All(x => !(Math.Abs(x) > 0.5)))
            && spread < 0.05 * 0.05
        )
            yield return "No return exceeds 0.5%. If these are fractions and not percentages, give --input returns.";
    }

    /// <summary>Ken French's files mark a missing return with −99.99 or −999, and CRSP's with −55 to −99.</summary>
    public bool IsMissingCode(double value)
    {
        if (value is not (-99.99 or -999) && !(kind == InputKind.Returns && value is -55 or -66 or -77 or -88 or -99))
            return false;
        codes++;
        return true;
    }

    public void Note(double value, int line, string asset, string date)
    {
        count = count + 1;
        negative = negative + (value < 0 ? 1 : 0);
        large = large + (Math.Abs(value) > 0.3 ? 1 : 0);
        var possible = kind switch
        {
            InputKind.Prices => value > 0,
            InputKind.Returns => value >= -1,
            InputKind.PercentReturns => value >= -100,
            _ => Math.Abs(value) < 50,
        };
        if (!possible)
            impossible ??= (line, $"{Source.Quote(asset)} on {date}", value);
    }

    public void Conclude(bool sawPercent, List<string> warnings)
    {
        if (codes > 0)
            warnings.Add(Invariant($"{source.Name}: {codes} codes such as -99.99 or -999 were taken as missing."));
        if (sawPercent && kind != InputKind.PercentReturns)
            throw source.Error(
                "its values have percent signs. Give --input percent-returns, or choose the prices with --column."
            );
        if (kind == InputKind.Prices && negative >= 2 && negative > 0.15 * count)
            throw source.Error(
                Invariant($"{negative} of its {count} values are negative, ")
                    + Invariant($"so they look like returns and not prices. Give {ReturnFlags}.")
            );
        if (kind != InputKind.Prices && count >= 10 && negative == 0 && large > 0.5 * count)
            throw source.Error(
                "none of its values is negative and most are large, so they look like prices and not returns. "
                    + "Give --input prices."
            );
        if (kind is InputKind.Returns or InputKind.LogReturns && count >= 10 && large > 0.4 * count)
            throw source.Error(
                "many of its returns exceed 30%, so they look like percentages. Give --input percent-returns."
            );
        var rule =
            kind == InputKind.Prices
                ? "a price must be above zero. Leave the cell empty if it is missing"
                : "that is not a possible return";
        if (impossible is var (line, place, value))
            throw source.Error(line, Invariant($"{place} is {value}, but {rule}."));
    }
}

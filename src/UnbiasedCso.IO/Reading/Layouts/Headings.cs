namespace UnbiasedCso.IO;

/// <summary>What a column's heading says that it holds. Of the fields that can be read, the best come first.</summary>
internal enum Field
{
    Return,
    AdjustedClose,
    Close,
    Price,

    /// <summary>Open, high, low and the like: words that are also tickers.</summary>
    Bar,
    Volume,
    Ticker,
    Date,
    Other,
}

/// <summary>The headings that exports use, in any letter case and punctuation.</summary>
internal static class Headings
{
    private static readonly Dictionary<string, Field> Known = new (Field Field, string Words)[]
    {
        (Field.Return, "return returns ret dailyreturn simplereturn logreturn"),
        (
            Field.AdjustedClose,
            "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjclosing "
                + "adjustedclosingprice priceadjusted cierreajustado"
        ),
        (
            Field.Close,
            "close closelast closeprice closingprice closing priceclose schluss schlusskurs zuletzt último "
                + "cierre clôture dernier zamkniecie zamknięcie ostatnio fechamento chiusura"
        ),
        (Field.Price, "price last lastprice pxlast prc settle settlement nav value kurs precio prix cours"),
        (
            Field.Bar,
            "open high low vol adjopen adjhigh adjlow bid ask change openprice highprice lowprice apertura "
                + "máximo mínimo eröffnung eröffn hoch tief ouverture otwarcie najwyzszy najnizszy"
        ),
        (
            Field.Volume,
            "volume adjvolume volumen wolumen dividends dividend stocksplits capitalgains openint openinterest "
                + "turnover vwap marketcap"
        ),
        (
            Field.Ticker,
            "ticker tickers symbol symbols asset name code isin ric permno tic stock security instrument "
                + "series variable id"
        ),
        (
            Field.Date,
            "date dates datetime timestamp time t day month year period index data datum fecha tradedate "
                + "pricedate observationdate caldt dtyyyymmdd zeit jahr"
        ),
    }
        .SelectMany(entry => entry.Words.Split(' '), (entry, word) => (word, entry.Field))
        .ToDictionary();

    public static Field Of(string heading) => Known.GetValueOrDefault(Key(heading), Field.Other);

    public static bool IsValue(Field field) => field <= Field.Volume;

    /// <summary>Whether a heading is the one that a user named.</summary>
    public static bool Matches(string heading, string wanted) =>
        Key(wanted).Length > 0 ? Key(heading) == Key(wanted) : heading == wanted;

    /// <summary>A row number that pandas or R wrote.</summary>
    public static bool IsUnnamed(string heading) =>
        heading.Length == 0 || heading.StartsWith("Unnamed:", StringComparison.OrdinalIgnoreCase);

    /// <summary>Splits AAPL.Close, Close_AAPL or ('Close', 'AAPL') into the asset and the longest field.</summary>
    public static (string Asset, string Field)? Split(string heading)
    {
        const string Marks = "._ -:,()'";
        if (heading.Length > 80 || Of(heading) != Field.Other)
            return null;
        return (
            from cut in Enumerable.Range(0, heading.Length)
            where Marks.Contains(heading[cut], StringComparison.Ordinal)
            let left = heading[..cut].Trim([.. Marks])
            let right = heading[(cut + 1)..].Trim([.. Marks])
            from split in new[] { (Asset: left, Field: right), (Asset: right, Field: left) }
            where split.Asset.Length > 0 && IsValue(Of(split.Field))
            orderby Key(split.Field).Length descending
            select ((string, string)?)split
        ).FirstOrDefault();
    }

    private static string Key(string heading) =>
        new([.. heading.Where(char.IsLetterOrDigit).Select(char.ToLowerInvariant)]);
}

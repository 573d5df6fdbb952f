using System.Text.RegularExpressions;
using static UnbiasedCso.IO.Spelling;

namespace UnbiasedCso.IO;

/// <summary>
/// The kind of data that a column's heading names. The fields that can be read as values come first, in order of
/// preference.
/// </summary>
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

    /// <summary>The label of a row of units.</summary>
    Unit,
    Other,
}

/// <summary>The headings that exports use, in any letter case and punctuation.</summary>
internal static partial class Headings
{
    private static readonly Vocabulary<Field> Known = new(
        (Field.Return, "return returns ret retx dailyreturn simplereturn logreturn"),
        (
            Field.AdjustedClose,
            "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjclosing "
                + "adjustedclosingprice priceadjusted cierreajustado 复权收盘价 調整後終値 終値調整"
        ),
        (
            Field.Close,
            "close closelast closeprice closingprice closing priceclose schluss schlusskurs zuletzt último "
                + "cierre clôture dernier zamkniecie zamknięcie ostatnio fechamento chiusura "
                + "pxclose trdprc1 收盘 收盘价 收盤 收盤價 終値 종가 закрытие"
        ),
        (Field.Price, "price last lastprice pxlast prc settle settlement nav value kurs precio prix cours"),
        (
            Field.Bar,
            "open high low vol adjopen adjhigh adjlow bid ask change openprice highprice lowprice apertura "
                + "máximo mínimo eröffnung eröffn hoch tief ouverture otwarcie najwyzszy najnizszy "
                + "pxopen pxhigh pxlow pxbid pxask pxmid openprc high1 low1 preclose prevclose previousclose pctchg "
                + "开盘 开盘价 最高 最高价 最低 最低价 始値 高値 安値 시가 고가 저가"
        ),
        (
            Field.Volume,
            "volume adjvolume volumen wolumen dividends dividend stocksplits capitalgains openint openinterest "
                + "turnover vwap marketcap pxvolume acvoluns dividendamount splitcoefficient 成交量 成交额 出来高 거래량"
        ),
        (
            Field.Ticker,
            "ticker tickers symbol symbols asset name code isin ric permno tic stock security instrument "
                + "series variable id tscode 股票代码 证券代码 代码"
        ),
        (
            Field.Date,
            "date dates datetime timestamp time t day month year period index data datum fecha tradedate "
                + "pricedate observationdate caldt dtyyyymmdd zeit jahr opentime unix unixtime epoch 日期 交易日期 日付 날짜"
        ),
        (Field.Unit, "unit units currency einheit währung unité devise unidad moneda 单位")
    );

    public static Field Of(string heading) => Known.Of(Unnumbered(heading)) ?? Qualified(heading) ?? Field.Other;

    public static bool IsValue(Field field) => field <= Field.Volume;

    /// <summary>Whether a heading for times, such as "t" or "index", could as well name a measured quantity.</summary>
    public static bool MayBeAName(string heading) => Key(heading) is "t" or "index" or "data" or "period";

    /// <summary>
    /// Whether some headings are one asset's fields. A few words such as LOW or NAV among other names are tickers.
    /// </summary>
    public static bool AreOneAssetsFields(string[] headings) =>
        headings.Select(Of).Where(IsValue).ToArray() is var fields
        && (
            fields.Any(field => field is not (Field.Bar or Field.Price or Field.Return))
            || 2 * fields.Length > headings.Length
        );

    /// <summary>Whether a heading is the one that a user named.</summary>
    public static bool Matches(string heading, string wanted) =>
        Key(wanted).Length > 0
            ? Key(heading) == Key(wanted) || Key(Unnumbered(heading)) == Key(wanted)
            : heading == wanted;

    /// <summary>Whether a heading is empty or a placeholder, as pandas and R write above row numbers.</summary>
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
            where !IsInBrackets(heading, cut)
            let left = heading[..cut].Trim([.. Marks])
            let right = heading[(cut + 1)..].Trim([.. Marks])
            from split in new[] { (Asset: left, Field: right), (Asset: right, Field: left) }
            where split.Asset.Length > 0 && IsValue(Of(split.Field))
            orderby Key(split.Field).Length descending
            select ((string, string)?)split
        ).FirstOrDefault();
    }

    /// <summary>A price whose brackets say how it is adjusted, as in "Close (split adjusted)".</summary>
    private static Field? Qualified(string heading) =>
        Adjustment().Match(heading) is { Success: true } match
        && Known.Of(match.Groups["field"].Value) is (Field.Close or Field.Price) and var field
            ? (match.Groups["not"].Success ? field : Field.AdjustedClose)
            : null;

    /// <summary>Words in brackets belong together, unless they are the whole heading, as a tuple is.</summary>
    private static bool IsInBrackets(string heading, int at) =>
        heading.LastIndexOf('(', at) is > 0 and var open && open < at && heading.IndexOf(')', open) > at;

    [GeneratedRegex(
        @"^(?<field>[^(]{1,30})\([^)]{0,30}?\b(?<not>(not|non|un)[- ]?)?adj(usted)?\b[^)]{0,30}\)\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Adjustment();

    /// <summary>Alpha Vantage numbers its fields, as in "4. close".</summary>
    private static string Unnumbered(string heading) =>
        heading is [>= '1' and <= '9', '.', ' ', .. var rest] ? rest : heading;
}

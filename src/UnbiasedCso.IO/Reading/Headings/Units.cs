using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>The unit of a number, as far as its cell or its heading states it.</summary>
internal enum Measure
{
    Unstated,
    Percent,
    BasisPoints,
    Shares,
    Money,
}

/// <summary>How units are written, in a heading, in a row of units and after a number.</summary>
internal static partial class Units
{
    public const string PercentWords =
            "% pct pc percent percentage percentages percents prozent pourcent pourcentage porcentaje porciento "
            + "percentuale percentual percentagem procent 百分比",
        BasisPointWords = "bp bps basispoint basispoints basispunkte pb pdb pointsdebase puntosbasicos 基点",
        ShareWords =
            "shares shs sh units quantity qty stuck stueck stuckzahl stk anzahl menge aktien quantite qte actions "
            + "titres parts cantidad acciones titulos quantita azioni quantidade acoes aantal stuks antal ilosc "
            + "数量 股数 株数 количество";

    private static readonly Vocabulary<Measure> Known = new(
        (Measure.Percent, PercentWords),
        (Measure.BasisPoints, BasisPointWords),
        (Measure.Shares, ShareWords),
        (Measure.Money, NumberSpelling.CurrencyNames)
    );

    /// <summary>The unit of a cell that holds nothing else, such as "(%)", "in bps" or "EUR".</summary>
    public static Measure Of(string cell) =>
        Known.OfEachWord(Preposition().Replace(cell, "")).Take(2).ToArray() is [{ } only] ? only : Measure.Unstated;

    /// <summary>
    /// The unit at the end of a heading that may be an arbitrary name. "(%)" and "in bps" are units, but "Treasury 5%"
    /// and "BP (BP)" have none.
    /// </summary>
    public static Measure AtEndOf(string heading) =>
        Ending().Match(heading) is { Success: true } ending && ending.Groups["unit"].Value is var unit and not "BP"
            ? Of(unit)
            : Measure.Unstated;

    /// <summary>Takes the unit off a number such as "50 bps". Percent and currency signs may stay.</summary>
    public static (string Number, Measure Measure) Split(string cell) =>
        Suffix().Match(cell) is { Success: true } suffix && Of(suffix.Value) is not (Measure.Unstated or Measure.Money)
            ? (cell[..suffix.Index], Of(suffix.Value))
            : (
                cell,
                cell.Contains('%', StringComparison.Ordinal) ? Measure.Percent
                : CurrencyOf(cell).Length > 0 ? Measure.Money
                : Measure.Unstated
            );

    /// <summary>The currency that a cell is marked with, as its code where the sign has a usual one.</summary>
    public static string CurrencyOf(string cell) =>
        Currency().Match(cell).Value.ToUpperInvariant() switch
        {
            "$" or "US$" => "USD",
            "€" => "EUR",
            "£" => "GBP",
            var other => other,
        };

    /// <summary>The number of this unit in 100%.</summary>
    public static double PerWhole(this Measure measure) =>
        measure switch
        {
            Measure.Percent => 100,
            Measure.BasisPoints => 10_000,
            _ => 1,
        };

    public static string InWords(this Measure measure) =>
        measure switch
        {
            Measure.Percent => "percentages",
            Measure.BasisPoints => "basis points",
            Measure.Shares => "numbers of shares",
            Measure.Money => "amounts of money",
            _ => "fractions",
        };

    [GeneratedRegex(@"^\W*(in|en|em)\s", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Preposition();

    [GeneratedRegex(@"([(\[](?<unit>[^()\[\]]+)[)\]]|\sin\s(?<unit>.+)|(?<![0-9]\s?)(?<unit>%))\z")]
    private static partial Regex Ending();

    [GeneratedRegex(@"(?<=[0-9])\s*[\p{L}％][\p{L}\s.]*\z")]
    private static partial Regex Suffix();

    [GeneratedRegex(@"\p{L}*\p{Sc}|\p{L}{2,}")]
    private static partial Regex Currency();
}

using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>What a column of a side file holds, by its heading.</summary>
internal enum Role
{
    /// <summary>The heading has a word that is not known, or words that contradict each other.</summary>
    Unknown,

    /// <summary>There is no heading, or it gives only a unit.</summary>
    Unnamed,
    Asset,
    Label,
    Group,
    Weight,
    Value,

    /// <summary>Money, except that some exports mean a number of units by it.</summary>
    Amount,
    Shares,

    /// <summary>Brokers mean shares by "Position" and "Holding", and others mean money or weights.</summary>
    Position,
    Price,
    Min,
    Max,

    /// <summary>A limit that does not say whether it is a minimum or a maximum.</summary>
    Limit,
    Return,
    Target,
    Other,
}

/// <summary>A heading of a side file, word by word. It is understood only if every word is known.</summary>
internal sealed partial record SideHeading(string Text, IReadOnlyList<Term?> Terms)
{
    private const int LongestHeading = 200;

    public Role Role =>
        Has(Term.Other) || Has(Term.Relative) ? Role.Other
        : Has(null) ? (Has(Term.Group) && !Has(Term.Label) && !Has(Term.Asset) ? Role.Group : Role.Unknown)
        : Has(Term.Return) ? (IsOnly(Term.Return, Term.Target) ? Role.Return : Role.Unknown)
        : Has(Term.Min) || Has(Term.Max) ? Bound
        : Has(Term.Limit) ? Role.Limit
        : Has(Term.Target) ? Role.Target
        : Has(Term.Price) ? Role.Price
        : (Has(Term.Value) || Has(Term.Amount)) && (Has(Term.Weight) || Has(Term.Shares)) ? Role.Unknown
        : Has(Term.Value) ? Role.Value
        : Has(Term.Amount) ? Role.Amount
        : Has(Term.Weight) ? Role.Weight
        : Has(Term.Shares) ? (Has(Term.Currency) ? Role.Unknown : Role.Shares)
        : Has(Term.Position) ? Role.Position
        : Has(Term.Group) ? Role.Group
        : Has(Term.Label) ? Role.Label
        : Has(Term.Asset) ? Role.Asset
        : Terms.Any(term => term >= Term.Daily) ? Role.Unknown
        : Measure != Measure.Unstated || Has(Term.Fraction) || Terms.Count == 0 ? Role.Unnamed
        : Role.Unknown;

    public Measure Measure =>
        Has(Term.BasisPoints) ? Measure.BasisPoints
        : Has(Term.Percent) ? Measure.Percent
        : Has(Term.Shares) ? Measure.Shares
        : Has(Term.Currency) || Scale > 1 ? Measure.Money
        : Measure.Unstated;

    /// <summary>What amounts that are given in thousands or millions are multiplied by.</summary>
    public double Scale =>
        Has(Term.Millions) ? 1e6
        : Has(Term.Thousands) ? 1e3
        : 1;

    /// <summary>Whether it gives a unit and no more, as "% of NAV", "bps per month" and "USD m" do.</summary>
    public bool IsUnit =>
        (Measure != Measure.Unstated || Has(Term.Fraction)) && IsOnly(Term.Value, Term.Weight, Term.Asset);

    /// <summary>The periods that it names. "Annualised" overrules the others.</summary>
    public Term[] Periods =>
        Has(Term.Annualised) ? [Term.Yearly] : [.. Terms.OfType<Term>().Where(term => term >= Term.Yearly).Distinct()];

    private Role Bound =>
        IsOnly(Term.Min, Term.Limit, Term.Weight, Term.Position, Term.Value, Term.Asset, Term.Group) ? Role.Min
        : IsOnly(Term.Max, Term.Limit, Term.Weight, Term.Position, Term.Value, Term.Asset, Term.Group) ? Role.Max
        : Role.Unknown;

    public static SideHeading Of(string text) =>
        new(
            text,
            text.Length > LongestHeading ? [null] : [.. SideWords.OfHeadings.OfEachWord(Per().Replace(text, " p "))]
        );

    /// <summary>A line above the header, of any length.</summary>
    public static SideHeading OfTitle(string[] cells) =>
        new(string.Join(' ', cells).Trim(), [.. cells.SelectMany(cell => Of(cell).Terms)]);

    /// <summary>
    /// A column's full heading, joined with the header rows below it. The row above is included too if its words are
    /// known and it is not a title such as "Currency, USD".
    /// </summary>
    public static SideHeading Of(Header header, int column)
    {
        var (top, corner) = (Header.Cell(header.Above, column), Header.Cell(header.Above, 0));
        var isTitle =
            (corner.Length > 0 && header.Names[0].Length > 0 && corner != header.Names[0]) || Of(top).Has(null);
        var names = header.Below is [var below, ..] ? Header.Spread(header.Names, below, 0) : header.Names;
        var parts = header.Below.Prepend(names).Select(row => Header.Cell(row, column)).Prepend(isTitle ? "" : top);

        // pandas writes 0 as the heading of an unnamed column.
        return Of(string.Join(' ', parts.Where(part => !Headings.IsUnnamed(part) && part != "0").Distinct()));
    }

    public bool Has(Term? term) => Terms.Contains(term);

    /// <summary>Whether every word is one of these, a filler, or a word for a unit or a period.</summary>
    private bool IsOnly(params Term[] allowed) =>
        Terms.All(term => term is Term.Filler or >= Term.Percent || (term is { } known && allowed.Contains(known)));

    /// <summary>In "%/M" the letter is a period, as in "p.m.".</summary>
    [GeneratedRegex(@"(/|\bper\s)\s*(?=[dwmq]\b)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Per();
}

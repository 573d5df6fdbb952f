using System.Globalization;
using System.Text;
using UnbiasedCso.IO;

namespace UnbiasedCso.Properties;

public class ReaderProperties
{
    private static readonly string[] Names =
    [
        "AAPL",
        "BRK.B",
        "Société Générale",
        "1010.SR",
        "=1+1",
        "A, Inc",
        "x;y",
        "say \"hi\"",
        "LOW",
        "7203",
    ];

    [Seeded(600)]
    public Property Any_table_in_any_spelling_reads_back_the_same() =>
        Prop.ForAll(Tables().ToArbitrary(), Spellings().ToArbitrary(), (table, spelling) =>
        {
            var read = PriceFiles.Parse(new MemoryStream(Write(table, spelling)), "prices.csv");
            var columns = table.Assets.Select(asset => read.Assets.ToList().IndexOf(asset)).ToArray();
            Assert.Equal(table.Assets.Order(), read.Assets.Order());
            Assert.Equal(table.Dates, read.Dates);
            Assert.Equal(table.Rows, read.Rows.Select(row => columns.Select(column => row[column]).ToArray()));
        });

    [Seeded(3000)]
    public Property Arbitrary_bytes_give_a_table_or_a_typed_error() =>
        Prop.ForAll(
            Gen.OneOf(Gen.Choose(0, 255), Gen.Elements([.. "0123456789012,,;;\n\n\"-./ Date\t".Select(c => (int)c)]))
                .ArrayOf()
                .Resize(400)
                .ToArbitrary(),
            codes => ReadsOrRefuses([.. codes.Select(code => (byte)code)])
        );

    [Seeded(3000)]
    public Property So_does_a_damaged_file() =>
        Prop.ForAll(Tables().ToArbitrary(), Spellings().ToArbitrary(), Generators.Rng(), (table, spelling, rng) =>
            ReadsOrRefuses(
                Rand.Using(random =>
                    {
                        var bytes = Write(table, spelling).ToList();
                        for (var edits = 1 + (int)(6 * random.Uniform()); edits > 0 && bytes.Count > 0; edits--)
                        {
                            var at = (int)(bytes.Count * Math.Pow(random.Uniform(), 2));
                            bytes.RemoveRange(at, Math.Min(bytes.Count - at, (int)(0.3 / random.Uniform())));
                            if (random.Uniform() < 0.7)
                                bytes.Insert(at, ",;\"\n\r.-e9 \0#(%"u8[(int)(14 * random.Uniform())]);
                        }
                        return bytes.ToArray();
                    })
                    .Run(rng)
            )
        );

    private static void ReadsOrRefuses(byte[] bytes)
    {
        Action[] readers =
        [
            () => PriceFiles.Parse(new MemoryStream(bytes), "f").ToMarket(),
            () => SeriesFiles.Parse(new MemoryStream(bytes), "f"),
        ];
        foreach (var read in readers)
        {
            var thrown = Record.ExceptionAsync(() => Task.Run(read).WaitAsync(TimeSpan.FromMinutes(1))).Result;
            Assert.True(thrown is null or InvalidInputException, thrown?.ToString());
        }
    }

    /// <summary>
    /// The dates pass a 13th and the prices have two decimals, so that no spelling is truly ambiguous.
    /// </summary>
    private static Gen<Table> Tables() =>
        from names in Gen.Shuffle(Names)
        from assets in Gen.Choose(2, 4)
        from start in Gen.Choose(0, 9000)
        from days in Gen.Choose(14, 25)
        from cells in Gen.Frequency(
                (9, Gen.Choose(1, 300_000_000).Select(cents => cents / 100.0)),
                (1, Gen.Constant(double.NaN))
            )
            .ArrayOf(assets * days)
        select new Table(
            names[..assets],
            [.. Enumerable.Range(start, days).Select(day => new DateOnly(2000, 1, 1).AddDays(day))],
            [
                .. cells
                    .Select(
                        (cell, at) =>
                            at < assets || at % assets == 0
                                ? double.IsNaN(cell)
                                    ? 12.5
                                    : cell
                                : cell
                    )
                    .Chunk(assets),
            ]
        );

    private static Gen<Spelling> Spellings() =>
        from layout in Gen.Elements("wide", "long", "yfinance", "quantmod")
        from container in Gen.Elements("utf-8", "utf-8-bom", "utf-16", "utf-16BE-bom", "iso-8859-1", "xlsx")
        from separator in Gen.Elements(',', ';', '\t')
        from date in Gen.Elements(
            "yyyy-MM-dd",
            "yyyyMMdd",
            "dd.MM.yyyy",
            "M/d/yyyy",
            "dd/MM/yyyy",
            "d-MMM-yy",
            "MMM d, yyyy",
            "yyyy/MM/dd",
            "yyyy-MM-dd' 00:00:00+00:00'",
            "dddd, d MMMM yyyy"
        )
        from marks in Gen.Elements((".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00A0"), (".", "'"))
        from currency in Gen.Elements("{0}", "${0}", "{0} £", "USD {0}", " {0} ")
        from missing in Gen.Elements("", "NA", "null", "#N/A", "NaN", "-", "n/a")
        from newline in Gen.Elements("\n", "\r\n", "\r", "\n\n")
        from flags in Gen.Elements(false, true).ArrayOf(4)
        select new Spelling(
            layout,
            container,
            separator,
            date,
            marks,
            currency,
            missing,
            newline,
            flags[0],
            flags[1],
            flags[2],
            flags[3]
        );

    private static byte[] Write(Table table, Spelling s)
    {
        var format = new NumberFormatInfo
        {
            NumberDecimalSeparator = s.Marks.Decimal,
            NumberGroupSeparator = s.Marks.Group,
        };
        string Number(double x) =>
            double.IsNaN(x)
                ? s.Missing
                : string.Format(CultureInfo.InvariantCulture, s.Currency, x.ToString("N2", format));
        string Word(string word) => s.Upper ? word.ToUpperInvariant() : word;
        var days = table.Dates.Zip(table.Rows, (date, row) =>
            (Date: date.ToString(s.Date, CultureInfo.InvariantCulture), Row: row)
        );
        days = s.NewestFirst ? days.Reverse() : days;
        var bars = days.Select(day =>
            (string[])[day.Date, .. day.Row.SelectMany(x => new[] { Number(x + 1), Number(x) })]
        );
        string[][] rows = s.Layout switch
        {
            "wide" =>
            [
                [Word("Date"), .. table.Assets],
                .. days.Select(day => (string[])[day.Date, .. day.Row.Select(Number)]),
            ],
            "long" =>
            [
                [Word("ticker"), Word("date"), Word("volume"), Word("close")],
                .. days.SelectMany(day =>
                    table.Assets.Select((asset, i) => new[] { asset, day.Date, "100", Number(day.Row[i]) })
                ),
            ],
            "quantmod" =>
            [
                [
                    Word("Index"),
                    .. table.Assets.SelectMany(asset =>
                        new[] { $"{asset}.{Word("Open")}", $"{asset}.{Word("Adjusted")}" }
                    ),
                ],
                .. bars,
            ],
            _ =>
            [
                ["Price", .. table.Assets.SelectMany(_ => new[] { Word("Close"), Word("Adj Close") })],
                ["Ticker", .. table.Assets.SelectMany(asset => new[] { asset, asset })],
                ["Date"],
                .. bars,
            ],
        };
        rows = s.Title
            ?
            [
                ["Prices, as exported"],
                [],
                .. rows,
            ]
            : rows;
        if (s.Container == "xlsx")
            return Xlsx.Of(("Sheet1", rows));

        string Cell(string cell) =>
            s.QuoteAll || cell.Contains(s.Separator) || cell.Contains('"') ? $"\"{cell.Replace("\"", "\"\"")}\"" : cell;
        var text = string.Concat(rows.Select(row => string.Join(s.Separator, row.Select(Cell)) + s.Newline));
        return Encoding
            .GetEncoding(s.Container.Replace("-bom", ""))
            .GetBytes(s.Container.EndsWith("-bom", StringComparison.Ordinal) ? '\uFEFF' + text : text);
    }

    private sealed record Table(string[] Assets, DateOnly[] Dates, double[][] Rows)
    {
        public override string ToString() => $"{string.Join('|', Assets)} from {Dates[0]:O}, {Dates.Length} days";
    }

    private sealed record Spelling(
        string Layout,
        string Container,
        char Separator,
        string Date,
        (string Decimal, string Group) Marks,
        string Currency,
        string Missing,
        string Newline,
        bool NewestFirst,
        bool QuoteAll,
        bool Upper,
        bool Title
    );
}

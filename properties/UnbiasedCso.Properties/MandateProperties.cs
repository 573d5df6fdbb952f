using UnbiasedCso.IO;
using UnbiasedCso.Models.Portfolios;
using static System.FormattableString;

namespace UnbiasedCso.Properties;

/// <summary>Writes one mandate in many spellings, column orders, units and languages, and reads it back.</summary>
public sealed class MandateProperties : IDisposable
{
    private const double Wealth = 2_000_000;

    /// <summary>Several of these tickers are also words for a heading or a unit.</summary>
    private static readonly string[] Assets = ["T", "ID", "LOW", "BP", "BRK B", "7203", "MAX"];
    private static readonly double[] Prices = [20, 50, 250, 5, 400, 2500, 10];
    private static readonly Market Market = new([Prices], Assets);
    private static readonly string[] Sectors = ["Tech", "Real estate", "Énergie"];
    private static readonly string[] Countries = ["US", "Japan"];

    /// <summary>Headings for names, weights, money, shares, floors, caps, returns, sectors and countries.</summary>
    private static readonly string[][] Known =
    [
        .. new[]
        {
            "asset|weight|value|shares|min|max|return|sector|country",
            "Symbol|Allocation|Market Value|Quantity|Lower Bound|Upper limit|Expected Return|GICS Sector|Region",
            "ticker|current_weight|mkt_val|qty|minWeight|maxWeight|exp_ret|group 1|group 2",
            "Security|Portfolio weight|Amount|No. of shares|Floor|Ceiling|Annual return|Industry|Country",
            "Name|Wt|Position value|Units held|At least|At most|Mean|Category|Class",
            "Wertpapier|Gewicht|Marktwert|Stück|Untergrenze|Höchstgewicht|Erwartete Rendite|Branche|Land",
            "Actif|Pondération|Valeur de marché|Quantité|Poids minimal|Plafond|Rendement attendu|Secteur|Pays",
            "Activo|Peso|Importe|Acciones|Límite inferior|Máximo|Rentabilidad esperada|Sector|País",
            "Titolo|Peso|Controvalore|Quantità|Minimo|Massimo|Rendimento atteso|Settore|Paese",
            "代码|权重|市值|数量|下限|上限|预期收益率|行业|国家",
            "Тикер|Доля|Стоимость|Количество|Минимум|Максимум|Доходность|Сектор|Группа",
        }.Select(language => language.Split('|')),
    ];

    private static readonly string[][] Unknown =
    [
        .. new[]
        {
            "Osake|Paino|Arvo|Määrä|Alaraja|Yläraja|Tuotto|Toimiala|Maa",
            "Hisse|Ağırlık|Değer|Adet|Alt sınır|Üst sınır|Getiri|Sektör|Ülke",
            "asset|col|figure|count|limit|bound|number|first|second",
            "종목|비중|평가액|수량|하한|상한|수익률|업종|국가",
        }.Select(language => language.Split('|')),
    ];

    private readonly string folder = Directory.CreateTempSubdirectory("ucso-").FullName;

    private enum Word
    {
        Name,
        Weight,
        Money,
        Shares,
        Floor,
        Cap,
        Return,
        Sector,
        Country,
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Seeded(100)]
    public void Under_known_headings_it_is_the_same_mandate(Rng rng) => WriteAndRead(new(rng, Known), mayRefuse: false);

    [Seeded(100)]
    public void Under_any_headings_it_is_the_same_mandate_or_a_refusal(Rng rng) =>
        WriteAndRead(new(rng, [.. Known, .. Unknown, .. Unknown]), mayRefuse: true);

    private static void AssertClose(IEnumerable<double?> expected, IEnumerable<double?> actual) =>
        Assert.Equal(expected, actual, (a, b) => a is null ? b is null : Math.Abs(a.Value - b ?? 1) < 1e-12);

    private void WriteAndRead(Writer writer, bool mayRefuse)
    {
        // Small percentages such as 0.5 are the ones that would pass for fractions.
        double[] Draw(int least, int most) => [.. Assets.Select(_ => writer.Between(least, most) / 400.0)];
        var (weights, returns) = (Draw(1, 50), Draw(-3, writer.Pick(4, 40)));
        double?[] Bounds(double[] values) =>
            [.. values.Select((x, i) => i > 0 && writer.Pick(true, false) ? null : (double?)x)];
        var (floors, caps) = (Bounds(Draw(1, 2)), Bounds(Draw(3, writer.Pick(4, 200))));
        var (hasFloors, hasCaps) = writer.Pick((true, true), (true, false), (false, true));
        string[] sectors = [.. Assets.Select(_ => writer.Pick(Sectors))];
        string[] countries = [.. Assets.Select(_ => writer.Pick(Countries))];

        void Check(SideFileKind kind, string text, Action<Mandate> assert)
        {
            var path = Path.Combine(folder, "side.csv");
            File.WriteAllText(path, text);
            var failure = Record.Exception(() =>
                assert(SideFiles.Read(new Dictionary<SideFileKind, string> { [kind] = path }, Market).Mandate)
            );
            Assert.True(failure is null || (mayRefuse && failure is InputFileException), $"{text}\n{failure}");
        }

        var cash = Math.Round(1 - weights.Sum(), 10);
        double[] money = [.. weights.Append(cash).Select(weight => weight * Wealth)];
        var held = writer.Pick(Word.Weight, Word.Money, Word.Shares);
        Check(
            SideFileKind.Holdings,
            held switch
            {
                Word.Weight => writer.Table(Assets, writer.Fractions(held, [.. weights])),
                Word.Money => writer.Table([.. Assets, "Cash"], writer.Amounts(held, money)),
                _ => writer.Table(
                    [.. Assets, "Cash"],
                    writer.Amounts(held, [.. money.Zip(Prices.Append(1), (x, price) => x / price)])
                ),
            },
            read => AssertClose([.. weights], Assets.Select(asset => (double?)read.Holdings[asset] / read.Wealth))
        );
        Check(SideFileKind.ExpectedReturns, writer.Table(Assets, writer.Fractions(Word.Return, [.. returns])), read =>
            AssertClose([.. returns], Assets.Select(asset => (double?)read.ExpectedReturns[asset]))
        );
        Column[] bounds =
        [
            .. hasFloors ? [writer.Fractions(Word.Floor, floors)] : Array.Empty<Column>(),
            .. hasCaps ? [writer.Fractions(Word.Cap, caps)] : Array.Empty<Column>(),
        ];
        Check(SideFileKind.Limits, writer.Table(Assets, bounds), read =>
        {
            WeightLimit[] limits =
            [
                .. Assets.Select(asset => read.Limits.SingleOrDefault(limit => limit.Name == asset)),
            ];
            AssertClose(floors.Select(floor => hasFloors ? floor : null), limits.Select(limit => limit?.Min));
            AssertClose(caps.Select(cap => hasCaps ? cap : null), limits.Select(limit => limit?.Max));
        });
        Check(
            SideFileKind.Groups,
            writer.Table(Assets, writer.Words(Word.Sector, sectors), writer.Words(Word.Country, countries)),
            read =>
                Assert.Equal(
                    [
                        .. Assets.SelectMany(
                            (asset, i) => new GroupMember[] { new(asset, sectors[i]), new(asset, countries[i]) }
                        ),
                    ],
                    read.Groups.ToHashSet()
                )
        );
    }

    private sealed record Column(string Heading, string Unit, string[] Cells);

    /// <summary>Makes every choice of spelling from its own stream.</summary>
    private sealed class Writer(Rng rng, string[][] languages)
    {
        private readonly bool hasDecimalComma = rng.Split(-1).Key % 3 == 0;
        private int drawn;

        public int Between(int least, int most) => least + (int)(rng.Split(drawn++).Key % (ulong)(most - least + 1));

        public T Pick<T>(params T[] choices) => choices[Between(0, choices.Length - 1)];

        public Column Words(Word word, string[] cells) => new(Heading(word), "", cells);

        public Column Fractions(Word word, double?[] values)
        {
            var (unit, scale) = Pick(
                ("", 1),
                ("%", 100),
                ("pct", 100),
                ("percent", 100),
                ("bps", 10_000),
                ("bp", 10_000)
            );
            var isInCells = Pick(true, false, false);
            var suffix = isInCells ? Pick("", " ") + unit : "";
            return new(
                Heading(word),
                isInCells ? "" : unit,
                [.. values.Select(x => x is null ? "" : Number(x.Value * scale) + suffix)]
            );
        }

        public Column Amounts(Word word, double[] values)
        {
            var (unit, sign, scale) =
                word == Word.Money
                    ? Pick(("", "", 1), ("EUR", "", 1), ("", "$", 1), ("USD 000", "", 1000))
                    : ("", "", 1);
            return new(Heading(word), unit, [.. values.Select(x => sign + Number(x / scale))]);
        }

        public string Table(string[] names, params Column[] values)
        {
            string Respelt(string name) =>
                Pick(name, name.ToLowerInvariant(), name.Replace(' ', '\u00A0'), $" {name} ");
            Column[] notes = Pick(true, false, false) ? [new("Comment", "", [.. names.Select(_ => "as agreed")])] : [];
            Column[] columns =
            [
                .. values
                    .Append(Words(Word.Name, [.. names.Select(Respelt)]))
                    .Concat(notes)
                    .OrderBy(_ => Between(0, 99)),
            ];
            var form = Pick("{0} ({1})", "{0} [{1}]", "{0} in {1}", "{0}_{1}");
            var hasUnitsRow = Pick(true, false, false) && columns.Any(column => column.Unit != "");
            string Headed(Column column) =>
                column.Unit == "" || hasUnitsRow
                    ? column.Heading
                    : string.Format(
                        System.Globalization.CultureInfo.InvariantCulture,
                        form,
                        column.Heading,
                        column.Unit
                    );
            IEnumerable<string>[] rows =
            [
                .. Pick(true, false, false)
                    ?
                    [
                        ["Mandate of the fund"],
                        [],
                    ]
                    : Array.Empty<string[]>(),
                columns.Select(Headed),
                .. hasUnitsRow ? [columns.Select(column => column.Unit)] : Array.Empty<IEnumerable<string>>(),
                .. names
                    .Index()
                    .OrderBy(_ => Between(0, 99))
                    .Select(row => columns.Select(column => column.Cells[row.Index])),
            ];
            var separator = hasDecimalComma ? Pick(';', '\t') : Pick(',', ';', '\t', '|');
            return string.Join(Pick("\n", "\r\n"), rows.Select(row => string.Join(separator, row)));
        }

        private string Heading(Word word)
        {
            var text = Pick(languages)[(int)word];
            return Pick(text, text.ToUpperInvariant(), text.ToLowerInvariant(), text.Replace(' ', '_'));
        }

        private string Number(double value) =>
            Invariant($"{value:0.0000######}").Replace('.', hasDecimalComma ? ',' : '.');
    }
}

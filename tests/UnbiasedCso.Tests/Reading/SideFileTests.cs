using static UnbiasedCso.Tests.Readings;

namespace UnbiasedCso.Tests;

/// <summary>Side files beside a market, with all that is said about them. In a file, | ends a line.</summary>
public class SideFileTests : Workspace
{
    private static readonly string[] Assets = ["AA", "BB", "ID", "CASH", "TOTAL", "BRK B", "7203", "xy", "XY", "BP"];

    /// <summary>BB's last price is a day old, and XY has none.</summary>
    private static readonly Market Priced = new(
        [
            [9, 40, 1, 1, 1, 1, 1, 1, double.NaN, 1],
            [10, double.NaN, 2, 3, 4, 5, 6, 7, double.NaN, 1],
        ],
        Assets
    );

    private static readonly Market OfReturns = new([new double[Assets.Length]], Assets, kind: InputKind.Returns);

    [Fact]
    public void Weights() =>
        Pinned.Reads(
            "Weights",
            Each(
                SideFileKind.Holdings,
                Priced,
                "asset,weight|AA,0.6|BB,0.4",
                "AA,0.6|BB,0.39",
                "asset,Weight (%)|AA,40|BB,30",
                "asset,weight in bps|AA,4000|BB,60%",
                "asset,weight|AA,4000 bps|BB,30 pct|Cash (USD),0.3",
                "asset,weight|,%|AA,40|BB,30",
                "asset,weight|Unit,bps|AA,40|BB,30",
                ",Percent|asset,weight|AA,40|BB,30",
                "asset,% of market value|AA,40|BB,30",
                "weight,asset|percent,|40,AA",
                "Paino,Osake|%,|40,AA",
                "weight;asset|10,5 pct;AA",
                "asset,share|AA,60|BB,40",
                "asset,share|AA,0.6",
                "asset,share|AA,100|BB,250",
                "asset,% of account,value|AA,25,1|BB,75,3",
                "asset,shares (USD)|AA,3",
                "asset,%|AA,40|BB,30",
                "asset,weight|AA,60|BB,40",
                "asset,weight|AA,40|BB,30",
                "asset,weight|AA,0.7|BB,0.6",
                "asset,weight|AA,70%|BB,60%",
                "asset,weight|AA,40%|BB,30",
                "asset,weight|AA,40%|BB,$30",
                "asset,weight (%)|AA,0.6|BB,0.4",
                "Holdings in %|asset,weight|AA,0.6|BB,0.2",
                "asset,weight,value|AA,33.3%,100|BB,66.7%,200",
                "asset,weight,value|AA,33.3,100|BB,66.7,200",
                "asset,weight,value|AA,0.1,100|BB,0.2,200",
                "asset,weight,value|AA,,100|BB,0.2,200",
                "asset,weight,allocation|AA,1,1",
                ",Current,Target|asset,weight,weight|AA,1,0.5",
                "asset,target|AA,0.5|BB,0.5",
                "asset,vikten|AA,0.5|BB,0.5",
                "asset,vikten|AA,0.5|BB,0.2",
                "asset,gain %|AA,50|BB,50",
                "Currency,USD|asset,weight|AA,0.5|BB,0.2",
                "asset,Day %|AA,50|BB,50",
                "asset,holding|AA,0.5|BB,0.2",
                ",0|AA,0.5|BB,0.2",
                ",asset,weight|0,AA,0.5|1,BB,0.2"
            )
        );

    [Fact]
    public void Money_and_shares() =>
        Pinned.Reads(
            "Amounts",
            Each(
                SideFileKind.Holdings,
                Priced,
                "Symbol,Position,Last Price,Current Value|AA,100,10,1000|BB,10,900,9000",
                "Symbol,Shares|AA,100|BB,100|cash,500|AA,50|XY,0",
                "Symbol,Shares|XY,1",
                "Symbol,Position,Price|AA,100,11|BB,100,4000",
                "Symbol,Position|AA,100|BB,100",
                "Symbol,Position|AA,$100|BB,100 USD",
                "Symbol,Position|AA,100 shares|BB,$100",
                "Symbol,Position,Unit|AA,100,shares|BB,100,EUR",
                "Symbol,Shares (000)|AA,1|BB,2",
                "value,asset|$000,|1,AA|0.000,BB",
                "asset,Value ($m)|AA,0.3|BB,0.2",
                "asset,value|AA,$0.3|BB,$0.2",
                "asset,value|AA,0.3|BB,0.2",
                "asset,value|AA,$3|BB,2 €",
                "asset,value,currency|AA,3,USD|BB,2,EUR",
                "asset,value (EUR),currency|AA,3,USD|BB,2,EUR",
                "asset,value,cost basis,score,desk|AA,3,1,7,x|BB,2,1,8,y",
                "asset,amount,price|AA,3,10",
                "asset,amount,price,value|AA,3,10,30",
                "asset,shares,price,amount|AA,3,10,31",
                "asset,value,side|AA,3,Long|BB,2,Short",
                "asset,amount|AA,1,234.50",
                "asset,amount|AA,|BB,500",
                "AA,|BB,500",
                "asset,amount|BB,500|Cash",
                "asset,much|AA,300|BB,200",
                "Arvo,Osake|$300,Cash|$200,BB",
                "asset,x,y|AA,300,1",
                "AA,300|BB,200",
                "Wertpapier;Stück;Kurs|AA;1.000;10,00|BB;5;40,00",
                "Account,12345|Positions|Name,Ticker,Qty|Acme,AA,3|Equities|Bolt,BB,1|Name,Ticker,Qty|Idem,ID,1",
                "asset,value|AA,300|BB,200|Summe,500",
                "asset,value|AA,300|BB,200|Total,900"
            )
                + Each(SideFileKind.Holdings, OfReturns, "asset,shares|AA,1", "asset,shares,price|AA,2,7")
                + Each(SideFileKind.Holdings, null, "asset,shares|AA,1", "asset,value|AA,5|Source: a broker|cash,5")
        );

    [Fact]
    public void Names() =>
        Pinned.Reads(
            "Names",
            Each(
                SideFileKind.Holdings,
                Priced,
                "asset,value|aa,5|brk\u00A0 b,5|XY,5|xy,5",
                "asset,value|Xy,5",
                "asset,value|BRK,5",
                "asset,value|NVDA,5",
                "ID,5|CASH,6|Cash,7|7203,8|TOTAL,9",
                "asset,weight|,bp|BP,50",
                "asset,weight|BP,|AA,1",
                "id,value|total,5|7203,5",
                "Description,Code,Value|Toyota,7203,5"
            )
                + Each(
                    SideFileKind.Groups,
                    Priced,
                    "ID,Sector|AA,Tech",
                    "id,sector|AA,Tech",
                    "AA,Country|ID,Group",
                    "id,Tech|AA,Tech"
                )
                + Each(SideFileKind.Groups, null, "AA,Group 1|CODE,Tech|BB,Sector", "Fund,Alpha|asset,group|AA,Tech")
        );

    [Fact]
    public void Limits() =>
        Pinned.Reads(
            "Limits",
            Each(
                SideFileKind.Limits,
                Priced,
                "asset,Upper limit|AA,0.6",
                "name,floor,ceiling|AA,0.01,0.05|BB,,0.5|ID,,",
                "name,Upper Bound,Lower Bound|AA,0.05,",
                "asset,Min %,Max %|AA,0.5,1",
                "asset,Min,Max (%)|AA,0.01,5",
                "asset,minWeight,MAX_WEIGHT_BPS|AA,0,250",
                "Titel;Höchstgewicht;Mindestgewicht|AA;0,2;0,1",
                "名称,下限,上限|AA,0.1,0.2",
                "name,<=,>=|AA,0.2,0.1",
                "name,min,max|,%,%|AA,0.5,1",
                ",Limit (%),|name,min,max|AA,0.5,1",
                "name,Upper,Lower|,limit,limit|AA,0.2,0.1",
                "name,Limit (%),|,min,max|AA,0.5,1",
                ",Active,|name,min,max|AA,0.1,0.2",
                "# name,max,min|# a, b|AA,0.2,|# name,min",
                "#,name,max|1,AA,0.2|2,BB,0.3",
                "Limits (bps)|name,min,max|AA,0.5,1",
                "name,min,max,unit|AA,1,2,%|BB,1,2,bps",
                "name,max,target,note,score|AA,0.2,0.1,x,",
                "name,min,max,score|AA,0.1,0.2,3",
                "name,limit|AA,0.2",
                "name,min,yläraja|AA,0.1,0.2",
                "name,a,b|AA,0.1,0.2",
                "name,max active weight|AA,0.2",
                "name,max return|AA,0.2",
                "name,min max|AA,0.2",
                "name,weight|AA,0.2",
                "min,max|0.1,0.2",
                "name,max,cap|AA,0.1,0.2",
                "name,max shares|AA,1",
                "name,min,max|AA,5,10",
                "name,min,max|AA,-0.1,1",
                "name,min,max|AA,0,1,0,2",
                "name,max|Tech,0.5",
                "AA,0.6",
                "AA,0.6,",
                "AA,,0.6",
                "AA,0,1,2"
            )
        );

    [Fact]
    public void Returns() =>
        Pinned.Reads(
            "Returns",
            Each(
                SideFileKind.ExpectedReturns,
                Priced,
                "asset,Return (%)|AA,0.5|BB,3",
                "asset,Expected return 2025 (bps p.a.),volatility|AA,50,0.2|BB,-300,0.3",
                "Actif;Rendement mensuel (en %)|AA;0,5",
                "asset,daily return|AA,0.001",
                "asset,weekly return|AA,0.001",
                "asset,quarterly return|AA,0.001",
                "asset,12 month return|AA,0.1",
                "asset,3 month return (%)|AA,1",
                "asset,1M return (%)|AA,1",
                "asset,5y return (%)|AA,40",
                "asset,tuotto|AA,0.5",
                "asset,tuotto|AA,5%",
                "asset,value|AA,0.2",
                "asset,return,basis|AA,0.01,Monthly",
                "asset,volatility|AA,0.2",
                "asset,return|AA,0.5|BB,0.9|ID,3",
                "asset,return|AA,5|BB,9",
                "asset,return|AA,0.1|aa,0.1",
                "asset,return|AA,NA",
                "AA,0.1|BB,1"
            )
        );

    [Fact]
    public void Groups() =>
        Pinned.Reads(
            "Groups",
            Each(
                SideFileKind.Groups,
                Priced,
                "asset,sector,country|AA,Tech,US|BB,Energy,US|ID,,UK",
                "Name,Ticker,GICS Sector,Desk,Note|Acme,AA,Tech,North,x",
                "AA,Tech,US|BB,Energy",
                "AA,10|BB,20",
                "asset,group 1,group 2|AA,Tech,Cloud|BB,Cloud,",
                "asset,sector,country|AA,Other,US|BB,Tech,Other",
                "asset,group|AA,Big Tech|BB,big  tech",
                "asset,group,share|AA,Tech,1|BB,Tech,0.5|BB,Cloud,0.5",
                "asset,group,share|AA,Tech,100|BB,Tech,50",
                "AA,Tech,1|BB,Tech,0.5",
                "asset,group,share|AA,Tech,100%|AA,Cloud,1",
                "asset,sector,weight,value|AA,Tech,0.6,0.5|BB,Food,0.4,0.1",
                "asset,sector,shares|AA,Tech,600|BB,Food,400",
                "asset,Tech,Food|AA,1,0|BB,0,1",
                "asset,group|AA,Café|BB,Cafe\u0301|ID,Ｃａｆｅ.|AA,A+|BB,A-",
                "asset,sector|,Tech",
                "asset,name|AA,Tech",
                "Osake,Toimiala|AA,Tech",
                "asset,group|AA,Tech|ZZZ,Tech"
            )
        );

    [Fact]
    public void A_workbook_gives_each_kind_its_sheet_and_a_cell_shown_as_a_percentage_is_not_scaled_again()
    {
        object[][] limits =
        [
            ["name", "Max (%)"],
            ["tech", new Xlsx.Percent(0.3)],
            ["AA", 20],
        ];
        object[][] groups =
        [
            ["asset", "sector"],
            ["AA", "Tech"],
        ];
        File.WriteAllBytes(In("both.xlsx"), Xlsx.Of(("Limits", limits), ("Groups", groups)));
        File.WriteAllBytes(In("one.xlsx"), Xlsx.Of(("Empty", []), ("Sheet2", groups)));
        File.WriteAllBytes(In("two.xlsx"), Xlsx.Of(("A", limits), ("B", limits), ("C", groups)));
        MandateTable Read(string groups, string limits) =>
            SideFiles.Read(
                new Dictionary<SideFileKind, string>
                {
                    [SideFileKind.Limits] = In(limits),
                    [SideFileKind.Groups] = In(groups),
                },
                Priced
            );

        Assert.All(["both.xlsx", "one.xlsx"], file =>
            Assert.Equal([new("Tech", null, 0.3), new("AA", null, 0.2)], Read(file, "both.xlsx").Mandate.Limits)
        );
        Assert.EndsWith(
            "it is unclear which sheet holds the limits, among 'A', 'B'. Call that sheet 'limits'.",
            Assert.Throws<InputFileException>(() => Read("one.xlsx", "two.xlsx")).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_misspelt_asset_does_not_hand_its_limit_to_the_sector_beside_it()
    {
        Dictionary<SideFileKind, string> paths = new()
        {
            [SideFileKind.Groups] = Write("g.csv", "AA,Tech"),
            [SideFileKind.Limits] = Write("l.csv", "Sector,Ticker,Max\nTech,AAA,0.1"),
        };
        Assert.EndsWith(
            "line 2: 'AAA' is no asset or group. Did you mean 'AA'?",
            Assert.Throws<InputFileException>(() => SideFiles.Read(paths, Priced)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Shares_are_not_given_as_holdings_without_their_prices() =>
        Assert.EndsWith(
            "it holds numbers of shares. To value them, give SideFiles.Read the market.",
            Assert.Throws<InputFileException>(() => SideFiles.Holdings(Write("f.csv", "asset,qty\nAA,1"))).Message,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("name,max,weight|AA,0.2,0.1", SideFileKind.Limits)]
    [InlineData("asset,return|AA,0.2", SideFileKind.ExpectedReturns)]
    [InlineData("asset,sector,shares|AA,Tech,202401", SideFileKind.Holdings)]
    [InlineData("asset,sector|AA,Tech", SideFileKind.Groups)]
    [InlineData("when,ticker,value|2024-01-15,AA,5", null)]
    [InlineData("date,ticker,value|20240115,AA,5", null)]
    [InlineData("AA,0.2", null)]
    [InlineData("asset,weight", null)]
    public void Headings_show_the_kind_of_a_file(string file, SideFileKind? kind) =>
        Assert.Equal(kind, SideFiles.KindOf(Write("f.csv", file.Replace('|', '\n'))));

    private static string Pairs(IEnumerable<KeyValuePair<string, double>> pairs) =>
        string.Join(", ", pairs.Select(pair => Invariant($"{pair.Key} {pair.Value:G10}")));

    private string Each(SideFileKind kind, Market market, params string[] files) =>
        Of(files, file =>
            {
                var path = Write("f.csv", file.Replace('|', '\n'));
                var (mandate, book, summaries) = SideFiles.Read(
                    new Dictionary<SideFileKind, string> { [kind] = path },
                    market
                );
                var content = kind switch
                {
                    SideFileKind.Holdings => Invariant(
                        $"{book.Unit}: {Pairs(mandate.Holdings)} of {mandate.Wealth:G10}"
                    ),
                    SideFileKind.ExpectedReturns => Pairs(mandate.ExpectedReturns),
                    SideFileKind.Groups => string.Join(
                        ", ",
                        mandate.Groups.Select(one => $"{one.Asset} in {one.Group}")
                    ),
                    _ => string.Join(
                        ", ",
                        mandate.Limits.Select(one => Invariant($"{one.Name} [{one.Min}, {one.Max}]"))
                    ),
                };
                return [content, summaries[0].Description, .. summaries[0].Warnings.Select(text => $"warning: {text}")];
            })
            .Replace(In("f.csv"), "f.csv", StringComparison.Ordinal);
}

using System.Text;
using static UnbiasedCso.Tests.Readings;

namespace UnbiasedCso.Tests;

/// <summary>Series, replicates, side files and containers, with every warning and refusal in full.</summary>
public class TableReadingTests : Workspace
{
    [Fact]
    public void Series() =>
        Pinned.Reads(
            "Series",
            OfSeries(
                new(),
                "y",
                "NA|NA",
                "# note|y|1|#N/A|# more|3",
                "1|#REF!|3",
                "1.5x|1|2",
                "v1.5|1|2",
                "y|v1.5|1|2",
                "y||v1.5|1|2",
                "1||2||3",
                "t,y|1,5||2,6",
                "1|2|the end|really",
                "1|oops|2",
                "1|2,5x",
                "y|-999|1",
                "y|-99.99|1",
                "y|-9999|1",
                "1,5|2,6|3,7",
                "3,5|2,6|1,7",
                "1,5|1,6|3,7",
                "1,5e-1|NA|+1,6|−3",
                "1,5.5|1,6|3,7",
                "a,b|1,5|1,6|3,7",
                "Year|2001|2002|2003",
                "Year|2001|2002",
                "Year|2001|2003|2002",
                "y|2001|2002|2003",
                "y,Year|5,2002|6,2001|4,2003",
                "y,when|5,2024-01-02|6,2024-01-01|4,2024-01-03",
                "y,t|5,1|6,2|4,x",
                "t,y|1,5|1,5|2,6",
                "t,y|1,5|1,6",
                "t,y|2,1|4,2|6,3|12,4",
                "t,y|2,1|4,2|6,3|9,4",
                "t,y|1,1|2,2|4,3",
                "t,y|0.5,1|1,2|1.5,3|2.5,4",
                "t,y|1,1|2,2|3,3|1e9,4",
                "t,y|2023-11-30,1|2023-12-31,2|2024-01-31,3|2024-03-31,4",
                "t,y|2024-01-01,1|2024-01-08,2|2024-01-15,3|2024-01-29,4",
                "t,y|2024-01-01,1|2024-01-02,2|2024-01-03,3|2024-01-05,4",
                "t,y|1,5|2,6|x,7,8",
                "t,y|1,5|2,6x"
            )
                + OfSeries(new() { Column = "t" }, "t,y|1,5|2,6", "a,b|1,5|2,6")
                + OfSeries(new() { Covariates = ["x", "z"] }, "t,x,y,z|2,7,5,0|1,8,6,9")
        );

    [Fact]
    public void Replicates() =>
        Pinned.Reads(
            "Replicates",
            Of(
                    [
                        "a",
                        "5|6",
                        "i|5|6",
                        "1|2|3",
                        "title|0.5,1|2.5,3",
                        "# title|0.5,1|# note|2.5,3",
                        "# a,b|0.5,1",
                        "1 2|3 4||5 6",
                        "a b|1 2|3 4",
                        "n,a|1,5.5|2,6|3,7",
                        "n,a|0,5.5|1,6|2,7",
                        "n,a|2,5.5|3,6|4,7",
                        "n,a|1,5.5|2,6",
                        "n,a|1,5.5|2,6|4,7",
                        "1,5|2,6|3,7",
                        "1,5|1,|0,0|3,9",
                        "1,-5|1,6",
                        "a,b|1,5|1,6",
                        ",0|0,5.5|1,6|2,7",
                        ",1|5.5,6",
                        "a,,b|1,2,3",
                        "a|1|\"\"|2",
                        "a,b|1,2|,|3,4",
                        "#N/A|1",
                        "#REF!|1",
                        "Unnamed: 0,index,id,i,row,rep,h|7,7,7,7,7,7,0.5",
                        "replicate,replication,run,seed,iter,Iteration,h|7,7,7,7,7,7,0.5",
                        "level,h,COST|0,0.5,2|999,1,0.1",
                        "h,level|0.5,-1",
                        "h,level|0.5,1000",
                        "h,cost|0.5,0",
                        "level,cost|1,1",
                        $"{string.Concat(Enumerable.Repeat("0.5,1|", 300))}1,2,3",
                    ],
                    file =>
                    {
                        var table = ReplicateFiles.Read(Saved(file));
                        var rows = string.Join("; ", table.Rows.Select(row => Numbers(row)));
                        var levels = table.Levels is null ? "" : $"; levels {string.Join(' ', table.Levels)}";
                        var costs = table.Costs is null ? "" : $"; costs {Numbers(table.Costs)}";
                        return [$"{string.Join(", ", table.Names)}: {rows}{levels}{costs}", .. table.Warnings];
                    }
                )
                .Replace(In("f.csv"), "f.csv", StringComparison.Ordinal)
        );

    [Fact]
    public void Side_files()
    {
        string Each<T>(Func<string, ReadOptions?, IEnumerable<T>> read, params string[] files) =>
            Of(files, file => [string.Join("; ", read(Saved(file), null).Select(item => Invariant($"{item}")))]);
        var holdings = Each(
            SideFiles.Holdings,
            "A,1|B,2|A,3|Total,6",
            "Total,6",
            "# a,b|My fund|A,40%|#B,1|C,",
            "A,1|B,NA",
            "A,#REF!",
            "A,1|,2",
            "A",
            "asset,weight",
            "x,ticker,price,weight|1,A,9,2",
            "who,much|A,2",
            ",0|A,2",
            ",weight|A,2",
            ",,weight|0,A,2",
            ",A,1|,B,2",
            "A,1,2",
            "A,1,x",
            "A;1,5",
            "A,\"1,234\""
        );
        var means = Each(
            SideFiles.ExpectedReturns,
            "asset,sd,mu|A,9,7%|B,9,NA",
            "A,1|B,-1|C,7|D,-7",
            "A,7|B,-7|C,0",
            "A,0|A,0"
        );
        var limits = Each(
            SideFiles.Limits,
            "A,0.1,0.2|B,,30%|C,0.1,",
            "name,cap|A,0.5",
            ",max|A,0.5",
            "name,upper,floor|A,0.5,0.1",
            "name,min|A,0.5"
        );
        var groups = Each(
            SideFiles.Groups,
            "A,tech|B,|B,food",
            "ticker;kind|A;tech",
            "who,note,sector|A,x,tech",
            "\"A;B\",tech"
        );
        Pinned.Reads(
            "Side",
            (holdings + means + limits + groups).Replace(In("f.csv"), "f.csv", StringComparison.Ordinal)
        );
        Assert.Equal(1.234, SideFiles.Holdings(Saved("A,\"1,234\""), new() { DecimalMark = DecimalMark.Comma })["A"]);
    }

    [Fact]
    public void Encodings_and_workbooks()
    {
        const string Text = "Date,Zoë\n2024-01-15,5";
        object[][] table =
        [
            ["Date", "A"],
            ["2024-01-15", 5],
            ["2024-01-16", "5.5"],
        ];
        object[][] note =
        [
            ["Version", 2],
        ];
        Dictionary<string, byte[]> files = new()
        {
            ["UTF-16"] = Encoding.Unicode.GetBytes(Text),
            ["UTF-16, big end first"] = Encoding.BigEndianUnicode.GetBytes(Text),
            ["UTF-16 with a mark"] = [0xFE, 0xFF, .. Encoding.BigEndianUnicode.GetBytes(Text)],
            ["Latin-1"] = Encoding.Latin1.GetBytes(Text),
            ["a note and a table"] = Xlsx.Of(("Note", note), ("Data", table)),
            ["two notes"] = Xlsx.Of(("One", note), ("Two", note)),
            ["two tables"] = Xlsx.Of(("One", table), ("Two", table)),
            ["a lone row"] = Xlsx.Of(("One", table[..2])),
            ["a merged title"] = Xlsx.Of(
                new Xlsx.Extras(Merged: ["A1:B1", "B4:B9", "D2:E2"]),
                (
                    "One",
                    [
                        ["Prices"],
                        .. table,
                    ]
                )
            ),
            ["a far format"] = Xlsx.Of(new Xlsx.Extras(FarCell: true), ("One", table)),
        };
        string Each(IEnumerable<string> names, string? sheet) =>
            Of(names, name => Describe(PriceFiles.Parse(new MemoryStream(files[name]), "f", new() { Sheet = sheet })));
        Pinned.Reads("Containers", Each(files.Keys, null) + Each(["a lone row"], "Two"));
        Assert.All(
            [
                [0xD0, 0xCF, 0x11, 0xE0],
                "PK\u0003\u0004"u8.ToArray(),
            ],
            (byte[] bytes) =>
                Assert.Matches(
                    @"^f: it is not a workbook that can be read \(.*[^.]\)\. If it is a zip file, unpack it\.$",
                    Assert.Throws<InputFileException>(() => PriceFiles.Parse(new MemoryStream(bytes), "f")).Message
                )
        );
    }

    [Fact]
    public void A_folder_gives_its_tables_in_order_and_nothing_else()
    {
        foreach (var name in new[] { "b.TSV", "a.csv", "c.txt", "d.xlsx", "e.xls", "f.md", ".g.csv", "~h.csv" })
            Write($"in/{name}", "Date,Close\n2024-01-15,5");
        Assert.Equal(["a", "b", "c", "d", "e"], PriceFiles.Read([In("in")]).Assets);
        Directory.CreateDirectory(In("empty"));
        string Refusal(Action read) =>
            Assert.Throws<InputFileException>(read).Message.Replace(In("empty"), "~", StringComparison.Ordinal);
        Assert.Equal(
            "~: the folder has no file that ends in .csv, .tsv, .txt, .xlsx, .xls.",
            Refusal(() => PriceFiles.Read([In("empty")]))
        );
        Assert.Equal(
            "~: it is a folder that cannot be read here; name a file.",
            Refusal(() => SeriesFiles.Read(In("empty")))
        );
        Assert.All([In("empty.csv"), In("empty/a/b.csv"), ""], path =>
            Assert.EndsWith(
                ": no such file or folder.",
                Refusal(() => SeriesFiles.Read(path)),
                StringComparison.Ordinal
            )
        );
        Assert.Equal("The list of files: too few rows: it has no values.", Refusal(() => PriceFiles.Read([])));
        Assert.EndsWith(
            "'a' has both 5 and 6 on 2024-01-15. Each asset may have one value a day.",
            Refusal(() => PriceFiles.Read([In("in"), Write("a.csv", "Date,Close\n2024-01-15,6")])),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "1 values repeat",
            PriceFiles
                .Read([In("in/a.csv"), In("in/a.csv"), In("in/c.txt")])
                .Warnings.Single(warning => warning[0] != '\''),
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData(500_000, 200, true)]
    [InlineData(5000, 20_000, true)]
    [InlineData(500_001, 1, false)]
    [InlineData(1, 20_001, false)]
    [InlineData(5001, 20_000, false)]
    public void Shapes_are_read_up_to_their_limits(long rows, long columns, bool read)
    {
        var refusal = Invariant(
            $"f: {rows} rows by {columns} columns is past the limit of 500000 rows, 20000 assets and 100000000 cells."
        );
        Assert.Equal(read ? null : refusal, Record.Exception(() => ReadLimits.CheckShape("f", rows, columns))?.Message);
        Assert.Equal(
            rows == 5001 ? refusal : null,
            Record.Exception(() => ReadLimits.CheckCells("f", rows, columns))?.Message
        );
    }

    private string Saved(string file) => Write("f.csv", file.Replace('|', '\n'));
}

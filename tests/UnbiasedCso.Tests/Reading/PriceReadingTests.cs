using static UnbiasedCso.Tests.Readings;

namespace UnbiasedCso.Tests;

/// <summary>Price files on either side of each rule, with every warning and refusal in full.</summary>
public class PriceReadingTests
{
    private static readonly ReadOptions Plain = new();
    private static readonly ReadOptions Returns = new() { Input = InputKind.Returns };

    [Fact]
    public void Headers() =>
        Pinned.Reads(
            "Headers",
            OfPrices(
                Plain,
                "Date,A",
                "A,B|1,2",
                "Date|2024-01-15|2024-01-16",
                "Date,|2024-01-15,1",
                "# A,B|Date,A|#note|2024-01-15,1",
                "#Date,A,B|2024-01-15,1,2",
                "Date,A,B|units,x,y|2024-01-15,1,2",
                "Date,A,B|soon,1,2|2024-01-15,1,2",
                "2024-13-45,1,2|2024-01-15,1,2",
                "when,A,B|,EUR,EUR|2024-01-15,1,2",
                "when,A,B|Currency,EUR,USD|2024-01-15,1,2",
                "Currency,EUR,USD|2024-01-15,1,2",
                "Date,A|2024-01-15,1,2",
                "A,B,Date|1,2,2024-01-15",
                "n,Date,A|1,2024-01-15,5|2,2024-01-16,6",
                "n,Date,A|2,2024-01-15,5|3,2024-01-16,6",
                "n,Date,A|1,2024-01-15,5",
                "Unnamed: 0,Date,A|7,2024-01-15,5",
                "Date,n,A|2024-01-15,1,5|2024-01-16,2,6",
                "Date,Clock,A|2024-01-15,09:30,5|2024-01-16,20:00,6",
                "A,when|202401,2024-01-15|202402,2024-01-16",
                "A,Date|202401,20240115|202402,20240116",
                "issued,Date,A|2020-01-01,2024-01-15,5|2020-01-01,2024-01-16,6",
                "Year,A|2023,5|2024,6",
                "2024-01-15,1,,2|2024-01-16,1.1,,2.1",
                "1705363200,6|1705276800,5",
                "when,A|1705276800,5|1705276800,5|1705363200,6",
                "1705276800,5|1705276860,6",
                "1705359600,5|1705446000,6",
                "1705359601,5|1705446001,6",
                "Title|Prices,Close,Close|Ticker,A,B|x,,|2024-01-15,1,2",
                "Date,Close,Close,Other|,A,B,C|2024-01-15,1,2,3",
                ",A,,B,|Date,Open,Close,Open,Close|2024-01-15,9,1,9,2",
                ",Prices,|Date,Open,Close|2024-01-15,9,1"
            )
        );

    [Fact]
    public void Rows() =>
        Pinned.Reads(
            "Rows",
            OfPrices(
                Plain,
                "Date,A,B|2024-01-15,1,2|closed|again|2024-01-16,1,2|2024-01-17,1,2|the end",
                "Date,A,B|2024-01-15,1,2|Date,A,B|2024-01-16,1,2",
                "Date,A,B|2024-01-15,1,2|Volumes|Date,A,B|2024-01-16,1,2",
                "Date,A,B|2024-01-15,1,2|Notes|x,y,z|2024-01-16,1,2",
                "Date,A,B,C|2024-01-15,1,2,3|Notes|w,x,y,z|2024-01-16,1,2,3",
                "Date,A,B,C|2024-01-15,1,2,3|Notes|w,x,,z|2024-01-16,1,2,3",
                "Date,A,B|2024-01-15,1,2|Total,1,",
                "Date,A,B|2024-01-15,1,2|2024-01-16,1|2024-01-17,1",
                "Date,A,B|2024-01-15,1,2|2024-01-16,1,2,3",
                "Date,A|2024-01-15,1|9999,2",
                "Date,A|2024-01-15,1|0,2",
                "Date,A|2024-01-15,1|1st note",
                "n,Date,A|#1,2024-01-15,5",
                "Date,A,B,C|2024-01-15,1,,|2024-01-16,,,",
                "Date,A|2024-01-15,1|2024-01-15,1|2024/01/15,1",
                "Date,A|2024-01-15,1|2024/01/15,2",
                "Date,Ticker,Close|2024-01-15,A,1|2024-01-16,,|2024-01-17,,2",
                "Date,A|13/01/24,1|14/01/25,1",
                "Date,A|01.02.2024,1|01.03.2024,1",
                "Date,A|01/01/2024,1|01/02/2024,1",
                "Date,A|2024-01-15,\u200B1\u001A",
                $"Date,A|2024-01-15,1|2024-01-16,{new string('x', 40)}",
                $"Date,A|2024-01-15,1|2024-01-16,{new string('x', 41)}",
                "Date,A|2024-01-15,\0",
                " <!DOCTYPE html>",
                "Date,A,Note|2024-01-15,1,\"a|1,2,b,c\"",
                "Date,A,Note|2024-01-15,1,\"a|2024-01-16,b,c\"",
                "Date,A,B,Note|2024-01-15,1,2,\"a|1,b,c|d\"|2024-01-16,1,2,x"
            )
        );

    [Fact]
    public void Numbers() =>
        Pinned.Reads(
            "Numbers",
            OfPrices(
                Plain,
                "Date;A|2024-01-15;1,234",
                "Date;A|2024-01-15;1.234",
                "Date;A;B;C|2024-01-15;1,234;5;NA",
                "Date\tA|2024-01-15\t1.234",
                "Date\tA\tB|2024-01-15\t1.234\t5",
                "Date\tA|2024-01-15\t1,234|2024-01-16\t1,345",
                "Date,A,B|2024-01-15,1.234,5",
                "Date;A;B|2024-01-15;1.234;5,5",
                "Date;A;B|2024-01-15;1.5;5,5",
                "Date,A,B,C,D,E,F,G,H|2024-01-15,#A!,#A!,#B!,#C!,#D!,#E!,#F!,1",
                "Date,A|2024-01-15,1|2024-01-16,C",
                "Date,A|2024-01-15,5%",
                "Date,A,B,C|2024-01-15,5,-99.99,-999",
                "Date,A,B|2024-01-15,5,-99",
                "Date,A,B|2024-01-15,-1,-2",
                Days("Date,A", 14, day => [day < 2 ? -1 - day : 5]),
                Days("Date,A", 20, day => [1 + (day % 2 - 0.5) / 50]),
                Days("Date,A", 19, day => [1 + (day % 2 - 0.5) / 50]),
                Days("Date,A", 20, day => [1.03 + (day % 2 - 0.5) / 50]),
                Days("Date,A", 20, day => [1 + (day % 2 - 0.5) / 1000]),
                Days("Date,A", 20, day => [1 + day / 1000.0])
            )
        );

    [Fact]
    public void Returns_and_percentages() =>
        Pinned.Reads(
            "Returns",
            OfPrices(
                Returns,
                "Date,A,B,C,D,E,F|2024-01-15,-1,-55,-66,-77,-88,-99",
                "Date,A|2024-01-15,-1.1",
                "Date,Ticker,RET|2024-01-15,A,A|2024-01-16,A,Z|2024-01-17,A,0",
                "Date,A|2024-01-15,0|2024-01-16,C",
                "Date,Close,Return|2024-01-15,5,0.1",
                "Date,Open,Volume|2024-01-15,5,0.1",
                Days("Date,A", 9, _ => [0.31]),
                Days("Date,A", 10, _ => [0.31]),
                Days("Date,A", 10, _ => [0.3]),
                Days("Date,A", 10, day => [day < 5 ? 0.31 : 0]),
                Days("Date,A", 10, day => [day < 4 ? 0.31 : 0])
            )
                + OfPrices(
                    new() { Input = InputKind.LogReturns },
                    "Date,A|2024-01-15,-50",
                    Days("Date,A", 10, day => [day % 2 - 0.5])
                )
                + OfPrices(
                    new() { Input = InputKind.PercentReturns },
                    "Date,A,B|2024-01-15,-100,5%",
                    "Date,A|2024-01-15,-101",
                    Days("Date,A,B", 20, day => [(day % 2 - 0.5) / 50, 0.5]),
                    Days("Date,A,B", 20, day => [(day % 2 - 0.5) / 50, day == 3 ? 0.6 : 0.1]),
                    Days("Date,A", 20, day => [(day % 2 - 0.5) / 5])
                )
        );

    [Fact]
    public void Columns() =>
        Pinned.Reads(
            "Columns",
            OfPrices(
                Plain,
                "Date,Close,Return|2024-01-15,5,0.1",
                "Date,Close,close|2024-01-15,5,6",
                "Date,Open|2024-01-15,5",
                "Date,Price,A|2024-01-15,5,6",
                "Date,Price,Open,A|2024-01-15,5,6,7",
                "Date,Close,A,B|2024-01-15,5,6,7",
                "Date,A Close,B Price|2024-01-15,5,6",
                "Date,A Close,B|2024-01-15,5,6",
                "Date,A Close,A Open,B|2024-01-15,5,6,7",
                "Date,A Open,A High|2024-01-15,5,6",
                "Date,A,Note,More|2024-01-15,5,x,y|2024-01-16,5,x,y",
                "Date,A,B,Note|2024-01-15,5,6,x",
                "Date,Note|2024-01-15,x|2024-01-16,y",
                "Date,A,Note|2024-01-15,5,x|2024-01-16,5,x",
                "Date,Name,Symbol,Close|2024-01-15,Acme,A,5",
                "Date,Name,Ticker,Close|2024-01-15,Acme,A,5",
                "Date,Code,Close|2024-01-15,7203,5",
                "Date,Code,B|2024-01-15,7203,5",
                "Date,Code,B|2024-01-15,X,5",
                "Date,Code,B|2024-01-15,NA,5|2024-01-16,4,5",
                "Date,Code|2024-01-15,7",
                "Date,Ticker,x,y|2024-01-15,A,5,6"
            )
                + OfPrices(
                    new() { Column = "x" },
                    "Date,Code,x,X|2024-01-15,7203,5,6",
                    "Date,x,X|2024-01-15,5,6",
                    "Date,X,X.|2024-01-15,5,6",
                    "Date,A,B|2024-01-15,5,6",
                    ",Close,Open,Close,Open|Date,x,x,B,B|2024-01-15,5,6,7,8"
                )
                + OfPrices(new() { Wide = true, Sheet = "S" }, "Date,Close,Volume|2024-01-15,5,6")
                + OfPrices(new() { Encoding = "klingon" }, "Date,A|2024-01-15,5")
        );

    [Fact]
    public void Reshaped_tables() =>
        Pinned.Reads(
            "Reshaped",
            OfPrices(
                Plain,
                "Prices|Name,2024-01-15,2024-01-16|A,1,1.1|a note|B,2,2.1",
                "Name,2024-01-15,2024-01-16|A,1,x",
                "Name,2024-01-15,2024-01-16",
                "Period,2024-01-15,2024-01-16|Date,A,B|2024-01-15,1,2",
                "Period,2024-01-15,2024-01-16|Date,A,B|20240115,1,2|20240116,1,2",
                "Name,2024-01-15,2024-01-16|A,202401,1|B,2,2",
                "A,,B,|2024-01-15,1,2024-01-16,2|2024-01-16,1,2024-01-17,2",
                "Date,Close,Date,Close|2024-01-15,1,2024-01-16,2",
                "2024-01-15,1,2024-01-16,2",
                "Date,A Close,Date,B Close|45306,1,45307,2",
                "Date,A Open,A Close,Date,B Open,B Close|2024-01-15,9,1,2024-01-16,9,2",
                "A,,,B,,|Date,x,y,Date,x,y|2024-01-15,9,1,2024-01-16,9,2",
                "Date,A,B,Date,C,D|2024-01-15,1,2,2024-01-16,3,4",
                "Date,A,Date,B,C|2024-01-15,1,2024-01-16,2,3",
                "Date,A,t,B|2024-01-15,1,2000,2"
            )
        );

    [Fact]
    public void Moves_that_look_wrong()
    {
        Vec growths = [0.77, 0.75, 2.0 / 3, 0.7, 0.6, 1.85, 1.95, 2.4, 50, 79, 81, 124, 126, 0.01];
        Pinned.Reads(
            "Moves",
            OfPrices(
                Plain,
                [
                    .. growths.Select(growth => Invariant($"Date,A|2024-01-15,1|2024-01-16,|2024-01-17,{growth:G3}")),
                    Days("Date,A", 13, day => [1 + day % 2]),
                    Days("Date,A,B", 12, day => [5, day is 0 or 11 ? 5.1 : 5]),
                    "Date,A|2024-01-15,1|2024-01-16,1|2024-03-01,1",
                ]
            ) + OfPrices(Returns, "Date,A|2024-01-15,0|2024-01-16,0|2024-03-01,0")
        );
        var young = Days("Date,A,B", 60, day => [100 + day, day == 0 ? double.NaN : 100 + day]);
        Assert.Equal(
            ["'B' has a short history: 59 values from 2024-01-02."],
            PriceFiles.Parse(ReaderTests.Bytes(young), "f").Warnings
        );
    }
}

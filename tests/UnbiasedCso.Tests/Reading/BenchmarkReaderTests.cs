namespace UnbiasedCso.Tests;

public class BenchmarkReaderTests : Workspace
{
    [Theory]
    [InlineData("a,0.6\nB,0.4", "A=0.6 B=0.4", "")]
    [InlineData("Ticker,Weight (%)\nA,60\nB,30\nCash,10\nTotal,100", "A=0.6 B=0.3 cash=0.1", "")]
    [InlineData("asset,weight\nA,60\nB,40", "A=0.6 B=0.4", "")]
    [InlineData("asset,weight\nA,0.3\nB,0.2", "A=0.6 B=0.4", "sum to 0.5, and were scaled to sum to 1.")]
    [InlineData("asset,market value\nA,300\nB,100\nA,100", "A=0.8 B=0.2", "")]
    [InlineData("asset,weight,benchmark weight\nA,0.1,0.6\nB,0.9,0.4", "A=0.6 B=0.4", "")]
    [InlineData("asset,weight,Index weight\nA,0.1,0.6\nB,0.9,0.4", "A=0.6 B=0.4", "")]
    [InlineData("asset,weight\nA,1.2\nB,-0.2", null, "a weight or a value of 0 or more for 'B'.")]
    [InlineData("asset,weight\nA,1\nB,", null, "a weight or a value of 0 or more for 'B'.")]
    [InlineData("asset,weight\nA,0", null, "no weight above zero")]
    [InlineData("asset,shares\nA,10\nB,20", null, "unclear which column gives the benchmark's weights")]
    [InlineData("asset,weight\nA,0.5\nD,0.5", null, "'D' is no asset.")]
    public void A_benchmark_is_read_or_refused(string text, string? weights, string words)
    {
        Write("p.csv", Prices(40, "A", "B", "C"));
        Write("index.csv", text);
        var outcome = Run("inspect ~/p.csv --benchmark ~/index.csv --json");
        var read =
            outcome.ExitCode == 0
                ? string.Join(
                    ' ',
                    outcome
                        .Json.GetProperty("benchmark")
                        .EnumerateObject()
                        .Select(one => Invariant($"{one.Name}={one.Value.GetDouble():0.###}"))
                )
                : null;
        Assert.Equal(
            (weights, words.Length > 0),
            (read, outcome.Errors.Contains("index.csv", StringComparison.Ordinal))
        );
        Assert.Contains(words, outcome.Errors, StringComparison.Ordinal);
    }
}

using System.Diagnostics;
using UnbiasedCso.Cli;

namespace UnbiasedCso.Tests;

/// <summary>Slips of the hand, shared folders, full disks, signals and foreign launchers.</summary>
public class OperationTests : Workspace
{
    private const string Quick = "portfolio --sample --iterations 20 --warmup 10";

    [Theory]
    [InlineData("portfolio --sample --risk-aversion 2,5", "--risk-aversion takes a number with a decimal point")]
    [InlineData("backtest --sample --cost-bps 2,5", "--cost-bps takes a number")]
    [InlineData("ssm score x --at 1,0.5,1 --dof 2,5", "--dof takes a number")]
    [InlineData("portfolio --sample --out --json", "--out needs a value")]
    public void A_slip_is_refused(string command, string words) => Run(command).IsRefused(words);

    [Fact]
    public void Two_runs_cannot_share_a_folder()
    {
        using (OutputFolder.Open(In("out")).Reserve())
            Run($"{Quick} --out ~/out").IsRefused("Another run is writing");

        Assert.Equal(0, Run($"{Quick} --out ~/out").ExitCode);
    }

    [Fact]
    public void If_one_file_cannot_be_written_none_is_replaced()
    {
        Write("out/weights.csv", "old");
        Directory.CreateDirectory(In("out/report.html"));

        Assert.Equal(1, Run($"{Quick} --out ~/out").ExitCode);
        Assert.Equal(["old"], Directory.GetFiles(In("out")).Select(File.ReadAllText));
    }

    [Fact]
    public void A_full_standard_error_costs_no_result()
    {
        using var full = new FullWriter();

        Assert.Equal(0, Tool.Run(Arguments(Quick), TextWriter.Null, full));
        Assert.Equal(2, Tool.Run(["portfolio"], TextWriter.Null, full));
    }

    [UnixFact]
    public void Work_that_does_not_look_up_is_still_ended_by_a_signal()
    {
        WriteSeries("y.csv", Enumerable.Range(0, 20_000).Select(t => Math.Sin(t)));
        var process = Start("ssm score ~/y.csv --at 0.3,0.9,0.2 --replicates 100000 --particles 4096 --out ~/out");
        WaitFor(In("out/.ucso.lock"), process);
        Thread.Sleep(1000);
        Process.Start("sh", ["-c", Invariant($"kill -TERM {process.Id}")]).WaitForExit();

        Assert.Equal(130, Finish(process).ExitCode);
    }

    private sealed class FullWriter : StringWriter
    {
        public override void WriteLine(string value) => throw new IOException("No space left on device.");
    }
}

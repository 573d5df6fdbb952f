using System.Diagnostics;
using System.Security.Cryptography;

namespace UnbiasedCso.Tests;

public class CheckpointTests : Workspace
{
    private const string Long = "backtest ~/prices.csv --days 60 --factors 2 --warmup 40 --iterations 150 --json";
    private const string Short =
        "backtest ~/prices.csv --days 4 --factors 2 --chains 2 --warmup 10 --iterations 10 --json";

    public CheckpointTests() => Write("prices.csv", Prices(100, "A", "B", "C"));

    [UnixFact]
    public void After_an_interrupt_and_then_a_kill_resuming_ends_with_the_same_bytes()
    {
        var interrupted = Start($"{Long} --out ~/broken --resume");
        WaitFor(In("broken/backtest.checkpoint"), interrupted);

        // A shell without job control starts its children with SIGINT ignored. SIGTERM takes the same path.
        using (var signal = Process.Start("sh", ["-c", $"kill -TERM {interrupted.Id}"]))
            signal.WaitForExit();
        Assert.Equal(130, Finish(interrupted).ExitCode);

        var killed = Start($"{Long} --out ~/broken --resume");
        killed.WaitForExit(TimeSpan.FromSeconds(1.7));
        killed.Kill();
        Finish(killed);

        Assert.Equal(Run($"{Long} --out ~/whole").Output, Run($"{Long} --out ~/broken --resume --threads 1").Output);
        SameFiles("whole", "broken");
    }

    [Fact]
    public void A_checkpoint_of_format_1_opens_whole()
    {
        Directory.CreateDirectory(In("out"));
        File.Copy(
            Path.Combine(Repository, "tests/UnbiasedCso.Tests/Fixtures/format-1.checkpoint"),
            In("out/backtest.checkpoint")
        );
        var stored = new CheckpointFile(OutputFolder.Open(In("out"))).Load()!;
        var before = Models.Backtests.BacktestState.Wire.Decode(stored.State.ToArray());
        Assert.Equal(
            (false, 2, 2, 96),
            (
                stored.IsFinished,
                before.Decisions.Length,
                before.Carried.Chains.Length,
                before.Carried.Chains[1].State.Days
            )
        );
        Assert.Equal(stored.State.ToArray(), Models.Backtests.BacktestState.Wire.Encode(before));

        Assert.Equal(4, Run($"{Short} --out ~/out --resume").Json.GetProperty("diagnostics").GetArrayLength());
        Assert.EndsWith(
            string.Join(',', before.Decisions[1].Weights[0].Select(weight => Invariant($"{weight}"))),
            File.ReadAllLines(In("out/weights.csv"))[2],
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_checkpoint_of_the_adaptive_model_opens_whole()
    {
        File.Copy(
            Path.Combine(Repository, "tests/UnbiasedCso.Tests/Fixtures/format-1-adaptive.checkpoint"),
            In("backtest.checkpoint")
        );
        var stored = Models.Backtests.BacktestState.Wire.Decode(
            new CheckpointFile(OutputFolder.Open(Folder)).Load()!.State.ToArray()
        );
        const string Command =
            "backtest --sample --days 6 --rebalance 3 --window 30 --chains 1 --iterations 10 "
            + "--warmup 10 --cost-bps 5 --out ~ --resume";

        Assert.Equal(0, Run(Command).ExitCode);
        Assert.Contains(
            Invariant($",{stored.Decisions[1].Diagnostics[6]},"),
            File.ReadAllLines(In("diagnostics.csv"))[2],
            StringComparison.Ordinal
        );
        Run($"{Command} --model paper").IsRefused("model was adaptive and is now paper");
    }

    [Fact]
    public void A_damaged_or_foreign_checkpoint_is_refused_and_left_alone()
    {
        Assert.Equal(0, Run($"{Short} --out ~/out").ExitCode);
        var (path, good) = (In("out/backtest.checkpoint"), File.ReadAllBytes(In("out/backtest.checkpoint")));
        Run($"{Short} --out ~/out --resume --seed 5 --cost-bps 2")
            .IsRefused("seed was 1 and is now 5", "cost-bps was 0 and is now 2");

        byte[] later = [.. good[..8], 2, .. good[9..^32]];
        (byte[] Bytes, string Words)[] damaged =
        [
            (good[..^100], "checksum"),
            ([.. good[..500], (byte)~good[500], .. good[501..]], "checksum"),
            ([], "cut short"),
            ([.. later, .. SHA256.HashData(later)], "has format 2"),
        ];
        foreach (var (bytes, words) in damaged)
        {
            File.WriteAllBytes(path, bytes);
            Run($"{Short} --out ~/out --resume").IsRefused(words);
            Assert.Equal(bytes, File.ReadAllBytes(path));
        }

        File.WriteAllBytes(path, good);
        Write("prices.csv", Prices(101, "A", "B", "C"));
        Run($"{Short} --out ~/out --resume").IsRefused("other data");
    }

    [Fact]
    public void Starting_again_keeps_an_unfinished_checkpoint()
    {
        var fixture = File.ReadAllBytes(
            Path.Combine(Repository, "tests/UnbiasedCso.Tests/Fixtures/format-1.checkpoint")
        );
        File.WriteAllBytes(In("backtest.checkpoint"), fixture);
        Assert.Equal(0, Run($"{Short} --out ~ --seed 9").ExitCode);
        Assert.Equal(fixture, File.ReadAllBytes(In("backtest.checkpoint.previous")));
    }

    [Fact]
    public void A_full_disk_loses_nothing_already_saved()
    {
        var folder = OutputFolder.Open(In("out"));
        folder.WriteText("saved", "before");
        var failure = Assert.Throws<OutputException>(() => folder.Write("saved", stream =>
            {
                stream.Write("half of the"u8);
                throw new IOException("No space left on device.");
            }));
        Assert.Contains("No space left", failure.Message, StringComparison.Ordinal);
        Assert.Equal("before", File.ReadAllText(Assert.Single(Directory.GetFiles(In("out")))));
    }
}

using System.Security.Cryptography;
using UnbiasedCso.IO.Charts;

namespace UnbiasedCso.Tests;

/// <summary>Pages, charts, tables and checkpoints, from given contents.</summary>
public class WritingTests : Workspace
{
    [Fact]
    public void A_page_has_its_frame_and_folds_long_lists()
    {
        var page = new Page("A <title>", "sub")
            .Warnings(["own"], ["a", "b"])
            .Warnings([], ["a", "b", "c"])
            .Bars("Name", "Share", Enumerable.Range(0, 22).Select(i => (Invariant($"n{i}"), (i - 1) / 100.0)))
            .Chart(
                new("x", "y{0}", [Line.Indexed("one", [1, double.NaN, 2])])
                {
                    Title = new('t', 71),
                    Width = 400,
                    Height = 160,
                }
            );
        Pinned.Reads("Page", page.ToString());
        Assert.DoesNotContain(
            "details",
            new Page("", "").Bars("", "", Enumerable.Repeat(("a", 0.05), 20)).ToString(),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_chart_thins_long_lines_drops_what_its_scale_lacks_and_has_nine_colours()
    {
        var many = new Chart("x", "y", [.. Enumerable.Range(0, 10).Select(i => Line.Indexed(null, [i, 0, -1, i + 1]))])
        {
            Y = Scale.Logarithmic,
        };
        var zigzag = new Chart("x", "y", [Line.Indexed(new('n', 70), Vec.Tabulate(2000, i => i % 2))]);
        Pinned.Reads("Charts", Transcripts.OfMarkup($"{many.ToSvg()}\n{zigzag.ToSvg()}"));
    }

    [Fact]
    public void Text_stays_text_in_a_table()
    {
        object?[] cells = ["=1", " +1", "-x", "@a", "a,b", "a;b", "a\"b", "a=b", -1.5, double.NaN, null];
        OutputFolder.Open(Folder).WriteCsv("t.csv", ["h"], [cells]);
        Assert.Equal("h\n'=1,' +1,'-x,'@a,\"a,b\",\"a;b\",\"a\"\"b\",a=b,-1.5,,\n", File.ReadAllText(In("t.csv")));
        Assert.Equal(new string('\uFFFD', 9), SafeText.Printable("\n\u202A\u202E\u2066\u2069\u2028\u2029\uFFFE\uFFFF"));
        Assert.Equal("\u2027\u202F\u2065\u206A", SafeText.Printable("\u2027\u202F\u2065\u206A"));
    }

    [Theory]
    [InlineData("a", "What was saved before is intact.", "old")]
    [InlineData(
        "c",
        "These files are from this run: a, b. These were not replaced: c, d. Close any that is open, and run again.",
        "new"
    )]
    public void A_file_that_cannot_be_replaced_is_reported_with_those_that_were(string stuck, string ending, string b)
    {
        Write("out/b", "old");
        Write("out/d", "old");

        // No file can be moved onto a folder, as on Windows none can onto a file that is open.
        var failure = Assert.Throws<OutputException>(() =>
            OutputFolder
                .Open(In("out"))
                .Together(files =>
                {
                    Array.ForEach(["a", "b", "c", "d"], name => files.WriteText(name, "new"));
                    Directory.CreateDirectory(In($"out/{stuck}"));
                })
        );
        Assert.EndsWith(ending, failure.Message, StringComparison.Ordinal);
        Assert.Equal((b, "old"), (File.ReadAllText(In("out/b")), File.ReadAllText(In("out/d"))));
        Assert.Empty(Directory.GetFiles(In("out"), "*.tmp"));
    }

    [Fact]
    public void Files_go_in_together_or_not_at_all_and_a_folder_has_one_writer()
    {
        var folder = OutputFolder.Open(In("out"));
        Directory.CreateDirectory(In("out/b"));
        var failure = Assert.Throws<OutputException>(() =>
            folder.Together(files => Array.ForEach(["a", "b"], name => files.WriteText(name, "x")))
        );
        Assert.Equal(
            $"'{Path.Combine(In("out"), "b")}' could not be written: A folder has that name. "
                + "What was saved before is intact.",
            failure.Message
        );
        Assert.Throws<OutputException>(() => folder.Write("c", _ => throw new IOException()));
        Assert.Empty(Directory.GetFiles(In("out")));
        using (folder.Reserve())
            Assert.StartsWith(
                "Another run is writing",
                Assert.Throws<InvalidInputException>(folder.Reserve).Message,
                StringComparison.Ordinal
            );
        Assert.Contains(
            "cannot be written to",
            Assert.Throws<InvalidInputException>(() => OutputFolder.Open(Write("file", ""))).Message,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData(false, false, true)]
    [InlineData(true, false, false)]
    [InlineData(false, true, false)]
    public void A_new_run_keeps_an_unfinished_checkpoint_once(bool finished, bool resume, bool kept)
    {
        var folder = OutputFolder.Open(Folder);
        new CheckpointFile(folder).Save(Stored(finished));
        var first = File.ReadAllBytes(In("backtest.checkpoint"));
        var store = new CheckpointFile(folder, resume);
        Assert.Equal(resume, store.Load() is { Data: "data", State.Span: [1.5], Settings.Count: 1 });
        store.Save(Stored(false) with { Data = "next" });
        store.Save(Stored(false));
        Assert.Equal(
            kept ? first : null,
            File.Exists(In("backtest.checkpoint.previous"))
                ? File.ReadAllBytes(In("backtest.checkpoint.previous"))
                : null
        );
    }

    [Theory]
    [InlineData(0, 0, false, "is damaged: it is cut short, or is not a checkpoint")]
    [InlineData(13, 0, false, "is damaged: its checksum does not match")]
    [InlineData(8, 2, true, "has format 2, and this version reads format 1")]
    [InlineData(20, 255, true, "is damaged: its parts do not fit together")]
    [InlineData(26, 6, true, "is damaged: its parts do not fit together")]
    public void A_changed_byte_is_named_and_the_file_is_kept(int at, byte value, bool hashed, string reason)
    {
        var folder = OutputFolder.Open(Folder);
        new CheckpointFile(folder).Save(Stored(true));
        var path = In("backtest.checkpoint");
        var bytes = File.ReadAllBytes(path);
        bytes[at] = value;
        File.WriteAllBytes(path, hashed ? [.. bytes[..^32], .. SHA256.HashData(bytes.AsSpan(..^32))] : bytes);
        Assert.Equal(
            $"The checkpoint '{path}' {reason}. Run without --resume to start again.",
            Assert.Throws<CheckpointException>(new CheckpointFile(folder).Load).Message
        );
        new CheckpointFile(folder, resume: false).Save(Stored(true));
        Assert.True(File.Exists($"{path}.previous"));
    }

    private static Checkpoint Stored(bool finished) =>
        new("data", new Dictionary<string, string> { ["k"] = "v" }, finished, new[] { 1.5 });
}

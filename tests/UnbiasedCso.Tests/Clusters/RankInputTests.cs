using UnbiasedCso.Cli;
using UnbiasedCso.Mpi;

namespace UnbiasedCso.Tests;

/// <summary>Which command lines of two ranks count as the same input.</summary>
public class RankInputTests : Workspace
{
    public RankInputTests()
    {
        foreach (var folder in (string[])["a", "copy", "other"])
        {
            Write($"{folder}/p.csv", folder == "other" ? "2" : "1");
            Write($"{folder}-run/backtest.checkpoint", folder == "other" ? "2" : "1");
            Write($"{folder}-run/report.html", folder);
        }
    }

    [Theory]
    [InlineData("~/a/p.csv", "~/copy/p.csv")]
    [InlineData("~/a", "~/copy")]
    [InlineData("x --threads 4", "x")]
    [InlineData("--out ~/a-run", "--out ~/other-run")]
    [InlineData("--out ~/a-run --resume", "--out ~/copy-run --resume")]
    [InlineData("--out ~/new --resume", "--out ~/a --resume")]
    public void Paths_threads_and_output_may_differ(string first, string second) => Assert.Null(Refusal(first, second));

    [Theory]
    [InlineData("~/a/p.csv", "~/other/p.csv", "p.csv' is not the same")]
    [InlineData("~/a/p.csv", "~/absent.csv", "p.csv' is not the same")]
    [InlineData("~/a", "~/other", "a' is not the same")]
    [InlineData("--seed 1", "--seed 2", "'--seed 1' is not the same")]
    [InlineData("x y", "x z", "'y' is not the same")]
    [InlineData("x --json", "x", "The number of arguments is not the same")]
    [InlineData("--out ~/a-run --resume", "--out ~/other-run --resume", "The checkpoint in")]
    [InlineData("--out ~/a-run --resume", "--out ~/new --resume", "The checkpoint in")]
    [InlineData("-", "-", "Standard input reaches only one rank")]
    public void Contents_settings_and_checkpoints_may_not(string first, string second, string words) =>
        Assert.Contains(words, Refusal(first, second), StringComparison.Ordinal);

    private string? Refusal(params string[] commands) =>
        new LocalNetwork(2)
            .Run(link =>
                new Cluster(link, 1, new(1)).Run(
                    cluster => RankInputs.RequireSame(cluster, "backtest", Arguments(commands[link.Rank])),
                    TimeSpan.FromMinutes(1)
                )
            )[0]
            ?.Message;
}

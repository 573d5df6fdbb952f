using System.Diagnostics;

namespace UnbiasedCso.Tests;

/// <summary>Runs only if UCSO_TEST_MPI is set, as .ci/run does after installing MPICH.</summary>
public sealed class MpiFactAttribute : FactAttribute
{
    public MpiFactAttribute() =>
        Skip = Environment.GetEnvironmentVariable("UCSO_TEST_MPI") is null
            ? "Set UCSO_TEST_MPI=1, with MPICH installed."
            : null;
}

public class ClusterTests : Workspace
{
    private const string Backtest = "backtest ~/prices.csv --days 40 --factors 2 --warmup 40 --iterations 150 --json";

    private static readonly (string, string)[] Loopback = [("UCX_TLS", "self,sm"), ("FI_TCP_IFACE", "lo")];

    public ClusterTests()
    {
        Write("prices.csv", Prices(100, "A", "B", "C"));
        WriteSeries("series.csv", ReferenceSeries.ForScores);
    }

    [MpiFact]
    public void Three_ranks_print_the_same_bytes_as_one_process() =>
        Assert.All(
            [
                "ssm score ~/series.csv --at 0.3,0.95,0.2 --estimator restart --replicates 5000 --json",
                "ssm fit ~/series.csv --iterations 30 --models 3,gaussian",
                "portfolio ~/prices.csv --iterations 200 --framework 2 --json",
                "backtest ~/prices.csv --days 6 --iterations 30 --json",
            ],
            command =>
            {
                var spread = Finish(Launch(3, command));
                Assert.True(spread.ExitCode == 0, spread.Errors);
                Assert.Equal(Run(command).Output, spread.Output);
            }
        );

    [MpiFact]
    public void Two_ranks_end_cleanly_after_a_short_run()
    {
        const string Command = "ssm score ~/series.csv --at 0.3,0.95,0.2 --replicates 200 --json";
        var spread = Finish(Launch(2, Command));
        Assert.Equal((0, Run(Command).Output), (spread.ExitCode, spread.Output));
    }

    [MpiFact]
    public void A_killed_rank_ends_the_job_and_the_backtest_resumes_on_fewer_ranks()
    {
        var (job, rank) = Running($"{Backtest} --out ~/broken", ranks: 3, timeout: 120);
        using (var process = Process.GetProcessById(rank))
            process.Kill();
        var ended = Finish(job);
        Assert.NotEqual(0, ended.ExitCode);
        Assert.Contains("BAD TERMINATION", ended.Output + ended.Errors, StringComparison.Ordinal);

        Assert.Equal(
            Run($"{Backtest} --out ~/whole").Output,
            Finish(Launch(2, $"{Backtest} --out ~/broken --resume")).Output
        );
        SameFiles("whole", "broken");
    }

    [MpiFact]
    public void A_silent_rank_ends_the_job_and_is_named()
    {
        var (job, rank) = Running($"{Backtest.Replace("150", "1500")} --out ~/broken", ranks: 2, timeout: 3);
        using (var stop = Process.Start("sh", ["-c", $"kill -STOP {rank}"]))
            stop.WaitForExit();
        var ended = Finish(job);
        Assert.NotEqual(0, ended.ExitCode);
        Assert.Contains("Rank 0 has not heard from rank 1 for 3 seconds", ended.Errors, StringComparison.Ordinal);
    }

    [MpiFact]
    public void A_rank_that_is_only_busy_for_longer_than_the_timeout_is_waited_for()
    {
        // Each rank reads its prices from a pipe, and rank 1's stays empty for a while.
        var pipe = $"'{In("pipe")}'$PMI_RANK.csv";
        var fill = $"mkfifo {pipe}; (sleep $((9 * PMI_RANK)); cat '{In("prices.csv")}' > {pipe}) &";
        var script = $"export UCSO_MPI_TIMEOUT=3; {fill} exec \"$@\" {pipe}";
        var ended = Finish(Launch(2, "portfolio --iterations 200", "sh", "-c", script, "sh"));
        Assert.True(ended.ExitCode == 0, ended.Errors);
    }

    [Fact]
    public void A_timeout_must_be_a_number_of_seconds() =>
        Finish(Start("portfolio --sample --mpi", null, ("UCSO_MPI_TIMEOUT", "soon"))).IsRefused("from 1 to 1,000,000");

    [MpiFact]
    public void Bad_input_is_reported_once_whether_it_is_on_every_rank_or_on_one()
    {
        var everywhere = Finish(Launch(3, "portfolio ~/absent.csv"));
        Assert.Equal((2, 1), (everywhere.ExitCode, everywhere.Errors.Split("no such file").Length - 1));

        var onOne = Finish(LaunchEach("portfolio --iterations 200", "prices.csv", "prices.csv", "absent.csv"));
        onOne.IsRefused("prices.csv' is not the same on ranks 0 and 2");
    }

    [MpiFact]
    public void Ranks_may_read_copies_of_a_file_but_not_files_or_seeds_that_differ()
    {
        const string Command = "ssm score --at 0.3,0.95,0.2 --replicates 200";
        WriteSeries("copy.csv", ReferenceSeries.ForScores);
        WriteSeries("other.csv", [9, .. ReferenceSeries.ForScores.Skip(1)]);

        Assert.Equal(0, Finish(LaunchEach(Command, "series.csv", "copy.csv")).ExitCode);
        Finish(LaunchEach(Command, "series.csv", "other.csv"))
            .IsRefused("'series.csv' is not the same on ranks 0 and 1");
        Finish(LaunchEach(Command, "series.csv --seed 1", "series.csv --seed 2"))
            .IsRefused("'--seed 1' is not the same");
        Finish(LaunchEach(Command, "series.csv", "series.csv --seed 2")).IsRefused("The number of arguments");
    }

    [Fact]
    public void Without_mpi_the_flag_says_what_to_install() =>
        Finish(Start("portfolio --sample --mpi", null, ("UCSO_MPI_LIBRARY", In("absent.so"))))
            .IsRefused("MPI is not installed", "apt install mpich");

    [MpiFact]
    public void Another_library_another_launcher_and_standard_input_are_refused()
    {
        Finish(Start("portfolio --sample --mpi", null, ("UCSO_MPI_LIBRARY", "libm.so.6")))
            .IsRefused("not MPICH's library");
        Finish(Start("portfolio --sample --mpi", null, [.. Loopback, ("OMPI_COMM_WORLD_SIZE", "4")]))
            .IsRefused("started 4 processes", "conda-forge");
        Finish(Launch(2, "portfolio -")).IsRefused("Standard input reaches only one rank");
    }

    /// <summary>A backtest that has saved its first checkpoint, and the process id of its rank 1.</summary>
    private (Process Job, int Rank) Running(string command, int ranks, int timeout)
    {
        var script = $"echo $$ > '{Folder}'/rank$PMI_RANK; export UCSO_MPI_TIMEOUT={timeout}; exec \"$@\"";
        var job = Launch(ranks, command, "sh", "-c", script, "sh");
        WaitFor(In("broken/backtest.checkpoint"), job);
        return (job, int.Parse(File.ReadAllText(In("rank1")), System.Globalization.CultureInfo.InvariantCulture));
    }

    /// <summary>Runs a command in the temporary folder, with further arguments for each rank.</summary>
    private Process LaunchEach(string command, params string[] arguments)
    {
        var cases = arguments.Select((own, rank) => Invariant($"{rank}) exec \"$@\" {own};;"));
        var script = $"cd '{Folder}'; case $PMI_RANK in {string.Concat(cases)} esac";
        return Launch(arguments.Length, command, "sh", "-c", script, "sh");
    }

    private Process Launch(int ranks, string command, params string[] wrapper) =>
        Start(
            $"{command} --mpi --threads 1",
            [
                "mpiexec",
                "-launcher",
                "fork",
                "-hosts",
                "127.0.0.1",
                "-iface",
                "lo",
                "-n",
                Invariant($"{ranks}"),
                .. wrapper,
            ],
            Loopback
        );
}

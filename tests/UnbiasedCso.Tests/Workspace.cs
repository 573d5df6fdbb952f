using System.Diagnostics;
using UnbiasedCso.Cli;

namespace UnbiasedCso.Tests;

public sealed record Outcome(int ExitCode, string Output, string Errors)
{
    public JsonElement Json =>
        ExitCode == 0 || Output.Length > 0
            ? JsonDocument.Parse(Output).RootElement
            : throw new InvalidOperationException(Errors);

    public void IsRefused(params string[] words)
    {
        Assert.True(ExitCode == 2, $"Exit code {ExitCode}: {Errors}");
        Assert.All(words, word => Assert.Contains(word, Errors, StringComparison.Ordinal));
        Assert.Equal("", Output);
    }
}

/// <summary>A temporary folder, and ways to run ucso in it. In a command line, ~ stands for the folder.</summary>
public abstract class Workspace : IDisposable
{
    protected static string Repository { get; } = FindRepository();

    protected string Folder { get; } = Directory.CreateTempSubdirectory("ucso-").FullName;

    public void Dispose()
    {
        Directory.Delete(Folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    /// <summary>
    /// Prices in whole cents, by integer arithmetic alone, so that they are the same on every machine.
    /// </summary>
    protected static string Prices(int rows, params string[] assets)
    {
        var cents = assets.Select(_ => 10_000L).ToArray();
        long Shock(int row, int asset) => (long)(Rng.FromSeed(7).Split(row).Split(asset).Key % 201) - 100;
        return string.Concat(
            Enumerable
                .Range(0, rows)
                .Select(row =>
                {
                    cents =
                    [
                        .. cents.Select((price, asset) => price + Shock(row, -1) + Shock(row, asset) * (2 + asset) / 2),
                    ];
                    var date = new DateOnly(2024, 1, 1).AddDays(row / 5 * 7 + row % 5);
                    var cells = cents.Select(price => Invariant($"{price / 100.0:0.00}"));
                    return Invariant($"{date:yyyy-MM-dd},{string.Join(',', cells)}\n");
                })
                .Prepend($"Date,{string.Join(',', assets)}\n")
        );
    }

    protected static Outcome Finish(Process process)
    {
        using (process)
        {
            var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
            if (!process.WaitForExit(TimeSpan.FromMinutes(4)))
            {
                process.Kill(entireProcessTree: true);
                Assert.Fail("The process hangs.");
            }
            return new(process.ExitCode, output.Result, errors.Result);
        }
    }

    protected static void WaitFor(string file, Process process) =>
        Assert.True(
            SpinWait.SpinUntil(() => File.Exists(file) || process.HasExited, TimeSpan.FromMinutes(2))
                && !process.HasExited,
            $"{file} did not appear while the process ran."
        );

    protected string In(string name) => Path.Combine(Folder, name);

    protected string Write(string name, string content)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(In(name))!);
        File.WriteAllText(In(name), content);
        return In(name);
    }

    /// <summary>
    /// Single-term replicates with mean 1, whose increments above level 0 are normal with deviation 2^(−l).
    /// </summary>
    protected void WriteReplicates(string name)
    {
        var law = Core.Estimators.Estimator.Antithetic().Levels;
        var row =
            from level in law.Draw
            from noise in Draw.Normal
            select Invariant(
                $"{((level == 0 ? 1 : 0) + noise / (1 << level)) / law.Probability(level)},{level},{1 << level}\n"
            );
        Write(name, "h,level,cost\n" + string.Concat(row.Repeat(50_000).Run(Expect.Seed)));
    }

    protected void WriteSeries(string name, IEnumerable<double> values) =>
        Write(name, string.Concat(values.Select(y => Invariant($"{y}\n"))));

    protected Outcome Run(string commandLine)
    {
        using StringWriter output = new(),
            errors = new();
        return new(Tool.Run(Arguments(commandLine), output, errors), output.ToString(), errors.ToString());
    }

    /// <summary>Starts ucso as a process of its own, behind a launcher such as mpiexec if one is given.</summary>
    protected Process Start(
        string commandLine,
        string[]? launcher = null,
        params (string Name, string Value)[] environment
    )
    {
        string[] words =
        [
            .. launcher ?? [],
            Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet",
            typeof(Tool).Assembly.Location,
            .. Arguments(commandLine),
        ];
        var start = new ProcessStartInfo(words[0], words[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in environment)
            start.Environment[name] = value;
        return Process.Start(start)!;
    }

    protected void SameFiles(string first, string second) =>
        Assert.All(["wealth.csv", "weights.csv", "diagnostics.csv", "report.html", "backtest.checkpoint"], file =>
            Assert.Equal(File.ReadAllBytes(In($"{first}/{file}")), File.ReadAllBytes(In($"{second}/{file}")))
        );

    private static string FindRepository()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "UnbiasedCso.Pure.sln")))
            folder = folder.Parent!;
        return folder.FullName;
    }

    protected string[] Arguments(string commandLine) =>
        [
            .. commandLine
                .Split(' ', StringSplitOptions.RemoveEmptyEntries)
                .Select(word => word.StartsWith('~') ? Folder + word[1..] : word),
        ];
}

public sealed class UnixFactAttribute : FactAttribute
{
    public UnixFactAttribute() => Skip = OperatingSystem.IsWindows() ? "It needs Unix signals and limits." : null;
}

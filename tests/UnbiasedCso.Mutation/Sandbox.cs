using System.Diagnostics;
using System.Text.Json;

namespace UnbiasedCso.Mutation;

/// <summary>Runs tests in a worker with a capped heap and a folder of its own, and replaces a lost one.</summary>
internal interface ISandbox
{
    /// <summary>
    /// A warm worker is kept from one mutant to the next. A fresh one has the mutant from its start, for static fields.
    /// </summary>
    Reply Run(Request request, double seconds, bool fresh = false);

    void Discard(bool fresh);
}

/// <inheritdoc cref="ISandbox"/>
internal sealed class Sandbox(string assembly, string scratch) : ISandbox, IDisposable
{
    private const string HeapLimit = "0x60000000";

    private readonly Dictionary<bool, Process> workers = [];

    public Reply Run(Request request, double seconds, bool fresh = false)
    {
        if (!workers.TryGetValue(fresh, out var worker))
        {
            worker = workers[fresh] = Start(fresh, fresh ? request.Mutant : Probe.NoMutant);
            if (!fresh && Ask(worker, new(null, Probe.NoMutant, long.MaxValue), 120).Ending != Ending.Passed)
                throw new InvalidOperationException($"A worker cannot load {assembly}.");
        }
        var reply = Ask(worker, request, seconds);
        if (reply.Steps < 0)
            Discard(fresh);
        return reply;
    }

    public void Discard(bool fresh)
    {
        if (!workers.Remove(fresh, out var worker))
            return;
        using (worker)
        {
            worker.Kill(entireProcessTree: true);
            worker.WaitForExit(TimeSpan.FromSeconds(10));
        }
    }

    public void Dispose()
    {
        Discard(fresh: true);
        Discard(fresh: false);
    }

    /// <summary>A worker that is lost has no count of steps.</summary>
    private static Reply Ask(Process worker, Request request, double seconds)
    {
        try
        {
            worker.StandardInput.WriteLine(JsonSerializer.Serialize(request));
        }
        catch (IOException)
        {
            return new(Ending.Crashed, 0, -1, []);
        }
        var line = worker.StandardOutput.ReadLineAsync();
        return !line.Wait(TimeSpan.FromSeconds(seconds)) ? new(Ending.TimedOut, seconds, -1, [])
            : line.Result is null ? new(Ending.Crashed, 0, -1, [])
            : JsonSerializer.Deserialize<Reply>(line.Result)!;
    }

    private Process Start(bool fresh, int mutant)
    {
        var folder = Directory.CreateDirectory(Path.Combine(scratch, fresh ? "fresh" : "warm")).FullName;
        var start = new ProcessStartInfo(Environment.ProcessPath!, [typeof(Worker).Assembly.Location, "work", assembly])
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment =
            {
                [Probe.MutantVariable] = Invariant($"{mutant}"),
                ["TMPDIR"] = folder,
                ["DiffEngine_Disabled"] = "true",
                ["DOTNET_GCHeapHardLimit"] = HeapLimit,
                ["DOTNET_EnableDiagnostics"] = "0",
                ["DOTNET_TieredPGO"] = "0",
                // On one processor the runtime would otherwise wait ten times as long before it optimises.
                ["DOTNET_PROCESSOR_COUNT"] = "1",
                ["DOTNET_TC_DelaySingleProcMultiplier"] = "1",
            },
        };
        var worker = Process.Start(start)!;
        worker.BeginErrorReadLine();
        return worker;
    }
}

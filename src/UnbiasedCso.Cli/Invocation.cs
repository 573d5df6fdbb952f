using System.Runtime.InteropServices;

namespace UnbiasedCso.Cli;

/// <summary>One run of a command: its flags, and where its results go. On ranks other than 0 they go nowhere.</summary>
internal sealed class Invocation(ParseResult parsed, Terminal terminal, RunOptions run, bool json, bool isRoot)
    : IDisposable
{
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    private readonly List<string> warnings = [];
    private IDisposable? reservation;

    public Terminal Terminal => terminal;

    public ulong Seed => run.Seed;

    /// <summary>Whether this process prints and writes.</summary>
    public bool IsRoot => isRoot;

    public IReadOnlyList<string> Warnings => warnings;

    public T? Get<T>(Option<T> option) => parsed.GetValue(option);

    public T? Get<T>(Argument<T> argument) => parsed.GetValue(argument);

    public void Warn(IEnumerable<string> messages)
    {
        foreach (var message in messages)
        {
            warnings.Add(message);
            terminal.Note($"warning: {message}");
        }
    }

    /// <summary>
    /// Runs the work and shows its progress. The first Ctrl-C or SIGTERM cancels it, and the process exits if the work
    /// has not stopped within two seconds. A second signal ends the process at once.
    /// </summary>
    public T Compute<T>(Func<RunOptions, T> work)
    {
        using var cancellation = new CancellationTokenSource();
        using var deadline = new Timer(_ =>
        {
            terminal.Error("Interrupted.");
            Dispose();
            Environment.Exit(Tool.Interrupted);
        });
        void Interrupt(PosixSignalContext signal)
        {
            signal.Cancel = !cancellation.IsCancellationRequested;
            cancellation.Cancel();
            deadline.Change(Grace, Timeout.InfiniteTimeSpan);
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);
        return terminal.WithProgress(progress =>
            work(run with { Progress = progress, Cancellation = cancellation.Token })
        );
    }

    /// <summary>Prints the fields as one JSON object with the warnings, or else the table.</summary>
    public void Print(Func<IEnumerable<(string Name, object? Value)>> fields, Action table)
    {
        if (json)
            terminal.Json(writer => JsonValues.Write(writer, fields().Append(("warnings", warnings))));
        else
            table();
    }

    /// <summary>Keeps other runs out of a folder until this one ends.</summary>
    public OutputFolder Reserve(OutputFolder folder)
    {
        reservation = isRoot ? folder.Reserve() : null;
        return folder;
    }

    /// <summary>
    /// Writes a result's files, all or none, if there is a folder and this process is the one to write.
    /// </summary>
    public void Save(OutputFolder? folder, Action<OutputFolder> write)
    {
        if (isRoot)
            folder?.Together(write);
    }

    public void Dispose() => reservation?.Dispose();
}

using System.Runtime.InteropServices;

namespace UnbiasedCso.Cli;

/// <summary>One run of a command: its flags, and where its results go. On ranks other than 0 they go nowhere.</summary>
internal sealed class Invocation(ParseResult parsed, Terminal terminal, RunOptions run, bool json, bool isRoot)
{
    private readonly List<string> warnings = [];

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
    /// Runs the work with progress. The first Ctrl-C or termination ends it in good order; a second ends it at once.
    /// </summary>
    public T Compute<T>(Func<RunOptions, T> work)
    {
        using var cancellation = new CancellationTokenSource();
        void Interrupt(PosixSignalContext signal)
        {
            signal.Cancel = !cancellation.IsCancellationRequested;
            cancellation.Cancel();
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
}

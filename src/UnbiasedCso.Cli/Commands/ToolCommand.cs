using UnbiasedCso.Mpi;

namespace UnbiasedCso.Cli;

/// <summary>What all commands share: the common flags, the cluster, and the exit codes.</summary>
internal abstract class ToolCommand
{
    private readonly Option<ulong> seed = Flag.Number(
        "--seed",
        "The random seed. The same inputs and seed give identical output.",
        1UL
    );
    private readonly Option<int?> threads = new("--threads")
    {
        Description =
            "The maximum number of threads, on each rank under --mpi. It never changes the result. "
            + "[default: all cores]",
    };
    private readonly Option<bool> json = new("--json") { Description = "Print one JSON object instead of a table." };
    private readonly Option<string> output = new("--out")
    {
        Description = "Write files to this folder.",
        HelpName = "DIR",
    };
    private readonly Option<bool> mpi = new("--mpi")
    {
        Description = "Spread the work over the ranks of an MPICH job.",
    };

    protected abstract string Name { get; }

    protected abstract string Description { get; }

    /// <summary>The command's own arguments and options.</summary>
    protected abstract IEnumerable<Symbol> Symbols { get; }

    protected virtual bool Computes => true;

    public Command Build(Terminal terminal)
    {
        var command = new Command(Name, Description);
        foreach (var symbol in Symbols.Concat(Computes ? [seed, threads, json, output, mpi] : [json]))
        {
            if (symbol is Argument argument)
                command.Add(argument);
            else
                command.Add(Flag.Guarded((Option)symbol));
        }
        command.SetAction(parsed => Invoke(parsed, terminal));
        return command;
    }

    /// <summary>Runs the command, and returns whether its checks passed.</summary>
    protected abstract bool Execute(Invocation call);

    /// <summary>
    /// Opens and reserves the folder named by --out, so that a bad path fails before any work is done.
    /// </summary>
    protected OutputFolder? OpenOutput(Invocation call, string? fallback = null) =>
        (call.Get(output) ?? fallback) is { } path ? call.Reserve(OutputFolder.Open(path)) : null;

    private int Invoke(ParseResult parsed, Terminal terminal)
    {
        var run = Computes
            ? new RunOptions
            {
                Seed = parsed.GetValue(seed),
                Threads = parsed.GetValue(threads) ?? Environment.ProcessorCount,
            }
            : new();
        var held = false;
        void Start(Cluster? cluster)
        {
            var isRoot = cluster is null || cluster.Rank == 0;
            terminal = isRoot ? terminal : Terminal.Silent;
            if (cluster is { Size: > 1 })
            {
                var words = parsed.Tokens.Where(token => token.Type != System.CommandLine.Parsing.TokenType.Command);
                RankInputs.RequireSame(cluster, Name, [.. words.Select(token => token.Value)]);
            }
            using var call = new Invocation(
                parsed,
                terminal,
                run with
                {
                    Executor = cluster,
                },
                parsed.GetValue(json),
                isRoot
            );
            held = Execute(call);
        }

        try
        {
            if (Computes && parsed.GetValue(mpi))
                Cluster.Run(run.Threads, Start);
            else
                Start(null);
            return held ? Tool.Done : Tool.Failed;
        }
        catch (Exception exception)
            when (exception is CsoException or OperationCanceledException or OutOfMemoryException or IOException)
        {
            var (code, message) = exception switch
            {
                OperationCanceledException => (Tool.Interrupted, "Interrupted."),
                InvalidInputException => (Tool.BadInput, exception.Message),
                OutOfMemoryException => (
                    Tool.Failed,
                    "There is not enough memory. Use fewer assets, factors, chains or threads."
                ),
                _ => (Tool.Failed, exception.Message),
            };
            terminal.Error(message);
            return code;
        }
    }
}

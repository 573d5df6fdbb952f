namespace UnbiasedCso.Cli;

/// <summary>
/// The ucso command line: it parses, runs one command, and turns failures into messages and exit codes.
/// </summary>
internal static class Tool
{
    public const int Done = 0,
        Failed = 1,
        BadInput = 2,
        Interrupted = 130;

    public static int Run(string[] arguments, TextWriter output, TextWriter errors)
    {
        var terminal = new Terminal(output, errors);
        var root = new RootCommand(
            "Conditional stochastic optimisation: portfolios, backtests, state-space fits, and checks of estimators."
        )
        {
            new PortfolioCommand().Build(terminal),
            new RiskCommand().Build(terminal),
            new BacktestCommand().Build(terminal),
            new InspectCommand().Build(terminal),
            new Command("ssm", "State-space models of a time series: fit and forecast one, or estimate its score.")
            {
                new ScoreCommand().Build(terminal),
                new FitCommand().Build(terminal),
            },
            new VerifyCommand().Build(terminal),
            new ReproduceCommand().Build(terminal),
        };

        // Without response files, a name that starts with @ is just a name.
        var parsed = root.Parse(arguments, new() { ResponseFileTokenReplacer = null });
        if (parsed.Errors.Count == 0)
            return parsed.Invoke(
                new()
                {
                    Output = output,
                    Error = errors,
                    EnableDefaultExceptionHandler = false,
                    ProcessTerminationTimeout = null,
                }
            );
        foreach (var error in parsed.Errors)
            terminal.Error(error.Message);
        terminal.Note("Add --help to see the commands and their flags.");
        return BadInput;
    }
}

namespace UnbiasedCso.Cli;

internal sealed class ReproduceCommand : ToolCommand
{
    private static readonly string[] Experiments = ["score", "convergence", "objective", "tables"];

    private readonly InputFlags input = new();
    private readonly Argument<string> experiment = new Argument<string>("EXPERIMENT")
    {
        Description =
            "score plots the score's error against the number of replicates. convergence plots a fit's error against "
            + "the iteration. objective plots the portfolio's objective against the iteration. tables runs the "
            + "paper's two backtests.",
        DefaultValueFactory = _ => "all",
    }.AcceptOnlyFromAmong([.. Experiments, "all"]);
    private readonly Option<string> prices = new("--prices")
    {
        Description = "The price file for the objective and tables experiments. [default: a simulated market]",
        HelpName = "FILE",
    };
    private readonly Option<bool> quick = new("--quick") { Description = "Run small versions, in seconds." };

    protected override string Name => "reproduce";

    protected override string Description =>
        "Reproduce the paper's figures and tables, as SVG and CSV files in --out or else ./figures.";

    protected override IEnumerable<Symbol> Symbols => [experiment, prices, quick, .. input.ForPrices];

    protected override bool Execute(Invocation call)
    {
        var (market, data) = input.ReadMarket(
            call,
            call.Get(prices) is { } file ? [file] : [],
            simulated: call.Get(prices) is null
        );
        var folder = OpenOutput(call, "figures")!;
        var small = call.Get(quick);
        var done = new List<(string Name, Outcome Outcome)>();
        foreach (var name in Experiments.Where(name => call.Get(experiment) is "all" || call.Get(experiment) == name))
        {
            var outcome = call.Compute(run =>
                name switch
                {
                    "score" => ScoreExperiment.Run(small, run),
                    "convergence" => ConvergenceExperiment.Run(small, run),
                    "objective" => PortfolioExperiments.Objective(market, data, small, run),
                    _ => PortfolioExperiments.Tables(market, data, small, run),
                }
            );
            call.Save(folder, files => outcome.Write(files, name));
            done.Add((name, outcome));
        }

        call.Print(
            () =>
                [
                    (
                        "experiments",
                        done.Select(e =>
                            (
                                e.Name,
                                (object?)
                                    JsonValues.Object(("about", e.Outcome.About), ("files", e.Outcome.Files(e.Name)))
                            )
                        )
                    ),
                ],
            () =>
            {
                foreach (var (name, outcome) in done)
                {
                    call.Terminal.Line($"{name}: {outcome.About}");
                    call.Terminal.Table(outcome.Summary[0], outcome.Summary.Skip(1));
                    call.Terminal.Line($"In {folder.Path}: {string.Join(", ", outcome.Files(name))}");
                    call.Terminal.Line();
                }
            }
        );
        return true;
    }
}

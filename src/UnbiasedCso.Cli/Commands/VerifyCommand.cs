using UnbiasedCso.Verification;

namespace UnbiasedCso.Cli;

internal sealed class VerifyCommand : ToolCommand
{
    private readonly Option<string> estimator = Flag.Choice(
        "--estimator",
        "Check only this estimator. as-printed is the paper's formula, and must fail.",
        Verifier.Estimators.Keys.Append(Verifier.AsPrinted).Select(name => (name, name))
    );
    private readonly Option<string> problem = Flag.Choice(
        "--problem",
        "Check only on this problem.",
        Suite.Problems.Select(name => (name, name))
    );
    private readonly Option<int> replicates = Flag.Number(
        "--replicates",
        "The replicates of each check of a mean. Each level takes a fiftieth as many.",
        new CheckOptions().Replicates
    );

    protected override string Name => "verify";

    protected override string Description =>
        "Check the estimators, kernels and couplings on problems with known answers.";

    protected override IEnumerable<Symbol> Symbols => [estimator, problem, replicates];

    protected override bool Execute(Invocation call)
    {
        var folder = OpenOutput(call);
        var findings = call.Compute(run =>
            Verifier.Run(call.Get(estimator), call.Get(problem), call.Get(replicates), run)
        );
        var checks = (
            from found in findings
            from check in found.Checks
            select (found.Problem, found.Subject, Result: check)
        ).ToArray();
        var rows = checks
            .Select(c => new[] { c.Problem, c.Subject, c.Result.Check, Word(c.Result.Verdict), c.Result.Detail })
            .ToArray();
        var passed = checks.Count(c => c.Result.Verdict == Verdict.Pass);
        if (checks.Count(c => c.Result.Verdict == Verdict.Inconclusive) is var open and > 0)
            call.Warn([Invariant($"{open} checks had too little evidence. Raise --replicates.")]);

        call.Print(
            () =>
                [
                    ("passed", passed == checks.Length),
                    (
                        "checks",
                        checks.Select(c =>
                            JsonValues.Object(
                                ("problem", c.Problem),
                                ("subject", c.Subject),
                                ("check", c.Result.Check),
                                ("verdict", Word(c.Result.Verdict)),
                                ("detail", c.Result.Detail),
                                ("false_alarm_rate", c.Result.FalseAlarmRate),
                                ("bias", c.Result.Bias),
                                ("detectable_bias", c.Result.DetectableBias)
                            )
                        )
                    ),
                ],
            () =>
            {
                call.Terminal.Table(["Problem", "Subject", "Check", "Verdict", "Evidence"], rows, leftAligned: 5);
                call.Terminal.Line();
                call.Terminal.Line(
                    Invariant($"{passed} of {checks.Length} checks pass. Something correct fails a check with ")
                        + Invariant($"probability {Verifier.FalseAlarmRate} at most.")
                );
            }
        );
        if (folder is not null && call.IsRoot)
            Write(folder, findings, rows);
        return passed == checks.Length;
    }

    private static string Word(Verdict verdict) => verdict.ToString().ToLowerInvariant();

    private static void Write(OutputFolder folder, IReadOnlyList<Findings> findings, string[][] rows)
    {
        folder.WriteCsv("checks.csv", ["problem", "subject", "check", "verdict", "detail"], rows);
        var profiles = (
            from found in findings
            where found.Profile is not null
            select (found.Problem, found.Subject, found.Profile!.Levels)
        ).ToArray();
        folder.WriteCsv(
            "levels.csv",
            ["problem", "estimator", "level", "mean_norm", "second_moment", "cost"],
            profiles.SelectMany(p =>
                p.Levels.Select(
                    (level, l) =>
                        new object[]
                        {
                            p.Problem,
                            p.Subject,
                            l,
                            Math.Sqrt(level.Mean.Dot(level.Mean)),
                            level.SecondMoment,
                            level.Cost,
                        }
                )
            )
        );

        (string File, string Title, Func<LevelStatistics, double> Of)[] plots =
        [
            ("means", "size of the level mean", level => Math.Sqrt(level.Mean.Dot(level.Mean))),
            ("second-moments", "second moment of the increment", level => level.SecondMoment),
        ];
        foreach (var (toy, plot) in from toy in profiles.GroupBy(p => p.Problem) from plot in plots select (toy, plot))
        {
            var chart = new Chart(
                "level",
                plot.Title,
                [.. toy.Select(p => Line.Indexed(p.Subject, p.Levels.Select(plot.Of), first: 0))]
            );
            folder.WriteText(
                $"{toy.Key}-{plot.File}.svg",
                (chart with { Title = toy.Key, Y = Scale.Logarithmic, Width = 640, Height = 420 }).ToSvg()
            );
        }
    }
}

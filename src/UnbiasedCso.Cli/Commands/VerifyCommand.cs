using UnbiasedCso.Core;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Cli;

internal sealed class VerifyCommand : ToolCommand
{
    private readonly Option<string> estimator = Flag.Choice(
        "--estimator",
        "Check only this estimator. as-printed is the formula as the paper prints it, which is expected to fail.",
        Verifier.Estimators.Keys.Append(Verifier.AsPrinted).Select(name => (name, name))
    );
    private readonly Option<string> problem = Flag.Choice(
        "--problem",
        "Check only on this problem.",
        Suite.Problems.Select(name => (name, name))
    );
    private readonly Option<int?> replicates = Flag.Optional<int>(
        "--replicates",
        "The number of replicates in each check of a mean, at least 10. Each level gets a fiftieth as many. "
            + "[default: 200000, and more while a check is inconclusive]"
    );
    private readonly Option<double?> resolution = Flag.Fraction(
        "--resolution",
        "A check passes only if it rules out a bias of this fraction of the true value. It must be above 0, such as "
            + "0.1 or 10%. [default: 0.25]"
    );
    private readonly Option<double[]> truth = Flag.List(
        "--truth",
        "The true mean of each column of values in the file, to test for bias.",
        "V,V,…",
        (result, word) => Flag.ParseNumber(result, "--truth", word)
    );
    private readonly Argument<string?> file = new("FILE")
    {
        Description =
            "A table of your own estimator's replicates, or - for standard input. Columns called level and cost "
            + "are optional.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private readonly InputFlags input = new();

    protected override string Name => "verify";

    protected override string Description =>
        "Test a file of your estimator's replicates, or check the built-in estimators, kernels and couplings on "
        + "problems with known answers.";

    protected override IEnumerable<Symbol> Symbols =>
        [file, truth, resolution, estimator, problem, replicates, .. input.ForTables];

    protected override bool Execute(Invocation call)
    {
        var options = new CheckOptions { Resolution = call.Get(resolution) ?? new CheckOptions().Resolution };
        Refusals.Require(
            options.Resolution > 0,
            Invariant($"--resolution must be positive, not {options.Resolution}.")
        );
        if (call.Get(file) is { } path)
            return OfFile(call, path, options);

        Refusals.Require(call.Get(truth) is null or [], "--truth needs a file of replicates.");
        var folder = OpenOutput(call);
        options = call.Get(replicates) is { } count ? options with { Replicates = count } : options;
        var findings = call.Compute(run => Verifier.Run(call.Get(estimator), call.Get(problem), options, run));
        return Present(call, folder, findings, "Raise --replicates.", [], []);
    }

    private static string Word(Verdict verdict) => verdict.ToString().ToLowerInvariant();

    private static string Rates(LevelProfile profile) =>
        Invariant($"Second moments fall at a rate of {profile.SecondMomentRate.Value:0.00}, and costs ")
        + Invariant($"rise at {-profile.CostRate.Value:0.00}. ")
        + (
            profile.BestRate > -profile.CostRate.Value
                ? Invariant($"The best level law is {profile.BestLaw.Map(share => Math.Round(share, 4))}, ")
                    + Invariant($"and falls at {profile.BestRate:0.00}.")
                : "No level law makes both the variance and the cost finite."
        );

    private static (string, object?)[]? Levels(LevelProfile? profile) =>
        profile is null
            ? null
            : JsonValues.Object(
                ("mean_rate", profile.MeanRate.Value),
                ("second_moment_rate", profile.SecondMomentRate.Value),
                ("cost_rate", -profile.CostRate.Value),
                ("best_rate", profile.BestRate),
                ("best_law", profile.BestLaw)
            );

    private bool OfFile(Invocation call, string path, CheckOptions options)
    {
        Refusals.Require(
            !path.StartsWith("--", StringComparison.Ordinal) || Path.Exists(path),
            $"There is no flag {path}. Add --help to see the flags."
        );
        Refusals.Require(
            call.Get(estimator) is null && call.Get(problem) is null && call.Get(replicates) is null,
            "--estimator, --problem and --replicates are for our own estimators, and do not go with a file."
        );
        var folder = OpenOutput(call);
        var table = ReplicateFiles.Read(path, input.Options(call));
        call.Warn(table.Warnings);
        Vec? known = call.Get(truth) is [_, ..] values ? Vec.Of(values) : default(Vec?);
        Refusals.Require(
            known is null || known.Value.Count == table.Names.Count,
            Invariant($"--truth has {known?.Count} values, but the file has {table.Names.Count} ")
                + Invariant($"coordinates: {string.Join(", ", table.Names.Take(20))}.")
        );
        var checks = ReplicateChecks.Run(table.Rows, known, options).OrThrow();
        var profile = table.Levels is { } levels
            ? ReplicateChecks.Profile(table.Rows, levels, table.Costs, options).FirstOrDefault()
            : null;
        if (table.Levels is not null && profile is null)
            call.Warn([
                "Decay rates need four levels in a row with 20 replicates each. Give more replicates to estimate them.",
            ]);

        var name = path == "-" ? "stdin" : Path.GetFileName(path);
        var moments = Moments.Of(table.Rows);
        var summary =
            Invariant($"{name}: {table.Rows.Count} replicates, with mean {moments.Mean} and ")
            + Invariant($"standard error {moments.StandardError}.")
            + (table.Labels.Count > 0 ? $" Not used, as labels of the rows: {string.Join(", ", table.Labels)}." : "");
        call.Save(folder, files =>
            ReplicateReport.Write(files, table, known, checks, profile, new(summary, call.Seed, call.Warnings))
        );
        return Present(
            call,
            folder,
            [new("file", name, checks, profile)],
            "Give more replicates.",
            [
                ("replicates", table.Rows.Count),
                ("mean", moments.Mean),
                ("standard_error", moments.StandardError),
                ("mean_cost", table.Costs?.Average()),
                ("levels", Levels(profile)),
            ],
            profile is null ? [summary] : [summary, Rates(profile)]
        );
    }

    private static bool Present(
        Invocation call,
        OutputFolder? folder,
        IReadOnlyList<Findings> findings,
        string remedy,
        (string, object?)[] fields,
        string[] notes
    )
    {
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
            call.Warn([Invariant($"{open} {(open == 1 ? "check" : "checks")} had too little evidence. {remedy}")]);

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
                                ("detectable_bias", c.Result.DetectableBias),
                                ("tail_index", c.Result.Tail?.Value)
                            )
                        )
                    ),
                    .. fields,
                ],
            () =>
            {
                call.Terminal.Table(["Problem", "Subject", "Check", "Verdict", "Evidence"], rows, leftAligned: 5);
                call.Terminal.Line();
                foreach (var note in notes)
                    call.Terminal.Line(note);
                call.Terminal.Line(
                    Invariant($"{passed} of {checks.Length} checks pass. Something correct fails a check with ")
                        + Invariant($"probability {checks[0].Result.FalseAlarmRate} at most.")
                );
            }
        );
        call.Save(folder, files => VerifyFiles.Write(files, findings, rows));
        return passed == checks.Length;
    }
}

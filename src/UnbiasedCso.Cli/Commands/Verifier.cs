using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Randomness;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Cli;

/// <summary>Runs the verification kit on the built-in estimators, by name.</summary>
internal static class Verifier
{
    public const string AsPrinted = "as-printed";

    /// <summary>
    /// There are about a hundred checks, so a correct build fails a whole run once in a hundred at most.
    /// </summary>
    public const double FalseAlarmRate = 1e-4;

    public static IReadOnlyDictionary<string, EstimatorKind> Estimators { get; } =
        new OrderedDictionary<string, EstimatorKind>
        {
            ["plug-in"] = EstimatorKind.PlugIn,
            ["restart"] = EstimatorKind.Restart,
            ["single-chain"] = EstimatorKind.SingleChain,
            ["antithetic"] = EstimatorKind.Antithetic,
            ["coupled"] = EstimatorKind.Coupled,
        };

    /// <summary>
    /// Runs the checks. If no estimator is named, it checks the problems themselves and every estimator except
    /// as-printed.
    /// </summary>
    public static IReadOnlyList<Findings> Run(string? estimator, string? problem, CheckOptions wanted, RunOptions run)
    {
        Refusals.Require(
            wanted.Replicates >= 10,
            Invariant($"At least 10 replicates are needed, not {wanted.Replicates}.")
        );
        string?[] subjects = estimator is null ? [null, .. Estimators.Keys] : [estimator];
        var cases = (
            from name in problem is null ? Suite.Problems : [problem]
            from subject in subjects
            select (Problem: name, Subject: subject)
        ).ToArray();
        return
        [
            .. cases.Select(
                (item, index) =>
                {
                    run.Progress?.Report(new("checks", index, cases.Length));
                    var rng = run.Rng.Split(Suite.Problems.IndexOf(item.Problem));
                    var options = wanted with
                    {
                        FalseAlarmRate = FalseAlarmRate,
                        Rng = rng.Split(0),
                        Executor = run.Jobs,
                    };
                    return item.Subject is null
                        ? Suite.CheckProblem(item.Problem, options)
                        : Suite.Run(Build(item.Subject, item.Problem, rng.Split(1)), item.Problem, options);
                }
            ),
        ];
    }

    private static IEstimator Build(string name, string problem, Rng pilot) =>
        name == AsPrinted
            ? new Multilevel(new AsPrintedScheme(), LevelLaw.Paper(4, maxLevel: 9).OrThrow())
            : new EstimatorOptions
            {
                Kind = Estimators[name],
                Plan = Suite.Pilot(problem).Run(pilot).OrThrow(),
            }.Build();
}

namespace UnbiasedCso.Cli;

/// <summary>The file and the flags that ssm score and ssm fit share.</summary>
/// <param name="defaultEstimator">What the help says that the command does without --estimator.</param>
internal sealed class SeriesFlags(string defaultEstimator)
{
    private readonly InputFlags input = new();
    private readonly Argument<string> file = new("FILE")
    {
        Description = "One column of values, or a time column and values; - for standard input.",
    };
    private readonly Option<bool> center = new("--center") { Description = "Subtract the mean of the series first." };
    private readonly Option<int?> maxLevel = Flag.Optional<int>(
        "--max-level",
        "The level at which the restart or single-chain estimator is truncated, from 0 to 62. [default: 10]"
    );
    private readonly Option<EstimatorKind> estimator = Flag.Choice(
        "--estimator",
        "The estimator of the score. coupled is unbiased, while plug-in, restart and single-chain are biased. "
            + $"antithetic cannot be used here. [default: {defaultEstimator}]",
        Verifier.Estimators.Select(e => (e.Key, e.Value))
    );

    public Option<int> Particles { get; } =
        Flag.Number(
            "--particles",
            "The number of particles, at least 2. Multiplied by the length of the series, it must not exceed 200 "
                + "million.",
            10
        );

    public IEnumerable<Symbol> Symbols => [file, center, estimator, maxLevel, Particles, .. input.ForSeries];

    public bool IsCentred(Invocation call) => call.Get(center);

    public EstimatorOptions Estimator(Invocation call)
    {
        var kind = call.Get(estimator);
        var last = call.Get(maxLevel);
        Refusals.Require(
            kind != EstimatorKind.Antithetic,
            "The antithetic estimator needs exact draws, and a smoothing law has none. Use coupled."
        );
        Refusals.Require(
            last is null || kind is EstimatorKind.Restart or EstimatorKind.SingleChain,
            "--max-level applies only to --estimator restart and single-chain."
        );
        return new() { Kind = kind, MaxLevel = last };
    }

    /// <param name="call">The flags.</param>
    /// <param name="remedy">
    /// The flags to suggest if the mean is far from zero, or null if the model has a level of its own.
    /// </param>
    /// <param name="covariates">Other columns to read.</param>
    /// <param name="categorical">The covariates that hold categories, even if these are written as numbers.</param>
    public (double[] Values, string Description, SeriesTable Table) Read(
        Invocation call,
        string? remedy,
        string[]? covariates = null,
        string[]? categorical = null
    )
    {
        var path = call.Get(file) ?? "";
        var table = SeriesFiles.Read(
            path,
            input.Options(call) with
            {
                Covariates = covariates ?? [],
                Categorical = categorical,
            }
        );
        call.Warn(table.Warnings);
        var seen = table.Values.Where(y => !double.IsNaN(y)).ToArray();
        var mean = seen.Average();
        if (
            remedy is not null
            && !call.Get(center)
            && Math.Abs(mean) > 2 * Math.Sqrt(seen.Average(y => (y - mean) * (y - mean)))
        )
            call.Warn([
                Invariant(
                    $"The series has mean {mean:G4}, far from zero, and the model has no intercept. Try {remedy}."
                ),
            ]);
        return (
            [.. table.Values.Select(y => call.Get(center) ? y - mean : y)],
            Invariant($"{(path == "-" ? "stdin" : Path.GetFileName(path))}: {seen.Length} values, ")
                + Invariant($"{table.Values.Count - seen.Length} ")
                + Invariant($"missing{(call.Get(center) ? Invariant($", less their mean {mean:G6}") : "")}")
                + (
                    table.Holidays > 0
                        ? Invariant($"; {table.Holidays} weekdays with no row were taken as holidays")
                        : ""
                ),
            table
        );
    }
}

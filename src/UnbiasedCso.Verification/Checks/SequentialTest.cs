namespace UnbiasedCso.Verification;

/// <summary>
/// Draws until the mean of a difference, and perhaps its tails, can pass or fail, or the budget ends.
/// </summary>
/// <param name="Check">The name of the check of the mean.</param>
/// <param name="Difference">One replicate, which should have mean zero.</param>
/// <param name="Size">What a bias is compared with; or null for each entry's own deviation.</param>
internal sealed record SequentialTest(string Check, Rand<Fin<Vec>> Difference, double? Size)
{
    private const int FewestToFailTails = 50_000;
    private const double GrossIndex = 1.4;

    /// <summary>The standard error of a term that all replicates share.</summary>
    public Vec SharedError { get; init; }

    /// <summary>How many leading entries a pass must resolve. Any entry can fail.</summary>
    public int Resolved { get; init; } = int.MaxValue;

    /// <summary>Whether the verdict on the mean is wanted.</summary>
    public bool TestsMean { get; init; } = true;

    /// <summary>Whether the verdict on the tails is wanted even if the mean fails.</summary>
    public bool TestsTails { get; init; }

    /// <summary>What the levels say of the variance. It settles what the tails leave open.</summary>
    public CheckResult? ByLevels { get; init; }

    public (CheckResult Mean, CheckResult Tails) Run(CheckOptions options)
    {
        // Without a size the entries are differences between two draws of one law, whose tails cancel.
        var keepsTails = Size is not null;
        var evidence = Evidence.None;
        var mean = options.Result(Check, Verdict.Inconclusive, "");
        var tails = options.Result(TailTest.Check, keepsTails ? Verdict.Inconclusive : Verdict.Pass, "");
        foreach (var look in Look.All(options))
        {
            if (
                !evidence
                    .UpTo(look.Count, Difference.Select(Finite), keepsTails, options)
                    .TryGet(out var more, out var error)
            )
                return (
                    options.Result(Check, Verdict.Fail, error.Message),
                    options.Result(TailTest.Check, Verdict.Inconclusive, error.Message)
                );
            evidence = more;
            if (mean.Verdict != Verdict.Fail)
                mean = MeanTest.Decide(Check, evidence.Moments, Size, look.Options, SharedError, Resolved) with
                {
                    Replicates = look.Count,
                };
            if (tails.Verdict == Verdict.Inconclusive && !look.IsEarly)
                tails = WithLevels(Patient(TailTest.Decide(evidence, look.Options), look, options)) with
                {
                    Replicates = look.Count,
                };
            if (IsDone(look, mean, tails, options))
                break;
        }
        var rate = options.FalseAlarmRate;
        return (MeanTest.Supported(mean, tails) with { FalseAlarmRate = rate }, tails with { FalseAlarmRate = rate });
    }

    /// <summary>Rare corrections, as of coupled chains, look like a heavy tail until enough of them are seen.</summary>
    private static CheckResult Patient(CheckResult tails, Look look, CheckOptions options) =>
        tails is { Verdict: Verdict.Fail, Tail.Value: > GrossIndex }
        && look.Count < Math.Min(FewestToFailTails, options.MostForTails)
            ? tails with
            {
                Verdict = Verdict.Inconclusive,
            }
            : tails;

    private static Fin<Vec> Finite(Fin<Vec> replicate) =>
        replicate.Bind(value => value.IsFinite ? replicate : Failure.Invalid("A replicate is not finite."));

    private bool IsDone(Look look, CheckResult mean, CheckResult tails, CheckOptions options)
    {
        if (mean.Verdict == Verdict.Fail && !TestsTails)
            return true;
        if (look.IsEarly)
            return false;
        var isFutile =
            mean.DetectableBias.All(bias => bias == 0)
            || SharedError.Any(error => 6 * error > options.Resolution * Size);
        var isMeanOpen = TestsMean && mean.Verdict == Verdict.Inconclusive;
        var most = isMeanOpen ? options.MostReplicates : options.MostForTails;
        var wantsMore =
            (isMeanOpen && !isFutile && tails.Verdict != Verdict.Fail) || tails.Verdict == Verdict.Inconclusive;
        return !wantsMore || look.Count >= most;
    }

    private CheckResult WithLevels(CheckResult tails) =>
        ByLevels is null
            ? tails
            : tails with
            {
                Verdict =
                    tails.Verdict == Verdict.Inconclusive || ByLevels.Verdict == Verdict.Fail
                        ? ByLevels.Verdict
                        : tails.Verdict,
                Detail = $"{tails.Detail}; {ByLevels.Detail}",
            };
}

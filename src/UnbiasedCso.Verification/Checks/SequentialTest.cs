namespace UnbiasedCso.Verification;

/// <summary>
/// A sequential test that a difference has mean zero, and optionally that its variance is finite. It draws replicates
/// until it can pass or fail, or until the budget is spent.
/// </summary>
/// <param name="Check">The name of the check of the mean.</param>
/// <param name="Difference">One replicate, which should have mean zero.</param>
/// <param name="Size">The scale against which a bias is judged, or null to use each entry's standard deviation.</param>
internal sealed record SequentialTest(string Check, Rand<Fin<Vec>> Difference, double? Size)
{
    private const int FewestToFailTails = 50_000;
    private const double GrossIndex = 1.4;

    /// <summary>The standard error of a term that all replicates share.</summary>
    public Vec SharedError { get; init; }

    /// <summary>
    /// The number of leading entries for which a pass needs enough power. Any entry can cause a failure.
    /// </summary>
    public int Resolved { get; init; } = int.MaxValue;

    /// <summary>Whether the verdict on the mean is wanted.</summary>
    public bool TestsMean { get; init; } = true;

    /// <summary>Whether the verdict on the tails is wanted even if the mean fails.</summary>
    public bool TestsTails { get; init; }

    /// <summary>
    /// The check of the variance from the level profile. It decides if the test of the tails is inconclusive, and its
    /// failure overrides that test.
    /// </summary>
    public CheckResult? ByLevels { get; init; }

    public (CheckResult Mean, CheckResult Tails) Run(CheckOptions options)
    {
        // Without a size, the entries are differences between two draws of the same law. Their tails cancel, and are
        // not tested.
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

    /// <summary>
    /// Defers a borderline failure of the tails while the sample is small. Rare corrections, such as those of coupled
    /// chains, look like a heavy tail until enough of them have been seen.
    /// </summary>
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

using UnbiasedCso.Core.Randomness;

namespace UnbiasedCso.Verification;

/// <summary>Turns the verification checks into FsCheck properties over random toy problems.</summary>
public static class CheckProperties
{
    /// <summary>
    /// A property that holds unless the check failed. Inconclusive cases are counted in FsCheck's summary.
    /// </summary>
    public static Property ToProperty(this CheckResult result) =>
        (result.Verdict != Verdict.Fail)
            .Label($"{result.Check}: {result.Detail}")
            .Classify(result.Verdict == Verdict.Inconclusive, "inconclusive");

    /// <summary>
    /// A property that runs the check on each generated case, with a seed that stays fixed while the case shrinks. By
    /// default a case has 20,000 replicates and a false-alarm rate of 1e-5, so a run of a hundred cases raises a false
    /// alarm at most once in a thousand.
    /// </summary>
    public static Property Check<T>(
        this Arbitrary<T> cases,
        Func<T, CheckOptions, CheckResult> check,
        CheckOptions? options = null
    )
    {
        var given = options ?? new() { Replicates = 20_000, FalseAlarmRate = 1e-5 };
        return Prop.ForAll(cases, Gen.Choose(1, int.MaxValue - 1).ToArbitrary(), (drawn, seed) =>
            check(drawn, given with { Rng = Rng.FromSeed((ulong)seed) }).ToProperty()
        );
    }
}

namespace UnbiasedCso.Verification;

/// <summary>A check's answer.</summary>
public enum Verdict
{
    /// <summary>No fault was seen, and the check had the power to see one.</summary>
    Pass,

    /// <summary>A fault was seen.</summary>
    Fail,

    /// <summary>Too little evidence either way.</summary>
    Inconclusive,
}

/// <summary>What a check found.</summary>
/// <param name="Check">What was checked.</param>
/// <param name="Verdict">The answer.</param>
/// <param name="Detail">The evidence, in words.</param>
public sealed record CheckResult(string Check, Verdict Verdict, string Detail)
{
    /// <summary>
    /// An upper bound on the probability that a correct subject fails this check. It is zero for a check that cannot
    /// raise a false alarm.
    /// </summary>
    public double FalseAlarmRate { get; init; }

    /// <summary>The measured departure from the target, for checks of a mean.</summary>
    public Vec Bias { get; init; }

    /// <summary>The smallest bias that the check would have detected with 90% power.</summary>
    public Vec DetectableBias { get; init; }

    /// <summary>The heaviest tail among the coordinates, for a check of the variance.</summary>
    public TailIndex? Tail { get; init; }

    /// <summary>The replicates that a sequential check drew.</summary>
    public long Replicates { get; init; }
}

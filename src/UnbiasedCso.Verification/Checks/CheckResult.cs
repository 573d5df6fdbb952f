using UnbiasedCso.Core.Execution;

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
    /// <summary>The most often that something correct fails this check. Zero for a check without chance.</summary>
    public double FalseAlarmRate { get; init; }

    /// <summary>The measured departure from the target, for checks of a mean.</summary>
    public Vec Bias { get; init; }

    /// <summary>The smallest departure that would have failed nine times in ten.</summary>
    public Vec DetectableBias { get; init; }
}

/// <summary>How much evidence a check gathers, and how it is judged.</summary>
public sealed record CheckOptions
{
    /// <summary>The independent replicates, at each level where there are levels.</summary>
    public int Replicates { get; init; } = 200_000;

    /// <summary>The chance that something correct fails one check.</summary>
    public double FalseAlarmRate { get; init; } = 0.001;

    /// <summary>A pass needs the power to see a bias of this share of the target's size.</summary>
    public double Resolution { get; init; } = 0.25;

    /// <summary>The generator. Equal options give equal results.</summary>
    public Rng Rng { get; init; } = Rng.FromSeed(1);

    /// <summary>Who runs the replicates. It never changes the result.</summary>
    public IExecutor Executor { get; init; } = new SerialExecutor();

    /// <summary>The normal quantile that each of some two-sided comparisons is held to, by Bonferroni.</summary>
    internal double Quantile(int comparisons) =>
        -MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, FalseAlarmRate / (2 * comparisons));

    internal Fin<Replicates> Run(Rand<Fin<Estimate>> replicate, int stream) =>
        FalseAlarmRate is > 0 and < 1 && Replicates >= 2
            ? Core.Estimators.Replicates.Run(replicate, Replicates, Executor).Run(Rng.Split(stream))
            : throw new ArgumentException(
                "A check needs at least 2 replicates, and a false-alarm rate between 0 and 1."
            );

    internal CheckResult Result(string check, Verdict verdict, string detail) =>
        new(check, verdict, detail) { FalseAlarmRate = FalseAlarmRate };
}

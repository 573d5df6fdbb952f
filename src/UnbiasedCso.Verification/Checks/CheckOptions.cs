using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Verification;

/// <summary>How much evidence a check gathers, and how it is judged.</summary>
public sealed record CheckOptions
{
    private const int UsualReplicates = 200_000;

    private readonly int? replicates;

    /// <summary>
    /// The minimum number of independent replicates for a pass. For a check of levels it applies to each level. A gross
    /// fault fails with fewer.
    /// </summary>
    public int Replicates
    {
        get => replicates ?? UsualReplicates;
        init => replicates = value;
    }

    /// <summary>
    /// The maximum number of replicates for a check that is still inconclusive. By default it is 25.6 million, or
    /// <see cref="Replicates"/> if that is set.
    /// </summary>
    public long? Budget { get; init; }

    /// <summary>The probability that a correct subject fails one check.</summary>
    public double FalseAlarmRate { get; init; } = 0.001;

    /// <summary>
    /// The smallest bias that a check must be able to detect in order to pass, as a fraction of the target's size.
    /// </summary>
    public double Resolution { get; init; } = 0.25;

    /// <summary>The generator. Equal options give equal results.</summary>
    public Rng Rng { get; init; } = Rng.FromSeed(1);

    /// <summary>The executor that runs the replicates. It never changes the result.</summary>
    public IExecutor Executor { get; init; } = new SerialExecutor();

    /// <summary>
    /// The normal critical value for each of several two-sided comparisons, with the Bonferroni correction.
    /// </summary>
    internal double Quantile(int comparisons) =>
        -MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, FalseAlarmRate / (2 * comparisons));

    internal long MostReplicates => Math.Max(Replicates, Budget ?? replicates ?? 128L * UsualReplicates);

    /// <summary>
    /// The maximum number of replicates for a test of tails. It needs more than a test of the mean, so only an explicit
    /// budget holds it to the same limit.
    /// </summary>
    internal long MostForTails => Math.Max(MostReplicates, Budget is null ? 64L * Replicates : 0);

    /// <summary>
    /// Scales down the default counts for replicates that cost this many times as much as usual. It changes nothing if
    /// the caller has set the number of replicates.
    /// </summary>
    internal CheckOptions Dearer(int times) =>
        replicates is null
            ? this with
            {
                Replicates = Replicates / times,
                Budget = Budget ?? MostReplicates / times,
            }
            : this;

    internal Fin<Replicates> Run(Rand<Fin<Estimate>> replicate, int stream) =>
        Core.Estimators.Replicates.Run(replicate, Valid().Replicates, Executor).Run(Rng.Split(stream));

    internal CheckOptions Valid() =>
        FalseAlarmRate is > 0 and < 1 && Replicates >= 2 && Resolution > 0
            ? this
            : throw new ArgumentException(
                "A check needs at least 2 replicates, a false-alarm rate between 0 and 1, and a positive resolution."
            );

    internal CheckResult Result(string check, Verdict verdict, string detail) =>
        new(check, verdict, detail) { FalseAlarmRate = FalseAlarmRate };
}

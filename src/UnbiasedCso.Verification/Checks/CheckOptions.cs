using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Verification;

/// <summary>How much evidence a check gathers, and how it is judged.</summary>
public sealed record CheckOptions
{
    private const int UsualReplicates = 200_000;

    private readonly int? replicates;

    /// <summary>
    /// The independent replicates that a pass needs at least, at each level where there are levels. A gross fault fails
    /// sooner.
    /// </summary>
    public int Replicates
    {
        get => replicates ?? UsualReplicates;
        init => replicates = value;
    }

    /// <summary>
    /// The most replicates of a check that is still open. By default it is 25.6 million, or <see cref="Replicates"/> if
    /// that is set.
    /// </summary>
    public long? Budget { get; init; }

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

    internal long MostReplicates => Math.Max(Replicates, Budget ?? replicates ?? 128L * UsualReplicates);

    /// <summary>Tails need more replicates than a mean does, so only a stated budget holds them to so few.</summary>
    internal long MostForTails => Math.Max(MostReplicates, Budget is null ? 64L * Replicates : 0);

    /// <summary>
    /// For replicates that are this many times dearer than usual, unless the caller has said how many.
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

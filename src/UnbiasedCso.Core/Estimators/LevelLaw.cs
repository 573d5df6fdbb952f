using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The law of the random level L on 0, 1, 2, …. Every level up to the last has a positive probability.
/// </summary>
public sealed class LevelLaw
{
    // An untruncated law is tabulated this far, with the rest of its mass on the last entry. No work limit reaches it.
    private const int LastTabulated = 62;

    private readonly Vec probabilities;
    private readonly Vec tails;

    private LevelLaw(Vec weights, int? maxLevel)
    {
        probabilities = weights / weights.Sum();
        tails = Vec.Tabulate(weights.Count, level => probabilities.Skip(level).Sum());
        MaxLevel = maxLevel;
        Draw = Randomness.Draw.Categorical(probabilities);
    }

    /// <summary>The last level, or null if the law is not truncated.</summary>
    public int? MaxLevel { get; }

    /// <summary>Draws a level.</summary>
    public Rand<int> Draw { get; }

    /// <summary>P(l) ∝ 2^(−rate · l).</summary>
    public static Fin<LevelLaw> Geometric(double rate, int? maxLevel = null) =>
        rate > 0 && double.IsFinite(rate)
            ? Tabulate(
                level => Pow(2, -rate * level),
                maxLevel,
                beyond: Pow(2, -rate * (LastTabulated + 1)) / (1 - Pow(2, -rate))
            )
            : Invalid(Invariant($"The rate of a geometric level law must be positive, not {rate}."));

    /// <summary>
    /// The law of Alvarez and Jasra, P(l) ∝ (l + q) log²(l + q) 2^(−l). Untruncated, its mean cost is infinite.
    /// </summary>
    public static Fin<LevelLaw> Paper(double q = 4, int? maxLevel = null) =>
        q > 1 && double.IsFinite(q)
            ? Tabulate(level => (level + q) * Pow(Log(level + q), 2) * Pow(2, -level), maxLevel, beyond: 0)
            : Invalid(Invariant($"The offset q must exceed 1, not {q}."));

    /// <summary>P(l) ∝ weights[l], truncated where the table ends.</summary>
    public static Fin<LevelLaw> Table(Vec weights) => Tabulate(level => weights[level], weights.Count - 1, beyond: 0);

    /// <summary>
    /// An untruncated law that starts with the given weights. Each later weight is 2^(−tailRate) times the one before.
    /// </summary>
    public static Fin<LevelLaw> TableWithTail(Vec weights, double tailRate) =>
        from _ in Table(weights)
        from tail in Geometric(tailRate)
        let last = weights.Count - 1
        let scale = weights[last] / tail.Probability(0)
        from law in Tabulate(
            level => level < last ? weights[level] : scale * tail.Probability(level - last),
            null,
            scale * tail.AtLeast(LastTabulated + 1 - last)
        )
        select law;

    /// <summary>P(L = level).</summary>
    public double Probability(int level) => Entry(probabilities, level);

    /// <summary>P(L ≥ level).</summary>
    public double AtLeast(int level) => level <= 0 ? 1 : Entry(tails, level);

    private static Fin<LevelLaw> Tabulate(Func<int, double> weight, int? maxLevel, double beyond)
    {
        if (maxLevel is < 0 or > LastTabulated)
            return Invalid(Invariant($"The last level must lie between 0 and {LastTabulated}, not {maxLevel}."));
        var weights = Vec.Tabulate((maxLevel ?? LastTabulated) + 1, level =>
            weight(level) + (maxLevel is null && level == LastTabulated ? beyond : 0)
        );
        var bad = weights.TakeWhile(w => w > 0 && double.IsFinite(w)).Count();
        return bad == weights.Count
            ? new LevelLaw(weights, maxLevel)
            : Invalid(
                Invariant($"Level {bad} has weight {weights[bad]}. Each level needs a positive, ")
                    + "finite weight, or its increment is lost."
            );
    }

    private static double Entry(Vec table, int level) => (uint)level < table.Count ? table[level] : 0;

    private static Fin<LevelLaw> Invalid(string message) => new Failure(FailureKind.InvalidLevelLaw, message);
}

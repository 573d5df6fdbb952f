using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The draws that failed.</summary>
/// <param name="Count">Their number.</param>
/// <param name="Kind">The kind of the first.</param>
/// <param name="Message">Why the first one failed.</param>
/// <param name="Cured">
/// The number that succeeded when retried with a larger inner sample. Only some are retried.
/// </param>
/// <param name="Uncured">The number that a larger inner sample did not cure, or could not.</param>
/// <param name="RefusedAt">A ξ that the caller's code refused by an exception, or else empty.</param>
internal sealed record Failures(long Count, FailureKind Kind, string Message, int Cured, int Uncured, Vec RefusedAt)
{
    public static Failures None { get; } = new(0, FailureKind.NonFiniteGradient, "", 0, 0, []);

    public static Codec<Failures> Wire { get; } =
        new(
            (to, all) =>
                to.Put(all.Count)
                    .Put((int)all.Kind)
                    .Put(Codec.Text, all.Message)
                    .Put(all.Cured)
                    .Put(all.Uncured)
                    .Put(all.RefusedAt),
            from =>
                new(
                    (long)from.Number(),
                    (FailureKind)from.Count(),
                    from.Take(Codec.Text),
                    from.Count(),
                    from.Count(),
                    from.Vector()
                )
        );

    /// <summary>Whether unlucky inner samples are the main cause, so that a larger one would help.</summary>
    public bool IsCurable => Cured > 0 && Cured >= Uncured;

    /// <summary>
    /// Whether the failures can be left out of this many draws without harm. All must be due to unlucky inner samples,
    /// and so few that even values five standard deviations out would move the mean by only a quarter of its standard
    /// error.
    /// </summary>
    public bool AreNegligibleIn(long draws) => Uncured == 0 && Count <= Math.Sqrt(draws) / 20;

    public Failures And(Failures other) =>
        (Count == 0 || Uncured == 0 && other.Uncured > 0 ? other : this) with
        {
            Count = Count + other.Count,
            Cured = Cured + other.Cured,
            Uncured = Uncured + other.Uncured,
        };
}

/// <summary>The sum of a statistic over consecutive draws, without those that failed.</summary>
internal sealed record Group(int Count, Vec Sum, long Cost, Failures Failures)
{
    public static Codec<Group> Wire { get; } =
        new(
            (to, group) => to.Put(group.Count).Put(group.Sum).Put(group.Cost).Put(Failures.Wire, group.Failures),
            from => new(from.Count(), from.Vector(), (long)from.Number(), from.Take(Failures.Wire))
        );

    /// <summary>The group as if each draw had come this many times, at no more cost.</summary>
    public Group Times(int times) =>
        new(times * Count, times * Sum, Cost, Failures with { Count = times * Failures.Count });
}

/// <summary>
/// The values of a statistic over some draws, summed in consecutive groups. The group means give a batch-means standard
/// error, which allows for autocorrelation in a chain.
/// </summary>
internal sealed class Sample(IReadOnlyList<Group> groups)
{
    private readonly Group[] filled = [.. groups.Where(group => group.Count > 0)];

    public int Count { get; } = groups.Sum(group => group.Count);

    public long Cost => groups.Sum(group => group.Cost);

    public Failures Failures { get; } =
        groups.Aggregate(Failures.None, (all, group) => group.Failures.Count == 0 ? all : all.And(group.Failures));

    /// <summary>Whether most draws succeeded.</summary>
    public bool IsUsable => Count > Failures.Count && Mean.IsFinite;

    public Vec Mean { get; } = MeanOf([.. groups.Where(group => group.Count > 0)]);

    public IReadOnlyList<Vec> GroupMeans => [.. filled.Select(group => group.Sum / group.Count)];

    public Vec StandardError =>
        VecAlgebra.RootMeanSquare([.. GroupMeans.Select(mean => mean - Mean)]) / Math.Sqrt(filled.Length - 1);

    private static Vec MeanOf(Group[] filled) =>
        filled.Length == 0
            ? []
            : filled.Select(group => group.Sum).Aggregate((a, b) => a + b) / filled.Sum(group => group.Count);
}

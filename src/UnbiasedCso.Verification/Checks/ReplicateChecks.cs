using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Verification;

/// <summary>Checks of replicates that were made elsewhere, in any language.</summary>
public static class ReplicateChecks
{
    private const int FewestAtLevel = 20;
    private const string Malformed = "Replicates must be finite and non-empty, and must all have the same length.";

    /// <summary>
    /// Checks that the replicates have a finite variance and, if a true value is given, that their mean equals it.
    /// </summary>
    public static Fin<ImmutableArray<CheckResult>> Run(
        IReadOnlyList<Vec> replicates,
        Vec? truth,
        CheckOptions options
    ) =>
        from _ in Failure.Require((replicates.Count >= 2, "At least 2 replicates are needed."))
        let count = replicates[0].Count
        from __ in Failure.Require(
            (AreWellFormed(replicates), Malformed),
            (
                truth is not { } given || (given.Count == count && given.IsFinite),
                Invariant($"The truth must have a finite value for each of the {count} coordinates.")
            )
        )
        select Judge(replicates, truth, options.Valid());

    /// <summary>
    /// Checks only that scalar replicates have a finite variance. It is far faster than <see cref="Run"/>.
    /// </summary>
    public static Fin<CheckResult> Variance(Vec replicates, CheckOptions options) =>
        from _ in Failure.Require(
            (replicates.Count >= 2 && replicates.IsFinite, "At least 2 replicates are needed, all finite.")
        )
        select TailTest.Decide(replicates, options.Valid()) with
        {
            Replicates = replicates.Count,
        };

    /// <summary>
    /// Recovers a level profile from single-term replicates Δ_L / P(L), estimating P by each level's share of the rows.
    /// It covers consecutive levels from the lowest, as long as each has at least 20 rows, and is None if that gives
    /// fewer than four. If no costs are given, the cost is taken to double at each level.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// There are no replicates, they are not finite vectors of one length, or there is not one level and (if costs are
    /// given) one cost for each.
    /// </exception>
    public static Option<LevelProfile> Profile(
        IReadOnlyList<Vec> replicates,
        IReadOnlyList<int> levels,
        IReadOnlyList<double>? costs,
        CheckOptions options
    )
    {
        if (replicates.Count == 0)
            throw new ArgumentException("At least one replicate is needed.", nameof(replicates));
        if (!AreWellFormed(replicates))
            throw new ArgumentException(Malformed, nameof(replicates));
        RequireOneEach(levels.Count, nameof(levels));
        RequireOneEach(costs?.Count ?? replicates.Count, nameof(costs));
        void RequireOneEach(int count, string name)
        {
            if (count != replicates.Count)
                throw new ArgumentException(
                    Invariant($"There are {replicates.Count} replicates, but {count} {name}."),
                    name
                );
        }

        var rowsAt = Enumerable.Range(0, replicates.Count).ToLookup(row => levels[row]);
        LevelStatistics At(int level)
        {
            var share = (double)rowsAt[level].Count() / replicates.Count;
            var increments = rowsAt[level].Select(row => share * replicates[row]).ToArray();
            var plain = Moments.Of(increments);
            var squares = Moments.Of(increments.Select(increment => Vec.Of(increment.Dot(increment))));

            // The share is an estimate too, and enters squared.
            var error = double.Hypot(squares.StandardError[0], 2 * squares.Mean[0] / Math.Sqrt(increments.Length));
            return new(
                plain.Mean,
                plain.StandardError,
                squares.Mean[0],
                error,
                rowsAt[level].Average(row => costs?[row] ?? Math.Pow(2, level))
            );
        }

        ImmutableArray<LevelStatistics> found =
        [
            .. Enumerable.Range(levels.Min(), 63).TakeWhile(level => rowsAt[level].Count() >= FewestAtLevel).Select(At),
        ];
        return found.Length >= 4 ? new LevelProfile(found, options) : default(Option<LevelProfile>);
    }

    private static bool AreWellFormed(IReadOnlyList<Vec> replicates) =>
        replicates[0].Count > 0 && replicates.All(row => row.Count == replicates[0].Count && row.IsFinite);

    private static ImmutableArray<CheckResult> Judge(IReadOnlyList<Vec> replicates, Vec? truth, CheckOptions options)
    {
        var evidence = Evidence.Of(truth is { } centre ? [.. replicates.Select(row => row - centre)] : replicates);
        var tails = TailTest.Decide(evidence, options) with { Replicates = replicates.Count };
        if (truth is not { } known)
            return [tails];

        // A true value of zero gives no scale. The bias is then judged against the replicates' standard deviation,
        // which works in any units.
        double? size = known.Any(x => x != 0) ? MeanTest.Norm(known) : null;
        var mean = MeanTest.Decide("unbiased", evidence.Moments, size, options) with { Replicates = replicates.Count };
        return [MeanTest.Supported(mean, tails), tails];
    }
}

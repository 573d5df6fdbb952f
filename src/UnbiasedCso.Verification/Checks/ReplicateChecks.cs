using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Verification;

/// <summary>Checks of replicates that were made elsewhere, in any language.</summary>
public static class ReplicateChecks
{
    private const int FewestAtLevel = 20;

    /// <summary>Whether their mean is the truth, if it is given, and whether their variance is finite.</summary>
    public static Fin<ImmutableArray<CheckResult>> Run(
        IReadOnlyList<Vec> replicates,
        Vec? truth,
        CheckOptions options
    ) =>
        from _ in Failure.Require((replicates.Count >= 2, "At least 2 replicates are needed."))
        let count = replicates[0].Count
        from __ in Failure.Require(
            (
                count > 0 && replicates.All(row => row.Count == count && row.IsFinite),
                "Replicates must be finite, and of one length."
            ),
            (
                truth is not { } given || (given.Count == count && given.IsFinite),
                Invariant($"The truth must have a finite value for each of the {count} coordinates.")
            )
        )
        select Judge(replicates, truth, options.Valid());

    /// <summary>
    /// The check of finite variance alone, for replicates of one number. It is far quicker than both checks.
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
    /// The increments behind single-term replicates Δ_L / P(L), with each level's share of the rows for P. It runs from
    /// the lowest level for as long as each has 20 rows, and is none if that gives fewer than four. Without costs, they
    /// double.
    /// </summary>
    public static Option<LevelProfile> Profile(
        IReadOnlyList<Vec> replicates,
        IReadOnlyList<int> levels,
        IReadOnlyList<double>? costs,
        CheckOptions options
    )
    {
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

    private static ImmutableArray<CheckResult> Judge(IReadOnlyList<Vec> replicates, Vec? truth, CheckOptions options)
    {
        var evidence = Evidence.Of(truth is { } centre ? [.. replicates.Select(row => row - centre)] : replicates);
        var tails = TailTest.Decide(evidence, options) with { Replicates = replicates.Count };
        if (truth is not { } known)
            return [tails];

        // A truth of zero has no size, so a bias is then held to the replicates' own spread, in any units.
        double? size = known.Any(x => x != 0) ? MeanTest.Norm(known) : null;
        var mean = MeanTest.Decide("unbiased", evidence.Moments, size, options) with { Replicates = replicates.Count };
        return [MeanTest.Supported(mean, tails), tails];
    }
}

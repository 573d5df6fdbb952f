using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Verification;

namespace UnbiasedCso;

/// <summary>Tests on fresh draws whether rare replicates that a gradient lacks could change its mean.</summary>
/// <param name="Target">The quantity that was estimated.</param>
/// <param name="Sample">The moments of the replicates.</param>
/// <param name="Fresh">The source of the fresh draws, which makes fewer once the time limit has passed.</param>
internal sealed record GradientTails<TX>(Target<TX> Target, Moments Sample, TimedSample Fresh)
{
    // The tail of level 0 is tested on as many draws as there are replicates, within these limits. It is first screened
    // on an eighth of them.
    private const int FewestDraws = 400;
    private const int MostDraws = 65_536;
    private const int Screening = 8;

    // These bound the memory that a gradient with many coordinates needs.
    private const int MostScreenedNumbers = 10_000_000;
    private const int MostSuspects = 16;

    // An increment below this fraction of the gradient is rounding error.
    private const double Rounding = 1e-10;

    private static readonly Reason SlowDecay = new(
        ReasonKind.HeavyTail,
        "The gradient still changes as the inner sample grows, at sizes that the replicates seldom reach, so it may be "
            + "off by more than its standard error. Raise the estimator's BaseLength. If rare inner draws dominate "
            + "g, set the objective's AdaptProposal or Proposal. The inner mean may also lie on a kink of f."
    );

    private static readonly Reason InfiniteVariance = new(
        ReasonKind.HeavyTail,
        "A few replicates dominate the gradient, so its variance may be infinite and the standard error too small. If "
            + "rare inner draws dominate g, use importance sampling: set the objective's AdaptProposal or Proposal."
    );

    private double RoundingError { get; } = Rounding * Sample.Mean.Max(Math.Abs);

    /// <summary>One reason if the standard error cannot be trusted, and otherwise none.</summary>
    public IEnumerable<Reason> Reasons(IEstimator estimator, Rng rng)
    {
        var levels = estimator is Coupled && Target.IsLinear ? null : Multilevel.Within(estimator);
        if (
            levels is { IsTruncated: false }
            && UnseenLevels.MayMatter(levels.Levels, Sample.Count, (last, runs) =>
                Measure(levels.Scheme, last, runs, rng.Split(last).Split(runs))
            )
        )
            return [SlowDecay];

        // The level law gives even a sound estimator a heavy tail, so only its level 0 is tested.
        var plain = levels is null
            ? estimator.Estimate(Target).Select(found => found.Map(estimate => estimate.Value))
            : levels.Scheme.Run(Target, 0, 0).Select(found => found.Map(increments => increments.Values[0]));
        return HasInfiniteVariance(plain, rng.Split(0)) ? [InfiniteVariance] : [];
    }

    private Vec Measure(ILevelScheme scheme, int last, int runs, Rng rng)
    {
        var errors = Sample.StandardError.Map(error => error + RoundingError);
        var run = scheme
            .Run(Target, 0, last)
            .Select(found =>
                found.Map(levels => UnseenLevels.Statistic([.. levels.Values.SelectMany(value => value)], errors))
            );
        return Successes(run, runs, rng) is [_, ..] all ? Moments.Of(all).Mean : [];
    }

    /// <summary>
    /// Applies the tail-index test to each coordinate. A light tail can look heavy near its start, so a failure on a
    /// small sample must be confirmed on one as large as the gradient's own.
    /// </summary>
    private bool HasInfiniteVariance(Rand<LanguageExt.Fin<Vec>> replicate, Rng rng)
    {
        // The coordinates that fail on fresh draws, heaviest first.
        int[] Failing(int[] coordinates, long count)
        {
            var kept = replicate.Select(found => found.Map(value => Vec.From(coordinates.Select(i => value[i]))));
            var all = coordinates.Length > 0 ? Successes(kept, (int)count, rng.Split(count)) : [];
            return
            [
                .. from column in coordinates.Index()
                where all.Length > 1
                let test = HeavyTails.Test([.. all.Select(draw => draw[column.Index])])
                where test.Verdict == Verdict.Fail
                orderby test.Index
                select column.Item,
            ];
        }
        var draws = Math.Min(Sample.Count, MostDraws);
        int[] noisy = [.. Sample.StandardError.Index().Where(one => one.Item > RoundingError).Select(one => one.Index)];
        if (draws < FewestDraws || noisy.Length == 0)
            return false;
        var suspects = Failing(noisy, Math.Min(draws / Screening, MostScreenedNumbers / noisy.Length));
        return Failing([.. suspects.Take(MostSuspects)], draws).Length > 0;
    }

    /// <summary>A test has no result of its own to lose, so a draw that fails is left out.</summary>
    private Vec[] Successes(Rand<LanguageExt.Fin<Vec>> draw, int count, Rng rng) =>
        [
            .. Fresh
                .Each(
                    Batch.Of(draw.Select(found => found.Match(value => value, _ => Vec.Zeros(0)))),
                    count,
                    Codec.Vector,
                    rng,
                    new("tails", 0, count)
                )
                .Where(value => value.Count > 0 && value.IsFinite),
        ];
}

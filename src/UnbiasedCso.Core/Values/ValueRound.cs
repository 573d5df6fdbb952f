using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Values;

/// <summary>
/// One round of fresh draws at several levels, in batches. Each batch takes consecutive draws of Z and covers every
/// level of the round. It is therefore a replicate of the whole multilevel sum, even if Z comes from a chain.
/// </summary>
/// <param name="Batches">For each batch, the sample at each level.</param>
/// <param name="Failures">The first failure of each batch, which ends that batch.</param>
internal sealed record ValueRound(ImmutableArray<ImmutableArray<LevelSample>> Batches, Failures Failures)
{
    // One draw from a source of random numbers takes up to this many blocks of the generator.
    private const ulong BlocksInADraw = 16;

    // If a failure was caused by unlucky inner draws, doubling the inner sample this many times should remove it.
    private const int DoublingsToCure = 12;

    private static readonly Codec<ValueRound> Wire = new(
        (to, round) => to.Put(LevelSample.Wire.Many().Many(), round.Batches).Put(Failures.Wire, round.Failures),
        from => new(from.Take(LevelSample.Wire.Many().Many()), from.Take(Failures.Wire))
    );

    /// <summary>The sample at each level, over all batches.</summary>
    public ImmutableArray<LevelSample> Levels => Batches.Aggregate(Merged);

    public static ImmutableArray<LevelSample> Merged(
        ImmutableArray<LevelSample> some,
        ImmutableArray<LevelSample> more
    ) =>
        [
            .. Enumerable
                .Range(0, Math.Max(some.Length, more.Length))
                .Select(level =>
                    (some.ElementAtOrDefault(level) ?? LevelSample.Empty).And(
                        more.ElementAtOrDefault(level) ?? LevelSample.Empty
                    )
                ),
        ];

    /// <param name="draws">The values of Z, by index.</param>
    /// <param name="estimator">Gives the scheme.</param>
    /// <param name="xi">ξ.</param>
    /// <param name="shape">The number of batches, and the draws that each has at each level.</param>
    /// <param name="rng">Draw i takes its inner draws from stream i.</param>
    /// <param name="executor">Runs the batches.</param>
    public static ValueRound Of(
        Func<int, OuterDraw> draws,
        IEstimator estimator,
        Vec xi,
        (int Batches, int[] Counts) shape,
        Rng rng,
        IExecutor executor
    )
    {
        ValueRound Batch(int batch)
        {
            var (index, failures) = (batch * shape.Counts.Sum(), Failures.None);
            IEnumerable<Estimate> At(int level)
            {
                var levelDraw = new LevelDraw(estimator, level);
                for (var i = 0; i < shape.Counts[level] && failures.Count == 0; i++, index++)
                {
                    var (draw, stream) = (draws(index), rng.Split(index));
                    var (result, next) = draw.Gradient(levelDraw, xi)(stream);

                    // A nested draw reports a cost of one, so its true work is inferred from the random numbers used.
                    if (result.Bind(Finite).TryGet(out var found, out var error))
                        yield return found with
                        {
                            Cost = Math.Max(found.Cost, (long)(next.Position / BlocksInADraw)),
                        };
                    else
                        failures = Diagnosed(Failure.Of(error), draw, estimator, xi, stream);
                }
            }
            ImmutableArray<LevelSample> levels = [.. shape.Counts.Select((_, level) => LevelSample.Of(At(level)))];
            return new([levels], failures);
        }

        var all = executor.Map(shape.Batches, Batch, Wire);
        return new(
            [.. all.SelectMany(batch => batch.Batches)],
            all.Aggregate(Failures.None, (failures, batch) =>
                batch.Failures.Count == 0 ? failures : failures.And(batch.Failures)
            )
        );
    }

    /// <summary>
    /// The effect of a Markov chain of Z on a plan's sum: the lag-1 autocorrelation of the batch means, and the factor
    /// by which the variance exceeds that of independent draws.
    /// </summary>
    public (double Correlation, double Inflation) Dependence(LevelPlan plan)
    {
        var (mean, independent) = (plan.Mean(Levels), plan.Variance(Levels));
        Vec deviations = [.. Batches.Select(batch => plan.Mean(batch) - mean)];
        var (count, squares) = (deviations.Count, deviations.Dot(deviations));
        if (!(independent > 0 && squares > 0))
            return (0, 1);
        var correlation = deviations.Slice(1, count - 1).Dot(deviations.Slice(0, count - 1)) / squares;

        // The mean of an AR(1) series has (1 + ρ) / (1 − ρ) times the variance that independence would give.
        var rho = Math.Clamp(correlation, 0, 0.9);
        return (correlation, Math.Max(1, (1 + rho) / (1 - rho) * squares / (count * (count - 1)) / independent));
    }

    private static Fin<Estimate> Finite(Estimate estimate) =>
        double.IsFinite(estimate.Value.Dot(estimate.Value))
            ? estimate
            : new Failure(
                FailureKind.NonFiniteGradient,
                Invariant($"f or its square is not finite: f is {estimate.Value[0]}.")
            );

    private static Failures Diagnosed(Failure failure, OuterDraw draw, IEstimator estimator, Vec xi, Rng rng)
    {
        var larger = EstimatorPlan.Resized(estimator, DoublingsToCure, NestedValue.Resizable);
        var isCurable =
            failure.Kind == FailureKind.NonFiniteGradient
            && larger != estimator
            && draw.Gradient(new LevelDraw(larger, 0), xi).Run(rng.Split(-1)).IsSucc;
        return isCurable
            ? new(1, failure.Kind, failure.Message, Cured: 1, Uncured: 0, [])
            : new(1, failure.Kind, failure.Message + draw.Locate(xi), Cured: 0, Uncured: 1, []);
    }
}

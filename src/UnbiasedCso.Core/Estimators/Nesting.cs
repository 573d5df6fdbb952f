using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Builds unbiased estimates of f(E[g(X)]) that can serve as the draws of an enclosing expectation, to any depth (Syed
/// and Wang). They are made afresh for each state of the enclosing expectation, so they are not tuned.
/// </summary>
public static class Nesting
{
    /// <summary>The draws, or pairs of chains, at level 0 unless the caller says otherwise.</summary>
    public const int DefaultSize = 8;

    // At a kink the increments' second moments fall at the rate 1.5, and their cost grows at the rate 1. A rate between
    // the two keeps both the variance and the cost finite.
    private const double Rate = 1.3;
    private const double Share = 0.25;

    private const int PilotPairs = 10;

    private static readonly LevelLaw Levels = LevelLaw
        .TableWithTail([1 - Share, Share * (1 - Pow(2, -Rate))], Rate)
        .ThrowIfFail();

    /// <summary>
    /// Chooses the estimator for a law with exact draws or coupled chains. For chains, a short pilot on a separate
    /// stream sets the coupling plan. Each pair averages many states, so level 0 has one pair for every
    /// <see cref="DefaultSize"/> of the size, and at least one.
    /// </summary>
    public static Fin<Multilevel> For<TX>(InnerLaw<TX> law, int size = DefaultSize)
    {
        Multilevel Over(ILevelScheme scheme) => new(scheme, Levels, MultilevelForm.Summed);
        return size < 1 ? Failure.Invalid(Invariant($"A nested sample needs a size of at least 1, not {size}."))
            : law.Exact is not null ? Over(new AntitheticScheme(size) { SumsSmallData = true })
            : law.Coupled is null ? Failure.Invalid("An unbiased nested draw needs exact draws or a coupled kernel.")
            : CouplingPlan
                .Pilot(law, PilotPairs)
                .Run(Rng.FromSeed(0).Split(-1))
                .Map(plan => Over(new CoupledScheme(plan, Math.Max(1, size / DefaultSize))));
    }

    /// <summary>The draws of one estimate, before g and f are known.</summary>
    public static Rand<Fin<NestedSample<TX>>> Sample<TX>(Multilevel estimator, InnerLaw<TX> law) =>
        estimator.Levels.Draw.Bind<int, Fin<NestedSample<TX>>>(level =>
            rng =>
            {
                // The scheme passes each block to Φ once. This Φ computes nothing, and only stores the block.
                var blocks = new List<(Weighted<TX>[], double)>(level + 1);
                var keeping = new Target<TX>(law, 0, (_, _) => null, mean => mean)
                {
                    OfSample = (states, total) =>
                    {
                        blocks.Add((states.ToArray(), total));
                        return default(Vec);
                    },
                };
                var (run, next) = estimator.Scheme.RunWith((phi, _, _, block) => phi(block), keeping, 0, level)(rng);
                return (run.Map(_ => new NestedSample<TX>(estimator.Levels, blocks)), next);
            }
        );
}

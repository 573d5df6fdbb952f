using UnbiasedCso.Core.Estimators;
using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>How the second moments of the multilevel increments fall with the level.</summary>
internal enum Decay
{
    /// <summary>Faster than the cost grows, so the unbiased estimator has a finite variance.</summary>
    Fast,

    /// <summary>Too slowly, because the gradient of f jumps.</summary>
    Kink,

    /// <summary>Too slowly although f is smooth, because rare inner draws dominate the mean of g.</summary>
    HeavyTail,

    /// <summary>There are no increments, because all data are summed.</summary>
    Summed,
}

/// <summary>The changes that tuning makes to the caller's estimators.</summary>
/// <param name="Doublings">The number of times that the inner sample of level 0 is doubled.</param>
/// <param name="LeastDoublings">
/// The fewest doublings allowed. A smaller inner sample has been seen to miss rare events, or to let the inner mean
/// leave the domain of f.
/// </param>
/// <param name="Share">P(L ≥ 1).</param>
/// <param name="Decay">How fast the increments were found to decay.</param>
internal sealed record EstimatorSettings(
    int Doublings = 0,
    int LeastDoublings = -2,
    double Share = 0.35,
    Decay Decay = 0
);

/// <summary>The tuned estimators of the objective and of each limit.</summary>
/// <param name="Settings">What they are built from.</param>
/// <param name="Plain">The estimators that give one estimate each.</param>
/// <param name="Each">The estimators in use. Each returns <paramref name="Parts"/> estimates, concatenated.</param>
/// <param name="Parts">One, or two at a kink, or one for each level while increments are measured.</param>
internal sealed record EstimatorPlan(
    EstimatorSettings Settings,
    ImmutableArray<IEstimator> Plain,
    ImmutableArray<IEstimator> Each,
    int Parts
)
{
    // Second moments fall fourfold by level and costs double, so P(l) ∝ 2^(−1.5 l) minimises their product.
    private const double LevelRate = 1.5;

    // For an uncoupled chain the increments stay as noisy as level 0, so a larger base only serves as burn-in.
    private const int LargestChainBase = 32;
    private const int LargestBase = 1 << 16;

    public bool HasLevels => Plain.All(estimator => Multilevel.Within(estimator) is not null);

    /// <summary>
    /// Whether all the estimators are antithetic and untruncated. They are then unbiased, and the decay of their
    /// increments determines whether the variance is finite.
    /// </summary>
    public bool IsUnbiased => Plain.All(IsAntithetic);

    /// <summary>Whether every estimate is the whole sum over Z and X, so that all draws are the same.</summary>
    public bool IsExact => Settings.Decay == Decay.Summed;

    public bool IsExtrapolated => Each[0] is Extrapolated;

    /// <summary>
    /// The estimator that is reported in the answer. It gives one estimate, and is truncated if the one in use is.
    /// </summary>
    public IEstimator Reported => Each[0] is Extrapolated both ? both with { WithCoarse = false } : Each[0];

    public static EstimatorPlan For(AdaptiveApproximation solver, EstimatorSettings settings)
    {
        var choosesLevels = solver.Tunable.HasFlag(Tunable.Levels);
        IEstimator Tuned(int function)
        {
            if (settings.Decay == Decay.Summed)
                return new ExactSum();
            var sized = Resized(solver.OracleOf(function).Estimator, settings.Doublings, solver.Tunable);
            return choosesLevels && IsAntithetic(sized)
                ? LevelLaw
                    .TableWithTail([1 - settings.Share, settings.Share * (1 - Pow(2, -LevelRate))], LevelRate)
                    .Match(law => Changed(sized, levels => levels with { Levels = law }), _ => sized)
                : sized;
        }

        ImmutableArray<IEstimator> plain = [.. Enumerable.Range(0, 1 + solver.Limits.Count).Select(Tuned)];
        return choosesLevels && settings.Decay == Decay.Kink
            ? new(settings, plain, [.. plain.Select(each => new Extrapolated(Multilevel.Within(each)!.Scheme))], 2)
            : new(settings, plain, plain, 1);
    }

    /// <summary>The plan that gives the increments of levels 0 to <paramref name="last"/> as its parts.</summary>
    public EstimatorPlan ByLevel(int last) =>
        this with
        {
            Each = [.. Plain.Select(each => new AllLevels(Multilevel.Within(each)!.Scheme, last))],
            Parts = last + 1,
        };

    /// <summary>The plan with its inner sample doubled some times. Tuning may not shrink it again.</summary>
    public EstimatorPlan Enlarged(AdaptiveApproximation solver, int doublings) =>
        For(
            solver,
            Settings with
            {
                Doublings = Settings.Doublings + doublings,
                LeastDoublings = Settings.Doublings + doublings,
            }
        );

    public bool HasSameSize(EstimatorPlan other) =>
        Plain
            .Select(each => Multilevel.Within(each)?.Scheme)
            .SequenceEqual(other.Plain.Select(each => Multilevel.Within(each)?.Scheme));

    /// <summary>
    /// Returns the estimator with its level 0 doubled or halved some times, as far as the tunable settings allow.
    /// </summary>
    public static IEstimator Resized(IEstimator estimator, int doublings, Tunable tunable)
    {
        int Scaled(int size, int least, int most) =>
            (int)Math.Clamp(Math.ScaleB(size, doublings), least, Math.Max(least, most));
        var scheme = Multilevel.Within(estimator)?.Scheme;
        var resized = scheme switch
        {
            CoupledScheme { Plan: var plan } coupled when tunable.HasFlag(Tunable.Plan) => coupled with
            {
                Plan = plan with
                {
                    Length = Scaled(plan.Length, Math.Min(plan.Length, 4 * plan.BurnIn + 1), LargestBase),
                },
            },
            _ when !tunable.HasFlag(Tunable.Base) => scheme,
            CoupledScheme coupled => coupled with { Base = Scaled(coupled.Base, 1, LargestBase) },
            AntitheticScheme exact => exact with { Base = Scaled(exact.Base, 1, LargestBase) },
            SingleChainScheme chain => chain with { Base = Scaled(chain.Base, 1, LargestChainBase) },
            RestartScheme chain => chain with { Base = Scaled(chain.Base, 1, LargestChainBase) },
            _ => scheme,
        };
        return Equals(resized, scheme) ? estimator : Changed(estimator, levels => levels with { Scheme = resized! });
    }

    private static bool IsAntithetic(IEstimator estimator) =>
        !estimator.IsTruncated && Multilevel.Within(estimator)?.Scheme.IsAntithetic() is true;

    private static IEstimator Changed(IEstimator estimator, Func<Multilevel, Multilevel> change) =>
        estimator is Coupled coupled ? new Coupled(change(coupled.Levels)) : change((Multilevel)estimator);
}

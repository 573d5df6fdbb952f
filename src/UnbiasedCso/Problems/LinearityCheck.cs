using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// Checks the caller's claim that f is linear in u. An estimator that relies on it leaves out the correction for bias.
/// </summary>
internal static class LinearityCheck
{
    private const int States = 6;
    private const int StepsApart = 4;

    // A gap below this fraction of the numbers involved is rounding error.
    private const double Rounding = 1e-10;

    private static readonly Reason NotLinear = new(
        ReasonKind.Truncated,
        "IsLinear is set, but f is not linear in u, so the estimates are biased. Remove IsLinear. It concerns f and "
            + "the inner mean u, and not g or ξ."
    );

    /// <summary>A reason, if the estimator relies on a linearity that one of the targets lacks.</summary>
    public static IEnumerable<Reason> Of<TX>(IEstimator estimator, IEnumerable<Target<TX>> targets, Rng rng) =>
        estimator is Coupled or Linear
        && targets.Where((target, i) => Failures.UnlessRefused(() => IsCurved(target, rng.Split(i)), false)).Any()
            ? [NotLinear]
            : [];

    /// <summary>Whether Φ at the midpoint of two draws of h differs from the mean of Φ at those draws.</summary>
    private static bool IsCurved<TX>(Target<TX> target, Rng rng)
    {
        if (target is not { IsLinear: true, Law.Kernel: { } kernel })
            return false;
        Vec Statistic(TX state)
        {
            var value = new double[target.Size];
            target.Statistic(state, value);
            return Vec.Own(value);
        }
        static double Size(Vec vector) => vector.Sum(Math.Abs);
        bool Bends(Vec first, Vec second)
        {
            var (left, right) = (target.Phi(first), target.Phi(second));
            var gap = target.Phi(0.5 * (first + second)) - 0.5 * (left + right);
            return Size(gap) > Rounding * (Size(left) + Size(right) + 1e-3 * (Size(first) + Size(second)));
        }
        var chain = kernel.Times(StepsApart).Chain(target.Law.Start.Run(rng), rng.Split(0));
        Vec[] draws = [.. chain.Take(States).Select(step => Statistic(step.State))];
        return draws.Zip(draws.Skip(1), Bends).Contains(true);
    }
}

using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// Checks the log density that the caller gave for a law that depends on ξ against the sampler's own, where the sampler
/// has one. A wrong density gives a wrong gradient, and noisy values of f reveal only a large error in that.
/// </summary>
internal static class DensityCheck
{
    private const int Trials = 7;
    private const int StepsApart = 16;

    // Slopes that differ by less than this fraction agree.
    private const double Agreement = 1e-3;

    // Two gaps that differ by less than this fraction are the same gap.
    private const double Constancy = 0.01;

    // The scale of ξ is not known here, so the finite differences take each of these relative steps.
    private static readonly double[] Steps = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12];

    /// <summary>A reason for each of the objective's densities that contradicts its sampler at ξ.</summary>
    public static IEnumerable<Reason> Of<TZ, TX>(Objective<TZ, TX> objective, TZ[] outerDraws, Vec xi, Rng rng)
    {
        // One trial can be misled by a state that lies on a kink of the density, so the majority decides.
        bool Mostly(Func<TZ, Rng, bool> fails) =>
            2 * Enumerable.Range(0, Trials).Count(i => fails(outerDraws[i % outerDraws.Length], rng.Split(i))) > Trials;
        if (
            objective is { InnerAt: { } inner, InnerLogDensity: { } ofInner }
            && Mostly((z, own) => Contradicts(at => inner(z, at), (x, at) => ofInner(z, x, at), xi, own))
        )
            yield return Mismatch("Inner");
        if (
            objective is { OuterAt: { } outer, OuterLogDensity: { } ofOuter }
            && Mostly((_, own) => Contradicts(outer, ofOuter, xi, own))
        )
            yield return Mismatch("Outer");
    }

    private static Reason Mismatch(string law) =>
        new(
            ReasonKind.GradientMismatch,
            $"{law}LogDensity does not change with ξ as the density of {law}At does, so the gradient is wrong. Make "
                + "the two agree, and do not read a Real's Value in it."
        );

    /// <summary>
    /// Compares the two slopes in ξ of log p(x) − log p(y), for two states of the law. Terms that are free of x or of ξ
    /// cancel in it. The sampler's slope is a finite difference, whose error from curvature or rounding changes with
    /// the step. So only a gap that stays the same at two steps, and vanishes at none, is a contradiction.
    /// </summary>
    private static bool Contradicts<T>(Func<Vec, InnerLaw<T>> lawAt, Func<T, RealVec, Real> given, Vec xi, Rng rng)
    {
        var law = lawAt(xi);
        if (law is not { UnnormalisedLogDensity: { } own, Kernel: { } kernel })
            return false;
        var states = kernel.Times(StepsApart).Chain(law.Start.Run(rng), rng.Split(0)).Take(2).ToArray();
        var (x, y) = (states[0].State, states[1].State);

        // A log density that is always 0 says that the law's dependence on ξ is to be ignored.
        if (Derivative.Of(at => given(x, at), xi) is (0, var score) && score.All(entry => entry == 0))
            return false;
        var weights = Draw.Uniform.Repeat(xi.Count).Run(rng.Split(1));
        Vec direction = [.. xi.Zip(weights, (at, weight) => (1 + Math.Abs(at)) * weight)];
        var slope = Derivative.Of(at => given(x, at) - given(y, at), xi).Gradient.Dot(direction);
        double Gap(double step)
        {
            try
            {
                var moved = lawAt(xi + step * direction).UnnormalisedLogDensity;
                return moved is null ? double.NaN : (moved(x) - moved(y) - (own(x) - own(y))) / step - slope;
            }
            catch (Exception refusal) when (refusal is ArgumentException or InvalidInputException)
            {
                // The step has left the values of ξ at which the law exists.
                return double.NaN;
            }
        }
        var gaps = Array.ConvertAll(Steps, Gap);
        return !gaps.Any(gap => Math.Abs(gap) <= Agreement * Math.Abs(slope))
            && gaps.Zip(gaps.Skip(1), (gap, next) => Math.Abs(gap - next) < Constancy * Math.Abs(gap)).Contains(true);
    }
}

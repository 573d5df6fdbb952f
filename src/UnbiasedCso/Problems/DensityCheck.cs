using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// Checks the log density that the caller gave for a law that depends on ξ against the sampler's own, where the sampler
/// has one. A wrong density gives a wrong gradient, and the values of f are often too noisy to reveal that.
/// </summary>
/// <param name="Xi">Where the densities are compared.</param>
/// <param name="Rng">The generator for the states and the directions.</param>
/// <param name="Project">The projection onto the allowed values of ξ. Outside them the densities may differ.</param>
internal sealed record DensityCheck(Vec Xi, Rng Rng, Func<Vec, Vec> Project)
{
    private const int Trials = 7;
    private const int StepsApart = 16;

    // Slopes that differ by less than this fraction agree.
    private const double Agreement = 1e-3;

    // Two gaps that differ by less than this fraction are the same gap.
    private const double Constancy = 0.01;

    // The longest step of a finite difference, relative to 1 + |ξ|.
    private const double Longest = 0.01;

    // The scale of ξ is not known here, so the finite differences take each of these fractions of the longest step.
    private static readonly double[] Steps = [1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10];

    private enum Finding
    {
        NoContradiction,
        Contradiction,
        NotCompared,
    }

    /// <summary>A reason for each density that contradicts its sampler, and a note for each unchecked one.</summary>
    public RunVerdict Of<TZ, TX>(Objective<TZ, TX> objective, TZ[] outerDraws)
    {
        RunVerdict Verdict(string law, Func<TZ, Rng, Finding> trial) =>
            Majority(
                law,
                [.. Enumerable.Range(0, Trials).Select(i => trial(outerDraws[i % outerDraws.Length], Rng.Split(i)))]
            );
        var ofInner = objective is { InnerAt: { } inner, InnerLogDensity: { } innerDensity }
            ? Verdict("Inner", (z, rng) => Trial(at => inner(z, at), (x, at) => innerDensity(z, x, at), rng))
            : new();
        return objective is { OuterAt: { } outer, OuterLogDensity: { } outerDensity }
            ? ofInner.With(Verdict("Outer", (_, rng) => Trial(outer, outerDensity, rng)))
            : ofInner;
    }

    /// <summary>
    /// Whether a log density is always 0, by which the caller says that the law's dependence on ξ is to be ignored, as
    /// in Fisher's identity. It is tried at a second ξ too, since a true log density such as x ξ can vanish at one.
    /// </summary>
    public bool IsAlwaysZero<T>(InnerLaw<T> law, Func<T, RealVec, Real> given)
    {
        var states = TwoStates(law, Rng);
        bool Vanishes(Vec at) => states.All(state => given(state, at).Value == 0);
        return states.Length > 0
            && Vanishes(Xi)
            && Failures.UnlessRefused(() => Vanishes(Xi + Direction(Rng.Split(1))), false);
    }

    /// <summary>Two states of the law's chain, or none if it has no kernel.</summary>
    private static T[] TwoStates<T>(InnerLaw<T> law, Rng rng) =>
        law.Kernel is { } kernel
            ? [.. kernel.Times(StepsApart).Chain(law.Start.Run(rng), rng.Split(0)).Take(2).Select(step => step.State)]
            : [];

    /// <summary>One trial can be misled by a state that lies near a kink of the density.</summary>
    private static RunVerdict Majority(string law, Finding[] findings)
    {
        bool Mostly(Finding finding) => 2 * findings.Count(each => each == finding) > findings.Length;
        var mismatch = new Reason(
            ReasonKind.GradientMismatch,
            $"{law}LogDensity does not change with ξ as the density of {law}At does, so the gradient is wrong. Make "
                + "the two agree, and do not read a Real's Value in it."
        );
        var unverified = new Reason(
            ReasonKind.Unchecked,
            $"{law}LogDensity could not be checked: the sampler of {law}At has no density, or refuses nearby values "
                + "of ξ. If the two disagree, the result can be wrong without a warning."
        );
        return Mostly(Finding.Contradiction) ? RunVerdict.Of(mismatch)
            : Mostly(Finding.NotCompared) ? new() { Notes = [unverified] }
            : new();
    }

    private Finding Trial<T>(Func<Vec, InnerLaw<T>> lawAt, Func<T, RealVec, Real> given, Rng rng) =>
        Failures.UnlessRefused(() => Compared(lawAt, given, rng), Finding.NotCompared);

    /// <summary>
    /// Compares the two slopes in ξ of log p(x) − log p(y), for two states of the law. Terms that are free of x or of ξ
    /// cancel in it.
    /// </summary>
    private Finding Compared<T>(Func<Vec, InnerLaw<T>> lawAt, Func<T, RealVec, Real> given, Rng rng)
    {
        var law = lawAt(Xi);
        if (IsAlwaysZero(law, given))
            return Finding.NoContradiction;
        if (law.UnnormalisedLogDensity is not { } own || TwoStates(law, rng) is not [var x, var y])
            return Finding.NotCompared;

        var direction = Direction(rng.Split(1));
        (double Sampler, double Given) Slopes(double step)
        {
            // The caller's slope is taken in the middle of the step, since ξ itself may lie on a kink.
            var moved = lawAt(Xi + step * direction).UnnormalisedLogDensity ?? (_ => double.NaN);
            var gradient = Derivative.Of(at => given(x, at) - given(y, at), Xi + step / 2 * direction).Gradient;
            return ((moved(x) - moved(y) - (own(x) - own(y))) / step, gradient.Dot(direction));
        }
        (double Sampler, double Given)[] slopes = Array.ConvertAll(Steps, step =>
            Failures.UnlessRefused(() => Slopes(step), (double.NaN, double.NaN))
        );
        return slopes.All(slope => double.IsNaN(slope.Sampler - slope.Given)) ? Finding.NotCompared
            : Differ(slopes) ? Finding.Contradiction
            : Finding.NoContradiction;
    }

    /// <summary>
    /// A random step to an allowed value of ξ. It mixes the projections of two opposite steps unequally, so that it
    /// moves a coordinate on either of its bounds.
    /// </summary>
    private Vec Direction(Rng rng)
    {
        var weights = Draw.Uniform.Repeat(Xi.Count).Run(rng);
        Vec offset = [.. Xi.Zip(weights, (at, weight) => Longest * (1 + Math.Abs(at)) * weight)];
        return 0.75 * (Project(Xi + offset) - Xi) + 0.25 * (Project(Xi - offset) - Xi);
    }

    /// <summary>
    /// The sampler's slope is a finite difference, whose error from curvature or rounding changes with the step. So the
    /// slopes differ only if their gap stays the same at two steps, and vanishes at none. A step that is too short to
    /// change the sampler, although a longer one does, shows nothing.
    /// </summary>
    private static bool Differ((double Sampler, double Given)[] slopes)
    {
        var telling = slopes.Any(slope => Math.Abs(slope.Sampler) > 0)
            ? Array.FindAll(slopes, slope => slope.Sampler != 0)
            : slopes;
        var gaps = Array.ConvertAll(telling, slope => slope.Sampler - slope.Given);
        return !telling.Any(slope => Math.Abs(slope.Sampler - slope.Given) <= Agreement * Math.Abs(slope.Given))
            && gaps.Zip(gaps.Skip(1), (gap, next) => Math.Abs(gap - next) < Constancy * Math.Abs(gap)).Contains(true);
    }
}

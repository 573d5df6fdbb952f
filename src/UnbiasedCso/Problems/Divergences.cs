using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Warns if too many Hamiltonian trajectories (paths) diverged.</summary>
internal static class Divergences
{
    private const double HarmlessShare = 2e-4;
    private const double Rounding = 1e-14;
    private const int ProbeStream = 6;

    /// <summary>Runs chains of some laws for about 1% of a run's cost, and judges their paths.</summary>
    public static IEnumerable<Reason> Probe<TX>(InnerLaw<TX>[] laws, long cost, RunOptions run, string whose)
    {
        if (laws.Any(law => law is not { Exact: null, Kernel: not null }))
            return [];
        var (rng, steps) = (run.Rng.Split(ProbeStream), (int)Math.Clamp(cost / (100 * laws.Length), 1, 5000));
        var states = laws.SelectMany(
            (law, i) => law.Kernel!.Chain(law.Start.Run(rng.Split(~i)), rng.Split(i)).Take(steps)
        );
        DensityScope.ForgetDivergences();
        return Reasons(states.Average(step => DensityScope.TakeDivergence(step.State) ? 1 : 0), whose);
    }

    /// <summary>One reason if too many paths diverged, and otherwise none.</summary>
    /// <param name="share">The share that diverged. An unbiased estimate may be negative, so its size counts.</param>
    /// <param name="whose">The words before "paths" in the message, such as "the" or "the inner chains'".</param>
    /// <param name="hasShortenedStep">
    /// Whether the leapfrog step was already shortened. In a funnel a shorter step makes divergences rare long before
    /// the chains reach the neck, so any divergence then gives a warning.
    /// </param>
    public static IEnumerable<Reason> Reasons(double share, string whose, bool hasShortenedStep = false)
    {
        if (!(Math.Abs(share) < (hasShortenedStep ? Rounding : HarmlessShare)))
            yield return new(
                ReasonKind.Divergences,
                Invariant($"{100 * Math.Abs(share):G3}% of {whose} paths diverged. The density has a sharp region, ")
                    + "such as a funnel, that the chains may miss. Reparameterise it."
            );
    }
}

using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>
/// Warns if coupled pairs fail to meet within the plan's length, which is ten times the usual meeting time.
/// Geometrically ergodic chains almost never do. If they do, the mean depends on rare pairs, and a run that happens to
/// have none looks more precise than it is.
/// </summary>
internal static class LateMeetings
{
    private const double HarmlessShare = 1e-4;
    private const int Chains = 4;
    private const int MostTrials = 400;

    public static IEnumerable<Reason> Reasons(double share)
    {
        if (share > HarmlessShare)
            yield return new(
                ReasonKind.SlowMixing,
                Invariant($"{100 * share:G3}% of the pairs took over ten times the usual time to meet. The chains are ")
                    + "slow to return from part of the law, so the means and their errors may miss it. Use a sampler "
                    + "that mixes faster in the tails, or reparameterise."
            );
    }

    /// <summary>
    /// Runs a few long chains, which get further into the tails than replicates do, and now and then couples each with
    /// a chain from the start.
    /// </summary>
    /// <param name="law">The law.</param>
    /// <param name="length">The length of the plan.</param>
    /// <param name="cost">About the most steps to take.</param>
    /// <param name="jobs">Runs the chains.</param>
    public static Rand<IEnumerable<Reason>> Probe<TX>(InnerLaw<TX> law, int length, long cost, IExecutor jobs)
    {
        var trials = (int)Math.Clamp(cost / (Chains * (long)length), 1, MostTrials);
        (Vec ShareLate, Rng Next) OneChain(Rng rng)
        {
            (var state, rng) = law.Start(rng);
            var late = 0;
            for (var trial = 0; trial < trials; trial++)
            {
                ((state, _, _), rng) = law.Kernel!.Times(length)(state, rng);
                (var fresh, rng) = law.Start(rng);
                var pair = new Pair<TX>(state, fresh, false);
                for (var step = 0; step < length && !pair.Met; step++)
                    (pair, rng) = law.Coupled!(pair.First, pair.Second, rng);
                late += pair.Met ? 0 : 1;
            }
            return ([(double)late / trials], rng);
        }

        return jobs.Each<Vec>(Chains, _ => OneChain, Codec.Vector)
            .Select(shares => Reasons(shares.Average(share => share[0])));
    }
}

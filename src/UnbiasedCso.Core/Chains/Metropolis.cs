using UnbiasedCso.Core.Posteriors;
using static System.Math;

namespace UnbiasedCso.Core.Chains;

/// <summary>Metropolis–Hastings kernels on vectors. A proposal whose log density is NaN is rejected.</summary>
public static class Metropolis
{
    /// <summary>Proposes x + scale · N(0, I).</summary>
    public static Kernel<Vec> RandomWalk(Func<Vec, double> logDensity, double scale)
    {
        RequireScale(scale);
        return (x, rng) =>
        {
            var proposal = new double[x.Count];
            for (var i = 0; i < proposal.Length; i++)
            {
                (var noise, rng) = Draw.Normal(rng);
                proposal[i] = x[i] + scale * noise;
            }
            (var u, rng) = Draw.Uniform(rng);
            return (Decide(logDensity, x, Vec.Own(proposal), u), rng);
        };
    }

    /// <summary>MALA: proposes N(x + (scale² / 2) ∇log π(x), scale² I).</summary>
    public static Kernel<Vec> Langevin(Func<Vec, double> logDensity, Func<Vec, Vec> gradient, double scale) =>
        Hamiltonian(logDensity, gradient, scale, steps: 1).Kernel;

    /// <summary>
    /// Hamiltonian Monte Carlo, coupled by common momenta. With several leapfrog steps the chains approach each other,
    /// but do not meet exactly. With one step it is MALA with reflection-coupled proposals, under which they can meet.
    /// Cycle or mix the two.
    /// </summary>
    public static CoupledMove<Vec> Hamiltonian(
        Func<Vec, double> logDensity,
        Func<Vec, Vec> gradient,
        double step,
        int steps
    )
    {
        RequireScale(step);
        ArgumentOutOfRangeException.ThrowIfLessThan(steps, 1);
        return new Dynamics(x => (logDensity(x), gradient(x))).Move(Rand.Return((step, steps)));
    }

    /// <summary>The coupling of <see cref="Langevin"/>.</summary>
    public static CoupledKernel<Vec> CoupledLangevin(
        Func<Vec, double> logDensity,
        Func<Vec, Vec> gradient,
        double scale
    ) => Hamiltonian(logDensity, gradient, scale, steps: 1).Coupled;

    /// <summary>
    /// Two random walks with reflection-maximal proposals and one shared uniform, so that they can meet.
    /// </summary>
    public static CoupledKernel<Vec> CoupledRandomWalk(Func<Vec, double> logDensity, double scale)
    {
        RequireScale(scale);
        return (x, y, rng) =>
        {
            (var proposals, rng) = Coupling.ReflectedNormals(x, y, scale)(rng);
            (var u, rng) = Draw.Uniform(rng);
            var first = Decide(logDensity, x, proposals.First, u).State;
            var second = Decide(logDensity, y, proposals.Second, u).State;
            return (new(first, second, first == second), rng);
        };
    }

    private static void RequireScale(double scale)
    {
        if (scale == 0 || !double.IsFinite(scale))
            throw new ArgumentOutOfRangeException(
                nameof(scale),
                Invariant($"A chain cannot move at a scale of {scale}.")
            );
    }

    private static Step<Vec> Decide(Func<Vec, double> logDensity, Vec current, Vec proposal, double u)
    {
        var here =
            current.Memo is Height known && ReferenceEquals(known.Of, logDensity)
                ? known
                : new(logDensity, logDensity(current));
        var there = logDensity(proposal);
        return Log(u) < there - here.Log
            ? new(proposal with { Memo = new Height(logDensity, there) }, 1, 1)
            : new(current with { Memo = here }, 0, 1);
    }

    /// <summary>
    /// A log density cached on its state, so that each step evaluates the density only at the proposal.
    /// </summary>
    private sealed record Height(Func<Vec, double> Of, double Log);
}

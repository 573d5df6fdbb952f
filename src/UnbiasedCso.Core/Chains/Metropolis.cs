namespace UnbiasedCso.Core.Chains;

/// <summary>Metropolis–Hastings kernels on vectors. A proposal whose log density is NaN is rejected.</summary>
public static class Metropolis
{
    /// <summary>Proposes x + scale · N(0, I).</summary>
    public static Kernel<Vec> RandomWalk(Func<Vec, double> logDensity, double scale) =>
        (x, rng) =>
        {
            var proposal = new double[x.Count];
            for (var i = 0; i < proposal.Length; i++)
            {
                (var noise, rng) = Draw.Normal(rng);
                proposal[i] = x[i] + scale * noise;
            }
            (var u, rng) = Draw.Uniform(rng);
            return (Decide(logDensity, x, Vec.Own(proposal), 0, u), rng);
        };

    /// <summary>MALA: proposes N(x + (scale² / 2) ∇log π(x), scale² I).</summary>
    public static Kernel<Vec> Langevin(Func<Vec, double> logDensity, Func<Vec, Vec> gradient, double scale)
    {
        Vec Drifted(Vec x) => x + scale * scale / 2 * gradient(x);
        return (x, rng) =>
            (
                from noise in Draw.Normals(x.Count)
                let proposal = Drifted(x) + scale * noise
                let back = (x - Drifted(proposal)) / scale
                from u in Draw.Uniform
                select Decide(logDensity, x, proposal, (noise.Dot(noise) - back.Dot(back)) / 2, u)
            )(rng);
    }

    /// <summary>
    /// Two random walks with reflection-maximal proposals and one shared uniform, so that they can meet.
    /// </summary>
    public static CoupledKernel<Vec> CoupledRandomWalk(Func<Vec, double> logDensity, double scale) =>
        (x, y, rng) =>
        {
            (var proposals, rng) = Coupling.ReflectedNormals(x, y, scale)(rng);
            (var u, rng) = Draw.Uniform(rng);
            var first = Decide(logDensity, x, proposals.First, 0, u).State;
            var second = Decide(logDensity, y, proposals.Second, 0, u).State;
            return (new(first, second, first == second), rng);
        };

    private static Step<Vec> Decide(
        Func<Vec, double> logDensity,
        Vec current,
        Vec proposal,
        double logProposalRatio,
        double u
    )
    {
        var here =
            current.Memo is Height known && ReferenceEquals(known.Of, logDensity)
                ? known
                : new(logDensity, logDensity(current));
        var there = logDensity(proposal);
        return Math.Log(u) < there - here.Log + logProposalRatio
            ? new(proposal with { Memo = new Height(logDensity, there) }, 1, 1)
            : new(current with { Memo = here }, 0, 1);
    }

    /// <summary>A state's log density, which it keeps so that each step evaluates only the proposal's.</summary>
    private sealed record Height(Func<Vec, double> Of, double Log);
}

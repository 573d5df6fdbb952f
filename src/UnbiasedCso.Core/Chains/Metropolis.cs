namespace UnbiasedCso.Core.Chains;

/// <summary>Metropolis–Hastings kernels on vectors. A proposal whose log density is NaN is rejected.</summary>
public static class Metropolis
{
    /// <summary>Proposes x + scale · N(0, I).</summary>
    public static Kernel<Vec> RandomWalk(Func<Vec, double> logDensity, double scale) =>
        (x, rng) =>
            (
                from noise in Draw.Normals(x.Count)
                let proposal = x + scale * noise
                from u in Draw.Uniform
                select Decide(x, proposal, logDensity(proposal) - logDensity(x), u)
            )(rng);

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
                select Decide(
                    x,
                    proposal,
                    logDensity(proposal) - logDensity(x) + (noise.Dot(noise) - back.Dot(back)) / 2,
                    u
                )
            )(rng);
    }

    /// <summary>
    /// Two random walks with reflection-maximal proposals and one shared uniform, so that they can meet.
    /// </summary>
    public static CoupledKernel<Vec> CoupledRandomWalk(Func<Vec, double> logDensity, double scale) =>
        (x, y, rng) =>
            (
                from proposals in Coupling.ReflectedNormals(x, y, scale)
                from u in Draw.Uniform
                let first = Decide(x, proposals.First, logDensity(proposals.First) - logDensity(x), u).State
                let second = Decide(y, proposals.Second, logDensity(proposals.Second) - logDensity(y), u).State
                select new Pair<Vec>(first, second, first == second)
            )(rng);

    private static Step<Vec> Decide(Vec current, Vec proposal, double logRatio, double u) =>
        Math.Log(u) < logRatio ? new(proposal, 1, 1) : new(current, 0, 1);
}

namespace UnbiasedCso.Verification;

/// <summary>An AR(1) chain with the stationary law N(mean, Deviation² I), which starts away from its mean.</summary>
/// <param name="Correlation">The correlation between successive states, strictly between −1 and 1.</param>
/// <param name="Deviation">The stationary standard deviation of each coordinate.</param>
/// <param name="Offset">How far each coordinate starts from its mean, in standard deviations.</param>
public sealed record GaussianChain(double Correlation = 0.5, double Deviation = 0.5, double Offset = 2)
{
    /// <summary>The kernel, its reflection-maximal coupling and exact draws, for this mean.</summary>
    public InnerLaw<Vec> Around(Vec mean)
    {
        var noise = Draw.Normals(mean.Count);
        var scale = Deviation * Math.Sqrt(1 - Correlation * Correlation);
        Vec Next(Vec x, Vec shock, double size)
        {
            var next = new double[x.Count];
            for (var i = 0; i < next.Length; i++)
                next[i] = mean[i] + Correlation * (x[i] - mean[i]) + size * shock[i];
            return Vec.Own(next);
        }

        return new(Rand.Return(mean.Map(m => m + Offset * Deviation)))
        {
            Kernel = (x, rng) =>
            {
                var (shock, next) = noise(rng);
                return (new(Next(x, shock, scale), 1, 1), next);
            },
            Coupled = (x, y, rng) => Coupling.ReflectedNormals(Next(x, mean, 0), Next(y, mean, 0), scale)(rng),
            Exact = noise.Select(shock => Next(mean, shock, Deviation)),
        };
    }
}

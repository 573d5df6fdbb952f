namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// A multivariate Student-t law that approximates one mode. Its log density omits a normalising constant, which is the
/// same for all references of the same dimension.
/// </summary>
internal sealed class ModeReference(Vec centre, Whitening whitening)
{
    // The degrees of freedom grow with the dimension. Otherwise the overlap with a normal law would shrink.
    private readonly double degrees = 4 + centre.Count;
    private readonly double logVolume = whitening.LogVolume;

    public Rand<Vec> Draw =>
        from noise in Randomness.Draw.Normals(centre.Count)
        from precision in Randomness.Draw.Gamma(degrees / 2, degrees / 2)
        select centre + whitening.Displacement(noise / Math.Sqrt(precision));

    /// <summary>
    /// The index of the reference with the highest density at a point. This divides the space into a region per mode.
    /// </summary>
    public static int Region(ImmutableArray<ModeReference> references, Vec x) =>
        references.Index().MaxBy(reference => reference.Item.Log(x)).Index;

    public double Log(Vec x) => LogAt(whitening.Whiten(x - centre));

    /// <summary>The geometric path from this law to a density: density^power · reference^(1 − power).</summary>
    public Differentiable Towards(Differentiable density, double power) =>
        x =>
        {
            var (found, z) = (density(x), whitening.Whiten(x - centre));
            var slope = -(degrees + z.Count) / (degrees + z.Dot(z));
            return found with
            {
                Value = power * found.Value + (1 - power) * LogAt(z),
                Gradient = power * found.Gradient + (1 - power) * slope * whitening.Gradient(z),
            };
        };

    private double LogAt(Vec z) => -(degrees + z.Count) / 2 * Math.Log(1 + z.Dot(z) / degrees) - logVolume;
}

namespace UnbiasedCso.Core.Posteriors;

/// <summary>The starting points for the ascents in one sweep of the search for modes.</summary>
internal static class DispersedStarts
{
    // Starts lie from Nearest to Furthest standard deviations away from the mode.
    public const double Furthest = 3000;
    private const double Nearest = 3;

    private const int Distances = 54;
    private const int MostZeros = 64;

    public static IEnumerable<Vec> Around(Dynamics dynamics, Peak peak, RandomSource random)
    {
        var centre = peak.At.X;
        Vec Noise() => Vec.Tabulate(centre.Count, _ => random.Normal());
        var shift = random.Uniform();
        for (var i = 0; i < Distances; i++)
        {
            // Pairs of opposite offsets, in whitened units. The direction is in turn random, the diagonal, and one
            // axis.
            var radius = Nearest * Math.Pow(Furthest / Nearest, (i + shift) / Distances);
            var axis = (int)(random.Uniform() * centre.Count);
            var way = i % 3 == 0 ? Noise() : Vec.Tabulate(centre.Count, j => i % 3 == 1 || j == axis ? 1 : 0);
            var offset = peak.Whitening.Displacement(
                (i % 3 == 0 ? Math.Sqrt(centre.Count) / way.Norm() : 1) * radius * way
            );
            yield return centre + offset;
            yield return centre - offset;
        }

        // Sparsity priors have their spikes at zero.
        yield return 0 * centre;
        var skipped = (int)(random.Uniform() * centre.Count);
        foreach (var axis in Enumerable.Range(skipped, Math.Min(centre.Count, MostZeros)))
            yield return Vec.Tabulate(centre.Count, j => j == axis % centre.Count ? 0 : centre[j]);

        // The remaining starts follow ridges, flip signs, sample near the origin, where priors usually have their mass,
        // and perturb the mode.
        for (var i = 1; i <= 3; i++)
        {
            yield return Tempered(dynamics.At(centre), Math.Pow(Nearest, i) * Noise());
            yield return centre.Map(x => i == 1 || random.Uniform() < 0.5 ? -x : x);
            yield return i * Noise();
            yield return centre + Noise().Times(centre.Map(x => 1 + Math.Abs(x)));
        }
    }

    /// <summary>
    /// The points at which the density starts to rise again, along each axis and along the diagonal. Next to a heavy
    /// tail, another mode attracts only the ascents that start close to it. Where the log density has fallen by f, its
    /// basin has a radius of about √(2f) standard deviations, so the scan takes steps of half that length.
    /// </summary>
    public static IEnumerable<Vec> Rises(Differentiable density, Peak peak, Warp warp)
    {
        const double MostPoints = 4000;
        var (centre, scales) = (warp.Outward(peak.At.X), peak.Whitening.Scales);
        var axes = Enumerable
            .Range(0, Math.Min(centre.Count, MostZeros))
            .Select(axis => Vec.Tabulate(centre.Count, j => j == axis ? scales[j] : 0));
        Vec[] ways = [.. axes.Append(scales).Distinct().SelectMany(way => new[] { way, -1 * way })];
        var leastGrowth = Math.Log(Furthest / Nearest) * ways.Length / MostPoints;
        foreach (var way in ways)
        {
            for (var (radius, last, wasRising) = (Nearest, peak.At.Log, false); radius < Furthest; )
            {
                var point = warp.Inward(centre.Plus(radius, way));
                var log = density(point).Value;
                if (!double.IsFinite(log))
                    break;
                if (log > last && !wasRising)
                    yield return point;
                (last, wasRising) = (log, log > last);
                radius += Math.Max(Math.Sqrt(Math.Max(1, peak.At.Log - log) / 2), leastGrowth * radius);
            }
        }
    }

    /// <summary>
    /// The end of a Hamiltonian path with an inflated momentum, which amounts to a move on a tempered density. Unlike a
    /// straight line, it follows curved ridges.
    /// </summary>
    private static Vec Tempered(Phase at, Vec momentum)
    {
        const int Steps = 6;
        for (var i = 0; i < Steps; i++)
        {
            (var next, momentum) = at.Of.Leap(at, momentum, 1.5 / Steps);
            if (!next.IsValid)
                break;
            at = next;
        }
        return at.X;
    }
}

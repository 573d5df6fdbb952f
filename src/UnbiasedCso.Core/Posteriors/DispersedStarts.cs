namespace UnbiasedCso.Core.Posteriors;

/// <summary>The points from which one sweep of the search for modes ascends.</summary>
internal static class DispersedStarts
{
    // Starts lie between these many standard deviations away.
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
            // In the units of the mode, on opposite sides: at random, in all coordinates together, and in one alone.
            var radius = Nearest * Math.Pow(Furthest / Nearest, (i + shift) / Distances);
            var axis = (int)(random.Uniform() * centre.Count);
            var way = i % 3 == 0 ? Noise() : Vec.Tabulate(centre.Count, j => i % 3 == 1 || j == axis ? 1 : 0);
            var offset = peak.Whitening.Displacement(
                (i % 3 == 0 ? Math.Sqrt(centre.Count) / way.Norm() : 1) * radius * way
            );
            yield return centre + offset;
            yield return centre - offset;
        }

        // Priors put their spikes at zero.
        yield return 0 * centre;
        var skipped = (int)(random.Uniform() * centre.Count);
        foreach (var axis in Enumerable.Range(skipped, Math.Min(centre.Count, MostZeros)))
            yield return Vec.Tabulate(centre.Count, j => j == axis % centre.Count ? 0 : centre[j]);

        // The rest follow ridges, mirror signs, and look where priors usually have their mass.
        for (var i = 1; i <= 3; i++)
        {
            yield return Tempered(dynamics.At(centre), Math.Pow(Nearest, i) * Noise());
            yield return centre.Map(x => i == 1 || random.Uniform() < 0.5 ? -x : x);
            yield return i * Noise();
            yield return centre + Noise().Times(centre.Map(x => 1 + Math.Abs(x)));
        }
    }

    /// <summary>
    /// The points at which the density rises again, along each axis and along all together. Beside a tail that falls
    /// slowly, another mode leads ascents only from nearby. Where the log density has fallen by f, that is from within
    /// about √(2f) deviations, so the steps are half as long as this.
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
    /// The end of a Hamiltonian path with a hot momentum, which is a move on the density raised to a small power.
    /// Unlike a straight line, it follows curved ridges.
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

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A search for a density's other modes, by ascents from dispersed and from tempered starts.</summary>
/// <param name="Modes">The peaks that have mass. The first is the one that the search began with.</param>
/// <param name="IsComplete">Whether the search went on until it found no more.</param>
internal sealed record ModeSearch(ImmutableList<Peak> Modes, bool IsComplete = true)
{
    public const int MostModes = 24;

    private const long MostGradients = 200_000;
    private const int Radii = 36;
    private const int TrialLength = 24;

    // Dispersed starts lie between these many standard deviations away.
    private const double Nearest = 3;
    private const double Furthest = 300;

    // Once there are several modes, the search ends after this many sweeps in a row have found no other.
    private const int FruitlessSweeps = 6;

    /// <param name="density">The density, guarded for far points.</param>
    /// <param name="first">The mode that the pilot's chains have found.</param>
    /// <param name="leads">Other points that are worth a start.</param>
    /// <param name="budget">The pilot's budget.</param>
    public static Rand<ModeSearch> Run(
        Differentiable density,
        Peak first,
        IEnumerable<Vec> leads,
        PilotBudget budget
    ) =>
        Rand.Using(random =>
        {
            var isSpent = budget.Allow(MostGradients);
            var search = new ModeSearch([first]);
            for (int sweep = 0, fruitless = 0; fruitless < (search.Modes.Count == 1 ? 1 : FruitlessSweeps); sweep++)
            {
                var (known, from) = (search.Modes.Count, search.Modes[sweep % search.Modes.Count]);
                var dynamics = new Dynamics(density, from.Whitening);
                foreach (var start in Starts(dynamics, from, random).Concat(sweep == 0 ? leads : []))
                {
                    if (isSpent() || search.Modes.Count > MostModes)
                        return search with { IsComplete = search.Modes.Count == 1 };
                    search = search.From(dynamics.At(start), from, density, random);
                }
                fruitless = search.Modes.Count > known ? 0 : fruitless + 1;
            }
            return search;
        });

    private static IEnumerable<Vec> Starts(Dynamics dynamics, Peak peak, RandomSource random)
    {
        var centre = peak.At.X;
        Vec Noise() => Vec.Tabulate(centre.Count, _ => random.Normal());
        var shift = random.Uniform();
        for (var i = 0; i < Radii; i++)
        {
            // In the units of the mode, on opposite sides: at random, in all coordinates together, and in one alone.
            var radius = Nearest * Math.Pow(Furthest / Nearest, (i + shift) / Radii);
            var axis = (int)(random.Uniform() * centre.Count);
            var way = i % 3 == 0 ? Noise() : Vec.Tabulate(centre.Count, j => i % 3 == 1 || j == axis ? 1 : 0);
            var offset = peak.Whitening.Displacement(
                (i % 3 == 0 ? Math.Sqrt(centre.Count) / way.Norm() : 1) * radius * way
            );
            yield return centre + offset;
            yield return centre - offset;
        }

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

    /// <summary>The normal approximation at a point, from gradients very near it.</summary>
    private static Peak Laplace(Phase at, Whitening before, Differentiable density, RandomSource random)
    {
        const double Radius = 0.01;
        const int LargestDense = 40;
        var count = at.X.Count;
        ImmutableArray<Phase> near =
        [
            .. Enumerable
                .Range(0, count <= LargestDense ? 3 * count + 16 : 16)
                .Select(_ => at.Of.At(at.X + before.Displacement(Vec.Tabulate(count, _ => Radius * random.Normal()))))
                .Where(point => point.IsValid)
                .Prepend(at),
        ];
        var whitening = near.Length < 16 ? before : WhiteningFit.Of([near], before, count <= LargestDense);
        return new(new Dynamics(density, whitening).At(at.X), whitening, at.Log - count / 2.0 + whitening.LogVolume);
    }

    /// <summary>
    /// Whether a short chain stays away from the known modes. From a mere bend in a ridge, it leads back.
    /// </summary>
    private bool KeepsApart(Peak peak, RandomSource random)
    {
        var draws = random.Next(WarmChain.From(peak.At).Round(peak.At.Of, TrialLength)).Draws;
        var highest = draws.Prepend(peak.At).MaxBy(draw => draw.Log)!;
        return IsNew(peak with { At = highest }) && !draws.Any(IsCovered);
    }

    private bool IsCovered(Phase at) => Modes.Any(known => known.Covers(at));

    private bool IsNew(Peak peak) => Modes.All(mode => !mode.Dwarfs(peak.LogMass) && mode.IsApartFrom(peak.At));

    private ModeSearch With(Peak peak, RandomSource random) =>
        IsNew(peak) && KeepsApart(peak, random) ? this with { Modes = Modes.Add(peak) } : this;

    /// <summary>
    /// The search after one more ascent. Each time that it stalls on a rise, its metric is fitted afresh.
    /// </summary>
    private ModeSearch From(Phase start, Peak origin, Differentiable density, RandomSource random)
    {
        const int MostFits = 4;
        var peak = origin with { At = start };
        Peak? heaviest = null;
        for (var fits = 0; peak.At.IsValid; fits++)
        {
            var end = peak.At;
            foreach (var at in Ascent.Towards(peak.At, peak.Whitening, Vec.Zeros(start.X.Count), longest: 1))
            {
                if (IsCovered(at))
                    return this;
                end = at;
            }

            // A point is dropped if it would have little mass even with the widest spread that the search can see.
            var gain = end.Log - peak.At.Log;
            var widest = origin.Whitening.LogVolume + start.X.Count * Math.Log(Furthest);
            if (Modes.Any(mode => mode.Dwarfs(end.Log + widest + (fits == 0 ? 0 : gain))))
                return this;
            if (fits > 0 && gain < 1)
                return With(peak, random);

            // An ascent without an end leads into the neck of a funnel, where it gains height but loses mass.
            if (fits == MostFits)
                return With(heaviest!, random);
            peak = Laplace(end, peak.Whitening, density, random);
            heaviest = heaviest?.LogMass > peak.LogMass ? heaviest : peak;
        }
        return this;
    }
}

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A search for a density's other modes, by ascents from dispersed and from tempered starts.</summary>
/// <param name="Modes">The peaks that have mass. The first is the one that the search began with.</param>
/// <param name="IsComplete">Whether the search went on until it found no more.</param>
internal sealed record ModeSearch(ImmutableList<Peak> Modes, bool IsComplete = true)
{
    public const int MostModes = 24;

    private const long MostGradients = 200_000;
    private const int TrialLength = 24;

    // Once there are several peaks, the search ends after this many sweeps in a row have found no other.
    private const int FruitlessSweeps = 6;

    // Under its normal approximation, a point with a smaller force is within half a deviation of a top.
    private const double SmallForce = 0.5;

    // The radii, in standard deviations, at which a curvature may be measured.
    private static readonly Vec Radii = [1e-2, 1e-3, 1e-4, 1e-6, 1e-8];

    /// <summary>
    /// Whether an ascent has ended at another peak, even one without mass. Where there is one, there are often many.
    /// </summary>
    private bool IsRugged { get; init; }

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
            for (
                int sweep = 0, fruitless = 0;
                fruitless < (search.Modes.Count > 1 || search.IsRugged ? FruitlessSweeps : 1);
                sweep++
            )
            {
                var (known, from) = (search.Modes.Count, search.Modes[sweep % search.Modes.Count]);
                var dynamics = new Dynamics(density, from.Whitening);
                foreach (var start in DispersedStarts.Around(dynamics, from, random).Concat(sweep == 0 ? leads : []))
                {
                    if (isSpent() || search.Modes.Count > MostModes)
                        return search with { IsComplete = search.Modes.Count == 1 && !search.IsRugged };
                    search = search.From(dynamics.At(start), from, density, random);
                }
                fruitless = search.Modes.Count > known ? 0 : fruitless + 1;
            }
            return search.WithWideMode(new Dynamics(density, first.Whitening), random);
        });

    /// <summary>The normal approximation at a point, from gradients very near it.</summary>
    private static Peak Laplace(Phase at, Whitening before, Differentiable density, RandomSource random)
    {
        const int LargestDense = 40;
        var count = at.X.Count;
        Phase Near(double radius) =>
            at.Of.At(at.X + before.Displacement(Vec.Tabulate(count, _ => radius * random.Normal())));

        // The point may be on a spike that is far narrower than the metric.
        var radius = Radii.FirstOrDefault(each => Math.Abs(Near(each).Log - at.Log) < 0.5, Radii[^1]);
        ImmutableArray<Phase> near =
        [
            .. Enumerable
                .Range(0, count <= LargestDense ? 3 * count + 16 : 16)
                .Select(_ => Near(radius))
                .Where(point => point.IsValid)
                .Prepend(at),
        ];
        var whitening = near.Length < 16 ? before : WhiteningFit.Of([near], before, count <= LargestDense);
        return new(new Dynamics(density, whitening).At(at.X), whitening, at.Log - count / 2.0 + whitening.LogVolume);
    }

    private static ImmutableArray<Phase> ShortChain(Peak peak, RandomSource random) =>
        random.Next(WarmChain.From(peak.At).Round(peak.At.Of, TrialLength)).Draws;

    /// <summary>
    /// Whether a short chain stays away from the known modes. From a mere bend in a ridge, it leads back.
    /// </summary>
    private bool KeepsApart(Peak peak, RandomSource random)
    {
        var draws = ShortChain(peak, random);
        var highest = draws.Prepend(peak.At).MaxBy(draw => draw.Log)!;
        return IsNew(peak with { At = highest }) && !draws.Any(IsCovered);
    }

    /// <summary>
    /// A wide mode around a narrow one need not have a peak of its own, so no ascent ends in it. It shows as a second
    /// rise in the mass of spheres around the first mode.
    /// </summary>
    private ModeSearch WithWideMode(Dynamics dynamics, RandomSource random)
    {
        const double Growth = 1.2;
        const double LeastRise = 3;
        var (first, count) = (Modes[0], Modes[0].At.X.Count);
        var noise = Vec.Tabulate(count, _ => random.Normal());
        var way = first.Whitening.Displacement(Math.Sqrt(count) / noise.Norm() * noise);
        var lowest = double.PositiveInfinity;
        Peak? wide = null;
        for (var radius = 1.0; radius < DispersedStarts.Furthest; radius *= Growth)
        {
            var at = dynamics.At(first.At.X + radius * way);
            var whitening = first.Whitening with { Scales = radius * first.Whitening.Scales };
            var logMass = at.Log + first.Whitening.LogVolume + count * Math.Log(radius);
            if (!at.IsValid)
                break;
            lowest = Math.Min(lowest, logMass);
            if (logMass > lowest + LeastRise && !first.Dwarfs(logMass) && !(wide?.LogMass > logMass))
                wide = new(at, whitening, logMass);
        }
        return wide is not null && IsNew(wide) ? this with { Modes = Modes.Add(wide) } : this;
    }

    private bool IsCovered(Phase at) => Modes.Any(known => known.Covers(at));

    private bool IsNew(Peak peak) => Modes.All(mode => !mode.Dwarfs(peak.LogMass) && mode.IsApartFrom(peak));

    private bool IsSeparateTop(Peak peak, RandomSource random) =>
        peak.At.Force.Norm() < SmallForce
        && Modes[0].IsApartFrom(peak)
        && ShortChain(peak, random).All(draw => draw.Log < peak.At.Log + 1);

    private ModeSearch With(Peak peak, RandomSource random) =>
        IsNew(peak) && KeepsApart(peak, random) ? this with { Modes = Modes.Add(peak) } : this;

    /// <summary>
    /// The search after one more ascent. Each time that it stalls on a rise, its metric is fitted afresh.
    /// </summary>
    private ModeSearch From(Phase start, Peak origin, Differentiable density, RandomSource random)
    {
        const int MostFits = 8;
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
            var widest = origin.Whitening.LogVolume + start.X.Count * Math.Log(DispersedStarts.Furthest);
            if (Modes.Any(mode => mode.Dwarfs(end.Log + widest + (fits == 0 ? 0 : gain))))
                return this;

            // On a curved ridge an ascent stalls too, but there the force is not small.
            if (fits > 0 && gain < 1 && (peak.At.Force.Norm() < SmallForce || gain < 0.01))
                return With(peak, random) with { IsRugged = IsRugged || IsSeparateTop(peak, random) };

            // An ascent without an end leads into the neck of a funnel, where it gains height but loses mass.
            if (fits == MostFits)
                return With(heaviest!, random);
            peak = Laplace(end, peak.Whitening, density, random);
            heaviest = heaviest?.LogMass > peak.LogMass ? heaviest : peak;
        }
        return this;
    }
}

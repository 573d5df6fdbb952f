namespace UnbiasedCso.Core.Posteriors;

/// <summary>A search for a density's other modes, by ascents from dispersed and from tempered starts.</summary>
/// <param name="Modes">The peaks whose mass is not negligible. The first is the one that the search began with.</param>
/// <param name="IsComplete">
/// Whether the list can be taken as complete. It is false if the search was cut short after finding another peak.
/// </param>
internal sealed record ModeSearch(ImmutableList<Peak> Modes, bool IsComplete = true)
{
    public const int MostModes = 24;

    private const long MostGradients = 200_000;
    private const int TrialLength = 24;

    // Once there are several peaks, the search ends after this many sweeps in a row have found no other.
    private const int FruitlessSweeps = 6;

    // Under the normal approximation, a point with a smaller force is within half a standard deviation of a maximum.
    private const double SmallForce = 0.5;

    // The radii, in standard deviations, at which a curvature may be measured.
    private static readonly Vec Radii = [1e-2, 1e-3, 1e-4, 1e-6, 1e-8];

    /// <summary>
    /// Whether an ascent has ended at another local maximum, even one of negligible mass. A density with one such
    /// maximum often has many.
    /// </summary>
    private bool IsRugged { get; init; }

    /// <param name="density">The density, wrapped so that it cannot throw at distant points.</param>
    /// <param name="first">The mode that the pilot's chains have found.</param>
    /// <param name="leads">Further promising points from which to ascend.</param>
    /// <param name="budget">The pilot's budget.</param>
    /// <param name="lanes">Runs the ascents side by side.</param>
    public static Rand<ModeSearch> Run(
        Differentiable density,
        Peak first,
        IEnumerable<Vec> leads,
        PilotBudget budget,
        Lockstep lanes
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
                var isCutShort = false;
                async Pending<Unit> Ascend(Vec start)
                {
                    await lanes.Ready(start);
                    if (await Top(dynamics.At(start), from, () => search, random, lanes) is { } top)
                        search = search.With(top.Peak, top.IsLevel, random);
                    return default;
                }

                lanes.All(
                    DispersedStarts
                        .Around(dynamics, from, random)
                        .Concat(sweep == 0 ? leads : [])
                        .TakeWhile(_ => !(isCutShort = isSpent() || search.Modes.Count > MostModes))
                        .Select(Ascend)
                );
                if (isCutShort)
                    return search with { IsComplete = search.Modes.Count == 1 && !search.IsRugged };
                fruitless = search.Modes.Count > known ? 0 : fruitless + 1;
            }
            return search.WithWideMode(new Dynamics(density, first.Whitening), random);
        });

    /// <summary>The Laplace approximation at a point, fitted to gradients very near it.</summary>
    private static async Pending<Peak> Laplace(Phase at, Whitening before, RandomSource random, Lockstep lanes)
    {
        const int LargestDense = 40;
        var count = at.X.Count;
        Vec Near(double radius) => at.X + before.Displacement(Vec.Tabulate(count, _ => radius * random.Normal()));

        // The point may be on a spike that is far narrower than the metric.
        var radius = Radii.FirstOrDefault(each => Math.Abs(at.Of.At(Near(each)).Log - at.Log) < 0.5, Radii[^1]);
        var near = new List<Phase> { at };
        for (var left = count <= LargestDense ? 3 * count + 16 : 16; left > 0; left--)
        {
            var point = Near(radius);
            await lanes.Ready(point);
            if (at.Of.At(point) is { IsValid: true } valid)
                near.Add(valid);
        }
        var whitening =
            near.Count < 16
                ? before
                : WhiteningFit.Of(
                    [
                        [.. near],
                    ],
                    before,
                    count <= LargestDense
                );
        return new(
            new Dynamics(at.Of.Density, whitening).At(at.X),
            whitening,
            at.Log - count / 2.0 + whitening.LogVolume
        );
    }

    private static ImmutableArray<Phase> ShortChain(Peak peak, RandomSource random) =>
        random.Next(WarmChain.From(peak.At).Round(peak.At.Of, TrialLength)).Draws;

    /// <summary>
    /// Whether a short chain from the peak stays away from the known modes. If the peak is only a bend in a ridge, the
    /// chain returns to one of them.
    /// </summary>
    private bool KeepsApart(Peak peak, RandomSource random)
    {
        var draws = ShortChain(peak, random);
        var highest = draws.Prepend(peak.At).MaxBy(draw => draw.Log)!;
        return IsNew(peak with { At = highest }) && !draws.Any(IsCovered);
    }

    /// <summary>
    /// Adds a wide mode that surrounds the first one, if there is one. It need not have a local maximum, so no ascent
    /// finds it. It shows as a second rise in the mass of spherical shells of growing radius.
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

    /// <summary>
    /// Updates the search with the peak at which an ascent ended. The flag says whether that ascent converged.
    /// </summary>
    private ModeSearch With(Peak peak, bool isLevel, RandomSource random) =>
        new(IsNew(peak) && KeepsApart(peak, random) ? Modes.Add(peak) : Modes)
        {
            IsRugged = IsRugged || (isLevel && IsSeparateTop(peak, random)),
        };

    /// <summary>
    /// Runs one ascent, and returns its peak and whether it converged. It returns null if the ascent leads to a known
    /// mode or to negligible mass. The metric is refitted each time that the ascent stalls after making progress.
    /// </summary>
    /// <param name="start">Where it starts.</param>
    /// <param name="origin">The mode around which that start was chosen.</param>
    /// <param name="search">The search so far, to which other ascents may add while this one is on its way.</param>
    /// <param name="random">The pilot's generator.</param>
    /// <param name="lanes">Runs the ascents side by side.</param>
    private static async Pending<(Peak Peak, bool IsLevel)?> Top(
        Phase start,
        Peak origin,
        Func<ModeSearch> search,
        RandomSource random,
        Lockstep lanes
    )
    {
        const int MostFits = 8;
        var (peak, zero) = (origin with { At = start }, Vec.Zeros(start.X.Count));
        Peak? heaviest = null;
        for (var fits = 0; peak.At.IsValid; fits++)
        {
            var end = await BarzilaiBorwein.Towards(
                peak.At,
                peak.Whitening,
                zero,
                lanes,
                at => search().IsCovered(at),
                longest: 1
            );
            if (end is null)
                return null;

            // Drop a point whose mass would be negligible even if its mode were as wide as the whole search.
            var gain = end.Log - peak.At.Log;
            var widest = origin.Whitening.LogVolume + start.X.Count * Math.Log(DispersedStarts.Furthest);
            if (search().Modes.Any(mode => mode.Dwarfs(end.Log + widest + (fits == 0 ? 0 : gain))))
                return null;

            // On a curved ridge an ascent stalls too, but there the force is not small.
            if (fits > 0 && gain < 1 && (peak.At.Force.Norm() < SmallForce || gain < 0.01))
                return (peak, true);

            // An ascent that never converges is entering the neck of a funnel, where the density rises but the mass
            // falls. So the peak with the most mass along the way is returned.
            if (fits == MostFits)
                return (heaviest!, false);
            peak = await Laplace(end, peak.Whitening, random, lanes);
            heaviest = heaviest?.LogMass > peak.LogMass ? heaviest : peak;
        }
        return null;
    }
}

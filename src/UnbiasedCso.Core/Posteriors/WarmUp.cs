using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// The warm-up of a pilot: four chains each find the bulk of the density, and then learn one metric together.
/// </summary>
internal sealed record WarmUp(ImmutableArray<WarmChain> Chains, Whitening Whitening)
{
    private const int ClimbingRound = 16;
    private const int MostClimbingRounds = 60;
    private const int FirstRound = 40;
    private const int LongestRound = 640;
    private const double AgreedRHat = 1.1;
    private const int ChainCount = 4;

    // No round begins once a stage has taken this many gradients.
    private const long GradientsForClimb = 20_000;
    private const long GradientsForSettling = 120_000;

    // A step size beyond EndlessStep, or a position beyond Ray.Endless, is taken to show that the density is improper.
    private const double EndlessStep = 1e9;
    private const double Far = 1e8;

    public double Step => Chains.Select(chain => chain.Step).Median();

    public double Time => Chains.Select(chain => chain.Time).Median();

    public IEnumerable<Phase> Draws => Chains.SelectMany(chain => chain.Draws);

    public bool HasDiverged => Chains.Any(chain => chain.Divergences > 0);

    /// <summary>
    /// The highest draw as a peak. Its log mass is the best chain's mean log density plus the metric's log volume.
    /// </summary>
    public Peak Peak =>
        new(Draws.MaxBy(draw => draw.Log)!, Whitening, Chains.Max(chain => chain.MeanLog) + Whitening.LogVolume);

    /// <summary>The direction in which the chains have drifted without bound, or null if they have not.</summary>
    public Vec? Runaway =>
        Chains.Select(chain => chain.Draws[^1].X).MaxBy(x => x.Norm()) is var furthest
        && (furthest.Norm() > Ray.Endless || Step > EndlessStep)
            ? furthest
            : (Vec?)null;

    /// <summary>
    /// The first chain's last point, if it is so far out that the chain has probably followed an unbounded ridge.
    /// </summary>
    public Vec? FarPoint => Chains[0].Draws[^1].X is var x && x.Norm() > Far ? x : (Vec?)null;

    /// <summary>The largest R-hat among the five coordinates in which the chains' means differ most.</summary>
    public (int Coordinate, double RHat) Disagreement
    {
        get
        {
            Moments[] each = [.. Chains.Select(chain => Moments.Of(chain.Draws.Select(draw => draw.X)))];
            var between = Moments.Of(each.Select(chain => chain.Mean)).Variance;
            var within = Moments.Of(each.Select(chain => chain.Variance)).Mean;
            return Enumerable
                .Range(0, between.Count)
                .OrderByDescending(i => between[i] / within[i])
                .Take(5)
                .Select(i => (Coordinate: i, RHat: RHatOf(i)))
                .MaxBy(found => found.RHat);
        }
    }

    public bool Agrees => !Chains.Any(chain => chain.IsClimbing) && Disagreement.RHat < AgreedRHat;

    /// <summary>
    /// Runs four chains, from the start and from points around it, until each has found the bulk of the density.
    /// </summary>
    public static Rand<ImmutableArray<WarmUp>> Climbs(
        Differentiable density,
        Vec start,
        PilotBudget budget,
        Lockstep lanes
    ) =>
        Rand.Using(random =>
        {
            var first = new Dynamics(density).At(start);
            var near = random.Next(Draw.Normals(start.Count)).Times(start.Map(x => 1 + Math.Abs(x)));
            var far = random.Next(Draw.Normals(start.Count)).Times(start.Map(x => 3 + Math.Abs(x)));
            Vec[] offsets = [0 * near, near, -1 * near, far];
            return lanes.All(
                offsets.Select(offset => Climb(Ray.FirstValid(first, offset), random, new(budget.MustStop), lanes))
            );
        });

    /// <summary>An endless sequence of random points around a start, at each of which the density is valid.</summary>
    public static IEnumerable<Phase> Around(Phase start, RandomSource random)
    {
        while (true)
            yield return Ray.FirstValid(start, start.X.Map(x => (1 + Math.Abs(x)) * random.Normal() / 4));
    }

    /// <summary>
    /// Pools the climbs into one set of chains. A chain that found negligible mass, or another mode than the best, is
    /// replaced by a copy of a chain that is kept.
    /// </summary>
    public static WarmUp Pooled(ImmutableArray<WarmUp> climbs)
    {
        var best = climbs.Select(climb => climb.Peak).MaxBy(peak => peak.LogMass)!;
        WarmUp[] kept =
        [
            .. climbs.Where(climb =>
                climb.Peak.At == best.At || !(best.Dwarfs(climb.Peak.LogMass) || best.IsApartFrom(climb.Peak))
            ),
        ];
        return new([.. climbs.Select((_, i) => kept[i % kept.Length].Chains[0])], best.Whitening);
    }

    public static WarmUp At(Peak peak) =>
        new([.. Enumerable.Repeat(WarmChain.From(peak.At), ChainCount)], peak.Whitening);

    /// <summary>Rounds of doubling length, with the metric fitted between them, until the chains agree.</summary>
    /// <param name="density">The density.</param>
    /// <param name="budget">The pilot's budget.</param>
    /// <param name="lanes">Runs the chains side by side.</param>
    /// <param name="sharers">The number of modes that share the budget of this stage.</param>
    public Rand<WarmUp> Settle(Differentiable density, PilotBudget budget, Lockstep lanes, int sharers = 1) =>
        Rand.Using(random =>
        {
            var isSpent = budget.Allow(GradientsForSettling / Math.Min(sharers, ChainCount));
            var warm = this;
            for (var length = FirstRound; ; length *= 2)
            {
                warm = warm.Round(density, length, random, budget, lanes);
                var isLast = length >= LongestRound || warm.Runaway is not null || budget.MustStop();
                if (isLast || (length > FirstRound && (isSpent() || (warm.IsBrisk(length) && warm.Agrees))))
                    return warm;
                warm = warm.Refitted(mayBeDense: Whitening.Scales.Count <= 100 || warm.Time > 8 * warm.Step);
            }
        });

    private double RHatOf(int coordinate) =>
        Convergence
            .Of([.. Chains.Select(chain => Vec.Tabulate(chain.Draws.Length, t => chain.Draws[t].X[coordinate]))])
            .Match(
                found => double.IsNaN(found.RHat) ? double.PositiveInfinity : found.RHat,
                _ => double.PositiveInfinity
            );

    /// <summary>Whether paths take few leapfrog steps, or more draws are unlikely to improve the metric.</summary>
    private bool IsBrisk(int length) => Time < 24 * Step || length > Whitening.Scales.Count;

    /// <summary>Runs one chain until it reaches the bulk of the density, with its own budget of gradients.</summary>
    private static async Pending<WarmUp> Climb(Phase start, RandomSource random, PilotBudget budget, Lockstep lanes)
    {
        var warm = new WarmUp(
            [WarmChain.From(start)],
            new(start.Gradient.Map(slope => 1 / Math.Sqrt(1 + Math.Abs(slope))))
        );
        var (density, isSpent) = (budget.Counted(start.Of.Density), budget.Allow(GradientsForClimb));
        for (var round = 0; round < MostClimbingRounds && !isSpent() && warm.Runaway is null; round++)
        {
            var before = warm;
            var chain = await warm.Chains[0]
                .Round(new(density, warm.Whitening), ClimbingRound, random, lanes, budget.MustStop);
            warm = (warm with { Chains = [chain] }).Refitted(mayBeDense: start.X.Count <= 8);
            var hasRisen = chain.MeanLog - before.Chains[0].MeanLog > 1 + Math.Sqrt(start.X.Count);
            var hasRescaled = warm.Whitening.Scales.Over(before.Whitening.Scales).Any(ratio => ratio is > 4 or < 0.25);
            if (round > 0 && !chain.IsClimbing && !hasRisen && !hasRescaled)
                break;
        }
        return warm;
    }

    /// <summary>
    /// Advances all chains by one round. A round that is cut short is discarded, so that their lengths stay equal.
    /// </summary>
    private WarmUp Round(Differentiable density, int length, RandomSource random, PilotBudget budget, Lockstep lanes)
    {
        var dynamics = new Dynamics(density, Whitening);
        var moved = lanes.All(Chains.Select(chain => chain.Round(dynamics, length, random, lanes, budget.MustStop)));
        return budget.MustStop() ? this : this with { Chains = moved };
    }

    private WarmUp Refitted(bool mayBeDense) =>
        WhiteningFit.Of(Chains.Select(chain => chain.Draws), Whitening, mayBeDense) is var fit
        && fit.Scales.All(scale => scale is > 1e-100 and < 1e100)
            ? this with
            {
                Whitening = fit,
            }
            : this;
}

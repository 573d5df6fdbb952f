using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>The frozen tuning of a whole density.</summary>
/// <param name="All">Its modes. Most densities have one.</param>
/// <param name="Rungs">The number of intermediate densities in the tempering ladder that links the modes.</param>
internal sealed record Modes(ImmutableArray<Mode> All, int Rungs = 0)
{
    private const int AnnealingRuns = 48;
    private const int MostRungs = 64;

    // The ladder stops growing once this many gradients have been taken.
    private const long MostGradients = 150_000;

    // A mode with a smaller share of the mass is dropped, and its region goes to its neighbours.
    private const double LeastWeight = 1e-7;

    /// <summary>About how many gradients one step of the chain takes.</summary>
    public double GradientsPerStep => LocalGradients + (All.Length > 1 ? TemperingChance * TemperingGradients : 0);

    /// <summary>
    /// The probability that a step includes a tempered transition. If one mode has nearly all the mass, transitions
    /// seldom change the mode, so they get only as much work as the local moves.
    /// </summary>
    private double TemperingChance =>
        Math.Min(
            1,
            Math.Max(LocalGradients / TemperingGradients, 4 * Math.Sqrt(Math.Max(0, 1 - All.Max(mode => mode.Weight))))
        );

    private double LocalGradients => All.Sum(mode => mode.Weight * (1 + mode.PathSteps));

    private double TemperingGradients => All.Sum(mode => mode.Weight * 2 * (1 + Rungs * (2 + mode.PathSteps)));

    /// <summary>
    /// Estimates the mass of each mode by annealed importance sampling. The ladder grows until the importance weights
    /// are even enough for tempered transitions to be accepted often. The flag says whether that was achieved.
    /// </summary>
    public static Rand<(Modes Modes, bool IsWeighed)> Weigh(
        ImmutableArray<Mode> all,
        Differentiable density,
        PilotBudget budget
    ) =>
        Rand.Using(random =>
        {
            var isSpent = budget.Allow(MostGradients);
            for (var rungs = 0; ; rungs = Math.Max(2, 2 * rungs))
            {
                var tempering = new Tempering(density, all, rungs);
                RealVec[] logs =
                [
                    .. all.Select(
                        (_, k) => (RealVec)Vec.Tabulate(AnnealingRuns, _ => random.Next(tempering.Anneal(k)).LogWeight)
                    ),
                ];
                var weights = RealVec.Of([.. logs.Select(log => log.LogSumExp())]).Softmax().Value;

                // Each mode's relative effective sample size, which is about the acceptance rate of its proposals.
                var shares = logs.Select(log => log.Softmax().Value).Select(w => 1 / (AnnealingRuns * w.Dot(w)));
                var isEven = shares.Select((share, k) => share > 0.4 || weights[k] < LeastWeight).All(even => even);
                if (!isEven && rungs < MostRungs && !isSpent())
                    continue;
                ImmutableArray<Mode> kept = weights.IsFinite
                    ?
                    [
                        .. all.Select((mode, k) => mode with { Weight = weights[k] })
                            .Where(mode => mode.Weight >= LeastWeight),
                    ]
                    : [all[0]];

                // With uneven weights the result will be rough in any case, so it is not worth the cost of a ladder.
                return (new Modes(kept, isEven ? rungs : 0), isEven);
            }
        });

    public Modes Select(Func<Mode, Mode> change) => this with { All = [.. All.Select(change)] };

    public InnerLaw<Vec> Law(Differentiable density) =>
        All is [var only]
            ? CoupledMoves.Cycle(only.Moves(density)).From(only.Start)
            : new Tempering(density, All, Rungs)
                .Move(TemperingChance)
                .From(Draw.Categorical([.. All.Select(mode => mode.Weight)]).Bind(k => All[k].Start));
}

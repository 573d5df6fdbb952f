using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Coupled moves on a density with several modes. A tempered transition (Neal) anneals the state to the reference law
/// of its mode, draws a new point from the reference of a random mode, and anneals that back to the density. The second
/// half does not depend on the state, so two chains share it, and meet when both accept.
/// </summary>
internal sealed class Tempering
{
    // This share of the proposals is spread evenly over the modes, in case the pilot has underweighted one.
    private const double EvenShare = 0.1;

    private readonly Differentiable density;
    private readonly ImmutableArray<Mode> modes;
    private readonly ImmutableArray<ModeReference> references;
    private readonly ImmutableArray<ImmutableArray<Kernel<Vec>>> ladders;
    private readonly Vec chances;

    /// <param name="density">The density.</param>
    /// <param name="modes">Its modes.</param>
    /// <param name="rungs">The number of intermediate densities between a reference and the target.</param>
    public Tempering(Differentiable density, ImmutableArray<Mode> modes, int rungs)
    {
        this.density = density;
        this.modes = modes;
        references = [.. modes.Select(mode => new ModeReference(mode.Centre.At.X, mode.Whitening))];
        chances = [.. modes.Select(mode => (1 - EvenShare) * mode.Weight + EvenShare / modes.Length)];
        Kernel<Vec> Rung(int k, int rung) =>
            modes[k].Hamiltonian(new(references[k].Towards(density, rung / (rungs + 1.0)), modes[k].Whitening)).Kernel;
        ladders =
        [
            .. modes.Select((_, k) => Enumerable.Range(1, rungs).Select(rung => Rung(k, rung)).ToImmutableArray()),
        ];
    }

    /// <summary>
    /// One step of the chain: a tempered transition with the given probability, and then the local moves of the state's
    /// mode, confined to that mode's region.
    /// </summary>
    public CoupledMove<Vec> Move(double chance)
    {
        var local = modes.Select((mode, k) => mode.Moves(density.Within(x => Region(x) == k))).ToArray();
        var withinRegions = local[0].Select((_, move) => WithinRegions([.. local.Select(moves => moves[move])]));
        return CoupledMoves.Cycle([Transition(chance), .. withinRegions]);
    }

    /// <summary>
    /// Anneals a draw of a mode's reference. The weight is an unbiased estimate of the mass in the mode's region, up
    /// to a constant that all modes share.
    /// </summary>
    public Rand<(Vec End, double LogWeight)> Anneal(int mode) =>
        from start in references[mode].Draw
        from path in Anneal(mode, start, ladders[mode])
        select Region(path.End) == mode ? path : (path.End, double.NegativeInfinity);

    private Rand<(Vec End, double LogWeight)> Anneal(int mode, Vec start, IEnumerable<Kernel<Vec>> ladder) =>
        rng =>
        {
            double LogRatio(Vec x) => density(x).Value - references[mode].Log(x);
            var (at, sum) = (start, LogRatio(start));
            if (!double.IsFinite(sum))
                return ((at, double.NegativeInfinity), rng);
            foreach (var kernel in ladder)
            {
                (var step, rng) = kernel(at, rng);
                at = step.State;
                sum += LogRatio(at);
            }
            return ((at with { Memo = null }, sum / (ladders[mode].Length + 1)), rng);
        };

    private int Region(Vec x) => ModeReference.Region(references, x);

    private CoupledMove<Vec> Transition(double chance)
    {
        // All random numbers are drawn first. The move is then a deterministic map, which both chains can share.
        var transitions =
            from mode in Draw.Categorical(chances)
            from proposal in Anneal(mode)
            from u in Draw.Uniform
            from back in Rand.Fork
            select (Func<Vec, Step<Vec>>)(
                x =>
                {
                    if (double.IsNegativeInfinity(proposal.LogWeight))
                        return new(x, 0, 1);
                    var own = Region(x);
                    var present = Anneal(own, x, ladders[own].Reverse()).Run(back).LogWeight - Math.Log(chances[own]);
                    return Math.Log(u) < proposal.LogWeight - Math.Log(chances[mode]) - present
                        ? new(proposal.End, 1, 1)
                        : new(x, 0, 1);
                }
            );
        var none = Rand.Return<Func<Vec, Step<Vec>>>(x => new(x, 0, 0));
        var moves = Draw.Uniform.Bind(u => u < chance ? transitions : none);
        return new(
            (x, rng) => moves.Select(move => move(x))(rng),
            (x, y, rng) => moves.Select(move => Pair(move(x).State, move(y).State))(rng)
        );
    }

    /// <summary>Each chain takes the move of its region, which rejects the paths that leave it.</summary>
    private CoupledMove<Vec> WithinRegions(ImmutableArray<CoupledMove<Vec>> moves)
    {
        (Step<Vec> Step, Rng Next) Single(Vec x, Rng rng) => moves[Region(x)].Kernel(x, rng);
        (Pair<Vec>, Rng) Coupled(Vec x, Vec y, Rng rng)
        {
            if (Region(x) is var region && region == Region(y))
                return moves[region].Coupled(x, y, rng);
            (var first, rng) = Single(x, rng);
            (var second, rng) = Single(y, rng);
            return (Pair(first.State, second.State), rng);
        }

        return new(Single, Coupled);
    }

    private static Pair<Vec> Pair(Vec first, Vec second) => new(first, second, first == second);
}

using UnbiasedCso.Core.Estimators;
using static System.Math;

namespace UnbiasedCso.Core.Chains;

/// <summary>A kernel and its coupling, built together so that they agree.</summary>
public sealed record CoupledMove<T>(Kernel<T> Kernel, CoupledKernel<T> Coupled)
{
    /// <summary>Returns this move's invariant law as an inner law, whose chains begin at the given start.</summary>
    public InnerLaw<T> From(Rand<T> start) => new(start) { Kernel = Kernel, Coupled = Coupled };
}

/// <summary>A Metropolis–Hastings update. Without a target every proposal is accepted, as a Gibbs draw is.</summary>
/// <param name="Proposal">The law of the proposal, given the present value.</param>
/// <param name="LogTarget">The target's log density, up to a constant.</param>
public sealed record Update<T>(Func<T, Density<T>> Proposal, Func<T, double>? LogTarget = null)
{
    internal bool Accepts(T current, T proposed, double u) =>
        LogTarget is null
        || Log(u)
            < LogTarget(proposed)
                - LogTarget(current)
                + Proposal(proposed).Log(current)
                - Proposal(current).Log(proposed);
}

/// <summary>Builds a kernel and its coupling from a single description of the sampler.</summary>
public static class CoupledMoves
{
    /// <summary>
    /// Draws one part of the state from its law given the rest. Two chains' draws are coupled maximally.
    /// </summary>
    public static CoupledMove<T> Gibbs<T, TPart>(
        Func<T, TPart> get,
        Func<T, TPart, T> set,
        Func<T, Density<TPart>> conditional
    ) => OnPart(get, set, state => new Update<TPart>(_ => conditional(state)));

    /// <summary>
    /// Metropolis–Hastings with proposals that ignore the state. Two chains meet when both accept one.
    /// </summary>
    public static CoupledMove<T> Independent<T>(Func<T, double> logTarget, Density<T> proposal) =>
        OnPart<T, T>(state => state, (_, state) => state, _ => new(_ => proposal, logTarget));

    /// <summary>
    /// Updates one part of the state given the rest, with maximally coupled proposals and one shared uniform.
    /// </summary>
    public static CoupledMove<T> OnPart<T, TPart>(
        Func<T, TPart> get,
        Func<T, TPart, T> set,
        Func<T, Update<TPart>> conditional
    ) =>
        new(
            Kernel.OnPart(get, set, state => Single(conditional(state))),
            CoupledKernel.OnPart(get, set, (first, second) => Both(conditional(first), conditional(second)))
        );

    /// <summary>Each move in turn.</summary>
    public static CoupledMove<T> Cycle<T>(params IReadOnlyList<CoupledMove<T>> moves) =>
        new(Kernel.Cycle(moves.Select(move => move.Kernel)), CoupledKernel.Cycle(moves.Select(move => move.Coupled)));

    /// <summary>One of the moves, chosen with fixed weights.</summary>
    public static CoupledMove<T> Mixture<T>(params IReadOnlyList<(double Weight, CoupledMove<T> Move)> parts) =>
        new(
            Kernel.Mixture([.. parts.Select(part => (part.Weight, part.Move.Kernel))]),
            CoupledKernel.Mixture([.. parts.Select(part => (part.Weight, part.Move.Coupled))])
        );

    private static Kernel<T> Single<T>(Update<T> update) =>
        (x, rng) =>
            (
                from proposal in update.Proposal(x).Draw
                from u in Draw.Uniform
                select update.Accepts(x, proposal, u) ? new Step<T>(proposal, 1, 1) : new(x, 0, 1)
            )(rng);

    private static CoupledKernel<T> Both<T>(Update<T> one, Update<T> other) =>
        (x, y, rng) =>
            (
                from coupled in Coupling.ByRejection(one.Proposal(x), other.Proposal(y))
                from u in Draw.Uniform
                let proposals = coupled.IfFail(error => throw new InvalidOperationException(error.Message))
                let first = one.Accepts(x, proposals.First, u) ? proposals.First : x
                let second = other.Accepts(y, proposals.Second, u) ? proposals.Second : y
                select new Pair<T>(first, second, CoupledKernel.Equal(first, second))
            )(rng);
}

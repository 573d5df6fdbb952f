using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// A point with its log density, its gradient and its force, which is the gradient in whitened coordinates.
/// </summary>
internal sealed record Phase(Dynamics Of, Vec X, double Log, Vec Gradient, Vec Force)
{
    public bool IsValid { get; } = double.IsFinite(Log) && double.IsFinite(Dense.Dot(Force.Span, Force.Span));

    /// <summary>What went wrong in the density here, if anything did.</summary>
    public Incident? Incident { get; init; }

    /// <summary>
    /// Whether the density exists here but could not be computed. A path that reaches such a point counts as divergent.
    /// </summary>
    public bool HasFailed => !IsValid && (Incident is { IsNumerical: true } || double.IsPositiveInfinity(Log));

    /// <summary>Whether the last path from here diverged.</summary>
    public bool HasDiverged { get; init; }

    /// <summary>
    /// The point as a chain's state. Its memo holds this phase, so the density need not be evaluated again.
    /// </summary>
    public Vec State => X with { Memo = this };
}

/// <summary>
/// Hamiltonian and Langevin moves on a density, in whitened coordinates, and their couplings. A path is one leapfrog
/// trajectory.
/// </summary>
internal sealed class Dynamics(Differentiable density, Whitening? whitening = null)
{
    /// <summary>A path whose energy rises by more than this has diverged.</summary>
    public const double Divergence = 1000;

    // Chains that are more than this many proposal standard deviations apart have no real chance to meet, so they share
    // the momentum. Reflecting it would only drive them apart.
    private const double WithinReach = 4;

    /// <summary>The rise in energy above which a move counts as having diverged.</summary>
    public double MostError { get; init; } = Divergence;

    public Differentiable Density => density;

    public Whitening Whitening { get; } = whitening ?? Whitening.None;

    public Phase At(Vec x) => x.Memo is Phase known && known.Of == this ? known : Of(x, density(x));

    /// <summary>Makes the phase for an evaluation. The force is computed unless it is given.</summary>
    public Phase Of(Vec x, Evaluation found, Vec? force = null) =>
        new(this, x with { Memo = null }, found.Value, found.Gradient, force ?? Whitening.Force(found.Gradient))
        {
            Incident = found.Incident,
        };

    /// <summary>One leapfrog step.</summary>
    public (Phase To, Vec Momentum) Leap(Phase from, Vec momentum, double step)
    {
        var path = new Leapfrog(this, from, momentum);
        path.Step(step);
        return (path.Here, Vec.Of(path.Momentum));
    }

    /// <summary>Draws a standard normal momentum with the vectorised generator.</summary>
    public static (Vec Momentum, Rng Next) Momentum(int count, Rng rng)
    {
        var length = Bulk.Padded(count);
        var normals = length <= 256 ? stackalloc double[length] : new double[length];
        var next = Bulk.Normals(rng, normals);
        return (Vec.Of(normals[..count]), next);
    }

    public static double Energy(Phase at, Vec momentum) => Dense.Dot(momentum.Span, momentum.Span) / 2 - at.Log;

    /// <summary>
    /// A Hamiltonian move, coupled by a common momentum, which brings two chains closer. A path of one step is a
    /// Langevin move, whose reflection coupling lets the chains meet exactly.
    /// </summary>
    public CoupledMove<Vec> Move(Rand<(double Step, int Steps)> lengths)
    {
        (Step<Vec>, Rng) Single(Vec x, Rng rng)
        {
            var path = PathStart.Drawn(At(x), lengths, ref rng);
            var proposal = Follow(path);
            return (new(path.End(proposal).State, path.Accepts(proposal) ? 1 : 0, 1), rng);
        }

        (Pair<Vec>, Rng) Coupled(Vec x, Vec y, Rng rng)
        {
            var path = PathStart.Drawn(At(x), lengths, ref rng);
            var proposal = Follow(path);
            var (partner, known) = Partner(path, proposal, At(y), ref rng);
            var (first, second) = (path.End(proposal), partner.End(known ?? Follow(partner)));
            return (new(first.State, second.State, first.X == second.X), rng);
        }

        return new(Single, Coupled);
    }

    /// <summary>
    /// The second chain's path in a coupled move. If it ends where the first chain's does, its proposal is returned
    /// too, since that needs no new gradient.
    /// </summary>
    public (PathStart Path, Proposal? Known) Partner(PathStart first, Proposal proposal, Phase second, ref Rng rng)
    {
        (var coin, rng) = Draw.Uniform(rng);
        var path = first with { From = second };
        if (first.From.X == second.X)
            return (path, proposal);
        var (momentum, meets) =
            first.Steps == 1 ? Reflect(first.From, second, first.Momentum, first.Step, coin) : (first.Momentum, false);
        path = path with { Momentum = momentum };
        return (path, meets ? Follow(path, proposal.To) : null);
    }

    /// <summary>
    /// The proposal at the end of a path. A path that leaves the support is rejected, as its reverse would be.
    /// </summary>
    /// <param name="to">Where it ended.</param>
    /// <param name="isValid">Whether the density and its force are finite there.</param>
    /// <param name="change">The rise in energy up to its last valid point.</param>
    public Proposal Proposed(Phase to, bool isValid, double change) =>
        new(to, isValid ? -change : double.NegativeInfinity, change > MostError || (!isValid && to.HasFailed));

    /// <summary>
    /// The second chain's momentum under the reflection-maximal coupling. With the greatest possible probability it
    /// leads to the first chain's proposal. Otherwise it is the reflection of the first chain's momentum.
    /// </summary>
    private (Vec Momentum, bool Meets) Reflect(Phase first, Phase second, Vec momentum, double step, double coin)
    {
        var apart = Whitening.Whiten(first.X - second.X);
        var gap = apart / step + step / 2 * (first.Force - second.Force);
        var square = gap.Dot(gap);
        return !(square < WithinReach * WithinReach) ? (momentum, false)
            : Math.Log(coin) < -momentum.Dot(gap) - square / 2 ? (momentum + gap, true)
            : (momentum - 2 * momentum.Dot(gap) / square * gap, false);
    }

    private Proposal Follow(PathStart start, Phase? known = null)
    {
        var energy = start.Energy;
        var path = new Leapfrog(this, start.From, start.Momentum);
        var change = 0.0;
        for (var i = 0; i < start.Steps && path.IsValid; i++)
        {
            path.Step(start.Step, known);
            change = path.IsValid ? path.Energy - energy : change;
        }
        return Proposed(path.Here, path.IsValid, change);
    }
}

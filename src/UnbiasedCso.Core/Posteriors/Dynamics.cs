using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A point with its log density, its gradient, and that gradient whitened.</summary>
internal sealed record Phase(Dynamics Of, Vec X, double Log, Vec Gradient, Vec Force)
{
    public bool IsValid { get; } = double.IsFinite(Log) && double.IsFinite(Force.Dot(Force));

    /// <summary>What went wrong in the density here, if anything did.</summary>
    public Incident? Incident { get; init; }

    /// <summary>
    /// Whether the density exists here but could not be computed. A path that comes here has diverged.
    /// </summary>
    public bool HasFailed => !IsValid && (Incident is { IsNumerical: true } || double.IsPositiveInfinity(Log));

    /// <summary>Whether the last path from here diverged.</summary>
    public bool HasDiverged { get; init; }

    /// <summary>The point as a chain's state, which remembers the rest.</summary>
    public Vec State => X with { Memo = this };
}

/// <summary>Hamiltonian and Langevin moves on a density, in whitened units, and their couplings.</summary>
internal sealed class Dynamics(Differentiable density, Whitening? whitening = null)
{
    /// <summary>A path whose energy rises by more than this has diverged.</summary>
    public const double Divergence = 1000;

    // Chains further apart than this many deviations of a proposal cannot meet, and reflection would only part them.
    private const double WithinReach = 4;

    /// <summary>The rise in energy above which a move counts as having diverged.</summary>
    public double MostError { get; init; } = Divergence;

    public Differentiable Density => density;

    public Whitening Whitening { get; } = whitening ?? Whitening.None;

    public Phase At(Vec x) => x.Memo is Phase known && known.Of == this ? known : Of(x, density(x));

    /// <summary>The phase for an evaluation, with its force if that is known.</summary>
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

    /// <summary>Standard normals, by the vectorised generator.</summary>
    public static (Vec Momentum, Rng Next) Momentum(int count, Rng rng)
    {
        var length = (count + Bulk.Batch - 1) / Bulk.Batch * Bulk.Batch;
        var normals = length <= 256 ? stackalloc double[length] : new double[length];
        var next = Bulk.Normals(rng, normals);
        return (Vec.Of(normals[..count]), next);
    }

    public static double Energy(Phase at, Vec momentum) => momentum.Dot(momentum) / 2 - at.Log;

    /// <summary>
    /// Paths on a common momentum, which draw two chains together. One step is a Langevin move, and can meet.
    /// </summary>
    public CoupledMove<Vec> Move(Rand<(double Step, int Steps)> paths)
    {
        ((double Step, int Steps, Vec Momentum, double LogU), Rng) Draws(int count, Rng rng)
        {
            (var path, rng) = paths(rng);
            (var momentum, rng) = Momentum(count, rng);
            (var u, rng) = Draw.Uniform(rng);
            return ((path.Step, path.Steps, momentum, Math.Log(u)), rng);
        }

        (Step<Vec>, Rng) Single(Vec x, Rng rng)
        {
            var ((step, steps, momentum, logU), next) = Draws(x.Count, rng);
            var from = At(x);
            var path = Follow(from, momentum, step, steps);
            return (new(path.End(from, logU).State, logU < path.LogRatio ? 1 : 0, 1), next);
        }

        (Pair<Vec>, Rng) Coupled(Vec x, Vec y, Rng rng)
        {
            ((var step, var steps, var momentum, var logU), rng) = Draws(x.Count, rng);
            (var coin, rng) = Draw.Uniform(rng);
            var first = At(x);
            var second = At(y);
            var one = Follow(first, momentum, step, steps);
            var (mirrored, meets) = steps == 1 ? Reflect(first, second, momentum, step, coin) : (momentum, x == y);
            var other = x == y ? one : Follow(second, mirrored, step, steps, meets ? one.To : null);
            var a = one.End(first, logU);
            var b = other.End(second, logU);
            return (new(a.State, b.State, a.X == b.X), rng);
        }

        return new(Single, Coupled);
    }

    /// <summary>
    /// The second chain's momentum: that which leads to the first's proposal, as often as can be, and else its mirror
    /// image.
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

    /// <summary>A path that leaves the support is rejected, as its reverse would be.</summary>
    private Proposal Follow(Phase from, Vec momentum, double step, int steps, Phase? known = null)
    {
        var energy = Energy(from, momentum);
        var path = new Leapfrog(this, from, momentum);
        var change = 0.0;
        for (var i = 0; i < steps; i++)
        {
            path.Step(step, known);
            if (!path.IsValid)
                return new(path.Here, double.NegativeInfinity, change > MostError || path.Here.HasFailed);
            change = path.Energy - energy;
        }
        return new(path.Here, -change, change > MostError);
    }

    private readonly record struct Proposal(Phase To, double LogRatio, bool HasDiverged)
    {
        public Phase End(Phase start, double logU) =>
            logU < LogRatio ? To
            : start.HasDiverged == HasDiverged ? start
            : start with { HasDiverged = HasDiverged };
    }
}

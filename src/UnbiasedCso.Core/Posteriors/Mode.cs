using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>The frozen tuning of Hamiltonian chains within one mode of a density.</summary>
/// <param name="Whitening">The metric.</param>
/// <param name="Step">The largest leapfrog step size. Each path uses a randomly shortened one.</param>
/// <param name="Time">The mean integration time of a path.</param>
/// <param name="Centre">A central point of the mode, and the curvature there.</param>
/// <param name="Start">Draws of the pilot, at which chains start.</param>
internal sealed record Mode(Whitening Whitening, double Step, double Time, Neighbourhood Centre, Rand<Vec> Start)
{
    private const int MostStarts = 256;

    /// <summary>The mode's share of the probability mass, as estimated by the pilot.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>The rise in energy above which a path has diverged.</summary>
    public double MostError { get; init; } = Dynamics.Divergence;

    /// <summary>The number of leapfrog steps in a typical path.</summary>
    public int PathSteps => WarmChain.Steps(Time, Step, 0.5);

    /// <summary>
    /// The laws of the step size and step count for two moves: a Langevin move, which lets two chains meet, and a
    /// Hamiltonian move, which brings them closer. Each is reversible on its own. One Langevin step in ten is far
    /// shorter, so that a chain can escape from a region of high curvature.
    /// </summary>
    private ImmutableArray<Rand<(double Step, int Steps)>> Lengths =>
        [Paths((size, u) => (u < 0.1 ? u * size : size, 1)), LongPaths];

    private Rand<(double Step, int Steps)> LongPaths => Paths((size, u) => (size, WarmChain.Steps(Time, size, u)));

    public static Mode Of(WarmUp warm, Differentiable density)
    {
        Vec[] draws = [.. warm.Draws.Select(draw => draw.X)];
        ImmutableArray<Vec> starts = [.. draws.Where((_, i) => i % (1 + draws.Length / MostStarts) == 0)];
        var dynamics = new Dynamics(density, warm.Whitening);
        var mean = dynamics.At(draws.Aggregate((a, b) => a + b) / draws.Length);
        return new(
            warm.Whitening,
            warm.Step,
            warm.Time,
            Neighbourhood.Of(mean.IsValid ? mean : dynamics.At(draws[0]), warm.Whitening),
            Draw.OneOf(starts)
        );
    }

    /// <summary>
    /// Halves the step size, and quarters the divergence threshold. The energy error from crossing a spike falls with
    /// the square of the step, so a fixed threshold would hide a spike that chains still cannot enter.
    /// </summary>
    public Mode WithHalfStep() => this with { Step = Step / 2, MostError = MostError / 4 };

    /// <summary>
    /// Adapts this tuning to a similar density. A few gradients shift the starting points to its bulk, and fit the step
    /// size to its curvature.
    /// </summary>
    public Mode For(Differentiable density, Vec start)
    {
        var dynamics = new Dynamics(density, Whitening);
        var found = Centre.Under(dynamics, Whitening, start);
        var width = found.WidthOver(Centre);
        Vec Moved(Vec draw) =>
            dynamics.At(found.At.X + width * (draw - Centre.At.X)) is { IsValid: true } at ? at.X : found.At.X;
        return this with
        {
            Whitening = Whitening with { Scales = width * Whitening.Scales },
            Step = Step * found.SteadinessOver(Centre),
            Centre = found,
            Start = Start.Select(Moved),
        };
    }

    public ImmutableArray<CoupledMove<Vec>> Moves(Differentiable density) => [.. Lengths.Select(On(density).Move)];

    public CoupledMove<Vec> Hamiltonian(Dynamics dynamics) => dynamics.Move(LongPaths);

    /// <summary>The same moves for several pairs of chains at once.</summary>
    public PairLanes<Vec> InLanes(Differentiable density, LaneFunction function) =>
        new(new LanePairs(On(density), function, Start, Lengths).Run);

    private Dynamics On(Differentiable density) => new(density, Whitening) { MostError = MostError };

    /// <summary>
    /// The law of a path's step size and step count, as a function of a jittered step size and a uniform draw.
    /// </summary>
    private Rand<(double Step, int Steps)> Paths(Func<double, double, (double, int)> path) =>
        rng =>
        {
            (var jitter, rng) = Draw.Uniform(rng);
            (var u, rng) = Draw.Uniform(rng);
            return (path(Step * (1 - 0.3 * jitter), u), rng);
        };
}

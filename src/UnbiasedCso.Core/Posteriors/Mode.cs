using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>The frozen tuning of Hamiltonian chains within one mode of a density.</summary>
/// <param name="Whitening">The metric.</param>
/// <param name="Step">The longest leapfrog step.</param>
/// <param name="Time">How long a path should be.</param>
/// <param name="Centre">The middle of the mode.</param>
/// <param name="Start">Draws of the pilot, at which chains start.</param>
internal sealed record Mode(Whitening Whitening, double Step, double Time, Neighbourhood Centre, Rand<Vec> Start)
{
    private const int MostStarts = 256;

    /// <summary>The mode's share of the mass, as far as the pilot could tell.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>The rise in energy above which a path has diverged.</summary>
    public double MostError { get; init; } = Dynamics.Divergence;

    /// <summary>The leapfrog steps of a usual path.</summary>
    public int PathSteps => WarmChain.Steps(Time, Step, 0.5);

    /// <summary>
    /// The paths of a Langevin move, which lets two chains meet, and of a Hamiltonian move, which draws them together.
    /// Each is reversible on its own. Now and then the Langevin step is far shorter, to get out of a place where the
    /// density is sharp.
    /// </summary>
    private ImmutableArray<Rand<(double Step, int Steps)>> Lengths =>
        [Paths((size, u) => (u < 0.1 ? u * size : size, 1)), LongPaths];

    private Rand<(double Step, int Steps)> LongPaths => Paths((size, u) => (size, WarmChain.Steps(Time, size, u)));

    public static Mode Of(WarmUp warm, Differentiable density)
    {
        Vec[] draws = [.. warm.Draws.Select(draw => draw.X)];
        Vec[] starts = [.. draws.Where((_, i) => i % (1 + draws.Length / MostStarts) == 0)];
        var dynamics = new Dynamics(density, warm.Whitening);
        var mean = dynamics.At(draws.Aggregate((a, b) => a + b) / draws.Length);
        return new(
            warm.Whitening,
            warm.Step,
            warm.Time,
            Neighbourhood.Of(mean.IsValid ? mean : dynamics.At(draws[0]), warm.Whitening),
            Draw.Uniform.Select(u => starts[Math.Min((int)(u * starts.Length), starts.Length - 1)])
        );
    }

    /// <summary>
    /// The error from crossing a spike falls with the square of the step. So must the limit, or a shorter step would
    /// hide a spike that chains still cannot enter.
    /// </summary>
    public Mode WithHalfStep() => this with { Step = Step / 2, MostError = MostError / 4 };

    /// <summary>
    /// The tuning for a like density. A few gradients move the starts to its mass and fit the step to its curvature.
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

    /// <summary>The step and the steps of each path, from a step that varies a little and a uniform draw.</summary>
    private Rand<(double Step, int Steps)> Paths(Func<double, double, (double, int)> path) =>
        rng =>
        {
            (var jitter, rng) = Draw.Uniform(rng);
            (var u, rng) = Draw.Uniform(rng);
            return (path(Step * (1 - 0.3 * jitter), u), rng);
        };
}

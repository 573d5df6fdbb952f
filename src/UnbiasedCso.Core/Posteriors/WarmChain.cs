using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A chain of the pilot after a round of adaptive Hamiltonian moves.</summary>
/// <param name="Draws">The round's draws. The next round starts at the last.</param>
/// <param name="Step">The leapfrog step, in whitened units.</param>
/// <param name="Time">The integration time for a path: half the mean time to a U-turn.</param>
/// <param name="Divergences">
/// The number of divergent paths in the second half of the round, once the step size had settled.
/// </param>
/// <param name="IsClimbing">
/// Whether some path raised the log density by more than is plausible for a stationary chain.
/// </param>
internal sealed record WarmChain(
    ImmutableArray<Phase> Draws,
    double Step,
    double Time,
    int Divergences,
    bool IsClimbing
)
{
    public const int MostSteps = 256;

    // The target acceptance rate is high, since a rejection leaves two coupled chains as far apart as they were.
    private const double WantedAcceptance = 0.88;
    private const int TurnsTimed = 5;

    // A leapfrog step that changes the energy by less than this is far shorter than the smooth part of a density needs.
    private const double NegligibleError = 1e-4;

    public double MeanLog => Draws.Average(draw => draw.Log);

    public static WarmChain From(Phase start) => new([start], 0.5, 1, 0, true);

    /// <summary>The chain after some more moves.</summary>
    public Rand<WarmChain> Round(Dynamics dynamics, int length) =>
        Rand.Using(random => Round(dynamics, length, random, Lockstep.None, () => false).GetResult());

    /// <summary>
    /// Runs a round in lockstep with other chains. If it is stopped early, the chain is returned unchanged.
    /// </summary>
    public async Pending<WarmChain> Round(
        Dynamics dynamics,
        int length,
        RandomSource random,
        Lockstep lanes,
        Func<bool> mustStop
    )
    {
        var at = dynamics.At(Draws[^1].X);
        Vec Momentum() => random.Next<Vec>(rng => Dynamics.Momentum(at.X.Count, rng));
        var step = StableStep(dynamics, at, Momentum());
        var draws = ImmutableArray.CreateBuilder<Phase>(length);
        var turns = new List<double>();
        var logSteps = 0.0;
        var divergences = 0;
        var isClimbing = false;
        for (var i = 0; i < length; i++)
        {
            if (mustStop())
                return this;
            var isTimed = i < TurnsTimed || i % 16 == 0;
            var steps = isTimed ? MostSteps : Steps(turns.Average() / 2, step, random.Uniform());
            var path = await Path.Follow(dynamics, new(at, Momentum(), step, steps, 0), isTimed, lanes);
            if (isTimed)
                turns.Add(path.Steps * step);
            if (path.IsClimb || random.Uniform() < path.Acceptance)
                at = path.End;
            isClimbing |= path.IsClimb;
            divergences += path.HasDiverged && i >= length / 2 ? 1 : 0;

            // Do not adapt after a climb, an exit from the support or a discontinuity. A shorter step would neither
            // keep the path inside the support, nor reduce the energy error at a discontinuity.
            if (!path.IsClimb && !(path.HasLeft && path.Steps > 1) && !path.HasMetJump)
                step *= Math.Exp((path.Acceptance - WantedAcceptance) * 1.5 / Math.Sqrt(i + 2));
            logSteps += i >= length / 2 ? Math.Log(step) : 0;
            draws.Add(at);
        }
        var settled = Math.Exp(logSteps / (length - length / 2));
        return new WarmChain(draws.MoveToImmutable(), settled, turns.Average() / 2, divergences, isClimbing);
    }

    /// <summary>
    /// The number of leapfrog steps in a path. It is jittered, so that no direction completes a full period every time.
    /// </summary>
    public static int Steps(double time, double step, double uniform) =>
        (int)Math.Clamp(Math.Round(time * (0.6 + 0.8 * uniform) / step), 1, MostSteps);

    /// <summary>
    /// The current step size, doubled or halved until the energy error of one leapfrog step is neither tiny nor large.
    /// </summary>
    private double StableStep(Dynamics dynamics, Phase at, Vec momentum)
    {
        // A step in either direction may pass, since the chain may be at a discontinuity or at the support's edge.
        double Error(double step) => ErrorOf(step) is < 0.5 and var forwards ? forwards : ErrorOf(-step);
        double ErrorOf(double step)
        {
            var (to, after) = dynamics.Leap(at, momentum, step);
            var error = Math.Abs(Dynamics.Energy(to, after) - Dynamics.Energy(at, momentum));
            return to.IsValid ? error / Math.Max(1, to.Log - at.Log) : double.PositiveInfinity;
        }

        var step = Step;
        for (var tries = 0; tries < 40 && Error(step) < 0.01; tries++)
            step *= 2;
        for (var tries = 0; tries < 200 && !(Error(step) < 0.5); tries++)
            step /= 2;
        return step;
    }

    /// <summary>
    /// The outcome of one warm-up path. Far from the bulk of the density a path would overshoot it, so a path that
    /// climbs steeply stops at its highest point, and is always accepted.
    /// </summary>
    private sealed record Path(Phase End, int Steps, double Acceptance = 0)
    {
        public bool IsClimb { get; init; }

        public bool HasDiverged { get; init; }

        public bool HasLeft { get; init; }

        /// <summary>
        /// Whether the path seems to have crossed a discontinuity: it has a large energy error, although most of its
        /// steps were nearly exact.
        /// </summary>
        public bool HasMetJump { get; init; }

        public static async Pending<Path> Follow(Dynamics dynamics, PathStart start, bool untilTurn, Lockstep lanes)
        {
            var (from, momentum, step, steps, _) = start;
            var energy = start.Energy;
            var steep = from.Log + from.X.Count + 15;
            var travelled = new double[untilTurn ? momentum.Count : 0];
            var path = new Leapfrog(dynamics, from, momentum);
            var (taken, exact, error) = (0, 0, 0.0);
            while (taken < steps && !(Dense.Dot(travelled, path.Momentum) < 0))
            {
                Dense.AddScaled(travelled, path.Momentum, 1);
                Dense.AddScaled(travelled, path.Force, step / 2);
                var (lastLog, lastError) = (path.Log, error);
                var x = path.Drift(step);
                await lanes.Ready(x);
                path.Arrive(step, x, dynamics.Density(x));
                taken++;
                if (lastLog > steep && !(path.IsValid && path.Log > lastLog))
                    return new(path.Before, taken) { IsClimb = true };
                if (!path.IsValid)
                    return new(from, taken) { HasLeft = !path.Here.HasFailed, HasDiverged = path.Here.HasFailed };
                error = path.Energy - energy;
                exact += Math.Abs(error - lastError) < NegligibleError ? 1 : 0;
                if (path.Log <= steep && error > Dynamics.Divergence)
                    return new(from, taken) { HasDiverged = true, HasMetJump = 2 * exact > taken };
            }
            var acceptance = Math.Min(1, Math.Exp(-error));
            return new(path.Here, taken, acceptance)
            {
                IsClimb = path.Log > steep,
                HasMetJump = acceptance < WantedAcceptance && 2 * exact > taken,
            };
        }
    }
}

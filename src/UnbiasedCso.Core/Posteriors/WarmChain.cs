using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A chain of the pilot after a round of adaptive Hamiltonian moves.</summary>
/// <param name="Draws">The round's draws. The next round starts at the last.</param>
/// <param name="Step">The leapfrog step, in whitened units.</param>
/// <param name="Time">How long a path should be: half the time to a U-turn.</param>
/// <param name="Divergences">The paths that diverged, after the step had settled.</param>
/// <param name="IsClimbing">Whether a path rose by more than a stationary chain's could.</param>
internal sealed record WarmChain(
    ImmutableArray<Phase> Draws,
    double Step,
    double Time,
    int Divergences,
    bool IsClimbing
)
{
    public const int MostSteps = 256;

    // High, since a rejection leaves two coupled chains as far apart as they were.
    private const double WantedAcceptance = 0.88;
    private const int TurnsTimed = 5;

    // A leapfrog step that changes the energy by less than this is far shorter than the smooth part of a density needs.
    private const double NegligibleError = 1e-4;

    public double MeanLog => Draws.Average(draw => draw.Log);

    public static WarmChain From(Phase start) => new([start], 0.5, 1, 0, true);

    /// <summary>The chain after some more moves.</summary>
    public Rand<WarmChain> Round(Dynamics dynamics, int length) =>
        Rand.Using(random => Round(dynamics, length, random, Lockstep.None, () => false).GetResult());

    /// <summary>The same beside other chains. It is unchanged if it must stop before the moves' end.</summary>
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

            // A shorter step neither keeps a path inside the support, nor carries it over a jump.
            if (!path.IsClimb && !(path.HasLeft && path.Steps > 1) && !path.HasMetJump)
                step *= Math.Exp((path.Acceptance - WantedAcceptance) * 1.5 / Math.Sqrt(i + 2));
            logSteps += i >= length / 2 ? Math.Log(step) : 0;
            draws.Add(at);
        }
        var settled = Math.Exp(logSteps / (length - length / 2));
        return new WarmChain(draws.MoveToImmutable(), settled, turns.Average() / 2, divergences, isClimbing);
    }

    /// <summary>The steps of a path. Its length varies, so that no direction comes full circle every time.</summary>
    public static int Steps(double time, double step, double uniform) =>
        (int)Math.Clamp(Math.Round(time * (0.6 + 0.8 * uniform) / step), 1, MostSteps);

    /// <summary>
    /// The step so far, halved or doubled until one leapfrog step keeps the energy about as it should.
    /// </summary>
    private double StableStep(Dynamics dynamics, Phase at, Vec momentum)
    {
        // The better of the two directions counts, since the chain may stand at a jump or a wall.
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
    /// Far from the mass a path would overshoot it, so a steep climb ends at its highest point, and is kept.
    /// </summary>
    private sealed record Path(Phase End, int Steps, double Acceptance = 0)
    {
        public bool IsClimb { get; init; }

        public bool HasDiverged { get; init; }

        public bool HasLeft { get; init; }

        /// <summary>Whether the path lost energy at a few steps, while most of its steps were all but exact.</summary>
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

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

    public double MeanLog => Draws.Average(draw => draw.Log);

    public static WarmChain From(Phase start) => new([start], 0.5, 1, 0, true);

    public Rand<WarmChain> Round(Dynamics dynamics, int length) =>
        Rand.Using(random =>
        {
            var at = dynamics.At(Draws[^1].X);
            Vec Momentum() => random.Next(Draw.Normals(at.X.Count));
            var step = StableStep(dynamics, at, Momentum());
            var draws = ImmutableArray.CreateBuilder<Phase>(length);
            var turns = new List<double>();
            var logSteps = 0.0;
            var divergences = 0;
            var isClimbing = false;
            for (var i = 0; i < length; i++)
            {
                var isTimed = i < TurnsTimed || i % 16 == 0;
                var steps = isTimed ? MostSteps : Steps(turns.Average() / 2, step, random.Uniform());
                var path = Path.Follow(dynamics, at, Momentum(), step, steps, isTimed);
                if (isTimed)
                    turns.Add(path.Steps * step);
                if (path.IsClimb || random.Uniform() < path.Acceptance)
                    at = path.End;
                isClimbing |= path.IsClimb;
                divergences += path.HasDiverged && i >= length / 2 ? 1 : 0;

                // A shorter step does not keep a path inside the support.
                if (!path.IsClimb && !(path.HasLeft && path.Steps > 1))
                    step *= Math.Exp((path.Acceptance - WantedAcceptance) * 1.5 / Math.Sqrt(i + 2));
                logSteps += i >= length / 2 ? Math.Log(step) : 0;
                draws.Add(at);
            }
            var settled = Math.Exp(logSteps / (length - length / 2));
            return new WarmChain(draws.MoveToImmutable(), settled, turns.Average() / 2, divergences, isClimbing);
        });

    /// <summary>The steps of a path. Its length varies, so that no direction comes full circle every time.</summary>
    public static int Steps(double time, double step, double uniform) =>
        (int)Math.Clamp(Math.Round(time * (0.6 + 0.8 * uniform) / step), 1, MostSteps);

    public static bool Diverges(Dynamics dynamics, Phase from, Vec momentum, double step, int steps) =>
        Path.Follow(dynamics, from, momentum, step, steps, untilTurn: false).HasDiverged;

    /// <summary>
    /// The step so far, halved or doubled until one leapfrog step keeps the energy about as it should.
    /// </summary>
    private double StableStep(Dynamics dynamics, Phase at, Vec momentum)
    {
        double Error(double step)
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

        public static Path Follow(Dynamics dynamics, Phase from, Vec momentum, double step, int steps, bool untilTurn)
        {
            var energy = Dynamics.Energy(from, momentum);
            var steep = from.Log + from.X.Count + 15;
            var travelled = 0 * momentum;
            var at = from;
            var taken = 0;
            while (taken < steps && !(untilTurn && travelled.Dot(momentum) < 0))
            {
                travelled += momentum + step / 2 * at.Force;
                var last = at;
                (at, momentum) = dynamics.Leap(at, momentum, step);
                taken++;
                if (last.Log > steep && !(at.IsValid && at.Log > last.Log))
                    return new(last, taken) { IsClimb = true };
                if (!at.IsValid)
                    return new(from, taken) { HasLeft = true };
                if (at.Log <= steep && Dynamics.Energy(at, momentum) - energy > Dynamics.Divergence)
                    return new(from, taken) { HasDiverged = true };
            }
            return new(at, taken, Math.Min(1, Math.Exp(energy - Dynamics.Energy(at, momentum))))
            {
                IsClimb = at.Log > steep,
            };
        }
    }
}

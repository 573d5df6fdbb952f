using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A block Metropolis chain on the standard normals u from which a Gaussian approximation builds a path. The likelihood
/// is the mean of the path's importance weight w(u). A step proposes fresh normals for each block of time (a stretch)
/// in turn, and two chains that accept the same proposals become equal. With one stretch, it is the independence
/// sampler.
/// </summary>
/// <param name="Size">The number of normals. They are in the order of time.</param>
/// <param name="Weigh">The path for some normals, and the log of its weight.</param>
/// <param name="ScoreOf">The statistic for the score.</param>
internal sealed record BlockChain(
    int Size,
    Func<Vec, (Vec Path, double LogWeight)> Weigh,
    Func<BlockChain.State, Vec> ScoreOf
) : IPathChain<BlockChain.State>
{
    private const int PilotDraws = 64;

    // A stretch whose log weight has this variance accepts about half of its proposals.
    private const double VarianceOfStretch = 1;
    private const int MostStretches = 64;

    public int Stretches { get; init; } = 1;

    /// <summary>As many stretches as the spread of the weights calls for.</summary>
    public int PilotStretches(Rng rng)
    {
        var random = new RandomSource(rng);
        double[] logs = [.. Enumerable.Range(0, PilotDraws).Select(_ => Start(random).LogWeight).Order()];

        // The quartiles of a normal law are 1.35 deviations apart, and a few weights of zero do not move them.
        var variance = Math.Pow((logs[3 * PilotDraws / 4] - logs[PilotDraws / 4]) / 1.35, 2);
        return (int)Math.Clamp(Math.Ceiling(double.MinNumber(variance / VarianceOfStretch, MostStretches)), 1, Size);
    }

    public State Start(RandomSource random) => At(random.Normals(Size));

    public State Step(State state, RandomSource random) => Sweep([state], 1, random)[0];

    public Pair<State> StepBoth(State first, State second, RandomSource random)
    {
        var moved = Sweep([first, second], 1, random);
        return new(moved[0], moved[1], moved[0].Normals == moved[1].Normals);
    }

    public Vec Score(State state) => state.Score ??= ScoreOf(state);

    public double AnnealedLog(int steps, RandomSource random)
    {
        var (state, log) = (Start(random), 0.0);
        for (var step = 1; step <= steps; step++)
        {
            log += state.LogWeight / steps;
            state = Sweep([state], (double)step / steps, random)[0];
        }
        return log;
    }

    private State At(Vec normals)
    {
        var (path, log) = Weigh(normals);
        return new(normals, path, double.MaxNumber(log, double.MinValue));
    }

    /// <summary>Moves some chains on common random numbers, under the weight raised to a power.</summary>
    private State[] Sweep(State[] states, double power, RandomSource random)
    {
        var fresh = random.Normals(Size);
        for (var stretch = 0; stretch < Stretches; stretch++)
        {
            var (first, end) = ((int)((long)Size * stretch / Stretches), (int)((long)Size * (stretch + 1) / Stretches));
            var threshold = Math.Log(random.Uniform());
            State? proposed = null;
            foreach (ref var state in states.AsSpan())
            {
                var normals = state.Normals.ToArray();
                fresh.Span[first..end].CopyTo(normals.AsSpan(first));
                proposed = proposed?.Normals == Vec.Own(normals) ? proposed : At(Vec.Own(normals));
                state = threshold < power * (proposed.LogWeight - state.LogWeight) ? proposed : state;
            }
        }
        return states;
    }

    /// <summary>The normals, their path and its log weight. It belongs to one pair of chains.</summary>
    internal sealed record State(Vec Normals, Vec Path, double LogWeight)
    {
        /// <summary>The cached score, since a chain that rejects a proposal stays in this state.</summary>
        public Vec? Score { get; set; }
    }
}

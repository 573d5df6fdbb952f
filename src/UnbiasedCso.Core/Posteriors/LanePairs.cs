using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Runs coupled pairs of Hamiltonian chains, one pair in each SIMD lane. A lane follows its pair's paths one after
/// another, and takes the next waiting pair when its own has finished.
/// </summary>
/// <param name="Dynamics">The density and its metric.</param>
/// <param name="Function">The same density, recorded for eight points at once.</param>
/// <param name="Start">Where chains start.</param>
/// <param name="Moves">
/// For each move within a step of the chain, the law of its step size and number of leapfrog steps.
/// </param>
internal sealed record LanePairs(
    Dynamics Dynamics,
    LaneFunction Function,
    Rand<Vec> Start,
    ImmutableArray<Rand<(double Step, int Steps)>> Moves
)
{
    public void Run(IReadOnlyList<ChainPair<Vec>> pairs, Action<Vec>? afterStep)
    {
        using var replay = new LaneReplay(Function);
        var paths = new LanePaths(Dynamics, replay);
        var waiting = new Queue<ChainPair<Vec>>(pairs);
        var ended = new Proposal?[Lanes.Width];
        var lanes = new IEnumerator<PathStart>[Lanes.Width];
        var busy = 0;
        for (var lane = 0; lane < lanes.Length; lane++)
        {
            lanes[lane] = PathsOf(waiting, ended, lane, afterStep).GetEnumerator();
            busy += Resume(paths, lane) ? 1 : 0;
        }
        while (busy > 0)
        {
            paths.Step(ended);
            for (var lane = 0; lane < lanes.Length; lane++)
                busy -= ended[lane] is null || Resume(paths, lane) ? 0 : 1;
        }

        bool Resume(in LanePaths own, int lane)
        {
            var hasPath = lanes[lane].MoveNext();
            ended[lane] = null;
            if (hasPath)
                own.Start(lane, lanes[lane].Current);
            return hasPath;
        }
    }

    /// <summary>
    /// The paths of one lane, as a coroutine. Each time that it resumes, <c>ended[lane]</c> holds the proposal of the
    /// path that it last yielded.
    /// </summary>
    private IEnumerable<PathStart> PathsOf(
        Queue<ChainPair<Vec>> waiting,
        Proposal?[] ended,
        int lane,
        Action<Vec>? afterStep
    )
    {
        while (waiting.TryDequeue(out var pair))
        {
            pair.StartAt(Start);
            var (first, second, rng) = (Dynamics.At(pair.First), Dynamics.At(pair.Second), pair.Rng);
            while (pair.Next() is var moving and not Moving.Neither)
            {
                for (var move = 0; move < Moves.Length; move++)
                {
                    var path = PathStart.Drawn(first, Moves[move], ref rng);
                    yield return path;
                    var proposal = ended[lane]!.Value;
                    first = path.End(proposal);
                    if (moving == Moving.First)
                        continue;
                    var (partner, known) = Dynamics.Partner(path, proposal, second, ref rng);
                    if (known is null)
                        yield return partner;
                    second = partner.End(known ?? ended[lane]!.Value);
                }
                (pair.First, pair.Second, pair.Rng) = (first.State, second.State, rng);
                pair.HasMet |= moving == Moving.Both && first.X == second.X;
                afterStep?.Invoke(pair.First);
            }
        }
    }
}

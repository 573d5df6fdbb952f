using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Fits a <see cref="LatentModel"/> by unbiased scores and the solver, from the maximum of Laplace's likelihood.
/// </summary>
internal sealed record LatentScores(
    LaplaceLikelihood Laplace,
    IExecutor Executor,
    Observer? Observer,
    StopSignal Stop,
    Rng Rng
)
{
    // A family of normal proposals is good within about one standard error of its centre. So rough Newton steps of at
    // most that length come first, until one is shorter than this.
    private const double Near = 0.3;
    private const int MostMoves = 8;

    private const int SmoothedDraws = 4000;

    /// <summary>The maximum, or none if the paths have no mode at the start.</summary>
    public LatentMaximum? From(LocalMaximum top)
    {
        var curvature = Curvature.Of(top.Information, Laplace.Held.Contains);
        var errors = curvature.Errors;

        // A step of Laplace's differences is a twentieth of an error, given the other parameters.
        var units = Vec.Tabulate(errors.Count, axis =>
            Laplace.Held.Contains(axis) ? 0 : double.MinNumber(errors[axis], 100 * Laplace.Steps[axis])
        );
        var (at, solver) = (top.At, (ScoreSolver<BlockChain.State>?)null);
        for (var move = 0; move < MostMoves && Laplace.Anchored(at) is { } mode; move++)
        {
            Observer?.Invoke("approaching", move, MostMoves);
            var chains = ChainsAround(mode, units, Rng.Split(move));
            solver = new(
                chains,
                chains.Tangents(at, Rng.Split(move).Split(2), looseness: 5),
                units,
                (at.Map(_ => double.NegativeInfinity), at.Map(_ => double.PositiveInfinity))
            )
            {
                Observer = Observer,
            };
            var step = curvature.Solve(solver.Tangents.Scores[0]);
            var length = step.Zip(units, (own, unit) => unit > 0 ? Math.Abs(own) / unit : 0).Max();
            if (!(length > Near) || Stop.MustStop())
                break;
            at += step / Math.Max(1, length);
        }
        if (solver is null)
            return null;

        var found = ScoreMaximum.Of(solver, Rng.Split(-1));
        Observer?.Invoke("smoothing", 0, 1);
        var count = Stop.HasStopped ? SmoothedDraws / 10 : SmoothedDraws;
        var states = ChainLikelihood<BlockChain.State>.States(
            solver.Likelihood.ChainAt(0, found.Answer.At),
            Rng.Split(-2)
        );
        return new(
            found.Answer.At,
            found.Information,
            found.Answer.Error,
            found.Tangents.Logs[0],
            states.Take(count).Select(state => (state.Path, 1.0 / count)),
            found.Verdict
        );
    }

    private ChainLikelihood<BlockChain.State> ChainsAround(PathMode mode, Vec units, Rng rng)
    {
        var family = PathFamily.Around(mode, 0.1 * units, rng.Split(0));
        var stretches = family.ChainAt(mode.LogJoint.Parameters).PilotStretches(rng.Split(1));
        return new(1, (_, at) => family.ChainAt(at) with { Stretches = stretches }, Executor) { Stop = Stop };
    }
}

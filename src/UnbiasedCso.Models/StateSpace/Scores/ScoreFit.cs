using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Fits a built-in model by unbiased scores and the solver, from the maximum of an approximation.</summary>
/// <param name="Executor">Runs independent chains.</param>
/// <param name="Observer">Receives a progress report at each stage.</param>
/// <param name="Rng">The generator that all the chains' streams are split from.</param>
internal sealed partial record ScoreFit(IExecutor Executor, Observer? Observer, Rng Rng)
{
    public Fin<StateSpaceFit> Run(SeriesLikelihood likelihood) =>
        likelihood.HasSigma ? OfNoisySeries(likelihood) : OfCountsOrReturns(likelihood);

    private static double LogError(SeriesLikelihood likelihood, ModelTangents tangents) =>
        Math.Sqrt(
            likelihood.Weights(tangents.Logs).Zip(tangents.Errors, (weight, error) => Math.Pow(weight * error, 2)).Sum()
        );

    private ScoreMaximum Solved<TState>(ChainLikelihood<TState> chains, Maximum start, ModelTangents? tangents = null)
    {
        var (likelihood, top) = (start.Likelihood, start.Top);
        var errors = Curvature.Of(top.Information, start.IsHeld).Errors;

        // A coordinate's unit is its standard error under the approximation, or else comes from its curvature alone. It
        // is capped at 1, beyond which the coordinates of variances and of μ are far from linear. If the state is
        // always zero, μ has no meaning and is fixed.
        double Unit(int axis) =>
            !double.IsFinite(top.Gap) || (axis == 0 && likelihood.Coordinates.IsStateless(top.At))
                ? 0
                : Math.Min(errors[axis] > 0 ? errors[axis] : 1 / Math.Sqrt(Math.Abs(top.Information[axis, axis])), 1);
        var solver = new ScoreSolver<TState>(
            chains,
            tangents ?? chains.Tangents(top.At, Rng.Split(1), looseness: 10),
            Vec.Tabulate(top.At.Count, Unit),
            (likelihood.Lower, likelihood.Upper)
        )
        {
            Iterations = likelihood.Settings.Iterations,
            Observer = Observer,
        };
        return ScoreMaximum.Of(solver, Rng.Split(2));
    }

    /// <param name="start">The model.</param>
    /// <param name="found">Its maximum.</param>
    /// <param name="chains">Its chains.</param>
    /// <param name="smoother">Smooths a model by the states of its chain, given the model's probability.</param>
    /// <param name="profiled">Finds the intervals of the parameters that are not coefficients.</param>
    private Fin<StateSpaceFit> Concluded<TState>(
        Maximum start,
        ScoreMaximum found,
        ChainLikelihood<TState> chains,
        Func<HiddenModel, IEnumerable<TState>, double, Smoothed> smoother,
        Func<(Vec Lower, Vec Upper)> profiled
    )
    {
        Observer?.Invoke("smoothing", 0, 1);
        var (at, logs) = (found.Answer.At, found.Tangents.Logs);
        var posterior = SeriesLikelihood.Posterior(logs);
        Smoothed Mixture(HiddenModel model, Effort effort)
        {
            var m = start.Likelihood.Models.IndexOf(model.Law.Noise);
            var states = ChainLikelihood<TState>.States(chains.ChainAt(m, at), Rng.Split(3).Split(m));
            return smoother(model, states, posterior[m]) with { Log = logs[m] };
        }

        // A model may be higher here than where its own EM ended.
        var sigma = Math.Sqrt(start.Likelihood.Coordinates.Decode(at).Scale);
        ImmutableArray<ModelMaximum> models =
        [
            .. start.Models.Select((own, m) => logs[m] > own.LogLikelihood ? new(own.Noise, logs[m], sigma) : own),
        ];
        var likelihood = start.Likelihood with { Smoother = Mixture };
        var isFinished = found.Answer.Cost > 0 && !likelihood.Stop.HasStopped;
        var leftMuHeld = likelihood.Coordinates.IsStateless(start.Top.At) && !likelihood.Coordinates.IsStateless(at);
        var search =
            found.Verdict.Converged && (leftMuHeld || !isFinished)
                ? found.Verdict.And(MaximumChecks.StillRising)
                : found.Verdict;
        var maximum = new Maximum(
            likelihood,
            new(at, likelihood.Objective(logs), found.Information, isFinished ? 0 : double.PositiveInfinity, [])
        )
        {
            Models = models,
        };
        return from inferred in Inference.Of(maximum, likelihood, at, Rng.Split(4))
            let errors = found.MonteCarloErrors.All(error => error.IsFinite) && isFinished
                ? Inference.ErrorsAlong(likelihood, at, found.MonteCarloErrors)
                : at.Map(_ => double.PositiveInfinity)
            let ofSearch = MaximumChecks.OfBounds(maximum).With(search)
            let bounded = ofSearch.Converged
                ? inferred.Inference.WithIntervals(likelihood, profiled())
                : inferred.Inference
            let inference = bounded with
            {
                MonteCarloError = errors,
                LogLikelihoodError = LogError(likelihood, found.Tangents),
                Verdict = ofSearch.With(inferred.Inference.Verdict),
            }
            select StateSpaceFit.Of(FitMethod.UnbiasedScores, maximum, inference, inferred.Posterior) with
            {
                Traces =
                [
                    [
                        .. found.Answer.Trace.Select(point =>
                            StateSpaceFit.Plain(likelihood, likelihood.Coordinates.Decode(point))
                        ),
                    ],
                ],
                Cost = found.Answer.Cost,
            };
    }
}

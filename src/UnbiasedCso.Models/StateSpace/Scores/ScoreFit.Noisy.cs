namespace UnbiasedCso.Models.StateSpace;

// Noisy series, from the end of Monte Carlo EM.
internal sealed partial record ScoreFit
{
    // The Gibbs sampler needs σ² to be at least this share of the variance of a one-step prediction.
    private const double LeastNoise = 1e-4;

    // An upper bound on the log likelihood that the solver gains from the point where EM ends.
    private const double MostGain = 2;

    // A lower maximum only widens the intervals, so its log likelihood may be this much rougher.
    private const double LoosenessAtRival = 2;

    private Fin<StateSpaceFit> OfNoisySeries(SeriesLikelihood given)
    {
        if (
            !MaximumSearch
                .Run(given.Under(Noise.Gaussian), Executor, Observer)
                .TryGet(out var gaussian, out var failure)
        )
            return failure;
        var spread = given.Coordinates.Spread;
        var likelihood = given with
        {
            Coordinates = given.Coordinates with
            {
                LeastScale = given.IsGaussian ? 1e-9 * spread : LeastNoise * spread,
            },
        };

        // EM cannot leave σ = 0, where the weights have nothing to explain.
        var (first, scale) = (
            gaussian.Likelihood.Translated(gaussian.Top.At, likelihood),
            likelihood.Coordinates.Axes.Length - 1
        );
        Observer?.Invoke("weighing models", 0, 1);
        var quiet = Starts.Quiet(likelihood, first);
        var student = StudentStart.Of(
            likelihood,
            [first.With(scale, Math.Max(first[scale], 3)), quiet],
            Executor,
            Rng.Split(0)
        );
        var chains = student.Chains(Executor);
        var tangents = chains.Tangents(student.At, Rng.Split(1));

        // Without noise all the models are the Gaussian one, whose likelihood is exact.
        var noiseless = MaximumSearch.OnEdges(MaximumSearch.WithoutNoise(likelihood, [student.At, first]));
        bool IsAsHigh(ModelTangents at, double margin) =>
            !given.Settings.IsStochastic
            && noiseless.Top.Value > likelihood.Objective(at.Logs) - LogError(likelihood, at) + margin;
        Fin<StateSpaceFit> Noiseless(IEnumerable<SampledMaximum>? sampled = null) =>
            ExactFit.At(
                noiseless with
                {
                    Top = MaximumSearch.Observed(noiseless, Executor),
                    Models = student.Models,
                },
                given,
                Rng,
                sampled
            );
        if (IsAsHigh(tangents, MostGain))
            return Noiseless();
        var minorant = student.Minorant(tangents.Logs);
        var ascent = MaximumSearch.AscentOf(minorant) with { Derivatives = at => minorant.Observed(at, Executor) };
        var start = new Maximum(likelihood, ascent.From(student.At, 0)) { Models = student.Models };
        var found = Solved(chains, start, tangents);
        var end = new Maximum(
            likelihood,
            new(found.Answer.At, likelihood.Objective(found.Tangents.Logs), found.Information, 0, [])
        );
        Profile ProfileOf(Maximum top, ModelTangents at) =>
            Profile.Sampled(top, at, (from, to) => chains.Carried(from, to, Rng.Split(5)));
        SampledMaximum Rival(LocalMaximum top)
        {
            var rival = new Maximum(likelihood, top with { Information = found.Information });
            return new(rival, () => ProfileOf(rival, chains.Tangents(top.At, Rng.Split(6), LoosenessAtRival)));
        }
        IEnumerable<SampledMaximum> Maxima()
        {
            if (found.Verdict.Converged)
                yield return new(end, () => ProfileOf(end, found.Tangents));
            foreach (var top in student.Ends)
                yield return Rival(top);
            yield return Rival(StudentStart.WithFixedStates(likelihood, quiet, Rng.Split(7))) with
            {
                IsDistinct = true,
            };
        }

        // As in an exact fit, σ = 0 must be clearly higher to replace a strict maximum at a positive σ.
        var isInside = found.Verdict.Converged && !end.IsHeld(scale);
        var margin = isInside
            ? LogError(likelihood, found.Tangents) + MaximumChecks.Negligible
            : -MaximumChecks.Negligible;
        return IsAsHigh(found.Tangents, margin)
            ? Noiseless(Maxima())
            : Concluded(start, found, chains, DrawnSmoothers.OfWeights, () =>
                ParameterIntervals.Of(end, given, Maxima())
            );
    }
}

using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The fit at the maximum of an exact likelihood.</summary>
internal static class ExactFit
{
    /// <param name="maximum">The maximum.</param>
    /// <param name="asked">The model that was asked for. At σ = 0 its noise models are all the Gaussian one.</param>
    /// <param name="rng">For the forecasts.</param>
    /// <param name="sampled">Lower maxima that chains found, which may widen the intervals.</param>
    public static Fin<StateSpaceFit> At(
        Maximum maximum,
        SeriesLikelihood asked,
        Rng rng,
        IEnumerable<SampledMaximum>? sampled = null
    ) =>
        from found in Checked(maximum, maximum.Likelihood, maximum.Top.At, rng, () =>
            ParameterIntervals.Of(maximum, asked, sampled)
        )
        let models = asked.Models.Length
        let method = maximum.Likelihood.IsGaussian ? FitMethod.Kalman : FitMethod.Grid
        let posterior = found.Posterior.Count == models ? found.Posterior : Vec.Tabulate(models, _ => 1.0 / models)
        let fit = StateSpaceFit.Of(method, maximum, found.Inference, posterior)
        select maximum.Trace.IsEmpty
            ? fit
            : fit with
            {
                Traces =
                [
                    [.. maximum.Trace.Select(step => StateSpaceFit.Plain(asked, step.At))],
                ],
                Objectives = [.. maximum.Trace.Select((step, index) => (index + 1, step.Value))],
            };

    /// <summary>
    /// The inference at an estimate. Its verdict compares the estimate with the maximum, and checks the likelihood on a
    /// finer grid. Only a search that ended at a maximum gets intervals.
    /// </summary>
    public static Fin<(SeriesInference Inference, Vec Posterior)> Checked(
        Maximum maximum,
        SeriesLikelihood likelihood,
        Vec at,
        Rng rng,
        Func<(Vec Lower, Vec Upper)> profiled
    ) =>
        from found in Inference.Of(maximum, likelihood, at, rng)
        let own = found.Inference.Verdict
        let search = MaximumChecks.OfSearch(maximum)
        let verdict = own.Has(ReasonKind.Data)
            ? own
            : search.And(Shortfalls(maximum.Top.Value, likelihood.Value(at), found.Inference.LogLikelihood)).With(own)
        let errors = found.Inference.StandardError.Map(error => search.Has(ReasonKind.Unbounded) ? double.NaN : error)
        let inference = found.Inference with
        {
            Verdict = verdict,
            StandardError = errors,
        }
        select (search.Converged ? inference.WithIntervals(likelihood, profiled()) : inference, found.Posterior);

    private static IEnumerable<Reason> Shortfalls(double highest, double searched, double onFinerGrid)
    {
        if (highest - searched > 2 * MaximumChecks.Negligible)
            yield return new(
                ReasonKind.NotStationary,
                Invariant(
                    $"The fit is not at a maximum: its log likelihood is {highest - searched:0.00} below the highest."
                )
            );
        if (!(Math.Abs(onFinerGrid - searched) < MaximumChecks.Negligible))
            yield return new(
                ReasonKind.Imprecise,
                "The fit may not be at a maximum: a finer grid gives another likelihood. "
                    + "The series has an extreme jump. Check that value, or mark it as missing."
            );
    }
}

namespace UnbiasedCso.Models.Portfolios;

/// <summary>One draw's term ℓ(L − t) of a risk measure, for some weights, as a function of the threshold t.</summary>
/// <param name="Excess">ℓ(L − t).</param>
/// <param name="Tilt">ℓ′(L − t), the weight of the draw. At the best threshold its mean is 1.</param>
/// <param name="Gradient">The gradient of ℓ(L − t) in the weights.</param>
internal sealed record LossTerm(Func<double, double> Excess, Func<double, double> Tilt, Func<double, Vec> Gradient);

/// <summary>A risk measure at some weights, on many draws.</summary>
/// <param name="Value">Its value.</param>
/// <param name="Threshold">The best t.</param>
/// <param name="Batches">Its gradient on each batch of neighbouring states.</param>
/// <param name="Curvature">An approximate Hessian in the weights.</param>
/// <param name="ThresholdCurvature">An approximate second derivative in t.</param>
/// <param name="EffectiveDraws">Kish's effective number of draws under the tilt.</param>
internal sealed record LocalRisk(
    double Value,
    double Threshold,
    ImmutableArray<Vec> Batches,
    Vec Curvature,
    double ThresholdCurvature,
    double EffectiveDraws
)
{
    public Vec Gradient => Batches.Aggregate((a, b) => a + b) / Batches.Length;
}

/// <summary>
/// A risk measure of the form min over t of t + E[ℓ(L − t)], for one period: an optimised certainty equivalent, after
/// Ben-Tal and Teboulle. With t as one more unknown it is a plain expectation over the posterior state.
/// </summary>
internal abstract class NestedRisk(PredictiveLaw law)
{
    private const int MostBatches = 16;

    public PredictiveLaw Law => law;

    /// <summary>The draws on which an answer is checked.</summary>
    protected abstract int Draws { get; }

    /// <summary>The term for a state. Whatever is drawn given the state comes from the generator.</summary>
    public abstract LossTerm Term(StateDraw state, Rng rng, Vec weights);

    /// <summary>The measure on fixed draws: the same generator gives the same draws for any weights.</summary>
    public LocalRisk At(Vec weights, Rng rng, StopSignal stop)
    {
        LossTerm Drawn(int n)
        {
            stop.ThrowIfCancelled();
            return Term(law.StateFor(n, Draws), rng.Split(n), weights);
        }

        var terms = Enumerable.Range(0, Draws).Select(Drawn).ToArray();
        var t = Threshold(terms, weights);
        Vec tilts = [.. terms.Select(term => term.Tilt(t))];
        var batches = Math.Min(MostBatches, law.States.Length);

        // The tilts of a single batch do not average 1. Its own threshold would correct for that, so each batch's
        // gradient is corrected in the same way below.
        var sums = terms
            .Index()
            .AggregateBy(
                term => (long)term.Index * batches / Draws,
                (Gradient: 0 * weights, Tilt: 0.0),
                (sum, term) => (sum.Gradient + term.Item.Gradient(t), sum.Tilt + tilts[term.Index])
            )
            .Select(batch => batch.Value)
            .ToArray();
        var gradient = sums.Select(sum => sum.Gradient).Aggregate((a, b) => a + b) / tilts.Sum();
        var (curvature, inThreshold) = Curvatures(terms, weights, t, gradient);
        return new(
            t + terms.Average(term => term.Excess(t)),
            t,
            [.. sums.Select(sum => gradient + (double)batches / Draws * (sum.Gradient - sum.Tilt * gradient))],
            curvature,
            inThreshold,
            Math.Pow(tilts.Sum(), 2) / tilts.Dot(tilts)
        );
    }

    /// <summary>The t at which the tilts average 1.</summary>
    protected abstract double Threshold(LossTerm[] terms, Vec weights);

    /// <summary>Approximate second derivatives. They shape the steps and the errors, but not the optimum.</summary>
    protected abstract (Vec InWeights, double InThreshold) Curvatures(
        LossTerm[] terms,
        Vec weights,
        double threshold,
        Vec gradient
    );
}

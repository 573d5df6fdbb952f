using MathNet.Numerics;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The entropic risk (1/A) log E[exp(−A U(Z))], for which ℓ(x) = (exp(A x) − 1) / A and L = −U(Z). The inner
/// expectation U(Z), the mean-variance objective given the state, is known in closed form.
/// </summary>
internal sealed class AmbiguityRisk(PredictiveLaw law, double riskAversion, double aversion) : NestedRisk(law)
{
    protected override int Draws => Law.States.Length;

    public override LossTerm Term(StateDraw state, Rng rng, Vec weights)
    {
        var (loss, slope) = Loss(state, weights);
        double Tilt(double t) => Math.Exp(aversion * (loss - t));
        return new(t => SpecialFunctions.Expm1(aversion * (loss - t)) / aversion, Tilt, t => Tilt(t) * slope);
    }

    protected override double Threshold(LossTerm[] terms, Vec weights)
    {
        // Subtracting the worst loss keeps every exponential at or below 1.
        var worst = Law.States.Max(state => Loss(state, weights).Value);
        return worst + SpecialFunctions.Log1p(aversion * terms.Average(term => term.Excess(worst))) / aversion;
    }

    /// <summary>
    /// ζC, scaled to the tilted states' variance, plus A times the tilted covariance of the gradients.
    /// </summary>
    protected override (Vec InWeights, double InThreshold) Curvatures(
        LossTerm[] terms,
        Vec weights,
        double threshold,
        Vec gradient
    )
    {
        var tilted = Law
            .States.Zip(terms, (state, term) => (State: state, Tilt: term.Tilt(threshold) / Draws))
            .ToArray();
        var variance = Law.Moments.Variance(weights);
        var growth =
            variance > 0 ? tilted.Sum(at => at.Tilt * weights.Dot(Law.Marginal(at.State, weights))) / variance : 1;
        var curvature = (growth * riskAversion * Law.Moments.Covariance).ToArray();
        foreach (var (state, tilt) in tilted)
            Matrices.AddOuter(curvature, (Loss(state, weights).Slope - gradient).Span, aversion * tilt);
        return (Vec.Own(curvature), aversion);
    }

    private (double Value, Vec Slope) Loss(StateDraw state, Vec weights)
    {
        var (mean, marginal) = (Law.MeanGiven(state), Law.Marginal(state, weights));
        return (riskAversion / 2 * weights.Dot(marginal) - weights.Dot(mean), riskAversion * marginal - mean);
    }
}

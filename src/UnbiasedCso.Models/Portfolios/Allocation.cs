using System.Numerics.Tensors;
using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>The rule that updates the log weights ξ, where the weights are ω = softmax(ξ).</summary>
public enum WeightStep
{
    /// <summary>Mirror ascent: adds the centred gradient in ω to ξ. Small weights move as fast as large ones.</summary>
    Mirror,

    /// <summary>The paper's gradient in ξ. It is slow when there are many assets.</summary>
    Softmax,
}

/// <summary>
/// Finds the long-only weights ω that maximise ωᵀm − (ζ/2) ωᵀCω, for mean returns m and covariance C.
/// </summary>
/// <param name="RiskAversion">The risk aversion ζ.</param>
/// <param name="MaxWeight">The cap on each weight.</param>
/// <param name="Step">The rule that updates the weights.</param>
public sealed record Allocation(double RiskAversion = 20, double MaxWeight = 1, WeightStep Step = WeightStep.Mirror)
{
    // No log weight falls below this, so that a weight near zero can come back.
    private const double LogFloor = -18;
    private const double TrialStep = 16;
    private const int MostSteps = 20_000;
    private const int StepsPerCheck = 10;

    /// <summary>
    /// Returns the optimal weights for known moments. The tolerance is a fraction of their gain over equal weights.
    /// </summary>
    public Fin<Vec> Best(ReturnMoments moments, double tolerance = 1e-4) =>
        from _ in Validate(moments.Mean.Count)
        from xi in Settle(moments, Vec.Zeros(moments.Mean.Count), tolerance)
        select Weights(xi);

    /// <summary>
    /// An upper bound on how much the objective could improve from these weights. The objective is concave, so the
    /// maximum of its tangent plane bounds it.
    /// </summary>
    public double Gap(ReturnMoments moments, Vec weights)
    {
        var gradient = moments.Gradient(weights, RiskAversion);
        var best = gradient
            .OrderDescending()
            .Select((slope, rank) => slope * Math.Clamp(1 - rank * MaxWeight, 0, MaxWeight))
            .Sum();
        return Math.Max(0, best - weights.Dot(gradient));
    }

    internal static Vec Equal(int assets) => Vec.Tabulate(assets, _ => 1.0 / assets);

    internal static Vec Parameter(Vec weights) => weights.Map(weight => Math.Max(Math.Log(weight), LogFloor));

    /// <summary>Half the L1 distance: the share of the money that two portfolios place differently.</summary>
    internal static double Distance(Vec first, Vec second) => (first - second).Sum(Math.Abs) / 2;

    internal Fin<Unit> Validate(int assets, bool hasCash = false) =>
        Failure.Require(
            (
                RiskAversion > 0 && double.IsFinite(RiskAversion),
                Invariant($"The risk aversion must be positive, not {RiskAversion}.")
            ),
            (!(MaxWeight > 1), Invariant($"A weight cap is a fraction, at most 1, not {MaxWeight}.")),
            (
                MaxWeight * assets >= 1 - 1e-12 || (hasCash && MaxWeight >= 0),
                Invariant($"A cap of {MaxWeight} cannot hold {assets} weights that sum to 1. ")
                    + Invariant($"The smallest that would do is {Math.Ceiling(1e6 / assets) / 1e6:0.######}.")
            )
        );

    /// <summary>
    /// softmax(ξ), with what exceeds the cap shared among the rest in proportion: the nearest weights in relative
    /// entropy.
    /// </summary>
    internal Vec Weights(Vec xi)
    {
        var top = TensorPrimitives.Max(xi.Span);
        var sizes = xi.Map(x => Math.Exp(x - top));
        for (var (scale, capped) = (1 / TensorPrimitives.Sum(sizes.Span), 0); ; )
        {
            var over = MaxWeight < 1 ? sizes.Count(size => size * scale >= MaxWeight) : 0;
            if (over <= capped || over == sizes.Count)
                return sizes.Map(size => Math.Min(size * scale, MaxWeight));
            scale = Math.Max(scale, (1 - over * MaxWeight) / sizes.Where(size => size * scale < MaxWeight).Sum());
            capped = over;
        }
    }

    /// <summary>
    /// The iterates of the core's loop on fixed moments. They have no noise, so the step is constant.
    /// </summary>
    internal IEnumerable<Fin<Iterate<Unit>>> Steps(ReturnMoments moments, Vec start, StopSignal? stop = null)
    {
        Rand<Fin<Estimate>> Gradient(Unit _, Vec xi)
        {
            stop?.ThrowIfCancelled();
            return Rand.Return<Fin<Estimate>>(new Estimate(Ascent(moments, Weights(xi)), 1));
        }

        var rule = new StepRule(Direction.Maximise, start.Map(_ => 1), Decay: 0)
        {
            Projection = xi => Parameter(Weights(xi)),
        };
        return new StochasticApproximation<Unit>(_ => Kernel.Identity<Unit>(), Gradient, rule).Trace(
            new(default, start),
            default
        );
    }

    /// <summary>Runs the loop on fixed moments until the gap is a small share of the gain.</summary>
    internal Fin<Vec> Settle(ReturnMoments moments, Vec xi, double tolerance, StopSignal? stop = null)
    {
        var equal = moments.Objective(Equal(xi.Count), RiskAversion);
        bool Settled(Iterate<Unit> at) =>
            at.Iteration >= MostSteps
            || (
                at.Iteration % StepsPerCheck == 0
                && Weights(at.Parameter) is var weights
                && Gap(moments, weights) <= tolerance * Math.Abs(moments.Objective(weights, RiskAversion) - equal)
            );

        return Steps(moments, xi, stop).First(result => result.Match(Settled, _ => true)).Map(last => last.Parameter);
    }

    /// <summary>
    /// The ascent step: the centred gradient, scaled by a line search. ζ Σ ω_i C_ii bounds the curvature in ξ, so its
    /// inverse is always a safe step size.
    /// </summary>
    private Vec Ascent(ReturnMoments moments, Vec weights)
    {
        var gradient = moments.Gradient(weights, RiskAversion);
        var p = weights.Count;
        double free = 0,
            freeSlope = 0,
            curvature = double.Epsilon;
        for (var i = 0; i < p; i++)
        {
            curvature += RiskAversion * weights[i] * Math.Abs(moments.Covariance[i * p + i]);
            if (weights[i] < MaxWeight * (1 - 1e-9))
            {
                free = free + weights[i];
                freeSlope = freeSlope + weights[i] * gradient[i];
            }
        }

        // Capped weights cannot rise, so the rest are compared among themselves.
        var centre = free > 0 ? freeSlope / free : weights.Dot(gradient);
        var largest = TensorPrimitives.Max(weights.Span);

        // A weight far below 1/p adds almost no curvature, so its log can safely take proportionally longer steps.
        double Pace(int i) => Step == WeightStep.Softmax ? weights[i] / largest : Math.Max(1, 0.1 / (p * weights[i]));

        // A step below the floor would be undone by the projection, and must not count as a gain.
        var logs = weights.Map(Math.Log);
        var trial = Vec.Tabulate(p, i =>
            Math.Clamp(
                TrialStep * (gradient[i] - centre) / curvature * Pace(i),
                Math.Clamp(LogFloor - logs[i], -1, 0),
                1
            )
        );

        // The objective is quadratic along the trial step. Stopping just short of its maximum avoids the zigzag of
        // exact line searches.
        var move = Weights(logs + trial) - weights;
        var best =
            0.9
            * (gradient.Dot(move) - centre * TensorPrimitives.Sum(move.Span))
            / (RiskAversion * moments.Variance(move));
        return (best > 1 / TrialStep ? Math.Min(best, 1) : 1 / TrialStep) * trial;
    }
}

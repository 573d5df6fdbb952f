using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// Unbiased estimates of a log likelihood's gradient and Hessian at one ξ, which give the observed information. By
/// Louis's identity, the Hessian of log ∫ exp ℓ is E[∇²ℓ] + Cov(∇ℓ).
/// </summary>
/// <param name="Likelihood">The log likelihood.</param>
/// <param name="Estimator">The estimator of expectations under the law of each integral.</param>
/// <param name="Xi">The parameter ξ at which the derivatives are taken.</param>
/// <param name="Axes">
/// The directions in which derivatives are taken. Each should be about one standard error of the fitted parameter long,
/// and conjugate to the others with respect to the Hessian.
/// </param>
public sealed record Information(Likelihood Likelihood, IEstimator Estimator, Vec Xi, IReadOnlyList<Vec> Axes)
{
    // The Hessian is a central difference of gradients, with a step of this fraction of an axis. A smaller step would
    // seldom cross a kink of ℓ, such as that of a Laplace law, and would miss the curvature there.
    private const double Width = 0.1;

    // The gradient is checked against a difference of values over this fraction of an axis. So short a step almost
    // never crosses a kink.
    private const double Narrow = 1e-5;

    // The spread of this many batches gives the Monte Carlo error of the sampling errors.
    private const int Batches = 16;

    // The fewest integrals that a batch estimates.
    private const int FirstIntegrals = 32;

    // The relative Monte Carlo error wanted of each sampling error.
    private const double WantedError = 0.02;

    // Each new sample replaces the previous one, and is this many times as large.
    private const int Growth = 4;

    private int K => Xi.Count;

    private int Size => K + 1 + K * K;

    /// <summary>
    /// One replicate, made from two independent estimates for each integral. Its entries are the score along each axis,
    /// then the amount by which a finite difference of the log density exceeds the slope that its gradient predicts,
    /// and then the Hessian row by row.
    /// </summary>
    public Rand<Fin<Estimate>> Replicate =>
        from family in Rand.Fork
        select Enumerable
            .Range(0, Likelihood.Integrals)
            .Select(index => OfIntegral(Likelihood.Integral(index)).Run(family.Split(index)))
            .AllOrFirstFailure()
            .Map(all => new Estimate(
                Likelihood.Weight * all.Select(each => each.Value).Aggregate((a, b) => a + b),
                all.Sum(each => each.Cost)
            ));

    /// <summary>
    /// Estimates the sampling errors of ξ. It takes ever larger samples of replicates until their relative Monte Carlo
    /// error is at most 2%, or until the next sample would exceed the budget of draws and kernel steps.
    /// </summary>
    public Fin<SamplingErrors> Measure(long budget, Rng rng, IExecutor executor)
    {
        var known = Likelihood.Unnormalised is { } term
            ? Enumerable
                .Range(0, Likelihood.Rows)
                .Select(row => Derivatives(at => term(row, at)))
                .Aggregate((a, b) => a + b)
            : Vec.Zeros(Size);
        var (size, spent) = ((long)Math.Max(1, FirstIntegrals / Likelihood.Integrals), 0L);
        while (true)
        {
            var batch = Replicates.Run(Replicate, size, new SerialExecutor());
            if (
                !executor
                    .Each(Batches, _ => batch, Replicates.Wire)
                    .Run(rng.Split(size))
                    .AllOrFirstFailure()
                    .TryGet(out var all, out var error)
            )
                return error;
            var cost = all.Sum(each => each.Cost);
            var found = Summarised([.. all.Select(each => each.Moments.Mean + known)]) with { Cost = spent += cost };
            if (found.RelativeError <= WantedError || spent + Growth * cost > budget)
                return found;
            size *= Growth;
        }
    }

    private Rand<Fin<Estimate>> OfIntegral(LogIntegral integral)
    {
        Vec WithSquare(Vec x) =>
            Derivatives(at => integral.LogDensity(x, at)) is var own ? own + Product(own, own) : [];
        var estimate = Estimator.Estimate(integral.Mean(Xi, Size, WithSquare));
        return from first in estimate
            from second in estimate
            select from one in first
            from other in second
            select new Estimate(
                0.5 * (one.Value + other.Value) - Product(one.Value, other.Value),
                one.Cost + other.Cost
            );
    }

    /// <summary>The outer product of two scores, stored in the Hessian's entries of a replicate.</summary>
    private Vec Product(Vec first, Vec second) =>
        Vec.Tabulate(Size, entry => entry <= K ? 0 : first[(entry - K - 1) / K] * second[(entry - K - 1) % K]);

    /// <summary>A function's slopes, gradient mismatch and Hessian, in the layout of a replicate.</summary>
    private Vec Derivatives(Func<RealVec, Real> function)
    {
        Vec Slopes(Vec gradient) => Vec.Tabulate(K, i => Axes[i].Dot(gradient));
        Vec SlopesAt(Vec move) => Slopes(Derivative.Of(function, Xi + move).Gradient);
        var (value, gradient) = Derivative.Of(function, Xi);

        // Unequal weights keep the gradient errors of different coordinates from cancelling.
        var moved = Xi + Narrow * VecAlgebra.Combine(Axes, Vec.Tabulate(K, j => Math.Sqrt(1 + j / (double)K)));
        var there = Derivative.Of(function, moved);
        var mismatch = (there.Value - value - (there.Gradient + gradient).Dot(moved - Xi) / 2) / Narrow;
        var hessian = Axes.Select(axis => (SlopesAt(Width * axis) - SlopesAt(-Width * axis)) / (2 * Width));
        return [.. Slopes(gradient).Span, mismatch, .. VecAlgebra.Join([.. hessian]).Span];
    }

    private SamplingErrors Summarised(Vec[] batches)
    {
        RealMatrix InformationOf(Vec all) =>
            RealMatrix.Tabulate(K, K, (i, j) => -(all[K + 1 + i * K + j] + all[K + 1 + j * K + i]) / 2);
        var moments = Moments.Of(batches);
        var factor = InformationOf(moments.Mean).Cholesky();
        if (!moments.Mean.IsFinite || !factor.Entries.Value.IsFinite)
            return SamplingErrors.Undetermined(K);

        // The covariance is A I⁻¹ Aᵀ, where A holds the axes and I is the information along them. To first order, a
        // change D in I changes I⁻¹ by −I⁻¹ D I⁻¹.
        var (axes, upper) = (RealMatrix.Tabulate(K, K, (i, j) => Axes[j][i]), factor.Transpose());
        var solved = RealMatrix.OfRows(
            Enumerable.Range(0, K).Select(i => upper.SolveUpper(factor.SolveLower(axes.Row(i))).Value.AsEnumerable())
        );
        var covariance = solved.TimesTransposeOf(axes);
        var changes = Moments.Of(
            batches.Select(batch => (solved * InformationOf(batch)).TimesTransposeOf(solved).Diagonal().Value)
        );
        var significant = moments.Mean.Map(Math.Abs) - Approximation.Schedule.Critical(K) * moments.StandardError;
        return new(
            covariance.Diagonal().Value.Map(Math.Sqrt),
            [.. Enumerable.Range(0, K).Select(i => covariance.Row(i).Value)],
            changes.StandardError.Over(changes.Mean).Max() / 2
        )
        {
            Slope = significant.Take(K).Max(),
            Mismatch = significant[K],
        };
    }
}

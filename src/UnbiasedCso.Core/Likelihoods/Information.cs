using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// Unbiased estimates of a log likelihood's derivatives at one ξ. By Louis's identity, the Hessian of log ∫ exp ℓ is
/// E[∇²ℓ] + Cov(∇ℓ).
/// </summary>
/// <param name="Likelihood">The log likelihood.</param>
/// <param name="Estimator">An estimator of means under its laws.</param>
/// <param name="Xi">ξ.</param>
/// <param name="Widths">The step of the differences in each coordinate, far below its sampling error.</param>
public sealed record Information(Likelihood Likelihood, IEstimator Estimator, Vec Xi, Vec Widths)
{
    // The spread of this many batches gives the Monte Carlo error of the sampling errors.
    private const int Batches = 16;

    // The fewest integrals that a batch estimates.
    private const int FirstIntegrals = 32;

    // The relative Monte Carlo error wanted of each sampling error.
    private const double WantedError = 0.02;

    // Each sample replaces the last, and is this many times as large.
    private const int Growth = 4;

    private int K => Xi.Count;

    /// <summary>
    /// One replicate, from two independent estimates for each integral. It holds the score, then how far differences of
    /// the log density's values exceed its gradient, and then the Hessian row by row.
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
    /// The sampling errors, from as many replicates as give them to 2%, or as a budget of steps allows.
    /// </summary>
    public Fin<SamplingErrors> Measure(long budget, Rng rng, IExecutor executor)
    {
        var known = Likelihood.Unnormalised is { } term
            ? Enumerable
                .Range(0, Likelihood.Rows)
                .Select(row => Derivatives(at => term(row, at)))
                .Aggregate((a, b) => a + b)
            : Vec.Zeros(K * (K + 2));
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
        var estimate = Estimator.Estimate(integral.Mean(Xi, K * (K + 2), WithSquare));
        return from first in estimate
            from second in estimate
            select from one in first
            from other in second
            select new Estimate(
                0.5 * (one.Value + other.Value) - Product(one.Value, other.Value),
                one.Cost + other.Cost
            );
    }

    /// <summary>The outer product of two scores, in the Hessian's place.</summary>
    private Vec Product(Vec first, Vec second) =>
        Vec.Tabulate(K * (K + 2), entry => entry < 2 * K ? 0 : first[entry / K - 2] * second[entry % K]);

    /// <summary>A function's entries in the layout of a replicate. The Hessian is a difference of gradients.</summary>
    private Vec Derivatives(Func<RealVec, Real> function)
    {
        var (value, gradient) = Derivative.Of(function, Xi);
        var entries = new double[K * (K + 2)];
        gradient.Span.CopyTo(entries);
        for (var j = 0; j < K; j++)
        {
            var moved = Vec.Tabulate(K, i => i == j ? Xi[i] + Widths[i] : Xi[i]);
            var (there, width) = (Derivative.Of(function, moved), moved[j] - Xi[j]);
            entries[K + j] = (there.Value - value) / width - (there.Gradient[j] + gradient[j]) / 2;
            ((there.Gradient - gradient) / width).Span.CopyTo(entries.AsSpan((2 + j) * K));
        }
        return Vec.Own(entries);
    }

    private SamplingErrors Summarised(Vec[] batches)
    {
        // In units of the widths, the matrix is well scaled whatever the units of ξ.
        Matrix<double> InformationOf(Vec all) =>
            Matrix<double>.Build.Dense(K, K, (i, j) =>
                -(all[(2 + i) * K + j] + all[(2 + j) * K + i]) / 2 * Widths[i] * Widths[j]
            );
        var moments = Moments.Of(batches);
        var information = InformationOf(moments.Mean);
        if (
            !moments.Mean.IsFinite
            || !(information.Evd(Symmetricity.Symmetric).EigenValues.Min(value => value.Real) > 0)
        )
            return SamplingErrors.Undetermined(K);

        // To first order, a change D of the information changes its inverse C by −C D C.
        var inverse = information.Inverse();
        var changes = Moments.Of(
            batches.Select(batch => (inverse * InformationOf(batch) * inverse).Diagonal().ToVec())
        );
        Vec[] covariance = [.. inverse.EnumerateRows().Select((row, i) => Widths[i] * row.ToVec().Times(Widths))];
        var errors = Vec.Tabulate(K, i => Math.Sqrt(covariance[i][i]));
        double Significant(int first) =>
            Enumerable
                .Range(0, K)
                .Max(i =>
                    errors[i]
                    * (
                        Math.Abs(moments.Mean[first + i])
                        - Approximation.Schedule.Critical(K) * moments.StandardError[first + i]
                    )
                );
        return new(errors, covariance, changes.StandardError.Over(changes.Mean).Max() / 2)
        {
            Slope = Significant(0),
            Mismatch = Significant(K),
        };
    }
}

/// <summary>What the observed information says about an estimate.</summary>
/// <param name="StandardError">
/// The sampling error of each coordinate. It is infinite if there is no strict maximum.
/// </param>
/// <param name="Covariance">The inverse of the information, row by row.</param>
/// <param name="RelativeError">The largest Monte Carlo error of a sampling error, as a share of it.</param>
public sealed record SamplingErrors(Vec StandardError, IReadOnlyList<Vec> Covariance, double RelativeError)
{
    /// <summary>
    /// The largest rise of the log likelihood over one sampling error that its score shows beyond noise.
    /// </summary>
    public double Slope { get; init; }

    /// <summary>
    /// The same for the part of that rise that the gradient misses. It is zero unless a derivative was lost.
    /// </summary>
    public double Mismatch { get; init; }

    /// <summary>The draws and kernel steps that were taken.</summary>
    public long Cost { get; init; }

    /// <summary>The errors of some coordinates that nothing determines.</summary>
    public static SamplingErrors Undetermined(int count) =>
        new(
            Vec.Tabulate(count, _ => double.PositiveInfinity),
            [.. Enumerable.Repeat(Vec.Tabulate(count, _ => double.NaN), count)],
            double.PositiveInfinity
        );
}

using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// Estimates the value of a log likelihood by bridge sampling (Meng and Wong). Each integral is compared with a
/// normalised reference law that is fitted to its integrand, using draws from both.
/// </summary>
public static class BridgeSampling
{
    // The minimum number of draws from each of the two laws for one integral, however many integrals there are.
    private const int FewestDraws = 128;

    // The standard error comes from the spread between chains. These are the number of chains over all integrals, and
    // the minimum for each integral.
    private const int Chains = 32;
    private const int FewestChains = 4;

    // If the variance of a log integral is above this, a few draws dominate it and its error would be understated.
    private const double LargestVariance = 0.05;

    private const int Iterations = 60;

    /// <summary>
    /// Estimates the log likelihood and its standard error. Both are NaN if, for some integral, no reference law could
    /// be fitted that overlaps enough with the integrand.
    /// </summary>
    /// <param name="likelihood">The log likelihood.</param>
    /// <param name="xi">The parameter ξ at which it is evaluated.</param>
    /// <param name="burnIn">The number of steps that are discarded from the start of each chain.</param>
    /// <param name="executor">Runs the integrals.</param>
    /// <param name="draws">The total number of draws, which is divided among the integrals.</param>
    public static Rand<(double Value, double Error)> LogLikelihood(
        Likelihood likelihood,
        Vec xi,
        int burnIn,
        IExecutor executor,
        int draws = 1 << 16
    )
    {
        var count = likelihood.Integrals;
        var chains = Math.Max(FewestChains, Chains / count);
        var length = Math.Max(Math.Max(FewestDraws, draws / count) / chains, burnIn);
        var known = likelihood.Unnormalised is { } term
            ? Enumerable.Range(0, likelihood.Rows).Sum(row => term(row, xi).Value)
            : 0;

        // The log of an unbiased estimate is too low by about half its variance. Unlike the noise, this bias adds up
        // linearly over the integrals, so it is included in the error.
        return from all in executor.Each(
                count,
                index => Of(likelihood.Integral(index), xi, chains, burnIn, length),
                Codec.Vector
            )
            let variance = all.Sum(each => each[1])
            select (
                known + likelihood.Weight * all.Sum(each => each[0]),
                Math.Abs(likelihood.Weight) * double.Hypot(Math.Sqrt(variance), variance / 2)
            );
    }

    /// <summary>Estimates the log of one integral. The result holds that estimate and its variance.</summary>
    private static Rand<Vec> Of(LogIntegral integral, Vec xi, int chains, int burnIn, int length) =>
        Rand.Using<Vec>(random =>
        {
            var law = integral.Law(xi);
            ImmutableArray<Vec> Chain(int steps) =>
                law.Exact is { } exact
                    ? random.Next(exact.Repeat(steps))
                    :
                    [
                        .. law.Kernel!.Chain(random.Next(law.Start), random.Next(Rand.Fork))
                            .Skip(burnIn)
                            .Take(steps)
                            .Select(step => step.State),
                    ];
            if (
                Reference.FittedTo([.. Enumerable.Range(0, chains).Select(_ => Chain(length / 2))]) is not { } reference
            )
                return [double.NaN, double.NaN];

            // The bridge function is set to zero outside the range of the fitted draws, which keeps the bridge identity
            // valid. NaN marks such a state.
            double LogRatio(Vec x) =>
                reference.Covers(x) ? integral.LogDensity(x, xi).Value - reference.Density.Log(x) : double.NaN;
            Vec[] own = [.. Enumerable.Range(0, chains).Select(_ => Vec.Own([.. Chain(length).Select(LogRatio)]))];
            Vec others = [.. random.Next(reference.Density.Draw.Repeat(chains * length)).Select(LogRatio)];
            return Bridged(own, others);
        });

    /// <summary>
    /// Solves the bridge equation by fixed-point iteration. With l the log ratio of the two densities, the log integral
    /// r makes the mean of logistic(l − r) under the reference equal to the mean of logistic(r − l) under the target.
    /// The ratio of these means decreases in r, so its log is the correction to a guess of r.
    /// </summary>
    private static Vec Bridged(Vec[] own, Vec others)
    {
        static double Logistic(double x) => double.IsNaN(x) ? 0 : 1 / (1 + Math.Exp(-x));
        (Moments Law, Moments Reference) Sides(double r) =>
            (
                Moments.Of(own.Select(chain => Vec.Of(chain.Average(l => Logistic(r - l))))),
                others.Map(l => Logistic(l - r)) is var terms && terms.Average() is var mean
                    ? new(terms.Count, [mean], [terms.Sum(term => (term - mean) * (term - mean))])
                    : Moments.Empty
            );

        var log = own.SelectMany(chain => chain).Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();
        for (var iteration = 0; iteration < Iterations && double.IsFinite(log); iteration++)
        {
            var (law, reference) = Sides(log);
            var correction = Math.Log(reference.Mean[0] / law.Mean[0]);
            var variance =
                Math.Pow(law.StandardError[0] / law.Mean[0], 2)
                + Math.Pow(reference.StandardError[0] / reference.Mean[0], 2);
            log += correction;
            if (Math.Abs(correction) < 1e-3)
                return variance <= LargestVariance ? [log, variance] : [double.NaN, double.NaN];
        }
        return [double.NaN, double.NaN];
    }
}

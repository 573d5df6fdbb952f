using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// The value of a log likelihood, by bridge sampling (Meng and Wong). Each integral is compared with a normalised law
/// that is fitted to it, through draws of both.
/// </summary>
public static class BridgeSampling
{
    // However many integrals there are, each has this many draws of both laws.
    private const int FewestDraws = 128;

    // Their spread gives the error, so there are this many chains in all, and at least a few for each integral.
    private const int Chains = 32;
    private const int FewestChains = 4;

    // Above this variance an integral rests on a handful of draws, and its error would be too small.
    private const double LargestVariance = 0.05;

    private const int Iterations = 60;

    /// <summary>
    /// The log likelihood and its standard error. Both are NaN if no law could be fitted that overlaps enough with some
    /// integral's.
    /// </summary>
    /// <param name="likelihood">The log likelihood.</param>
    /// <param name="xi">ξ.</param>
    /// <param name="burnIn">The steps after which a chain has forgotten its start.</param>
    /// <param name="executor">Runs the integrals.</param>
    /// <param name="draws">The draws that the integrals share among them.</param>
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

        // The log of an estimate is too low by half its variance. That adds up over many integrals, unlike the noise.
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

    /// <summary>The log of one integral, and the variance of that.</summary>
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

            // The bridge is zero outside the range of the draws, which leaves its identity true. NaN marks such a
            // state.
            double LogRatio(Vec x) =>
                reference.Covers(x) ? integral.LogDensity(x, xi).Value - reference.Density.Log(x) : double.NaN;
            Vec[] own = [.. Enumerable.Range(0, chains).Select(_ => Vec.Own([.. Chain(length).Select(LogRatio)]))];
            Vec others = [.. random.Next(reference.Density.Draw.Repeat(chains * length)).Select(LogRatio)];
            return Bridged(own, others);
        });

    /// <summary>
    /// With l the log ratio of the densities, the log integral r makes the mean of logistic(l − r) under the reference
    /// equal to that of logistic(r − l) under the law. Their ratio falls with r, so it corrects any guess of r.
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

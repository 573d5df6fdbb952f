using MathNet.Numerics.Distributions;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Testing;

/// <summary>A nested expectation with an independent answer, and the standard error that it is estimated to.</summary>
internal sealed record KnownValue(
    Lazy<double> Truth,
    Func<double?, RunOptions, Expectation> Estimate,
    double? Tolerance = null
)
{
    public Expectation Run(RunOptions run) => Estimate(Tolerance, run);
}

internal static class KnownValues
{
    private const double Strike = 45;
    private const double Rate = 0.07;
    private const double Volatility = 0.3;

    public static IReadOnlyDictionary<string, KnownValue> Table { get; } =
        new Dictionary<string, KnownValue>
        {
            ["value of information"] = ValueOfInformation(0.2, 3),
            ["value of information, chains"] = ValueOfInformation(0.2, 3, byChains: true) with { Tolerance = 0.02 },
            ["large loss"] = LargeLoss(2, 3),
            ["large loss, chains"] = LargeLoss(2, 1, byChains: true) with { Tolerance = 0.003 },
            ["bermudan, three dates"] = Bermudan(40, 3) with { Tolerance = 0.03 },
            ["bermudan, four dates"] = Bermudan(40, 4) with { Tolerance = 0.1 },
            ["information gain"] = InformationGain(1),
            ["tie between options"] = Tie(),
        };

    public static KnownValue Of<TZ, TX>(Objective<TZ, TX> objective, Func<double> truth, Vec xi = default) =>
        new(new(truth), (tolerance, run) => Solver.Value(objective, xi, tolerance, run));

    /// <summary>
    /// E[f(E[Z + noise · N | Z])] for a standard normal Z. Chains reach both laws, or exact draws do.
    /// </summary>
    public static Objective<double, Vec> OfMean(double noise, Func<Real, Real> f, bool byChains = false) =>
        new()
        {
            Outer = byChains
                ? Sampler.Chain(3.0, (z, random) => 0.6 * z + 0.8 * random.Normal())
                : Sampler.Exact(random => random.Normal()),
            Inner = z =>
                byChains
                    ? Sampler.RandomWalk(x => -Math.Pow((x[0] - z) / noise, 2) / 2, [z + noise], 2.4 * noise)
                    : Sampler.Normal([z], noise),
            G = (_, x, _) => x,
            F = (_, u, _) => f(u[0]),
        };

    public static KnownValue ValueOfInformation(double mean, double noise, bool byChains = false) =>
        Of(OfMean(noise, u => Real.Max(mean + u, 0), byChains), () =>
            mean * Normal.CDF(0, 1, mean) + Normal.PDF(0, 1, mean)
        );

    public static KnownValue LargeLoss(double threshold, double noise, bool byChains = false) =>
        Of(OfMean(noise, u => u > threshold ? 1 : 0, byChains), () => Normal.CDF(0, 1, -threshold));

    /// <summary>
    /// Z is −1, 0 or 1, so a third of the inner means lie on the kink, and the bias falls only as 1 / √N.
    /// </summary>
    public static KnownValue Tie() =>
        Of(OfMean(1, u => Real.Max(u, 0)) with { Outer = Sampler.Data([-1.0, 0, 1]) }, () => 1.0 / 3);

    /// <summary>The information about a standard normal θ in y = slope · θ + N.</summary>
    public static KnownValue InformationGain(double slope) =>
        Of(
            new Objective<Vec, Vec>
            {
                Outer = Sampler.Normal([0, 0], 1),
                Inner = _ => Sampler.Normal([0], 1),
                G = (z, theta, _) => [-Math.Pow(slope * (z[0] - theta[0]) + z[1], 2) / 2],
                F = (z, u, _) => -z[1] * z[1] / 2 - u[0],
                InLogs = true,
            },
            () => Math.Log(1 + slope * slope) / 2
        );

    /// <summary>A put that may be exercised after each of some years. Each date is one level of nesting.</summary>
    public static KnownValue Bermudan(double price, int dates)
    {
        var discount = Math.Exp(-Rate);
        static double Moved(double from, double normal) =>
            from * Math.Exp(Rate - Volatility * Volatility / 2 + Volatility * normal);

        // Draws whose mean is what the option is worth a year after this price, with some dates left from then on.
        InnerLaw<double> Later(double from, int left) =>
            Sampler.Exact(random =>
            {
                var next = Moved(from, random.Normal());
                return left == 1
                    ? Math.Max(Strike - next, 0)
                    : random.Next(
                        Sampler
                            .Nested(Later(next, left - 1), x => [x], u => Math.Max(Strike - next, discount * u[0]))
                            .Exact!
                    );
            });
        return Of(
            new Objective<double, double>
            {
                Outer = Sampler.Exact(random => Moved(price, random.Normal())),
                Inner = first => Later(first, dates - 1),
                G = (_, x, _) => [x],
                F = (first, u, _) => discount * Real.Max(Strike - first, discount * u[0]),
            },
            () => BermudanOnGrid(price, dates)
        );
    }

    /// <summary>Backward induction on a fine grid of log prices.</summary>
    private static double BermudanOnGrid(double price, int dates)
    {
        const double Step = 0.002;
        const int Half = 2000;
        var drift = Rate - Volatility * Volatility / 2;
        var kernel = Vec.Tabulate(Half + 1, j => Step * Normal.PDF(drift, Volatility, (j - Half / 2) * Step));
        var worth = Vec.Zeros(2 * Half + 1);
        double Continued(int i) =>
            Math.Exp(-Rate) * kernel.Dot(Vec.Tabulate(Half + 1, j => worth[Math.Clamp(i + j - Half / 2, 0, 2 * Half)]));
        for (var date = dates; date >= 1; date--)
            worth = Vec.Tabulate(2 * Half + 1, i =>
                Math.Max(Strike - price * Math.Exp((i - Half) * Step), Continued(i))
            );
        return Continued(Half);
    }
}

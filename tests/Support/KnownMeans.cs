using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Testing;

/// <summary>A mean under a law that is hard to sample.</summary>
/// <param name="Law">The law.</param>
/// <param name="Quantities">The quantities.</param>
/// <param name="Mean">Their true means, or none if only a warning is right.</param>
/// <param name="MayWarn">Whether a warning is as good as an answer.</param>
internal sealed record KnownMean(InnerLaw<Vec> Law, Func<Vec, Vec> Quantities, Vec Mean, bool MayWarn = false)
{
    public Expectation Estimate(RunOptions run) => Expectation.Of(Law, Quantities, run: run);

    /// <summary>How many standard errors each mean is off.</summary>
    public Vec Scores(Expectation found) =>
        Vec.Tabulate(Mean.Count, i => (found.Mean[i] - Mean[i]) / found.StandardError[i]);
}

/// <summary>Densities on which a sampler can lose mass. The means are closed forms, or come from quadrature.</summary>
internal static class KnownMeans
{
    private static readonly Vec Events = [0.3, 0.9, 1.4, 0.1, 2.8, 0.6, 4.1, 1.1, 0.2, 1.9];
    private static readonly Vec Censored = [2.5, 3, 0];
    private static readonly Vec Effects = [28, 8, -3, 7, -1, 1, 18, 12];
    private static readonly Vec Errors = [15, 10, 16, 11, 9, 11, 10, 18];

    public static IReadOnlyDictionary<string, KnownMean> Table { get; } =
        new Dictionary<string, KnownMean>
        {
            ["censored at 0"] = new(Sampler.Density(Weibull, [0, 0]), x => [Math.Exp(x[1])], [0.9295]),
            ["root of a relu"] = Line(x => -x * x / 2 - RealVec.Of(x).Relu().Sqrt()[0], -0.3502, start: 1),
            ["far normal tail"] = Line(x => -x * x / 2 + Real.Log(Real.NormalCdf(x - 76)), 38.01314, start: 40),
            ["lost gradient"] = Line(x => -x * x / 2 + (x < 0 ? x.Chain(0, double.NaN) : 0), 0, start: -1),
            ["two modes"] = Line(
                x => Real.Log(0.3 * Real.Exp(-x * x / 2) + 0.7 * Real.Exp(-Real.Square(x - 8) / 2)),
                5.6
            ),
            ["near modes"] = Line(x => Mixture(x, (0.3, 0, 1), (0.7, 5.5, 1)), 3.85),
            ["uneven modes"] = Line(x => Mixture(x, (0.5, 0, 1), (0.3, 50, 0.1), (0.2, -90, 8)), -3),
            ["modes in 20 dimensions"] = new(
                Sampler.Density(TwoClouds, Vec.Zeros(20)),
                x => [x[0], x[1] * x[1]],
                [3.6, 22.15]
            ),
            ["half-cauchy"] = new(Sampler.Density(x => x[0] - Real.Softplus(2 * x[0]), [0]), x => [Math.Exp(x[0])], []),
            ["plateau"] = new(Sampler.Density(x => Plateau(1 + Real.Exp(2 * x[0])), [0]), x => x, []),
            ["cauchy"] = new(
                Sampler.Density(x => -Real.LogP1(x[0] * x[0]), [0]),
                x => [Math.Abs(x[0]) > 10 ? 1 : 0],
                [2 * Math.Atan(0.1) / Math.PI]
            ),
            ["student"] = Line(x => -2 * Real.LogP1(x * x / 3), 0),
            ["joint student"] = new(
                Sampler.Density(x => -6.5 * Real.LogP1(x.Dot(x) / 3), Vec.Zeros(10)),
                x => [Math.Abs(x[0]) > 3.182446305 ? 1 : 0],
                [0.05]
            ),
            ["jump"] = Line(x => -x * x / 2 + (x > 0 ? 3 : 0), Math.Sqrt(2 / Math.PI) * Math.Tanh(1.5)),
            ["laplace"] = Line(x => -Real.Abs(x - 2), 2),
            ["uniform"] = Line(x => x > 0 && x < 3 ? 0 : double.NegativeInfinity, 1.5, start: 1),
            ["banana"] = new(
                Sampler.Density(x => -Real.Square(x[0]) / 2 - 2 * Real.Square(x[1] - x[0] * x[0]), [0, 0]),
                x => x,
                [0, 1]
            ),
            ["small beta"] = new(
                CoupledMoves
                    .Gibbs<Vec, double>(s => s[0], (_, x) => [x], _ => Densities.Beta(10.1, 0.1))
                    .From(Rand.Return(Vec.Of(0.5))),
                x => x,
                [10.1 / 10.2]
            ),
            ["centred schools"] = new(
                Sampler.Density(CentredSchools, Vec.Zeros(10)),
                x => [x[9]],
                [0.80214],
                MayWarn: true
            ),
            ["funnel in 60 dimensions"] = new(Sampler.Density(Funnel, Vec.Zeros(60)), x => [x[0]], [0], MayWarn: true),
            ["mild funnel"] = new(
                Sampler.Density(
                    x => -2 * x[0] * x[0] + 2 * x[0] - x[1..].Square().Sum() * Real.Exp(2 * x[0]) / 2,
                    [0, 0, 0]
                ),
                x => [x[0]],
                [0]
            ),
        };

    /// <summary>Neal's funnel: the first coordinate is N(0, 3²), and is the log variance of the others.</summary>
    public static Real Funnel(RealVec x) =>
        LogDensity.Normal(x[0], 0, 3) + LogDensity.Normal(x[1..], 0, Real.Exp(x[0] / 2));

    private static KnownMean Line(Func<Real, Real> logDensity, double mean, double start = 0) =>
        new(Sampler.Density(x => logDensity(x[0]), [start]), x => x, [mean]);

    private static Real Mixture(Real x, params (double Weight, double Mean, double Deviation)[] parts) =>
        Real.LogSumExp([
            .. parts.Select(part => Math.Log(part.Weight) + LogDensity.Normal(x, part.Mean, part.Deviation)),
        ]);

    private static Real TwoClouds(RealVec x) =>
        Real.LogSumExp(Math.Log(0.4) + LogDensity.Normal(x, 0, 1), Math.Log(0.6) + LogDensity.Normal(x, 6, 0.5));

    private static Real Plateau(Real v) => -4 * Real.Log(v) - 20 / v;

    private static Real Weibull(RealVec x)
    {
        var (scale, shape) = (Real.Exp(x[0]), Real.Exp(x[1]));
        var log = -x.Dot(x) / 2;
        foreach (var time in Events)
            log += x[1] - x[0] + (shape - 1) * Real.Log(time / scale);
        return Events.Concat(Censored).Aggregate(log, (sum, time) => sum - Real.Pow(time / scale, shape));
    }

    private static Real CentredSchools(RealVec x)
    {
        var tau = Real.Exp(x[9]);
        return LogDensity.Normal(x[8], 0, 5)
            + LogDensity.Cauchy(tau, 0, 5)
            + x[9]
            + LogDensity.Normal(x[..8], x[8], tau)
            + LogDensity.Normal(Effects, x[..8], Errors);
    }
}

using LanguageExt;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Testing;

/// <summary>An estimator with noise added.</summary>
internal sealed record Altered(IEstimator Sound, Rand<double> Noise) : IEstimator
{
    public string Name => "altered";

    public bool IsTruncated => false;

    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        from result in Sound.Estimate(target)
        from noise in Noise
        select result.Map(estimate => estimate with { Value = estimate.Value.Map(value => value + noise) });
}

/// <summary>Faults that keep each mean and each variance.</summary>
internal static class KnownFaults
{
    private static readonly Rand<Vec> Correlated = Draw.Normals(2).Select(e => Vec.Of(e[0], 0.8 * e[0] + 0.6 * e[1]));

    public static IReadOnlyDictionary<string, (Kernel<Vec> Kernel, Rand<Vec> Exact)> Kernels { get; } =
        new Dictionary<string, (Kernel<Vec>, Rand<Vec>)>
        {
            ["A Gibbs sweep on stale values"] = (
                Kernel.From<Vec>(x => Draw.Normals(2).Select(e => 0.8 * Vec.Of(x[1], x[0]) + 0.6 * e)),
                Correlated
            ),
            ["A skew of 0.2"] = (Fresh(Draw.Gamma(100, 1).Select(g => Vec.Of((g - 100) / 10))), Draw.Normals(1)),
            ["Student-t tails, 15 degrees of freedom"] = (
                Fresh(Draw.StudentT(15).Select(t => Vec.Of(t * Math.Sqrt(13 / 15.0)))),
                Draw.Normals(1)
            ),
            ["Dependence without correlation"] = (
                Fresh(Draw.Normals(2).Select(e => Vec.Of(e[0], Math.CopySign(e[0], e[1])))),
                Draw.Normals(2)
            ),
            ["Three features that are independent only in pairs"] = (
                Fresh(Draw.Normals(3).Select(e => Vec.Of(e[0], e[1], Math.CopySign(e[2], e[0] * e[1])))),
                Draw.Normals(3)
            ),
        };

    public static IReadOnlyDictionary<string, IEstimator> HeavyTails { get; } =
        new Dictionary<string, IEstimator>
        {
            ["A tail index of 1.5"] = new Altered(Estimator.Antithetic(), Pareto(1.5)),
            ["A tail index of 1.9"] = new Altered(Estimator.Antithetic(), Pareto(1.9)),
            ["A level law that falls too fast, at a rate of 3"] = Estimator.Antithetic() with
            {
                Levels = LevelLaw.Geometric(3).ThrowIfFail(),
            },
        };

    /// <summary>A power tail with mean zero.</summary>
    public static Rand<double> Pareto(double index) =>
        Draw.Uniform.Select(u => Math.Pow(u, -1 / index) - index / (index - 1));

    private static Kernel<Vec> Fresh(Rand<Vec> draw) => Kernel.From<Vec>(_ => draw);
}

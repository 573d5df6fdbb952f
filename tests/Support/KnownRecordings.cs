using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Testing;

/// <summary>Functions that tests and benchmarks run both by replays and on the tape.</summary>
internal static class KnownRecordings
{
    private const int Features = 10;

    /// <summary>Three nested objectives, each with a value of Z and of ξ.</summary>
    public static IReadOnlyDictionary<string, (Objective Objective, Vec Z, Vec Xi)> Nested { get; } =
        new Dictionary<string, (Objective, Vec, Vec)>
        {
            ["logistic"] = (
                Logistic(),
                Draw.Normals(Features + 1).Run(Rng.FromSeed(1)),
                Vec.Tabulate(Features, _ => 0.3)
            ),
            ["sinkhorn"] = (
                Sinkhorn(),
                Draw.Normals(Features + 1).Run(Rng.FromSeed(2)),
                Vec.Tabulate(Features, _ => 0.3)
            ),
            ["decay"] = (Decay(), [0.4], [0.3, 0.3]),
        };

    /// <summary>Features that are seen through unit noise, with the sign of Z's last entry for a label.</summary>
    private static Objective Logistic() =>
        new()
        {
            Outer = Sampler.Normal(Vec.Zeros(Features + 1), 1),
            Inner = z => Sampler.Normal(Vec.Of(z.Span[..Features]), 1),
            G = (z, x, xi) => [xi.Dot(x)],
            F = (z, u, xi) => Real.Softplus(Real.Select(z[Features], -u[0], u[0])),
        };

    private static Objective Sinkhorn() =>
        new()
        {
            Outer = Sampler.Normal(Vec.Zeros(Features + 1), 1),
            Inner = z => Sampler.Normal(Vec.Of(z.Span[..Features]), 0.3),
            G = (z, x, xi) => [Real.Exp(Real.Square(xi.Dot(x) - z[Features]) / 20)],
            F = (z, u, xi) => Real.Log(u[0]),
        };

    /// <summary>
    /// Twenty Euler steps of logistic growth under predation, from a random start and at a random rate.
    /// </summary>
    private static Objective Decay()
    {
        var noise = Sampler.Normal([0, 0], 1);
        return new()
        {
            Outer = Sampler.Normal([0], 1),
            Inner = _ => noise,
            G = (z, x, xi) =>
            {
                var (size, rate) = (Real.Logistic(z[0] + x[0]), xi[0] * Real.Exp(0.3 * x[1]));
                for (var step = 0; step < 20; step++)
                    size += 0.1 * (rate * size * (1 - size) - xi[1] * size / (1 + size));
                return [size];
            },
            F = (z, u, xi) => Real.Square(u[0] - 0.5),
        };
    }
}

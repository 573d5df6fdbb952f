using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Testing;

/// <summary>Instrumental regression of sin x by a network with two hidden layers of one width.</summary>
internal sealed record KnownNetwork(int Width)
{
    public int Weights => Width * Width + 4 * Width + 1;

    public Vec Start =>
        Rand.Using(random => Vec.Tabulate(Weights, i => random.Normal() / (i < 2 * Width ? 1 : Math.Sqrt(Width))))
            .Run(Rng.FromSeed(5));

    public Objective<(double Instrument, double Outcome), double> Objective =>
        new()
        {
            Outer = Sampler.Exact(random =>
            {
                var instrument = 6 * random.Uniform() - 3;
                var confounder = 0.5 * random.Normal();
                return (instrument, Math.Sin(instrument + confounder) + confounder);
            }),
            Inner = z => Sampler.Exact(random => z.Instrument + 0.5 * random.Normal()),
            G = (_, x, xi) => [Curve(x, xi)],
            F = (z, u, _) => Real.Square(u[0] - z.Outcome),
        };

    public Real Curve(double x, RealVec xi)
    {
        var first = (x * xi[..Width] + xi.Slice(Width, Width)).Tanh();
        var second = (
            xi.Slice(4 * Width + 1, Width * Width).AsMatrix(Width, Width) * first + xi.Slice(2 * Width, Width)
        ).Tanh();
        return xi.Slice(3 * Width, Width).Dot(second) + xi[4 * Width];
    }

    /// <summary>The root mean square distance from sin x, between −2.5 and 2.5.</summary>
    public double Error(Vec weights) =>
        Math.Sqrt(
            Enumerable.Range(-25, 51).Average(i => Math.Pow(Curve(i / 10.0, weights).Value - Math.Sin(i / 10.0), 2))
        );
}

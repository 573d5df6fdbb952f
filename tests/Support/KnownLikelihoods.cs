using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Testing;

/// <summary>A likelihood that quadrature or enumeration gives exactly, and its fit by sampling.</summary>
internal sealed record KnownLikelihood(Func<Vec, double> LogLikelihood, Vec Start, Func<RunOptions, LikelihoodFit> Fit)
{
    private readonly Lazy<Vec> maximum = new(() => Oracles.Minimise(xi => -LogLikelihood(xi), Start));

    public Vec Maximum => maximum.Value;

    /// <summary>From second differences of the exact log likelihood at its maximum.</summary>
    public Vec SamplingErrors
    {
        get
        {
            const double Step = 1e-3;
            double At(int i, int j, int first, int second) =>
                LogLikelihood(
                    Vec.Tabulate(Start.Count, c => Maximum[c] + Step * ((c == i ? first : 0) + (c == j ? second : 0)))
                );
            var information = Matrix<double>.Build.Dense(Start.Count, Start.Count, (i, j) =>
                (At(i, j, 1, -1) + At(i, j, -1, 1) - At(i, j, 1, 1) - At(i, j, -1, -1)) / (4 * Step * Step)
            );
            return [.. information.Inverse().Diagonal().Select(Math.Sqrt)];
        }
    }
}

internal static class KnownLikelihoods
{
    private const int Side = 4;

    public static IReadOnlyDictionary<string, KnownLikelihood> Table { get; } =
        new Dictionary<string, KnownLikelihood>
        {
            ["normal means"] = NormalMeans([1.5, -0.3, 2.2, 4.0]),
            ["mixed model"] = MixedModel(Groups(Rng.FromSeed(6), groups: 60, size: 8, deviation: 1.2)),
            ["pairs, large variance"] = MixedModel(Pairs),
            ["ising"] = Ising([0.4, 0.05], observations: 1),
            ["mixture, discrete latent"] = Mixture(Rng.FromSeed(8), 100),
        };

    /// <summary>
    /// Two binary observations in each group say little about its effect, which is then far from normal.
    /// </summary>
    public static (Vec X, Vec Y)[] Pairs => Groups(Rng.FromSeed(7), groups: 200, size: 2, deviation: 3);

    /// <summary>y = x + N, with x normal around ξ₁ and with the deviation exp ξ₂.</summary>
    public static KnownLikelihood NormalMeans(IReadOnlyList<double> data)
    {
        var model = new MarginalLikelihood<double>
        {
            Data = data,
            Latents = 1,
            LogJoint = (y, x, xi) => LogDensity.Normal(x[0], xi[0], Real.Exp(xi[1])) + LogDensity.Normal(y, x[0], 1),
        };
        return new(
            xi =>
                data.Sum(y => MathNet.Numerics.Distributions.Normal.PDFLn(xi[0], double.Hypot(1, Math.Exp(xi[1])), y)),
            [0, 0],
            run => Solver.Fit(model, [0, 0], run: run)
        );
    }

    /// <summary>Groups in which logit p = −1 + x + b, for a normal group effect b.</summary>
    public static (Vec X, Vec Y)[] Groups(Rng rng, int groups, int size, double deviation)
    {
        var random = new RandomSource(rng);
        (Vec, Vec) Group()
        {
            var (x, effect) = (random.Normals(size), deviation * random.Normal());
            return (x, x.Map(value => random.Uniform() * (1 + Math.Exp(1 - value - effect)) < 1 ? 1 : 0));
        }
        return [.. Enumerable.Range(0, groups).Select(_ => Group())];
    }

    /// <summary>The logistic mixed model. Its oracle is the trapezoid rule over each group's effect.</summary>
    public static KnownLikelihood MixedModel(IReadOnlyList<(Vec X, Vec Y)> groups)
    {
        var model = new MarginalLikelihood<(Vec X, Vec Y)>
        {
            Data = groups,
            Latents = 1,
            LogJoint = (group, b, xi) =>
                LogDensity.Normal(b[0], 0, Real.Exp(xi[2]))
                + LogDensity.BernoulliLogit(group.Y, xi[1] * (RealVec)group.X + (xi[0] + b[0])),
        };
        double Integral((Vec X, Vec Y) group, Vec xi) =>
            Enumerable.Range(-70, 141).Sum(i => 0.1 * Math.Exp(LogJoint(group, xi, 0.1 * i)));
        return new(
            xi => groups.Sum(group => Math.Log(Integral(group, xi))),
            [0, 0, 0],
            run => Solver.Fit(model, [0, 0, 0], run: run)
        );
    }

    /// <summary>
    /// The maximum of Laplace's approximation to that likelihood, which mixed-model software uses by default.
    /// </summary>
    public static Vec LaplaceMaximum(IReadOnlyList<(Vec X, Vec Y)> groups)
    {
        static double LogIntegral((Vec X, Vec Y) group, Vec xi)
        {
            var deviation = Math.Exp(xi[2]);
            Vec Chances(double effect) => group.X.Map(x => 1 / (1 + Math.Exp(-xi[0] - xi[1] * x - deviation * effect)));
            var reach = deviation * group.Y.Count + 1;
            var mode = MathNet.Numerics.RootFinding.Brent.FindRoot(
                e => deviation * (group.Y - Chances(e)).Sum() - e,
                -reach,
                reach,
                1e-13,
                200
            );
            var curvature = 1 + deviation * deviation * Chances(mode).Sum(p => p * (1 - p));
            return LogJoint(group, xi, mode) + Math.Log(2 * Math.PI / curvature) / 2;
        }
        return Oracles.Minimise(xi => -groups.Sum(group => LogIntegral(group, xi)), [0, 0, 0]);
    }

    /// <summary>
    /// The Ising model on a torus, whose data have the mean statistics of the model at a given coupling and field. The
    /// oracle lists all states.
    /// </summary>
    public static KnownLikelihood Ising(Vec truth, int observations)
    {
        static double Neighbours(double[] spins, int i) =>
            spins[(i + Side) % 16]
            + spins[(i + 16 - Side) % 16]
            + spins[i / Side * Side + (i + 1) % Side]
            + spins[i / Side * Side + (i + 3) % Side];
        static Vec Statistics(double[] spins) =>
            [spins.Select((spin, i) => spin * Neighbours(spins, i)).Sum() / 2, spins.Sum()];
        static Vec Sweep(Vec state, Vec xi, RandomSource random)
        {
            var spins = state.ToArray();
            for (var i = 0; i < spins.Length; i++)
                spins[i] = random.Uniform() * (1 + Math.Exp(-2 * (xi[0] * Neighbours(spins, i) + xi[1]))) < 1 ? 1 : -1;
            return Vec.Own(spins);
        }

        var counts = new Lazy<KeyValuePair<Vec, int>[]>(() =>
            [
                .. Enumerable
                    .Range(0, 1 << 16)
                    .CountBy(bits => Statistics([.. Enumerable.Range(0, 16).Select(i => (bits >> i & 1) * 2.0 - 1)])),
            ]
        );
        double Normaliser(Vec xi) => counts.Value.Sum(count => count.Value * Math.Exp(xi.Dot(count.Key)));
        var mean = new Lazy<Vec>(() =>
            counts
                .Value.Select(count => count.Value * Math.Exp(truth.Dot(count.Key)) * count.Key)
                .Aggregate((a, b) => a + b) / Normaliser(truth)
        );
        EnergyModel Model() =>
            new()
            {
                Data = [.. Enumerable.Repeat(mean.Value, observations)],
                Statistics = spins => Statistics(spins.Value.ToArray()),
                LogDensity = (statistics, xi) => xi.Dot(statistics),
                Law = xi => Sampler.Chain(Vec.Tabulate(16, _ => 1), (state, random) => Sweep(state, xi, random)),
            };
        return new(
            xi => observations * (xi.Dot(mean.Value) - Math.Log(Normaliser(xi))),
            [0, 0],
            run => Solver.Fit(Model(), [0, 0], run: run)
        );
    }

    /// <summary>y is N(0, 1), or with the log odds ξ₁ it is N(ξ₂, 1). A Metropolis chain samples which.</summary>
    public static KnownLikelihood Mixture(Rng rng, int count)
    {
        var random = new RandomSource(rng);
        double[] data = [.. Enumerable.Range(0, count).Select(_ => (random.Uniform() < 0.4 ? 3 : 0) + random.Normal())];
        static Real Joint(double y, double label, RealVec xi) =>
            label * xi[0] - Real.Softplus(xi[0]) + LogDensity.Normal(y, label * xi[1], 1);
        var model = new MarginalLikelihood<double>
        {
            Data = data,
            Latents = 1,
            LogJoint = (y, x, xi) => Joint(y, x[0].Value, xi),
            Law = (y, xi) =>
            {
                var odds = (Joint(y, 1, xi) - Joint(y, 0, xi)).Value;
                return Sampler.Chain<Vec>([0], (x, source) =>
                    source.Uniform() < 0.8 * Math.Min(1, Math.Exp((1 - 2 * x[0]) * odds)) ? [1 - x[0]] : x
                );
            },
        };
        return new(
            xi => data.Sum(y => Real.LogSumExp(Joint(y, 0, xi), Joint(y, 1, xi)).Value),
            [0, 2],
            run => Solver.Fit(model, [0, 2], run: run)
        );
    }

    /// <summary>The log joint density of a group and its effect, with that effect in standard deviations.</summary>
    private static double LogJoint((Vec X, Vec Y) group, Vec xi, double effect)
    {
        var total = -(effect * effect + Math.Log(2 * Math.PI)) / 2;
        for (var j = 0; j < group.X.Count; j++)
            total -= Math.Log(
                1 + Math.Exp((1 - 2 * group.Y[j]) * (xi[0] + xi[1] * group.X[j] + Math.Exp(xi[2]) * effect))
            );
        return total;
    }
}

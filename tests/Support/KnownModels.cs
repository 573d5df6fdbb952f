using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Testing;

/// <summary>Five kinds of model with named unknowns, on data that they simulate.</summary>
internal static class KnownModels
{
    public static readonly Vec Mixed = Simulate(1, random =>
        Vec.Tabulate(150, _ =>
            random.Categorical([0.3, 0.5, 0.2]) is var k ? random.Normal(4 * k - 3, 0.6 + 0.3 * k) : 0
        )
    );

    public static readonly Vec Switching = Simulate(2, random =>
    {
        var state = 0;
        return Vec.Tabulate(200, _ => random.Normal(3 * (state ^= random.Bernoulli(0.1 + 0.1 * state)) - 1, 1));
    });

    public static readonly Vec Sites = Vec.Tabulate(25, i => 0.4 * i);
    public static readonly Vec Counts = Simulate(3, random =>
        random.MultiNormal(Sites.Map(_ => 1.5), Covariance(0.8, 1.2)).Map(log => random.Poisson(Math.Exp(log)))
    );

    public static readonly Vec Years = Vec.Tabulate(15, i => i + 1);
    public static readonly Vec Pelts = Simulate(4, random =>
        Populations([0.55, 0.028, 0.8, 0.024], [33, 6]).Value.Map(size => random.LogNormal(Math.Log(size), 0.2))
    );

    public static readonly int[] Groups = [.. Enumerable.Range(0, 96).Select(i => i % 12)];
    public static readonly Vec Scores = Simulate(5, random =>
        Vec.Tabulate(12, _ => random.Normal(1, 1.5)) is var means
            ? Vec.Tabulate(96, i => random.Normal(means[Groups[i]], 1))
            : default
    );

    public static IReadOnlyDictionary<string, Func<Unknowns, Real>> Table { get; } =
        new Dictionary<string, Func<Unknowns, Real>>
        {
            ["mixture"] = Mixture,
            ["hidden Markov"] = HiddenMarkov,
            ["Gaussian process"] = GaussianProcess,
            ["differential equation"] = PredatorAndPrey,
            ["centred hierarchy"] = Hierarchy,
        };

    /// <summary>The first means of each model and their errors, from four chains of 10,000 draws of Stan.</summary>
    public static IReadOnlyDictionary<string, (Vec Means, Vec Errors)> ByStan { get; } =
        new Dictionary<string, (Vec, Vec)>
        {
            ["mixture"] = (
                [-3.0047, 1.049, 4.3513, 0.6346, 0.8791, 1.7465, 0.31285, 0.42911, 0.25804],
                [0.00069, 0.0011, 0.012, 0.0006, 0.0017, 0.0073, 0.0002, 0.0011, 0.0012]
            ),
            ["hidden Markov"] = (
                [-0.79906, 2.3006, 0.96895, 0.95144, 0.78634],
                [0.00035, 0.00084, 0.00023, 8.1e-05, 0.0003]
            ),
            ["Gaussian process"] = (
                [0.84491, 0.79736, 1.1999, 1.5725, 0.24483],
                [0.003, 0.0022, 0.0026, 0.0041, 0.0044]
            ),
            ["differential equation"] = (
                [0.49855, 0.026452, 0.89299, 0.030731, 30.64, 5.4819, 0.21752],
                [0.0005, 3.2e-05, 0.00093, 3.8e-05, 0.017, 0.0034, 0.00024]
            ),
            ["centred hierarchy"] = (
                [0.18571, 1.7654, 1.0721, 0.31899, 1.6045],
                [0.0029, 0.0023, 0.00041, 0.0017, 0.0016]
            ),
        };

    /// <summary>GARCH(1, 1) with flat priors, written as a loop over single numbers.</summary>
    public static Func<Unknowns, Real> Garch(Vec y, double first) =>
        u =>
        {
            var (mu, alpha0, alpha1) = (u.Scalar("mu"), u.Positive("alpha0"), u.Bounded("alpha1", 0, 1));
            var beta1 = u.Bounded("beta1", 0, 1 - alpha1);
            Real variance = first * first;
            Real log = 0;
            foreach (var value in y)
            {
                log += LogDensity.Normal(value, mu, Real.Sqrt(variance));
                variance = alpha0 + alpha1 * Real.Square(value - mu) + beta1 * variance;
            }
            return log;
        };

    private static Real Mixture(Unknowns u)
    {
        var (mu, sigma, w) = (u.Ordered("mu", 3), u.PositiveVector("sigma", 3), u.Simplex("w", 3));
        var log = LogDensity.Normal(mu, 0, 10) + LogDensity.LogNormal(sigma, 0, 1) + LogDensity.Dirichlet(w, 2);
        foreach (var y in Mixed)
            log += RealVec.Tabulate(3, k => Real.Log(w[k]) + LogDensity.Normal(y, mu[k], sigma[k])).LogSumExp();
        return log;
    }

    private static Real HiddenMarkov(Unknowns u)
    {
        var (mu, sigma, stay) = (u.Ordered("mu", 2), u.Positive("sigma"), u.BoundedVector("stay", 2, 0, 1));
        var emissions = RealMatrix.Tabulate(Switching.Count, 2, (t, k) =>
            LogDensity.Normal(Switching[t], mu[k], sigma)
        );
        var transition = RealMatrix.Tabulate(2, 2, (from, to) => from == to ? stay[from] : 1 - stay[from]);
        var prior = LogDensity.Normal(mu, 0, 5) + LogDensity.Exponential(sigma, 1) + LogDensity.Beta(stay, 4, 2);
        return prior + LogDensity.HiddenMarkov(emissions, transition, [0.5, 0.5]);
    }

    private static Real GaussianProcess(Unknowns u)
    {
        var (rho, alpha) = (u.Positive("rho"), u.Positive("alpha"));
        var (level, eta) = (u.Scalar("level"), u.Vector("eta", Sites.Count));
        var prior = LogDensity.InverseGamma(rho, 5, 5) + LogDensity.Normal([alpha, level - 1, .. eta], 0, 1);
        return prior + LogDensity.PoissonLog(Counts, level + Covariance(alpha, rho).Cholesky() * eta);
    }

    private static RealMatrix Covariance(Real alpha, Real rho) =>
        RealMatrix
            .Tabulate(Sites.Count, Sites.Count, (i, j) =>
                alpha * alpha * Real.Exp(-Real.Square((Sites[i] - Sites[j]) / rho) / 2)
            )
            .AddDiagonal(0.01);

    private static Real PredatorAndPrey(Unknowns u)
    {
        var (rate, initial, sigma) = (u.PositiveVector("rate", 4), u.PositiveVector("initial", 2), u.Positive("sigma"));
        return LogDensity.LogNormal(rate, [0, -3, 0, -3], 0.5)
            + LogDensity.LogNormal(initial, Math.Log(10), 1)
            + LogDensity.LogNormal(sigma, -1, 1)
            + LogDensity.LogNormal(Pelts, Populations(rate, initial).Log(), sigma);
    }

    private static RealVec Populations(RealVec r, RealVec initial) =>
        Ode.Solve((_, z) => [(r[0] - r[1] * z[1]) * z[0], (r[3] * z[0] - r[2]) * z[1]], initial, Years).Entries;

    private static Real Hierarchy(Unknowns u)
    {
        var (mu, tau, sigma, theta) = (u.Scalar("mu"), u.Positive("tau"), u.Positive("sigma"), u.Vector("theta", 12));
        var prior = LogDensity.Normal(mu, 0, 5) + LogDensity.Cauchy(tau, 0, 2.5) + LogDensity.Exponential(sigma, 1);
        return prior + LogDensity.Normal(theta, mu, tau) + LogDensity.Normal(Scores, theta.At(Groups), sigma);
    }

    private static Vec Simulate(ulong seed, Func<RandomSource, Vec> draw) => Rand.Using(draw).Run(Rng.FromSeed(seed));
}

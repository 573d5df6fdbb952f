using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Testing;

/// <summary>How a constraint or a penalty is given to the solver.</summary>
internal enum Stated
{
    /// <summary>As a <see cref="SolverOptions"/> constraint.</summary>
    Declared,

    /// <summary>As a projection, or as a term of f.</summary>
    ByHand,
}

/// <summary>Problems from the literature, and ones that mislead a solver, each with an independent oracle.</summary>
internal static partial class StandardProblems
{
    public static IReadOnlyDictionary<string, Known> Table { get; } = MakeTable();

    /// <summary>E[f(Z, g(Z, ξ), ξ)], which has no inner randomness.</summary>
    public static Objective<TZ, int> NotNested<TZ>(
        InnerLaw<TZ> outer,
        Func<TZ, RealVec, Real> g,
        Func<TZ, Real, RealVec, Real> f
    ) =>
        new()
        {
            Outer = outer,
            Inner = _ => Sampler.Exact(_ => 0),
            G = (z, _, xi) => [g(z, xi)],
            F = (z, u, xi) => f(z, u[0], xi),
        };

    private static Dictionary<string, Known> MakeTable()
    {
        var (scenarios, regression) = (ScenarioRows(Rng.FromSeed(1)), RegressionRows(Rng.FromSeed(2)));
        return new()
        {
            ["information gain, exact"] = InformationGain(byRandomWalk: false),
            ["information gain, random walk"] = InformationGain(byRandomWalk: true),
            ["nested shortfall"] = NestedShortfall(),
            ["simplex shortfall, declared"] = SimplexShortfall(scenarios),
            ["simplex shortfall, projection"] = SimplexShortfall(scenarios, Stated.ByHand),
            ["sinkhorn 20"] = Sinkhorn(regression, 20),
            ["sinkhorn 5"] = Sinkhorn(regression, 5) with { MayWarn = true },
            ["sinkhorn 5, importance"] = Sinkhorn(regression, 5, adapts: true),
            ["counting time"] = CountingTime(),
            ["three levels"] = ThreeLevels(),
            ["kl ball"] = KullbackLeiblerBall(regression),
            ["lasso, declared"] = Lasso(regression),
            ["lasso, inside f"] = Lasso(regression, Stated.ByHand),
            ["bellman"] = BellmanResidual(),
            ["average precision"] = AveragePrecision(RankingRows(Rng.FromSeed(3))),
            ["contrastive"] = Contrastive(PairRows(Rng.FromSeed(4)), EncoderStart(Rng.FromSeed(5))),
            ["noisy logistic"] = KnownProblems.InvariantLogistic(10),
            ["expectation constraint"] = ExpectationConstraint(),
            ["funnel"] = Funnel(),
            ["weight on bound, box"] = WeightOnBound(),
            ["weight on bound, projection"] = WeightOnBound(Stated.ByHand),
            ["lost derivative, plain"] = LostDerivative(0),
            ["lost derivative, ridge"] = LostDerivative(0.1),
        };
    }
}

using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Tests;

/// <summary>
/// Short seeded runs, rounded so that they hold at every vector width. Other tests say whether they are right.
/// </summary>
public class SnapshotTests
{
    /// <summary>These streams are promised never to change.</summary>
    [Fact]
    public void Generator() =>
        Pin(
            nameof(Generator),
            ("uniform", Draw.Uniform.Repeat(4).Run(Rng.FromSeed(1))),
            ("child", Draw.Uniform.Repeat(4).Run(Rng.FromSeed(1).Split(3))),
            ("normal", Draw.Normals(4).Run(Rng.FromSeed(1))),
            ("gamma", Draw.Gamma(0.7, 2).Repeat(4).Run(Rng.FromSeed(1))),
            ("student-t", Draw.StudentT(3).Repeat(4).Run(Rng.FromSeed(1))),
            ("categorical", Draw.Categorical([1, 2, 3]).Repeat(12).Run(Rng.FromSeed(1)).Select(index => (double)index)),
            (
                "source",
                Rand.Using(random => Vec.Tabulate(400, _ => random.Normal() + random.Uniform()))
                    .Run(Rng.FromSeed(1))
                    .Where((_, i) => i % 99 == 0)
            )
        );

    /// <summary>Checkpoints made on the sample market open only while it stays the same.</summary>
    [Fact]
    public void SampleMarket() =>
        Pin(
            nameof(SampleMarket),
            ("log returns", Market.Simulated(4, 60).Panel.LogReturns.Where((_, at) => at % 33 == 0))
        );

    [Fact]
    public void Estimators()
    {
        var (target, law) = (Toys.Vector(new()).Target, LevelLaw.Paper(4, 6).Ok());
        IEstimator[] estimators =
        [
            new PlugIn(20),
            Estimator.Restart(law),
            Estimator.SingleChain(law),
            Estimator.Antithetic(),
            Estimator.Coupled(new(3, 3, 12)),
        ];
        Pin(
            nameof(Estimators),
            [
                .. estimators.Select(e =>
                    (
                        e.Name,
                        e.Estimate(target)
                            .Repeat(3)
                            .Run(Expect.Seed)
                            .SelectMany(estimate => estimate.Ok().Value.Append(estimate.Ok().Cost))
                    )
                ),
            ]
        );
    }

    [Fact]
    public void StateSpaceRuns() =>
        Pin(
            nameof(StateSpaceRuns),
            (
                "score",
                StateSpace
                    .Score(
                        new NoisyAutoregression(new(0.3, 0.95, 0.2), new(5)),
                        ReferenceSeries.ForScores,
                        replicates: 5
                    )
                    .Mean
            ),
            (
                "fit",
                StateSpace
                    .Fit(ReferenceSeries.ForAveraging, new FitSettings { Iterations = 4, Runs = 2 })
                    .Fit.Estimate.AsVector
            ),
            (
                "paper",
                StateSpace
                    .Fit(ReferenceSeries.ForAveraging, FitSettings.Paper with { Iterations = 4, Runs = 2 })
                    .Fit.Estimate.AsVector
            )
        );

    [Fact]
    public void PortfolioRuns() =>
        Pin(
            nameof(PortfolioRuns),
            [
                .. Enum.GetValues<Framework>()
                    .Select(framework =>
                        (
                            framework,
                            Portfolio.Optimise(
                                Market.Simulated(4, 60),
                                new()
                                {
                                    Model = RiskModel.Paper,
                                    Factors = 2,
                                    Chains = 2,
                                    Warmup = 4,
                                    Iterations = 8,
                                    Framework = framework,
                                }
                            )
                        )
                    )
                    .Select(run =>
                        (
                            run.framework.ToString(),
                            run.Item2.Fit.Traces[1].Concat(run.Item2.Fit.Moments.Covariance.Take(4))
                        )
                    ),
            ]
        );

    private static void Pin(string name, params (string Name, IEnumerable<double> Values)[] lines) =>
        Pinned.Reads(
            name,
            string.Join(
                '\n',
                lines.Select(line =>
                    $"{line.Name}: {string.Join(' ', line.Values.Select(value => Invariant($"{value:G6}")))}"
                )
            )
        );
}

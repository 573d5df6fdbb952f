using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Tests;

public class FacadeTests
{
    private static readonly InnerLaw<double> Chain = Sampler.Chain(5.0, (x, random) => 1 + x / 2 + random.Normal());

    /// <summary>E[X] = 2, g = ξX and f = u² / 2, so H = 4ξ.</summary>
    private static readonly Problem<int, double> Quadratic = new()
    {
        Outer = Sampler.Exact(_ => 0),
        Inner = _ => Sampler.Exact(random => 2 + random.Normal()),
        G = (_, x, xi) => [xi[0] * x],
        JacobianG = (_, x, _) =>
            [
                [x],
            ],
        GradientF = (_, u) => [u[0]],
    };

    [Fact]
    public void The_best_estimator_that_the_problem_allows_is_taken()
    {
        var regenerating = Sampler.CoupledChain(
            5.0,
            (x, random) => random.Uniform() < 0.5 ? x : 2 + random.Normal(),
            (x, y, random) =>
                random.Uniform() < 0.5 ? (x, y)
                : 2 + random.Normal() is var both ? (both, both)
                : default
        );
        foreach (
            var (law, name, truncated) in new[]
            {
                (Quadratic.Inner(0), "antithetic", false),
                (regenerating, "coupled", false),
                (Chain, "single-chain", true),
            }
        )
        {
            var gradient = Solver.Gradient(Quadratic with { Inner = _ => law }, 0, [0.5], 20_000);
            Assert.Equal((name, truncated), (gradient.Estimator, gradient.IsTruncated));
            Expect.WithinErrors([2], gradient.Mean, gradient.StandardError);
        }
    }

    [Fact]
    public void Each_failure_has_its_own_exception()
    {
        GradientEstimate Estimate(Problem<int, double> problem, EstimatorOptions? options = null) =>
            Solver.Gradient(problem, 0, [1], 1000, options);
        Assert.Throws<InvalidLevelLawException>(() => Estimate(Quadratic, new() { LevelWeights = [1, 0, 1] }));
        Assert.Throws<NonFiniteGradientException>(() =>
            Estimate(Quadratic with { GradientF = (_, u) => [Math.Log(u[0])] })
        );
        Assert.Throws<WorkLimitException>(() =>
            Estimate(Quadratic, new() { Custom = Estimator.Antithetic() with { LevelLimit = 1 } })
        );
        Assert.Throws<ChainsDidNotMeetException>(() =>
            Estimate(
                Quadratic with
                {
                    Inner = _ => Sampler.CoupledChain(0.0, (x, _) => x + 1, (x, y, _) => (x + 1, y + 1)),
                }
            )
        );
        Assert.Throws<InvalidInputException>(() =>
            Estimate(Quadratic with { Inner = _ => Chain }, new() { Kind = EstimatorKind.Antithetic })
        );
        Assert.Throws<InvalidInputException>(() =>
            Estimate(
                Quadratic with
                {
                    JacobianG = (_, x, _) =>
                        [
                            [x],
                            [x],
                        ],
                }
            )
        );
        Assert.Throws<InvalidInputException>(() => Estimate(Quadratic with { GradientF = (_, _) => [] }));
        Assert.Throws<DivideByZeroException>(() =>
            Estimate(Quadratic with { GradientF = (_, _) => throw new DivideByZeroException() })
        );
    }

    [Fact]
    public void Solving_maximises_within_bounds_reports_progress_and_can_be_cancelled()
    {
        var options = new SolverOptions
        {
            Maximise = true,
            Iterations = 400,
            Replicates = 8,
            Projection = xi => xi.Map(x => Math.Clamp(x, 1, 3)),
        };
        Assert.InRange(Solver.Solve(Quadratic, [1], options).Parameter[0], 2.99, 3);

        using var cancellation = new CancellationTokenSource();
        var seen = new Watcher(progress => (progress.Done == 7 ? cancellation : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(() =>
            Solver.Solve(Quadratic, [1], options, new() { Progress = seen, Cancellation = cancellation.Token })
        );
        Assert.Equal(new("iterations", 7, 400), seen.Last);
        Assert.Throws<OperationCanceledException>(() =>
            Portfolio.Optimise(Market.Simulated(), run: new() { Cancellation = cancellation.Token })
        );
    }

    [Fact]
    public void Every_kind_of_input_gives_the_same_returns()
    {
        (InputKind Kind, double[][] Rows)[] tables =
        [
            (
                InputKind.Prices,
                [
                    [10],
                    [11],
                ]
            ),
            (
                InputKind.Returns,
                [
                    [0.1],
                ]
            ),
            (
                InputKind.PercentReturns,
                [
                    [10],
                ]
            ),
            (
                InputKind.LogReturns,
                [
                    [Math.Log(1.1)],
                ]
            ),
        ];
        Assert.All(tables, table =>
            Expect.Close([Math.Log(1.1)], new Market(table.Rows, kind: table.Kind).Panel.LogReturns)
        );
        Assert.Contains(
            "'B' has -1 at row 2",
            Assert
                .Throws<InvalidInputException>(() =>
                    new Market(
                        [
                            [1, 1],
                            [1, -1],
                        ],
                        ["A", "B"]
                    )
                )
                .Message,
            StringComparison.Ordinal
        );
        Assert.Throws<InvalidInputException>(() =>
            new Market([
                [1, 1],
                [1],
            ])
        );
    }

    [Theory]
    [InlineData(7, 52)]
    [InlineData(30, 12)]
    [InlineData(91, 4)]
    [InlineData(365, 1)]
    public void Annualising_follows_the_dates(int spacing, double periods) =>
        Assert.Equal(
            periods,
            Frequency.PeriodsPerYear([
                .. Enumerable.Range(0, 9).Select(row => new DateOnly(2000, 1, 1).AddDays(row * spacing)),
            ])
        );

    private sealed class Watcher(Action<RunProgress> act) : IProgress<RunProgress>
    {
        public RunProgress Last { get; private set; }

        public void Report(RunProgress value) => act(Last = value);
    }
}

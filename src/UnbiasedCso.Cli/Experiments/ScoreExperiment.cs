using UnbiasedCso.Core;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Core.Randomness;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

/// <summary>The relative error of the mean of S score estimates, against the exact score.</summary>
internal static class ScoreExperiment
{
    private const int FewestMeans = 32;
    private const int ReplicatesPerJob = 32;

    public static Outcome Run(bool quick, RunOptions run)
    {
        (string Name, Noise Noise)[] cases = [("gaussian", Noise.Gaussian), ("m100000", new(1e5)), ("m5", new(5))];
        var curves = cases
            .SelectMany(
                (item, index) =>
                {
                    var model = new NoisyAutoregression(new(0.3, 0.95, 0.2), item.Noise);
                    var rng = run.Rng.Split(index);
                    var smoother = new Smoother<double>(model, model.Simulate(30).Run(rng.Split(0)))
                    {
                        LooksAhead = false,
                    };
                    var restart = Measure(
                        smoother,
                        EstimatorKind.Restart,
                        quick ? 2048 : 65_536,
                        null,
                        run,
                        rng.Split(1)
                    );
                    var coupled = Measure(
                        smoother,
                        EstimatorKind.Coupled,
                        quick ? 512 : 16_384,
                        restart.Cost,
                        run,
                        rng.Split(2)
                    );
                    return new[] { (Noise: item.Name, Curve: restart), (Noise: item.Name, Curve: coupled) };
                }
            )
            .ToArray();

        return new(
            "30 simulated values at (0.3, 0.95, 0.2). S counts the paper's replicates; "
                + "coupled is shown at the S that costs the same.",
            [
                ["Noise", "Estimator", "Sweeps a replicate", "Relative MSE × sweeps"],
                .. curves.Select(c =>
                    new[]
                    {
                        c.Noise,
                        c.Curve.Estimator,
                        Invariant($"{c.Curve.Cost:0.0}"),
                        Invariant($"{c.Curve.Points[0].Mse * c.Curve.Cost:G3}"),
                    }
                ),
            ],
            [
                "noise",
                "estimator",
                "replicates",
                "equal_cost_s",
                "sweeps",
                "relative_mse",
                "relative_squared_bias",
                "relative_variance",
            ],
            [
                .. from c in curves
                from p in c.Curve.Points
                select new object[]
                {
                    c.Noise,
                    c.Curve.Estimator,
                    p.Replicates,
                    p.S,
                    p.Replicates * c.Curve.Cost,
                    p.Mse,
                    p.SquaredBias,
                    p.Mse - p.SquaredBias,
                },
            ],
            [.. curves.GroupBy(c => c.Noise, c => c.Curve).Select(noise => (noise.Key, Draw(noise.Key, noise)))]
        );
    }

    /// <summary>
    /// Draws one pool of replicates, and measures the error of means over groups of 1, 2, 4, … of them.
    /// </summary>
    private static Curve Measure(
        Smoother<double> smoother,
        EstimatorKind kind,
        int count,
        double? unitCost,
        RunOptions run,
        Rng rng
    )
    {
        var exact = StateSpace.ExactLikelihood((NoisyAutoregression)smoother.Model, smoother.Observations).Score;
        var estimator = new EstimatorOptions { Kind = kind }.For(smoother.Law, rng.Split(0));
        var job = estimator
            .Estimate(smoother.Score)
            .Select(result => result.OrThrow())
            .Repeat(ReplicatesPerJob)
            .Select(all => Vec.Of([.. all.SelectMany(e => e.Value.Append(e.Cost))]));
        var pool = run.CountedJobs(estimator.Name)
            .Each(count / ReplicatesPerJob, _ => job, Codec.Vector)
            .Run(rng.Split(1))
            .SelectMany(numbers => numbers.Chunk(4))
            .ToArray();

        double Error(double[][] group) =>
            exact.Select((value, i) => Math.Pow(group.Average(replicate => replicate[i]) - value, 2)).Sum()
            / exact.Dot(exact);
        var cost = pool.Average(replicate => replicate[3]);
        var squaredBias = Error(pool);
        var sizes = Enumerable.Range(0, 30).Select(power => 1 << power).TakeWhile(size => size * FewestMeans <= count);
        return new(
            estimator.Name,
            cost,
            [
                .. sizes.Select(size => new Point(
                    size,
                    size * cost / (unitCost ?? cost),
                    pool.Chunk(size).Average(Error),
                    squaredBias
                )),
            ]
        );
    }

    private static Chart Draw(string noise, IEnumerable<Curve> curves) =>
        new(
            "S, at equal cost",
            "relative to the squared exact score",
            [
                .. curves.SelectMany(
                    (curve, colour) =>
                        new[]
                        {
                            new Line($"{curve.Estimator}: MSE", curve.Points.Select(p => (p.S, p.Mse)))
                            {
                                Colour = colour,
                            },
                            new Line("variance", curve.Points.Select(p => (p.S, p.Mse - p.SquaredBias)))
                            {
                                Colour = colour + 4,
                                Dashed = true,
                            },
                            new Line("squared bias", curve.Points.Select(p => (p.S, p.SquaredBias)))
                            {
                                Colour = colour,
                                Dashed = true,
                            },
                        }
                ),
            ]
        )
        {
            Title = noise == "gaussian" ? "Gaussian noise" : $"Student-t noise, m = {noise[1..]}",
            X = Scale.Logarithmic,
            Y = Scale.Logarithmic,
        };

    private sealed record Point(int Replicates, double S, double Mse, double SquaredBias);

    private sealed record Curve(string Estimator, double Cost, Point[] Points);
}

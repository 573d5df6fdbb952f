using MathNet.Numerics;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Randomness;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

/// <summary>The relative MSE of 20 runs of stochastic approximation, against the exact maximiser.</summary>
internal static class ConvergenceExperiment
{
    private static readonly ArParameters Truth = new(0.2, 0.7, 0.25);

    public static Outcome Run(bool quick, RunOptions run)
    {
        var paper = FitSettings.Paper with { Runs = 20, Iterations = quick ? 50 : 1000 };

        // Most series of 30 values have their maximum near σ = 0, where a relative error means nothing. The Gaussian
        // likelihood screens them out cheaply.
        var (series, best) = Enumerable
            .Range(0, 1000)
            .Select(attempt => new NoisyAutoregression(Truth, new(5)).Simulate(30).Run(run.Rng.Split(attempt)))
            .Where(y =>
                StateSpaceFit.RoughEstimate(y) is var rough
                && rough.Sigma > 0.6 * Math.Sqrt(rough.Variance)
                && rough.Variance > 0.08
            )
            .Select(y => (Series: y, Best: Maximiser(y, paper.Models)))
            .First(candidate =>
                candidate.Best[0] >= 0.1 && Math.Abs(candidate.Best[1]) is > 0.1 and < 0.99 && candidate.Best[2] >= 0.05
            );

        var restart = StateSpace.Fit(series, paper, run).Fit;

        // The paper's step sizes throw iterates to where particles degenerate and chains hardly meet, so the coupled
        // estimator uses its default step sizes.
        var ours = new FitSettings
        {
            Objective = paper.Objective,
            Start = paper.Start,
            Runs = paper.Runs,
            Iterations = paper.Iterations / 5,
        };
        var coupled = StateSpace.Fit(series, ours, run).Fit;
        var curves = (
            from method in new[]
            {
                (Name: "restart", Fit: restart, Pace: 1.0),
                (
                    Name: "coupled",
                    Fit: coupled,
                    Pace: MovesPerIteration(coupled) / (MovesPerIteration(restart) * paper.SweepsPerMove)
                ),
            }
            from parameter in FitReport.Parameters.Index()
            let errors = Vec.Tabulate(method.Fit.Traces[0].Length, n =>
                method.Fit.Traces.Average(trace =>
                    Math.Pow(trace[n].AsVector[parameter.Index] / best[parameter.Index] - 1, 2)
                )
            )
            select (
                Estimator: method.Name,
                Parameter: parameter,
                Points: errors.Select((error, n) => (At: (n + 1) * method.Pace, Error: error)).ToArray()
            )
        ).ToArray();

        var budget = curves.Min(c => c.Points[^1].At);
        Line[] lines =
        [
            .. curves.Select(c => new Line($"{c.Estimator}: {c.Parameter.Item}", c.Points)
            {
                Colour = c.Parameter.Index,
                Dashed = c.Estimator == "restart",
            }),
        ];
        return new(
            "The paper's settings, on a simulated series chosen for a maximiser away from the edges, "
                + $"at {best}. coupled takes its default steps, and is shown at the iteration that costs the same.",
            [
                ["Estimator", "Parameter", "Relative MSE at the same final cost"],
                .. curves.Select(c =>
                    new[] { c.Estimator, c.Parameter.Item, Invariant($"{c.Points.Last(p => p.At <= budget).Error:G3}") }
                ),
            ],
            ["estimator", "parameter", "iteration", "equal_cost_iteration", "relative_mse"],
            [
                .. curves.SelectMany(c =>
                    c.Points.Select((p, n) => new object[] { c.Estimator, c.Parameter.Item, n + 1, p.At, p.Error })
                ),
            ],
            [
                (
                    "mse",
                    new("iteration, at equal cost", "relative MSE of 20 runs", lines)
                    {
                        Title = "Stochastic approximation",
                        X = Scale.Logarithmic,
                        Y = Scale.Logarithmic,
                    }
                ),
            ]
        );
    }

    private static double MovesPerIteration(StateSpaceFit fit) => (double)fit.Cost / fit.Traces[0].Length;

    /// <summary>Nelder–Mead on the exact prior average. σ is held above 0.08, which keeps the grid small.</summary>
    private static Vec Maximiser(Vec series, IReadOnlyList<Noise> models)
    {
        static ArParameters At(double a, double mu, double b) => new(0.08 + a * a, Math.Tanh(mu), 0.02 + b * b);
        var (sigma, mu, variance) = FindMinimum.OfFunction(
            (a, m, b) =>
                models
                    .Select(noise => Exact.LogLikelihood(new(At(a, m, b), noise), series))
                    .AllOrFirstFailure()
                    .Match(logs => -logs.Average(), _ => 1e9),
            0.4,
            0.8,
            0.5,
            1e-7,
            5000
        );
        return At(sigma, mu, variance).AsVector;
    }
}

using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.IO;

/// <summary>Writes a state-space fit's fit.csv, trace.csv and report.html.</summary>
public static class FitReport
{
    /// <summary>The names of σ, μ and Σ in files and tables.</summary>
    public static IReadOnlyList<string> Parameters { get; } = ["sigma", "mu", "variance"];

    /// <summary>Writes the three files.</summary>
    public static void Write(OutputFolder folder, SeriesFit result, FitSettings settings, Provenance provenance)
    {
        var fit = result.Fit;
        var estimate = result.Fit.Estimate.AsVector;
        folder.WriteCsv(
            "fit.csv",
            ["parameter", "estimate", "monte_carlo_error"],
            Parameters.Select((name, i) => new object[] { name, estimate[i], fit.MonteCarloError[i] })
        );
        folder.WriteCsv(
            "trace.csv",
            ["run", "iteration", .. Parameters],
            fit.Traces.SelectMany(
                (trace, run) => trace.Select((at, i) => new object[] { run + 1, i + 1, at.Sigma, at.Mu, at.Variance })
            )
        );

        var page = new Page("State-space fit", provenance.Data)
            .Cards([
                .. Parameters.Select(
                    (name, i) =>
                        (
                            Invariant($"{name}, Monte Carlo error {fit.MonteCarloError[i]:G2}"),
                            Invariant($"{estimate[i]:G4}")
                        )
                ),
            ])
            .Warnings(result.Warnings, provenance.Warnings)
            .Section(
                "Model",
                "The state follows X(n) = mu · X(n−1) plus normal noise with the given variance, "
                    + "from X(0) = 0. It is observed with sigma times Student-t or Gaussian noise. "
                    + "The Monte Carlo error is that of the algorithm, not the sampling error of the estimate."
            );
        if (fit.ModelProbabilities.Count > 1)
        {
            page.Section("Noise models", "Posterior probabilities at the estimate, from equal prior ones.")
                .Bars(
                    "Noise",
                    "Probability",
                    settings
                        .Models.Select(noise => noise == Noise.Gaussian ? "Gaussian" : $"Student-t, {noise} d.f.")
                        .Zip(fit.ModelProbabilities)
                );
        }
        if (fit.Objectives.Length > 0)
        {
            page.Section("Objective", "The exact objective at the runs' mean iterate.")
                .Chart(
                    new(
                        "iteration",
                        "log likelihood",
                        [new(null, fit.Objectives.Select(point => ((double)point.Iteration, point.Value)))]
                    )
                    {
                        Height = 220,
                    }
                );
        }
        page.Section(
            "Runs",
            "Independent runs of stochastic approximation. The estimate averages the last two thirds of each."
        );
        foreach (var (i, name) in Parameters.Index())
            page.Chart(
                new(
                    "iteration",
                    name,
                    [.. fit.Traces.Take(8).Select(trace => Line.Indexed(null, trace.Select(at => at.AsVector[i])))]
                )
                {
                    Height = 210,
                }
            );

        provenance.Publish(
            folder,
            page,
            [
                ("Noise models", string.Join(", ", settings.Models)),
                ("Objective", settings.Objective == AveragingObjective.Marginal ? "marginal" : "prior-average"),
                ("Estimator", settings.Estimator?.Name ?? "coupled"),
                ("Estimates per iteration", settings.Replicates),
                ("Particles", settings.Particles),
                ("Runs", settings.Runs),
                ("Iterations", fit.Traces[0].Length),
            ]
        );
    }
}

using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

internal sealed class ScoreCommand : ToolCommand
{
    private readonly SeriesFlags series = new("coupled");
    private readonly Option<double[]> at = Flag.List(
        "--at",
        "The parameters at which to estimate the score: the noise's scale, the autoregressive coefficient and the "
            + "variance of the state's innovations. Required.",
        "SIGMA,MU,VARIANCE",
        (result, word) => Flag.ParseNumber(result, "--at", word)
    );
    private readonly Option<double?> dof = Flag.Optional<double>(
        "--dof",
        "The Student-t noise's degrees of freedom, above 0 and at most 1e9. [default: Gaussian noise]"
    );
    private readonly Option<long> replicates = Flag.Number(
        "--replicates",
        "The number of independent estimates to average, at least 2.",
        2000L
    );

    protected override string Name => "score";

    protected override string Description =>
        "Estimate the score: the gradient of the log likelihood in sigma, mu and the variance.";

    protected override IEnumerable<Symbol> Symbols => [at, dof, replicates, .. series.Symbols];

    protected override bool Execute(Invocation call)
    {
        if (call.Get(at) is not [var sigma, var mu, var variance])
            throw new InvalidInputException("Give three numbers as --at SIGMA,MU,VARIANCE, such as --at 0.3,0.95,0.2.");
        var model = new NoisyAutoregression(new(sigma, mu, variance), new(call.Get(dof)));
        var estimator = series.Estimator(call);
        model.Validate().OrThrow();
        var (values, data, _) = series.Read(call, "--center");
        var folder = OpenOutput(call);

        var score = call.Compute(run =>
            StateSpace.Score(model, values, call.Get(replicates), call.Get(series.Particles), estimator, run)
        );
        var exact = Exact
            .Of(model, [.. values])
            .Match(likelihood => likelihood.Score, _ => [double.NaN, double.NaN, double.NaN]);
        if (score.IsTruncated)
            call.Warn([
                $"The {score.Estimator} estimator is truncated, so the score is biased. The default, coupled, is not.",
            ]);
        call.Print(
            () =>
                [
                    ("score", score.Mean),
                    ("standard_error", score.StandardError),
                    ("mean_cost", score.MeanCost),
                    ("exact_score", exact),
                    ("estimator", score.Estimator),
                    ("replicates", score.Replicates),
                    ("truncated", score.IsTruncated),
                ],
            () =>
            {
                call.Terminal.Line(data);
                call.Terminal.Line(
                    Invariant($"{score.Replicates} replicates of {score.Estimator}, {score.MeanCost:0.0} sweeps each")
                );
                call.Terminal.Line();
                call.Terminal.Table(
                    ["", "Score", "Standard error", "Exact"],
                    FitReport.Parameters.Select(
                        (name, i) =>
                            new[]
                            {
                                name,
                                Invariant($"{score.Mean[i]:G6}"),
                                Invariant($"{score.StandardError[i]:G2}"),
                                double.IsNaN(exact[i]) ? "out of reach" : Invariant($"{exact[i]:G6}"),
                            }
                    )
                );
            }
        );
        call.Save(folder, files =>
            files.WriteCsv(
                "score.csv",
                ["parameter", "score", "standard_error", "exact_score"],
                FitReport.Parameters.Select(
                    (name, i) => new object[] { name, score.Mean[i], score.StandardError[i], exact[i] }
                )
            )
        );
        return true;
    }
}

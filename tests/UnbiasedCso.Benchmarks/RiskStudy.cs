using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.IO;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Benchmarks;

/// <summary>The two models' predictions of the next day, each as a normal law with its own m and C.</summary>
internal static class RiskStudy
{
    private const int Dates = 120,
        Window = 504;

    public static void Predictive(string file)
    {
        var panel = PriceFiles.Read([file]).ToMarket().Panel;
        var assets = Enumerable.Range(0, panel.Assets.Length).ToArray();
        double LogDensity(RiskModel model, int day)
        {
            var settings = new PortfolioSettings
            {
                Model = model,
                Window = Window,
                Horizon = 1,
                Chains = 1,
                Warmup = 200,
                Iterations = 200,
            };
            var fit = (PortfolioFit)
                PortfolioOptimiser.Fit(panel.Window(day, assets), settings, new ThreadExecutor(1)).Run(Rng.FromSeed(1));
            var factor = Matrix<double>
                .Build.Dense(assets.Length, assets.Length, fit.Moments.Covariance.ToArray())
                .Cholesky();
            var surprise = Vector<double>.Build.Dense(assets.Length, i =>
                Math.Exp(panel[day, i]) - 1 - fit.Moments.Mean[i]
            );
            return -(factor.DeterminantLn + surprise * factor.Solve(surprise)) / 2;
        }

        var gains = Core.Diagnostics.Moments.Of(
            Enumerable
                .Range(0, Dates)
                .Select(date => Window + date * (panel.Days - 1 - Window) / (Dates - 1))
                .Select(day => Vec.Of(LogDensity(RiskModel.Adaptive, day) - LogDensity(RiskModel.Paper, day)))
        );
        Console.WriteLine(
            $"adaptive less paper: {gains.Mean[0]:0.0} ± {gains.StandardError[0]:0.0} a day, on {Dates} days"
        );
    }
}

using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Coarse searches of the Gaussian likelihood, with its overall scale profiled out.
/// </summary>
internal static class Profile
{
    private static readonly Vec Coefficients = Vec.Tabulate(81, i => Math.Tanh((i - 40) / 10.0));

    /// <summary>The series with wild values pulled in, so that heavy-tailed noise does not set the scale.</summary>
    public static Vec Winsorised(Vec observations)
    {
        var sizes = observations.Where(y => !double.IsNaN(y) && y != 0).Select(Math.Abs).ToArray();
        var limit = 4 * sizes.Quantile(0.75);
        return observations.Map(y => Math.Clamp(y, -limit, limit));
    }

    /// <summary>A start with σ² / Σ between ¼ and 16: away from both boundaries, where particles do badly.</summary>
    public static ArParameters Start(Vec winsorised) =>
        (
            from ratio in Vec.Of(0.5, 0.7, 1, 1.4, 2, 2.8, 4)
            from mu in Coefficients
            select Scaled(new(ratio, mu, 1), winsorised)
        )
            .MaxBy(fit => fit.Log)
            .At;

    private static (ArParameters At, double Log) Scaled(ArParameters shape, Vec observations)
    {
        var scale = Exact.KalmanLog(shape, observations).MeanSquare;
        var at = new ArParameters(shape.Sigma * Math.Sqrt(scale), shape.Mu, scale);
        return (at, Exact.KalmanLog(at, observations).Log);
    }
}

using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Likelihoods and smoothers that share no code with the filters.</summary>
internal static class Oracles
{
    /// <summary>The scalar Kalman filter of the paper's model, and its mean squared standardised innovation.</summary>
    public static (double Log, double MeanSquare) Kalman(ArParameters p, Vec series)
    {
        var (mean, variance, logs, squares, count) = (0.0, 0.0, 0.0, 0.0, 0);
        foreach (var y in series)
        {
            (mean, variance) = (p.Mu * mean, p.Mu * p.Mu * variance + p.Variance);
            if (double.IsNaN(y))
                continue;
            var (error, total) = (y - mean, variance + p.Sigma * p.Sigma);
            (logs, squares, count) = (logs + Math.Log(2 * Math.PI * total), squares + error * error / total, count + 1);
            (mean, variance) = (mean + variance / total * error, variance * (1 - variance / total));
        }
        return (-(logs + squares) / 2, squares / count);
    }

    /// <summary>A filter on fixed points, from the first state's density and each observation's log density.</summary>
    public static double Grid(
        int length,
        double mu,
        double variance,
        Func<double, double> first,
        Func<int, double, double> logDensity,
        double spacing = 0.05,
        double radius = 9
    )
    {
        var points = Vec.Tabulate((int)(2 * radius / spacing), i => spacing * i - radius);
        Vec[] steps =
        [
            .. points.Select(to => points.Map(from => spacing * Normal.PDF(mu * from, Math.Sqrt(variance), to))),
        ];
        var (masses, log) = (points.Map(x => spacing * first(x)), 0.0);
        for (var t = 0; t < length; t++)
        {
            Vec joint = [.. masses.Zip(points, (mass, x) => mass * Math.Exp(logDensity(t, x)))];
            var evidence = joint.Sum();
            (masses, log) = ([.. steps.Select(row => row.Dot(joint) / evidence)], log + Math.Log(evidence));
        }
        return log;
    }

    /// <summary>
    /// Generalised least squares on the whole series, with the textbook recursion of dummy seasonals. Each part is a
    /// linear function of the diffuse starting values and of independent standard shocks.
    /// </summary>
    public static (double Log, Belief[][] Parts) Dense(Dynamics dynamics, Vec noise, Vec series)
    {
        var (length, diffuse) = (noise.Count, (int)dynamics.Trend + Math.Max(0, dynamics.Period - 1));
        var (size, used, shocks) = (diffuse + 3 * length, 0, diffuse);
        Vector<double> Unit(int index, double scale) => Vector<double>.Build.Dense(size, i => i == index ? scale : 0);
        Vector<double> Shock(double variance) => Unit(shocks++, Math.Sqrt(variance));
        var stationary = dynamics.Variance / (dynamics.IsStationary ? 1 - dynamics.Mu * dynamics.Mu : 1);
        var level = dynamics.Trend == TrendKind.None ? Shock(stationary) : Unit(used++, 1);
        var slope = dynamics.Trend == TrendKind.Slope ? Unit(used++, 1) : Unit(0, 0);
        List<Vector<double>> seasons = [Unit(0, 0), .. Enumerable.Range(used, diffuse - used).Select(i => Unit(i, 1))];
        var parts = new List<Vector<double>[]>();
        for (var t = 0; t < length; t++)
        {
            if (t > 0)
                (level, slope) = (
                    dynamics.Mu * level + slope + Shock(dynamics.Variance),
                    slope + Shock(dynamics.SlopeVariance)
                );
            if (t > 0 && dynamics.Period > 0)
                seasons.Add(
                    seasons
                        .TakeLast(dynamics.Period - 1)
                        .Aggregate(Shock(dynamics.SeasonalVariance), (sum, one) => sum - one)
                );
            parts.Add([level + seasons[^1], level, slope, seasons[^1]]);
        }

        // The shocks and the starting values have a joint normal law given the series, with a flat prior on the latter.
        int[] seen = [.. Enumerable.Range(0, length).Where(t => !double.IsNaN(noise[t]))];
        var design = Matrix<double>.Build.DenseOfRowVectors(seen.Select(t => parts[t][0] / Math.Sqrt(noise[t])));
        var values = Vector<double>.Build.DenseOfEnumerable(seen.Select(t => series[t] / Math.Sqrt(noise[t])));
        var precision = (
            design.Transpose() * design
            + Matrix<double>.Build.Dense(size, size, (i, j) => i == j && i >= diffuse ? 1 : 0)
        ).Cholesky();
        var mean = precision.Solve(design.Transpose() * values);
        var log =
            -(
                values * (values - design * mean)
                + precision.DeterminantLn
                + seen.Sum(t => Math.Log(2 * Math.PI * noise[t]))
            ) / 2;
        return (
            log,
            [
                .. parts.Select(all =>
                    all.Select(part => new Belief(part * mean, Math.Sqrt(part * precision.Solve(part)))).ToArray()
                ),
            ]
        );
    }

    public static Vec Gradient(Func<Vec, double> function, Vec at, double step = 1e-5) =>
        [.. at.Select((x, i) => (function(at.With(i, x + step)) - function(at.With(i, x - step))) / (2 * step))];
}

using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Regression coefficients that are robust to a few outliers in the series or in a covariate. One mistyped covariate
/// value can dominate least squares, and the Student-t likelihood then has a local maximum there.
/// </summary>
internal static class RobustRegression
{
    private const int LeveragePasses = 3;
    private const int Rounds = 6;

    // A row with more than this many times the mean leverage is all but left out.
    private const double HighLeverage = 4;
    private const double LeastWeight = 1e-6;

    // The scale of Cauchy's weights, in standard deviations, that keeps 95% of the efficiency under normal noise.
    private const double CauchyScale = 2.385;

    /// <summary>The regressors' coordinates, by reweighted least squares on the innovations of a rough model.</summary>
    public static Vec Of(SeriesLikelihood likelihood)
    {
        var (regressors, signal) = (likelihood.Regressors, likelihood.RoughSignal);

        // A level that follows the series closely turns it into differences, so a wild value spoils only two rows.
        var dynamics = likelihood.Coordinates.Dynamics with { IsStationary = false };
        var shape = dynamics.HasLevel ? new SeriesParameters(1, 1e4, 0, 0, 1) : default;
        var filter = new KalmanFilter(dynamics.At(shape), signal.Map(y => 1 + 0 * y));
        var columns = regressors.Whitened(filter);
        var values = filter.Standardised(filter.Innovations(signal - regressors.Rough.Offsets));

        Vec[] Weighted(Vec weights) =>
            [.. columns.Select(column => Vec.Tabulate(values.Count, t => weights[t] * column[t]))];
        Curvature Information(Vec[] weighted) =>
            Curvature.Of(
                Matrix<double>.Build.Dense(columns.Length, columns.Length, (i, j) => weighted[i].Dot(columns[j])),
                _ => false
            );

        // One wild row can hide another, so the leverages are found again without it.
        var trusted = values.Map(_ => 1);
        for (var pass = 0; pass < LeveragePasses && Information(Weighted(trusted)).CovarianceRoot is { } root; pass++)
        {
            var most = HighLeverage * columns.Length / values.Count;
            double Leverage(Vec row) => root.Sum(direction => Math.Pow(direction.Dot(row), 2));
            trusted = Vec.Tabulate(values.Count, t =>
                Leverage([.. columns.Select(column => column[t])]) > most ? LeastWeight : 1
            );
        }

        var (coordinates, weights) = (Vec.Zeros(columns.Length), trusted);
        for (var round = 0; round < Rounds; round++)
        {
            var weighted = Weighted(weights);
            coordinates = Information(weighted).Solve([.. weighted.Select(values.Dot)]);
            var squares = columns
                .Zip(coordinates, (column, by) => by * column)
                .Aggregate(values, (a, b) => a - b)
                .Map(x => x * x);
            var scale = CauchyScale * CauchyScale * squares.Median() / Starts.MedianSquare;
            if (!(scale > 0))
                break;
            weights = Vec.Tabulate(values.Count, t => trusted[t] / (1 + squares[t] / scale));
        }
        return coordinates;
    }
}

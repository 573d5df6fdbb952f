using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Backtests;

/// <summary>The sample covariance shrunk towards a multiple of the identity, by Ledoit and Wolf (2004).</summary>
internal static class LedoitWolf
{
    /// <summary>
    /// The moments of simple returns, if log returns are normal with mean zero and the shrunk covariance.
    /// </summary>
    public static ReturnMoments Moments(ReturnPanel panel)
    {
        var logs = Covariance(panel);
        var p = panel.Assets.Length;
        var growth = Vec.Tabulate(p, i => Math.Exp(logs[i * p + i] / 2));
        return new(
            growth.Map(e => e - 1),
            Vec.Tabulate(p * p, at => growth[at / p] * growth[at % p] * (Math.Exp(logs[at]) - 1))
        );
    }

    public static Vec Covariance(ReturnPanel panel)
    {
        var p = panel.Assets.Length;
        var n = panel.Days;
        var columns = Enumerable
            .Range(0, p)
            .Select(asset => Centred(Vec.Tabulate(n, day => panel[day, asset])))
            .ToArray();
        var lower = Vec.Tabulate(p * p, at => at % p <= at / p ? columns[at / p].Dot(columns[at % p]) / n : 0);
        var sample = Vec.Tabulate(p * p, at => lower[Math.Max(at, at % p * p + at / p)]);
        var average = Enumerable.Range(0, p).Average(i => sample[i * p + i]);
        var rowSquares = columns.Aggregate(Vec.Zeros(n), (sum, column) => sum + column.Map(x => x * x));

        var distance = sample.Dot(sample) - p * average * average;
        var noise = (rowSquares.Dot(rowSquares) / n - sample.Dot(sample)) / n;
        var shrinkage = distance > 0 ? Math.Clamp(noise / distance, 0, 1) : 0;
        sample = panel.LogReturns.Any(double.IsNaN) ? OverSharedDays(panel, columns, sample) : sample;
        return Vec.Tabulate(p * p, at => (1 - shrinkage) * sample[at] + (at / p == at % p ? shrinkage * average : 0));
    }

    /// <summary>
    /// Centres a column, and sets its missing returns to zero. The others are scaled up so that the variance stays that
    /// of the observed days.
    /// </summary>
    private static Vec Centred(Vec column)
    {
        var seen = column.Where(x => !double.IsNaN(x)).ToArray();
        var mean = seen.Average();
        var scale = Math.Sqrt((double)column.Count / seen.Length);
        return column.Map(x => double.IsNaN(x) ? 0 : (x - mean) * scale);
    }

    /// <summary>
    /// Gaps filled with zeros make an asset look like a diversifier. So each correlation is restated over the days
    /// that its two assets share, and any negative eigenvalue that this leaves is raised to zero.
    /// </summary>
    private static Vec OverSharedDays(ReturnPanel panel, Vec[] columns, Vec filled)
    {
        var p = panel.Assets.Length;
        var seen = Enumerable
            .Range(0, p)
            .Select(asset => Vec.Tabulate(panel.Days, day => double.IsNaN(panel[day, asset]) ? 0 : 1))
            .ToArray();
        var squares = Array.ConvertAll(columns, column => column.Map(x => x * x));
        double Shared(int asset, int other) =>
            squares[asset].Dot(seen[other]) / (panel.Days * filled[asset * p + asset]);
        var pairwise = Matrix<double>.Build.Dense(p, p, (i, j) =>
            seen[i].Dot(seen[j]) >= Limits.FewestReturns && Shared(i, j) * Shared(j, i) is > 0 and var share
                ? filled[i * p + j] / Math.Sqrt(share)
                : filled[i * p + j]
        );
        var eigen = pairwise.Evd(Symmetricity.Symmetric);
        var clipped = eigen
            .EigenVectors.Mapped((_, k, entry) => entry * Math.Max(eigen.D[k, k], 0))
            .Times(eigen.EigenVectors.Transpose());
        return Vec.Tabulate(p * p, at => clipped[Math.Max(at / p, at % p), Math.Min(at / p, at % p)]);
    }
}

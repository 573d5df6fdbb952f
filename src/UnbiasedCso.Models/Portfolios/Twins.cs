using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The regression of an asset's recent returns on those of an earlier column that explains nearly all.
/// </summary>
/// <param name="Asset">The asset.</param>
/// <param name="Leader">The one that it follows.</param>
/// <param name="Slope">The slope.</param>
/// <param name="Residual">The mean square of the residuals.</param>
/// <param name="Unexplained">Their share of the asset's mean square.</param>
internal sealed record Twin(int Asset, int Leader, double Slope, double Residual, double Unexplained);

/// <summary>
/// Pairs that move almost as one, such as two funds on one index. A factor model gives each asset some risk of its own,
/// and shrinkage does too, so both put such a pair many times too far apart.
/// </summary>
internal sealed record Twins(ImmutableArray<Twin> Pairs)
{
    /// <summary>The last periods on which differences between assets are observed.</summary>
    public const int RecentPeriods = 252;

    private const double MostUnexplained = 0.1;

    // The model's residual stands unless it is this many times the share that was observed, which chance cannot
    // explain.
    private const double Contradicted = 2;

    public static Twins In(ReturnPanel panel, StopSignal? stop = null)
    {
        var recent = panel.Last(RecentPeriods);
        Vec[] Columns(Func<double, double> of) =>
            [
                .. recent.Assets.Select(
                    (_, i) => Vec.Tabulate(recent.Days, day => double.IsNaN(recent[day, i]) ? 0 : of(recent[day, i]))
                ),
            ];
        var (returns, squares, seen) = (Columns(r => r), Columns(r => r * r), Columns(_ => 1));
        Twin? Regress(int asset, int leader)
        {
            var (cross, own) = (returns[asset].Dot(returns[leader]), squares[asset].Dot(seen[leader]));
            var slope = cross / squares[leader].Dot(seen[asset]);
            var left = Math.Max(0, own - slope * cross);
            return
                left < MostUnexplained * own && seen[asset].Dot(seen[leader]) is >= Limits.FewestReturns and var shared
                ? new(asset, leader, slope, left / shared, left / own)
                : null;
        }

        Twin? Closest(int asset)
        {
            stop?.ThrowIfCancelled();
            return Enumerable
                .Range(0, asset)
                .Select(leader => Regress(asset, leader))
                .MinBy(twin => twin?.Unexplained ?? 1);
        }

        return new([.. Enumerable.Range(0, returns.Length).Select(Closest).OfType<Twin>()]);
    }

    /// <summary>
    /// Replaces each twin by its observed slope times its leader, plus the model's own residual scaled down. That is a
    /// linear map of the returns, so the covariance stays positive semidefinite.
    /// </summary>
    public ReturnMoments Restate(ReturnMoments moments)
    {
        var (n, c) = (moments.Mean.Count, moments.Covariance.ToArray());
        foreach (var (j, i, slope, observed, unexplained) in Pairs)
        {
            var modelSlope = c[i * n + j] / c[i * n + i];
            var modelResidual = c[j * n + j] - modelSlope * c[i * n + j];
            if (modelResidual <= Contradicted * unexplained * c[j * n + j])
                continue;

            // The residual may be constant, or may grow with the leader's variance. This is the geometric mean of both.
            var explained = slope * slope * c[i * n + i];
            var residual = Math.Sqrt(observed * explained * unexplained / (1 - unexplained));
            var shrink = Math.Sqrt(residual / modelResidual);
            for (var k = 0; k < n; k++)
                c[j * n + k] = (slope - shrink * modelSlope) * c[i * n + k] + shrink * c[j * n + k];
            c[j * n + j] = explained + residual;
            for (var k = 0; k < n; k++)
                c[k * n + j] = c[j * n + k];
        }

        return moments with
        {
            Covariance = Vec.Own(c),
        };
    }
}

using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The sample covariance of some assets over the recent periods that they all share. It corrects a model along the
/// combinations of assets where the two differ by more than chance allows. Factor models and shrinkage both give each
/// asset some idiosyncratic risk, so they overstate the risk of a close hedge many times over.
/// </summary>
/// <param name="Assets">The assets' positions.</param>
/// <param name="Periods">The number of periods.</param>
/// <param name="Covariance">S.</param>
internal sealed record SampleCovariance(ImmutableArray<int> Assets, int Periods, Matrix<double> Covariance)
{
    // The Marchenko–Pastur bounds on sample eigenvalues hold for normal returns. The adaptive model forecasts Student-t
    // returns with 8 degrees of freedom, whose products have this many times the variance, as if there were fewer
    // periods.
    private const double Kurtosis = 1.5;

    // Correlations rise in a crisis, and a model is right to forget that. So the sample must pass the upper edge by
    // this factor.
    private const double UpperMargin = 2;

    // Periods per asset: the target for a long window, the minimum for any sample, and the ratio to use when some
    // assets must be left out anyway. Fewer assets give more precise eigenvectors.
    private const int WantedPeriods = 4,
        FewestPeriods = 2,
        AmplePeriods = 8;

    // The work is cubic in the assets, and is repeated for each chain.
    private const int MostAssets = 250;

    // A variance below this share of its scale is rounding.
    private const double Rounding = 1e-12;

    /// <summary>
    /// The samples of a panel, longest first. Each window is half as long as the last, and counts only if it takes in
    /// an asset that was missing from the longer ones, such as a new listing.
    /// </summary>
    public static ImmutableArray<SampleCovariance> In(ReturnPanel panel, StopSignal? stop = null)
    {
        var p = panel.Assets.Length;
        var periods = Math.Max(ReturnHistory.RecentPeriods, WantedPeriods * Math.Min(p, MostAssets));
        var history = ReturnHistory.Of(panel, periods);
        var ranked = ClosestFirst(history, stop);
        ImmutableArray<SampleCovariance> samples = [];
        for (var window = history.Days; window >= Limits.FewestReturns; window /= 2)
        {
            var (assets, days) = Complete(history, ranked, window);
            if (assets.Length >= 2 && assets.Except(samples.SelectMany(sample => sample.Assets)).Any())
                samples = samples.Add(Of(history, assets, days));
        }

        return samples;
    }

    /// <summary>The moments as each sample in turn corrects them. Cash may follow the assets.</summary>
    public static ReturnMoments Correct(ImmutableArray<SampleCovariance> samples, ReturnMoments moments) =>
        samples.Aggregate(moments, (last, sample) => sample.Correct(last));

    private ReturnMoments Correct(ReturnMoments moments)
    {
        var n = moments.Mean.Count;
        var model = Matrix<double>.Build.Dense(n, n, (i, j) => moments.Covariance[i * n + j]);
        if (Contradicted(model) is not var (directions, variances))
            return moments;

        // Raising the correlations takes some variance from each asset, so the assets are first scaled up by what they
        // would lose.
        var trial = WithVariances(model, directions, variances);
        var scales = Vec.Tabulate(n, i => trial[i, i] > 0 ? Math.Sqrt(model[i, i] / trial[i, i]) : 1);
        var corrected = WithVariances(model.Mapped((i, j, c) => scales[i] * scales[j] * c), directions, variances);
        return moments with
        {
            Covariance = Vec.Tabulate(n * n, at => corrected[Math.Max(at / n, at % n), Math.Min(at / n, at % n)]),
        };
    }

    /// <summary>
    /// The directions v, as columns, with S v = λ M v for a λ beyond the spread of sample eigenvalues, and the variance
    /// that each should have. M has the model's correlations and the sample's variances, so that a change in the level
    /// of volatility contradicts nothing.
    /// </summary>
    private (Matrix<double> Directions, Vec Variances)? Contradicted(Matrix<double> model)
    {
        var q = Assets.Length;
        var predicted = Matrix<double>.Build.Dense(q, q, (i, j) => model[Assets[i], Assets[j]]);
        if (!predicted.Diagonal().All(variance => variance > 0))
            return null;
        var whitening = InverseRoot(Correlations(predicted));
        var eigen = Symmetric(whitening.Times(Correlations(Covariance)).Times(whitening)).Evd(Symmetricity.Symmetric);
        var ratio = (double)q / Periods;
        var spread = Math.Sqrt(Kurtosis * ratio);
        var (lower, upper) = (Math.Pow(1 - spread, 2), UpperMargin * Math.Pow(1 + spread, 2));
        int[] beyond = [.. Enumerable.Range(0, q).Where(k => eigen.D[k, k] < lower || eigen.D[k, k] > upper)];
        if (beyond.Length == 0)
            return null;

        var standard = whitening.Times(
            Matrix<double>.Build.DenseOfColumnVectors(beyond.Select(eigen.EigenVectors.Column))
        );
        var levels = predicted.Diagonal().PointwiseDivide(Covariance.Diagonal());
        double Variance(int k)
        {
            // The smallest sample eigenvalues are too small by about this factor, and the largest too large.
            var observed = Math.Max(0, eigen.D[beyond[k], beyond[k]]);
            var bias = observed < 1 ? 1 - ratio : 1 + ratio;

            // A hedge's variance may be constant, or may grow with its assets'. This is the geometric mean of both.
            var shares = standard.Column(k).PointwisePower(2);
            return observed / bias * Math.Sqrt(shares.DotProduct(levels) / shares.Sum());
        }

        var directions = Matrix<double>.Build.Dense(model.RowCount, beyond.Length, (asset, k) =>
            Assets.IndexOf(asset) is >= 0 and var i ? standard[i, k] / Math.Sqrt(Covariance[i, i]) : 0
        );
        return (directions, Vec.Tabulate(beyond.Length, Variance));
    }

    /// <summary>
    /// The covariance of x + A (B − I) Vᵀx, where B gives Vᵀx these variances, and A is the least change in units of
    /// each asset's deviation with VᵀA = I. A linear map of the returns keeps the covariance positive semidefinite.
    /// </summary>
    private static Matrix<double> WithVariances(Matrix<double> model, Matrix<double> directions, Vec variances)
    {
        var cross = model.Times(directions);
        var along = directions.Transpose().Times(cross);
        var rescaling = InverseRoot(along).Mapped((k, _, entry) => Math.Sqrt(variances[k]) * entry);
        var weighted = directions.Mapped((i, _, entry) => model[i, i] * entry);
        var change = weighted
            .Times(directions.Transpose().Times(weighted).Inverse())
            .Times(rescaling - Matrix<double>.Build.DenseIdentity(variances.Count));
        var half = (cross + (0.5 * change).Times(along)).Times(change.Transpose());
        return model + half + half.Transpose();
    }

    /// <summary>The assets in order of their largest correlation, of either sign, with any other.</summary>
    private static ImmutableArray<int> ClosestFirst(ReturnHistory history, StopSignal? stop)
    {
        Vec[] Columns(Func<double, double> of) =>
            [.. history.Columns.Select(column => column.Map(r => double.IsNaN(r) ? 0 : of(r)))];
        var (returns, squares, seen) = (Columns(r => r), Columns(r => r * r), Columns(_ => 1));
        double Explained(int i, int j) =>
            i != j && seen[i].Dot(seen[j]) >= Limits.FewestReturns
                ? Math.Pow(returns[i].Dot(returns[j]), 2) / (squares[i].Dot(seen[j]) * squares[j].Dot(seen[i]))
                : 0;
        var all = Enumerable.Range(0, returns.Length);
        double Closest(int asset)
        {
            stop?.ThrowIfCancelled();
            return all.Max(other => Explained(asset, other));
        }

        return [.. all.OrderByDescending(Closest)];
    }

    /// <summary>
    /// Chooses assets greedily, in ranked order, while enough periods remain in which all of them have a return. Assets
    /// whose return is constant in those periods are dropped.
    /// </summary>
    private static (ImmutableArray<int> Assets, ImmutableArray<int> Days) Complete(
        ReturnHistory history,
        ImmutableArray<int> ranked,
        int window
    )
    {
        var most =
            ranked.Length <= Math.Min(MostAssets, window / FewestPeriods) ? ranked.Length : window / AmplePeriods;
        var (assets, days) = ranked.Aggregate(
            (
                Assets: ImmutableArray<int>.Empty,
                Days: Enumerable.Range(history.Days - window, window).ToImmutableArray()
            ),
            (last, asset) =>
                last.Assets.Length < most
                && last.Days.RemoveAll(day => !double.IsFinite(history.Columns[asset][day])) is var shared
                && shared.Length >= Math.Max(Limits.FewestReturns, window / 2)
                && shared.Length >= FewestPeriods * (last.Assets.Length + 1)
                    ? (last.Assets.Add(asset), shared)
                    : last
        );
        bool Moved(Vec column) => days.Max(day => column[day]) - days.Min(day => column[day]) > Rounding;
        return (assets.RemoveAll(asset => !Moved(history.Columns[asset])), days);
    }

    private static SampleCovariance Of(ReturnHistory history, ImmutableArray<int> assets, ImmutableArray<int> days)
    {
        var returns = Matrix<double>.Build.Dense(days.Length, assets.Length, (t, i) =>
            history.Columns[assets[i]][days[t]]
        );
        var means = returns.ColumnSums() / days.Length;
        var centred = returns.Mapped((_, i, r) => r - means[i]);
        return new(assets, days.Length, centred.Transpose().Times(centred) / (days.Length - 1));
    }

    private static Matrix<double> Correlations(Matrix<double> covariance) =>
        covariance.Mapped((i, j, c) => c / Math.Sqrt(covariance[i, i] * covariance[j, j]));

    private static Matrix<double> Symmetric(Matrix<double> matrix) => (matrix + matrix.Transpose()) / 2;

    private static Matrix<double> InverseRoot(Matrix<double> matrix)
    {
        var eigen = Symmetric(matrix).Evd(Symmetricity.Symmetric);
        var values = eigen.D.Diagonal();
        var roots = values.PointwiseMaximum(Rounding * values.Maximum()).PointwiseSqrt();
        return eigen.EigenVectors.Mapped((_, k, entry) => entry / roots[k]).Times(eigen.EigenVectors.Transpose());
    }
}

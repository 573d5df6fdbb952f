using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// The normalised reference law for bridge sampling, fitted to the draws of some chains. Discrete coordinates are
/// independent, with their empirical frequencies, and continuous ones are jointly normal.
/// </summary>
/// <param name="Density">Its draws and its log density.</param>
/// <param name="Covers">Whether a state lies within the range of those draws, where the model is known to hold.</param>
internal sealed record Reference(Density<Vec> Density, Func<Vec, bool> Covers)
{
    // A full covariance needs this many draws per coordinate. With fewer, the coordinates are taken as independent.
    private const int DrawsForCovariance = 20;

    /// <summary>
    /// The law, or null if a coordinate is neither discrete nor continuous, or the covariance is singular.
    /// </summary>
    public static Reference? FittedTo(IReadOnlyList<ImmutableArray<Vec>> chains)
    {
        Vec[] draws = [.. chains.SelectMany(chain => chain)];
        var size = draws[0].Count;

        // Independent chains hit the same value only if it is an atom, so shared values reveal a discrete coordinate.
        double SharedShare(int i) =>
            chains
                .SelectMany((chain, c) => chain.Select(x => (Value: x[i], Chain: c)))
                .GroupBy(draw => draw.Value, draw => draw.Chain)
                .Where(same => same.Distinct().Skip(1).Any())
                .Sum(same => same.Count()) / (double)draws.Length;
        var shared = Vec.Tabulate(size, i => draws.All(x => double.IsInteger(x[i])) ? 1 : SharedShare(i));
        if (shared.Any(share => share is > 0.01 and < 0.9))
            return null;
        int[] discrete = [.. Enumerable.Range(0, size).Where(i => shared[i] > 0.5)];
        int[] continuous = [.. Enumerable.Range(0, size).Except(discrete)];
        Vec Part(Vec x) => Vec.Tabulate(continuous.Length, j => x[continuous[j]]);
        if (Normal([.. draws.Select(Part)]) is not { } normal)
            return null;
        Density<double>[] tables = [.. discrete.Select(i => Frequencies([.. draws.Select(x => x[i])]))];

        var draw = Rand.Using(random =>
        {
            var (x, part) = (new double[size], random.Next(normal.Draw));
            for (var j = 0; j < continuous.Length; j++)
                x[continuous[j]] = part[j];
            for (var j = 0; j < discrete.Length; j++)
                x[discrete[j]] = random.Next(tables[j].Draw);
            return Vec.Own(x);
        });
        var least = Vec.Tabulate(size, i => draws.Min(x => x[i]));
        var greatest = Vec.Tabulate(size, i => draws.Max(x => x[i]));
        return new(
            new(draw, x => normal.Log(Part(x)) + tables.Select((table, j) => table.Log(x[discrete[j]])).Sum()),
            x => Enumerable.Range(0, size).All(i => x[i] >= least[i] && x[i] <= greatest[i])
        );
    }

    private static Density<double> Frequencies(double[] values)
    {
        var counts = values.CountBy(value => value).ToDictionary();
        return new(Draw.OneOf([.. values]), value => Math.Log((double)counts.GetValueOrDefault(value) / values.Length));
    }

    private static Density<Vec>? Normal(Vec[] draws)
    {
        var (mean, size) = (Moments.Of(draws).Mean, draws[0].Count);
        if (size == 0)
            return new(Rand.Return(mean), _ => 0);
        Vec[] centred =
        [
            .. Enumerable.Range(0, size).Select(i => Vec.Tabulate(draws.Length, t => draws[t][i] - mean[i])),
        ];
        var isJoint = draws.Length >= DrawsForCovariance * size;
        var factor = RealMatrix
            .Tabulate(size, size, (i, j) => i == j || isJoint ? centred[i].Dot(centred[j]) / draws.Length : 0)
            .Cholesky();

        // If the other coordinates determine one, as on a simplex, its conditional variance is only rounding error.
        var isSingular = Enumerable
            .Range(0, size)
            .Any(i => !(factor[i, i] > 1e-6 * centred[i].Norm() / Math.Sqrt(draws.Length)));
        return isSingular
            ? null
            : new(Draw.Normals(size).Select(normals => mean + (factor * (RealVec)normals).Value), x =>
                LogDensity.MultiNormalCholesky(x, mean, factor).Value
            );
    }
}

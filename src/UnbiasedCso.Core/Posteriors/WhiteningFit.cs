using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Fits the metric to draws and their gradients. The covariance under which they best match a normal law is the matrix
/// geometric mean of the draws' covariance and the inverse of the gradients' covariance. For a normal law in d
/// dimensions, d + 1 draws give it exactly, whether or not the chain is stationary.
/// </summary>
internal static class WhiteningFit
{
    private const int LargestDense = 400;

    // A direction whose stretch is within this factor of 1 is dropped, since it is not worth its cost.
    private const double LeastStretch = 1.15;

    /// <summary>
    /// Fits a diagonal metric, or a dense one if that is allowed and fits held-out draws clearly better. Each chain is
    /// centred on its own mean.
    /// </summary>
    public static Whitening Of(IEnumerable<ImmutableArray<Phase>> chains, Whitening before, bool mayBeDense)
    {
        Deviation[] all = [.. chains.SelectMany(Centred)];
        var moves = VecAlgebra.RootMeanSquare([.. all.Select(draw => draw.Move)]);
        var changes = VecAlgebra.RootMeanSquare([.. all.Select(draw => draw.Change)]);
        double Scale(int i) =>
            moves[i] == 0 ? before.Scales[i]
            : changes[i] == 0 ? Math.Max(moves[i], before.Scales[i])
            : Math.Sqrt(moves[i]) / Math.Sqrt(changes[i]);
        var diagonal = new Whitening(Vec.Tabulate(moves.Count, Scale));
        if (!mayBeDense || moves.Count == 1 || moves.Min() == 0 || !diagonal.Scales.All(double.IsNormal))
            return diagonal;

        var unseen = all.Where((_, i) => i % 16 >= 13).ToArray();
        var seen = all.Where((_, i) => i % 16 < 13)
            .Select(draw => new Deviation(diagonal.Whiten(draw.Move), diagonal.Force(draw.Change)));
        var dense = diagonal with { Stretching = Stretch([.. seen]) };
        double Misfit(Whitening whitening) =>
            unseen.Sum(draw => Math.Pow((whitening.Whiten(draw.Move) + whitening.Force(draw.Change)).Norm(), 2));

        // In many dimensions the stretching costs more than a cheap gradient, so it must improve the fit by more.
        return Misfit(dense) < (moves.Count > LargestDense ? 0.4 : 0.8) * Misfit(diagonal) ? dense : diagonal;
    }

    private static IEnumerable<Deviation> Centred(ImmutableArray<Phase> chain)
    {
        // Subtract the first draw, so that a coordinate that never moved has deviations of exactly zero.
        Deviation[] shifted =
        [
            .. chain.Select(at => new Deviation(at.X - chain[0].X, at.Gradient - chain[0].Gradient)),
        ];
        var move = shifted.Select(draw => draw.Move).Aggregate((a, b) => a + b) / chain.Length;
        var change = shifted.Select(draw => draw.Change).Aggregate((a, b) => a + b) / chain.Length;
        return shifted.Select(draw => new Deviation(draw.Move - move, draw.Change - change));
    }

    /// <summary>
    /// Fits the dense part of the metric. In many dimensions it is of low rank, within the span of a subset of the
    /// draws and their gradients.
    /// </summary>
    private static Stretching? Stretch(Deviation[] draws)
    {
        var isWide = draws[0].Move.Count > LargestDense;
        var used = isWide ? draws.Where((_, i) => i % (1 + 3 * draws.Length / LargestDense) == 0).ToArray() : draws;
        var basis = isWide
            ? Of([
                .. used.Select(draw => draw.Move)
                    .Concat(used.Select(draw => draw.Change))
                    .Aggregate(new OrthonormalBasis(), (span, next) => span.Extended(next, 1e-14 * next.Norm()))
                    .Vectors,
            ])
            : (RealMatrix?)null;
        var shrinkage = used.Length > 2 * draws[0].Move.Count + 2 ? 0 : 0.3;
        static double Trace(RealMatrix matrix) => matrix.Diagonal().Sum().Value;
        RealMatrix Covariance(Func<Deviation, Vec> part)
        {
            var columns = Of([.. used.Select(draw => basis is { } rows ? (rows * part(draw)).Value : part(draw))])
                .Transpose();
            var covariance = 1.0 / used.Length * columns.TimesTransposeOf(columns);
            return covariance.AddDiagonal(shrinkage + 1e-13 * Trace(covariance));
        }

        // With the draws' covariance C and the gradients' covariance R Rᵀ, the geometric mean is R⁻ᵀ (Rᵀ C R)^½ R⁻¹.
        var (ofMoves, ofChanges) = (Covariance(draw => draw.Move), Covariance(draw => draw.Change));
        if (Trace(ofMoves) is not (> 1e-70 and < 1e70) || Trace(ofChanges) is not (> 1e-70 and < 1e70))
            return null;
        var root = ofChanges.Cholesky();
        if (!root.Entries.Value.IsFinite)
            return null;
        var upper = root.Transpose();
        var inner = Eigen((upper * ofMoves).TimesTransposeOf(upper));
        Vec Solved(Vec vector, int j)
        {
            var solved = (Math.Pow(Math.Abs(inner.Values[j]), 0.25) * vector).ToArray();
            Triangular.SolveTransposed(root.Entries.Span, solved);
            return Vec.Own(solved);
        }
        var factor = Of([.. inner.Vectors.Select(Solved)]).Transpose();
        var mean = Eigen(factor.TimesTransposeOf(factor));
        var stretches = mean.Values.Map(value => Math.Sqrt(Math.Max(value, 1e-16)));
        int[] kept =
        [
            .. Enumerable
                .Range(0, stretches.Count)
                .Where(j => Math.Abs(Math.Log(stretches[j])) > Math.Log(LeastStretch)),
        ];
        if (kept.Length == 0)
            return null;
        var directions = Of([.. kept.Select(j => mean.Vectors[j])]);
        return new(
            (basis is { } spanning ? directions * spanning : directions).Entries.Value,
            [.. kept.Select(j => stretches[j])]
        );
    }

    private static RealMatrix Of(Vec[] rows) => new(VecAlgebra.Join(rows), rows.Length, rows[0].Count);

    private static (Vec Values, Vec[] Vectors) Eigen(RealMatrix matrix) =>
        Decompositions.Eigen(matrix.Rows, (i, j) => matrix.Entries.Span[i * matrix.Columns + j]);

    private sealed record Deviation(Vec Move, Vec Change);
}

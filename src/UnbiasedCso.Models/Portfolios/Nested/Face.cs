using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// A face of the feasible set: the weights that keep the mandate's binding limits binding, and leave untraded assets
/// untraded. Within it the problem is unconstrained, and the cost of trading is linear.
/// </summary>
/// <param name="Origin">The weights that it passes through.</param>
/// <param name="Axes">
/// Its basis, row by row. It is orthonormal in the metric of the curvature, so one step size suits all directions.
/// </param>
/// <param name="CostSlope">The gradient of the cost of trading.</param>
internal sealed record Face(Vec Origin, Vec Axes, Vec CostSlope)
{
    // A vector that is this short after Gram–Schmidt orthogonalisation depends linearly on the earlier ones.
    private const double Dependent = 1e-6;

    public int Dimension => Axes.Count / Origin.Count;

    public static Face Through(Terms terms, Vec weights, Vec curvature)
    {
        var n = weights.Count;
        var limitsTurnover = Binding.Turnover(terms, weights);
        var weighsTrades = terms.Held.Count > 0 && (terms.Cost > 0 || limitsTurnover);
        var trades = Vec.Tabulate(n, i => weighsTrades && i < terms.Risky ? weights[i] - terms.Held[i] : double.NaN);
        var signs = trades.Map(trade => Math.Abs(trade) > Terms.Touching ? Math.Sign(trade) : 0);
        bool IsFree(int i) =>
            !(
                Binding.Floor(terms, weights, i)
                || Binding.Cap(terms, weights, i)
                || Math.Abs(trades[i]) <= Terms.Touching
            );
        Vec OnFree(Vec row) => Vec.Tabulate(n, i => IsFree(i) ? row[i] : 0);

        Vec[] rows =
        [
            weights.Map(_ => 1),
            .. Binding.Groups(terms, weights).Select(group => group.Members),
            .. limitsTurnover ? [signs] : Array.Empty<Vec>(),
        ];
        var normals = Extended(new(), rows.Select(OnFree), Dependent);
        var units = Enumerable.Range(0, n).Where(IsFree).Select(i => Vec.Tabulate(n, j => i == j ? 1 : 0));
        var open = Extended(normals, units, Dependent).Vectors.Skip(normals.Vectors.Length);
        var axes = Extended(new(vector => Matrices.Times(curvature, vector)), open, 0).Vectors;
        return new(weights, [.. axes.SelectMany(axis => axis)], terms.Cost * signs);
    }

    public Vec WeightsAt(Vec coordinates) => Origin + Matrices.TransposeTimes(Axes, coordinates, Origin.Count);

    private static OrthonormalBasis Extended(OrthonormalBasis basis, IEnumerable<Vec> vectors, double negligible) =>
        vectors.Aggregate(basis, (longer, vector) => longer.Extended(vector, negligible));
}

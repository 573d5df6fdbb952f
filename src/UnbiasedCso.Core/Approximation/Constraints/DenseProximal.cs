using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Finds the proximal point in a dense metric by solving the dual quadratic programme, whose only constraints are
/// bounds on the multipliers. Coordinate ascent finds the active constraints, and a Newton step solves for their
/// multipliers.
/// </summary>
internal static class DenseProximal
{
    // Keeps the Newton step defined when active rows are linearly dependent.
    private const double Ridge = 1e-13;

    public static (Vec Point, Vec Multipliers) Nearest(FeasibleSet set, Vec target, Metric metric, double stepSize)
    {
        var own = CoordinateRows(set, stepSize).ToArray();
        var (point, multipliers) = Solve([.. set.Rows, .. own.Select(entry => entry.Row)], target, metric);

        // An active bound, or a zero of the penalty, is met exactly and not merely up to rounding.
        var exact = point.ToArray();
        foreach (var (index, (coordinate, value, row)) in own.Index())
            if (
                multipliers[set.Rows.Length + index] is var multiplier
                && multiplier > row.Least
                && multiplier < row.Most
            )
                exact[coordinate] = value;
        return (
            Vec.Tabulate(set.Count, i => Math.Clamp(exact[i], set.Lower[i], set.Upper[i])),
            Vec.Of(multipliers.Span[..set.Rows.Length])
        );
    }

    public static (Vec Point, Vec Multipliers) Solve(IReadOnlyList<LinearRow> rows, Vec target, Metric metric)
    {
        var normals = rows.Select(row => metric.Whiten(row.Coefficients)).ToArray();
        var lengths = normals.Select(normal => normal.Norm()).ToArray();
        var used = Enumerable.Range(0, rows.Count).Where(j => lengths[j] > 0).ToArray();
        var excess = rows.Select(row => row.Excess(target)).ToArray();
        var multipliers = new double[rows.Count];
        var move = Vec.Zeros(target.Count);
        double Violation(int j) => (excess[j] + normals[j].Dot(move)) / lengths[j];
        double Allowed(int j, double value) => Math.Clamp(value, rows[j].Least, rows[j].Most);
        double Change(int j, double value)
        {
            var change = value - multipliers[j];
            multipliers[j] = value;
            move = change == 0 ? move : move - change * normals[j];
            return Math.Abs(change) * lengths[j];
        }

        for (var round = 0; round < 20 + 4 * rows.Count; round++)
        {
            if (used.Sum(j => Change(j, Allowed(j, multipliers[j] + Violation(j) / lengths[j]))) <= Ridge * move.Norm())
                break;
            var active = used.Where(j => multipliers[j] > rows[j].Least && multipliers[j] < rows[j].Most).ToArray();
            while (active.Length > 0)
            {
                // The Newton step goes as far as the first multiplier that reaches the end of its range.
                var newton = Newton([.. active.Select(j => normals[j] / lengths[j])], [.. active.Select(Violation)]);
                var wanted = active.Select((j, a) => multipliers[j] + newton[a] / lengths[j]).ToArray();
                var shares = active
                    .Select(
                        (j, a) =>
                            Allowed(j, wanted[a]) == wanted[a]
                                ? 1
                                : (Allowed(j, wanted[a]) - multipliers[j]) / (wanted[a] - multipliers[j])
                    )
                    .ToArray();
                var share = shares.Min();
                foreach (var (a, j) in active.Index())
                    Change(
                        j,
                        Allowed(j, shares[a] > share ? double.Lerp(multipliers[j], wanted[a], share) : wanted[a])
                    );
                active = [.. active.Where((_, a) => share < 1 && shares[a] > share)];
            }
        }
        return (target + metric.Move(move), Vec.Own(multipliers));
    }

    private static Vec Newton(Vec[] normals, Vec violations) =>
        Matrix<double>
            .Build.Dense(normals.Length, normals.Length, (a, b) => normals[a].Dot(normals[b]) + (a == b ? Ridge : 0))
            .LU()
            .Solve(violations.ToColumn())
            .ToVec();

    private static IEnumerable<(int Coordinate, double Value, LinearRow Row)> CoordinateRows(
        FeasibleSet set,
        double stepSize
    )
    {
        foreach (var i in Enumerable.Range(0, set.Count))
        {
            var axis = Vec.Tabulate(set.Count, j => j == i ? 1 : 0);
            if (double.IsFinite(set.Lower[i]))
                yield return (i, set.Lower[i], LinearRow.AtMost(-1 * axis, -set.Lower[i]));
            if (double.IsFinite(set.Upper[i]))
                yield return (i, set.Upper[i], LinearRow.AtMost(axis, set.Upper[i]));
            if (stepSize * set.Penalty[i] is > 0 and var weight)
                yield return (i, 0, new(axis, 0, -weight, weight));
        }
    }
}

namespace UnbiasedCso.Core.Numerics;

/// <summary>Derivatives by finite differences, for functions without noise or on common random numbers.</summary>
public static class Differences
{
    /// <summary>The point with one coordinate moved.</summary>
    public static Vec Moved(Vec at, int axis, double step) =>
        Vec.Tabulate(at.Count, i => i == axis ? at[i] + step : at[i]);

    /// <summary>
    /// The partial derivative of a vector-valued function along one axis. For a gradient, this is a column of the
    /// Hessian. The difference is central, or forward if the value at the point is passed as <paramref name="here"/>.
    /// </summary>
    public static Vec Along(Func<Vec, Vec> function, Vec at, int axis, double step, Vec? here = null) =>
        here is { } known
            ? (function(Moved(at, axis, step)) - known) / step
            : (function(Moved(at, axis, step)) - function(Moved(at, axis, -step))) / (2 * step);

    /// <summary>
    /// The gradient and the rows of the Hessian, from function values alone and with second-order accuracy. Both are
    /// scaled by the steps: they are derivatives with respect to x[i] / steps[i].
    /// </summary>
    /// <param name="function">The function.</param>
    /// <param name="at">The point.</param>
    /// <param name="value">The function's value at that point.</param>
    /// <param name="steps">The step along each axis.</param>
    /// <param name="isRough">
    /// If true, mixed derivatives have only first-order accuracy, and take half as many evaluations.
    /// </param>
    public static (Vec Gradient, IReadOnlyList<Vec> Hessian) OfValues(
        Func<Vec, double> function,
        Vec at,
        double value,
        Vec steps,
        bool isRough = false
    )
    {
        var size = at.Count;
        double Change(int first, int second, int sign) =>
            function(Vec.Tabulate(size, i => i == first || i == second ? at[i] + sign * steps[i] : at[i])) - value;
        var (ahead, behind) = (Vec.Tabulate(size, i => Change(i, i, 1)), Vec.Tabulate(size, i => Change(i, i, -1)));
        var bends = ahead + behind;
        double Entry(int i, int j) =>
            i == j ? bends[i]
            : isRough ? Change(i, j, 1) - ahead[i] - ahead[j]
            : (Change(i, j, 1) + Change(i, j, -1) - bends[i] - bends[j]) / 2;
        Vec[] lower = [.. Enumerable.Range(0, size).Select(i => Vec.Tabulate(i + 1, j => Entry(i, j)))];
        return (
            (ahead - behind) / 2,
            [.. lower.Select((row, i) => Vec.Tabulate(size, j => j <= i ? row[j] : lower[j][i]))]
        );
    }
}

using MathNet.Numerics.RootFinding;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The proximal point in a diagonal metric, in time linear in k. Given the rows' multipliers, each coordinate is
/// soft-thresholded and clamped by itself. The multipliers are found one at a time, by dual coordinate ascent.
/// </summary>
internal static class SeparableProximal
{
    private const int MostSweeps = 200;

    // If 2^64 times the first guess of its multiplier does not satisfy a row, that row conflicts with the bounds.
    private const int MostDoublings = 64;

    public static (Vec Point, Vec Multipliers) Nearest(FeasibleSet set, Vec target, Vec lengths, double stepSize)
    {
        var squares = lengths.Times(lengths);
        Vec Separate(Vec free) =>
            Vec.Tabulate(set.Count, i =>
                Math.Clamp(
                    Math.CopySign(Math.Max(Math.Abs(free[i]) - stepSize * set.Penalty[i] * squares[i], 0), free[i]) + 0,
                    set.Lower[i],
                    set.Upper[i]
                )
            );

        var multipliers = new double[set.Rows.Length];
        for (var (sweep, moved) = (0, true); sweep < (set.Rows.Length > 1 ? MostSweeps : 1) && moved; sweep++)
        {
            moved = false;
            foreach (var (j, row) in set.Rows.Index())
            {
                var pull = squares.Times(row.Coefficients);
                var released = target + multipliers[j] * pull;
                var found = Root(
                    value => row.Excess(Separate(released - value * pull)),
                    row,
                    pull.Dot(row.Coefficients)
                );
                moved |= Math.Abs(found - multipliers[j]) > 1e-12 * Math.Abs(found);
                (multipliers[j], target) = (found, released - found * pull);
            }
        }
        return (Separate(target), Vec.Own(multipliers));
    }

    /// <summary>
    /// The multiplier at which a row's excess is zero. The excess falls no faster than the given slope.
    /// </summary>
    private static double Root(Func<double, double> excess, LinearRow row, double slope)
    {
        var far = slope > 0 ? Math.Max(excess(0) / slope, row.Least) : 0;
        if (far == 0)
            return 0;
        for (var doublings = 0; excess(far) * Math.Sign(far) > 0 && doublings < MostDoublings; doublings++)
            far *= 2;
        var scale = excess(0);
        Brent.TryFindRoot(share => excess(share * far) / scale, 0, 1, 1e-15, 100, out var root);
        return far * (root is >= 0 and <= 1 ? root : 1);
    }
}

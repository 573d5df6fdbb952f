namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Follows the gradient along single coordinates, with no limit on the distance. If a coordinate's width is far too
/// small, as it is after a start of 1e-30 beside a saddle, F looks level throughout the trust region. Its gradient
/// still shows the slope, since it is not lost in the rounding of F.
/// </summary>
internal static class CoordinateDescent
{
    // Each distance tried is this many times the last. The fall in F must grow by at least the square root, which ends
    // the search on a plateau.
    private const double Growth = 4;

    /// <summary>
    /// A point where F is lower by more than is negligible, along the main coordinate of one of the directions. It is
    /// null if there is none.
    /// </summary>
    public static Vec? LowerPoint(DrawSource source, SolverState state, IEnumerable<Vec> directions)
    {
        var widths = state.Region.Widths;
        int Main(Vec direction) => Enumerable.Range(0, widths.Count).MaxBy(i => Math.Abs(direction[i]) / widths[i]);
        var found =
            from main in directions.Select(Main).Distinct()
            from sign in (int[])[1, -1]
            select Along(source, state, Vec.Tabulate(widths.Count, i => i == main ? sign * widths[i] : 0));
        return found.FirstOrDefault(point => point is not null);
    }

    private static Vec? Along(DrawSource source, SolverState state, Vec offset)
    {
        var (negligible, fall) = (Precision.NegligibleGain(source.Solver, state), 0.0);
        for (; (state.Parameter + offset).IsFinite; offset = Growth * offset)
        {
            var point = source.Model(state).Feasible(state.Parameter + offset);
            ValueChange Change(bool usesValues) =>
                ValueChange.Between(
                    source,
                    state with
                    {
                        UsesValues = usesValues,
                    },
                    state.Parameter,
                    point,
                    state.Size / 64
                );
            var change = Change(usesValues: false);
            if (change.Gains(negligible) && Change(state.UsesValues).Gains(negligible))
                return point;
            if (!change.IsLower || -change.Rise < Math.Sqrt(Growth) * fall)
                break;
            fall = -change.Rise;
        }
        return null;
    }
}

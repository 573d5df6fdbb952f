namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The points of an experimental design are interchangeable, and gather in clusters. Each way to share them among the
/// clusters is a local optimum, which no gradient leads out of. So one point is tried in each other cluster, as in
/// Fedorov's exchange algorithm.
/// </summary>
internal static class Exchange
{
    // A gap of this share of the coordinates' range separates two clusters.
    private const double Gap = 1.0 / 8;

    /// <summary>
    /// A significantly better point, or null. A check judges only the local optimum that it is given.
    /// </summary>
    public static Vec? Better(DrawSource source, SolverState state)
    {
        var (at, model) = (state.Parameter, source.Model(state));
        int[] order = [.. Enumerable.Range(0, at.Count).OrderBy(i => at[i])];
        var range = at[order[^1]] - at[order[0]];
        int[] clusters = [.. order.Where((i, rank) => rank == 0 || at[i] - at[order[rank - 1]] > Gap * range)];
        if (
            source.Solver is not { Candidate: null, Limits.Count: 0 }
            || clusters.Length < 2
            || clusters.Length == at.Count
        )
            return null;

        Vec With(Vec point, int i, double value) => Vec.Tabulate(at.Count, j => j == i ? value : point[j]);
        ValueChange To(Vec point, long draws) => ValueChange.Between(source, state, at, point, draws);
        var swapped = With(With(at, order[0], at[order[^1]]), order[^1], at[order[0]]);
        if (
            model.Feasible(swapped) is var allowed && state.Region.Length(allowed - swapped) > Gap
            || To(allowed, 0).IsHigher
        )
            return null;

        // The best of many noisy comparisons looks better than it is, so fresh draws must confirm it.
        var moves =
            from moved in clusters
            from target in clusters
            where moved != target
            select model.Feasible(With(at, moved, at[target]));
        var best = moves.MinBy(point => To(point, state.Size / 16).Rise);
        var change = To(best, state.Size / 2);
        return change.Rise + 2 * change.Margin < 0 ? best : (Vec?)null;
    }
}

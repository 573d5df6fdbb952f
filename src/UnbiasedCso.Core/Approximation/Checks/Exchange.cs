using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Escapes local optima of an experimental design. The design's points are interchangeable, and gather in clusters.
/// Each allocation of the points to the clusters is a local optimum, which gradient steps cannot leave. So one point is
/// tried in each other cluster, as in Fedorov's exchange algorithm.
/// </summary>
internal static class Exchange
{
    // A gap of this share of the coordinates' range separates two clusters.
    private const double Gap = 1.0 / 8;

    // Points on a bound are evaluated slightly inside it, so even a symmetric F changes a little under a swap. This
    // fraction of the change that the metric predicts is put down to that.
    private const double Rounding = 1e-6;

    // Each round of comparisons keeps one in this many moves, and gives each this many times the draws.
    private const int Thinning = 4;

    /// <summary>
    /// Whether to try an exchange after the epoch that led from one state to the other. It is tried before a run ends.
    /// A costly run also tries it whenever F has stopped falling, since it could otherwise spend its whole budget on
    /// refining a local optimum that it then leaves.
    /// </summary>
    public static bool IsDue(SolverState before, SolverState after) =>
        after.Ending is Ending.Passed or Ending.AtRest
        || !after.HasEnded && after.Gain == before.Gain && Schedule.Effort(after.Cursor) >= 1;

    /// <summary>
    /// Restarts the run from a better point. The standard errors and the bound on the gain do not hold there, so they
    /// are discarded.
    /// </summary>
    public static SolverState Restarted(SolverState state, Vec better) =>
        state.At(better) with
        {
            Pool = Average.Empty,
            Region = new(state.Region.Widths),
            RemainingGain = double.PositiveInfinity,
            Size = Math.Max(Schedule.FirstDraws, state.Size / 4),
            Ending = Ending.None,
        };

    /// <summary>
    /// Returns a significantly better point that one exchange reaches, or null. The check of a candidate tries none,
    /// since it judges only the local optimum that it is given.
    /// </summary>
    public static Vec? Better(DrawSource source, SolverState state)
    {
        var (at, model) = (state.Parameter, source.Model(state));
        int[] order = [.. Enumerable.Range(0, at.Count).OrderBy(i => at[i])];
        var range = at[order[^1]] - at[order[0]];
        int[] clusters = [.. order.Where((i, rank) => rank == 0 || at[i] - at[order[rank - 1]] > Gap * range)];

        // Coordinates that differ only by their errors form a single cluster.
        var noise = 2 * Schedule.Critical(at.Count) * state.Estimate?.Error.Max() ?? 0;
        if (
            source.Solver is not { Candidate: null, Limits.Count: 0 }
            || range <= noise
            || clusters.Length < 2
            || clusters.Length == at.Count
        )
            return null;

        Vec With(Vec point, int i, double value) => Vec.Tabulate(at.Count, j => j == i ? value : point[j]);
        var swapped = With(With(at, order[0], at[order[^1]]), order[^1], at[order[0]]);
        var allowed = model.Feasible(swapped);
        if (state.Region.Length(allowed - swapped) > Gap)
            return null;

        // If a swap raises F, the coordinates differ in kind, and are not the points of a design.
        var swap = ValueChange.Between(source, state, at, allowed, 0);
        if (swap.Rise - swap.StrictMargin > Rounding * Pow(model.Metric.Length(allowed - at), 2))
            return null;

        var moves =
            from moved in clusters
            from target in clusters
            where moved != target
            select model.Feasible(With(at, moved, at[target]));
        return Winner(source, state, [.. moves], state.Size / 16);
    }

    /// <summary>
    /// Successive halving: the moves that could still gain are compared again on more draws, until one is significantly
    /// better. A run that is about to end gets one round more.
    /// </summary>
    private static Vec? Winner(DrawSource source, SolverState state, Vec[] moves, long draws)
    {
        if (moves.Length == 0 || draws > (state.HasEnded ? Thinning : 1) * state.Size)
            return null;
        var ranked = moves
            .Select(point => (Point: point, Change: ValueChange.Between(source, state, state.Parameter, point, draws)))
            .OrderBy(move => move.Change.Rise)
            .ToArray();
        if (ranked[0].Change.IsClearlyLower)
            return ranked[0].Point;
        var negligible = Precision.NegligibleGain(source.Solver, state);
        var open = ranked
            .Where(move => move.Change.Margin - move.Change.Rise > negligible)
            .Take((moves.Length + Thinning - 1) / Thinning);
        return Winner(source, state, [.. open.Select(move => move.Point)], Thinning * draws);
    }
}

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The result of searching along rays from a point where the curvature of F is inconclusive. A zero gradient there may
/// belong to a valley of equally good minima, but also to a saddle or to a plateau.
/// </summary>
/// <param name="Lower">A point where F is significantly lower, if one was found.</param>
/// <param name="IsPlateau">
/// Whether F stays level at every distance tried, in a direction in which it would rise from a minimum.
/// </param>
/// <param name="IsUnclear">Whether the comparisons were too noisy to rule out a plateau.</param>
internal sealed record Surroundings(Vec? Lower, bool IsPlateau, bool IsUnclear = false)
{
    // The distances tried, as powers of two: from a sixteenth of the trust region to a thousand times it, or a thousand
    // times its initial size if it has shrunk.
    private const int Nearest = -4;
    private const int Farthest = 10;
    private const int MostDirections = 4;

    private sealed record Ray(bool Rises = false, bool IsLevel = false, bool IsUnclear = false, Vec? Lower = null);

    public static Surroundings Of(DrawSource source, SolverState state)
    {
        if (!state.Tuning.Metric.IsDense && TruncatedNewton.LowerPoint(source, state) is { } lower)
            return new(lower, IsPlateau: false);
        (Ray Ahead, Ray Behind) Line(Vec direction) =>
            (Follow(source, state, direction), Follow(source, state, -1 * direction));
        var flat = state.Tuning.FlatDirections.Take(MostDirections).Select(Line).ToArray();
        var random = Line(state.Region.Widths.Times(source.Normals(state.Parameter.Count)));
        var rays = flat.Append(random).SelectMany(line => (Ray[])[line.Ahead, line.Behind]);
        bool IsOneSided(Func<Ray, bool> other) =>
            flat.Any(line => other(line.Ahead) && line.Behind.Rises || line.Ahead.Rises && other(line.Behind));

        // A valley may be level both ways along a flat direction, but not along a random one.
        return new(
            rays.FirstOrDefault(ray => ray.Lower is not null)?.Lower
                ?? CoordinateDescent.LowerPoint(source, state, state.Tuning.FlatDirections.Take(MostDirections)),
            random.Ahead.IsLevel || random.Behind.IsLevel || IsOneSided(ray => ray.IsLevel),
            random.Ahead.IsUnclear || random.Behind.IsUnclear || IsOneSided(ray => ray.IsUnclear)
        );
    }

    /// <summary>
    /// Moves the run to a lower point. If that lies beyond the reach of the rays, the scales were wrong, and are
    /// measured again there.
    /// </summary>
    public static SolverState Moved(DrawSource source, SolverState state, Vec lower)
    {
        var (move, region) = (lower - state.Parameter, state.Region);
        state = state.At(lower) with { RemainingGain = double.PositiveInfinity };
        return Math.Log2(region.Length(move)) > Reach(region) + 1
            ? Scaling.AtStart(source, state with { Region = new(region.Widths.Zip(move.Map(Math.Abs), Math.Max)) })
            : state;
    }

    /// <summary>
    /// Looks for a lower point near an answer that is far more precise than its tolerance, and returns null if there is
    /// none. Without noise, Newton's method also settles at a point of inflection, where rounding can pass for
    /// curvature. The points tried lie along each axis, at the tolerance and at a fraction of a typical step.
    /// </summary>
    public static Vec? LowerNearby(DrawSource source, SolverState state, OptimumEstimate estimate)
    {
        const double FarMorePrecise = 1e-3;
        var allowed = source.Solver.Aim * Precision.Sizes(source.Solver, state, estimate, isRelaxed: true);
        if (
            Precision.Reached(estimate.Noise, allowed) > FarMorePrecise
            && Precision.Reached(estimate.Noise, estimate.Resolution) > 1
        )
            return null;
        var typical = new TrustRegion(state.Region.Widths, Math.ScaleB(1, Nearest));
        var points =
            from axis in state.Tuning.Metric.Axes
            from offset in (Vec[])[axis / Precision.Reached(axis.Map(Math.Abs), allowed), typical.Along(axis)]
            from side in (Vec[])[offset, -1 * offset]
            select source.Model(state).Feasible(estimate.Point + side);
        return points
            .Where(point =>
                point.IsFinite && ValueChange.Between(source, state, estimate.Point, point, 0).IsClearlyLower
            )
            .Cast<Vec?>()
            .FirstOrDefault();
    }

    /// <summary>
    /// Whether F stays level as one of the coordinates that have moved farthest from the start goes on in the same
    /// direction.
    /// </summary>
    public static bool LevelsOff(DrawSource source, SolverState state)
    {
        var travel = state.Parameter - state.Start;
        return Enumerable
            .Range(0, travel.Count)
            .OrderByDescending(i => Math.Abs(travel[i]) / state.Region.Widths[i])
            .Take(MostDirections)
            .Any(i =>
                Follow(source, state with { Size = 0 }, Vec.Tabulate(travel.Count, j => j == i ? travel[i] : 0)).IsLevel
            );
    }

    private static double Reach(TrustRegion region) => Farthest - Math.Log2(Math.Min(region.Radius, 1));

    /// <summary>
    /// Doubles the distance until F differs by more than is negligible, or a constraint blocks the way. F counts as
    /// level only if every comparison was precise enough to show such a difference.
    /// </summary>
    private static Ray Follow(DrawSource source, SolverState state, Vec direction)
    {
        var (model, negligible) = (source.Model(state), Precision.NegligibleGain(source.Solver, state));
        if (direction.Norm() == 0)
            return new();
        var isLevel = true;
        for (var doublings = Nearest; doublings <= Reach(state.Region); doublings++)
        {
            var offset = Math.ScaleB(1, doublings) * state.Region.Along(direction);
            var point = model.Feasible(state.Parameter + offset);
            if (!(state.Region.Length(point - state.Parameter) > state.Region.Length(offset) / 16))
                return new();

            var change = ValueChange.Between(source, state, state.Parameter, point, state.Size / 64);
            if (Math.Abs(change.Rise) - change.StrictMargin > negligible)
                return change.Rise > 0 ? new(Rises: true) : new(Lower: point);
            isLevel &= change.Margin <= negligible;
        }
        return new(IsLevel: isLevel, IsUnclear: !isLevel);
    }
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>Chooses the points at which a log density is recorded.</summary>
internal static class DensityRecordings
{
    /// <summary>
    /// Records the density at a slightly perturbed start, since the start itself is often a special point such as zero.
    /// It falls back to the start if the density is not finite at the perturbed point.
    /// </summary>
    public static RecordedFunction Near(Func<RealVec, Real> logDensity, Vec start)
    {
        var beside = start + 0.01 * start.Map(x => 1 + Math.Abs(x)).Times(Draw.Normals(start.Count).Run(default));
        var recorded = RecordedFunction.Of(logDensity, beside);
        return recorded.Path.Obstacle == Obstacles.NotFinite ? RecordedFunction.Of(logDensity, start) : recorded;
    }

    /// <summary>
    /// Checks a recording at some typical points. If it depends on where it was made, the density is recorded again at
    /// the first point. The tape is used if neither recording is valid at more than half of the points.
    /// </summary>
    public static RecordedFunction Again(
        RecordedFunction recorded,
        Func<RealVec, Real> logDensity,
        ImmutableArray<Vec> points
    )
    {
        var kept = recorded.IfItHoldsAt(points);
        var dependsOnPoint =
            kept.Path
            is { Kind: PathKind.ReplayOrTape }
                or { Obstacle: Obstacles.Compares or Obstacles.NotFinite or Obstacles.Rounding };
        return
            dependsOnPoint
            && RecordedFunction.Of(logDensity, points[0]).IfItHoldsAt(points) is { Path.Kind: not PathKind.Tape } again
            ? again
            : kept;
    }
}

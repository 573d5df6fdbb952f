using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Maximises the Laplace likelihood, and fixes any parameter that the data do not bound on both sides.
/// </summary>
/// <param name="Laplace">The likelihood.</param>
/// <param name="Observer">Receives a progress report at each step.</param>
/// <param name="Stop">May end the search early.</param>
internal sealed record LaplaceSearch(LaplaceLikelihood Laplace, Observer? Observer, StopSignal Stop)
{
    private const int MostSteps = 200;
    private const int MostEscapes = 6;

    // A likelihood that falls by less than this in some direction does not bound the parameter there.
    private const double LeastFall = 0.02;
    private const int MostDoublings = 24;

    /// <summary>The maximum, with a finding for each parameter that is held.</summary>
    public (LocalMaximum Top, RunVerdict Verdict) From(Vec start)
    {
        var (top, verdict) = (Escaped(Climbed(start)), new RunVerdict());
        for (var axis = 0; axis < start.Count && !Stop.MustStop(); axis++)
        {
            if (
                Laplace.Held.Contains(axis)
                || ((int[])[-1, 1]).Where(sign => !Falls(top, axis, sign)).ToArray() is not [var side, ..] open
            )
                continue;
            verdict = verdict.With(Finding(top, axis, open.Length == 1 ? side : 0));
            Laplace.Held = Laplace.Held.Add(axis);

            // With this one held the others may go further, and reach a boundary of their own.
            (top, axis) = (Climbed(top.At), -1);
        }
        return (top, verdict);
    }

    private LocalMaximum Climbed(Vec start) =>
        new BoxAscent(
            Laplace.Value,
            Laplace.Derivatives,
            start.Map(_ => double.MinValue),
            start.Map(_ => double.MaxValue)
        )
        {
            Tolerance = 1e-4,
            LongestMoves = at => at.Map(value => 1 + Math.Abs(value)),
            Observer = Observer,
            Stop = Stop,
        }
            .Fixing(start, Laplace.Held)
            .From(start, MostSteps);

    /// <summary>
    /// Escapes from a plateau, such as that of a variance near zero, by restarting from any higher point along an axis.
    /// </summary>
    private LocalMaximum Escaped(LocalMaximum top)
    {
        for (var escapes = 0; escapes < MostEscapes && !Stop.MustStop(); escapes++)
        {
            var at = top.At;
            var (point, value) = (
                from axis in Enumerable.Range(0, at.Count)
                from power in Enumerable.Range(-2, 13)
                from sign in Vec.Of(1, -1)
                let moved = Differences.Moved(at, axis, sign * Math.Pow(2, power / 2.0))
                select (moved, Value: Laplace.Value(moved))
            ).MaxBy(found => found.Value);
            if (!(value > top.Value + 1e-3))
                break;
            top = Climbed(point);
        }
        return top;
    }

    /// <summary>Whether the likelihood falls along an axis before it can no longer be computed.</summary>
    private bool Falls(LocalMaximum top, int axis, int sign) =>
        Enumerable
            .Range(0, MostDoublings)
            .Select(doublings =>
                Laplace.Value(Differences.Moved(top.At, axis, sign * Math.ScaleB(Laplace.Steps[axis], doublings)))
            )
            .TakeWhile(double.IsFinite)
            .Any(value => value < top.Value - LeastFall);

    /// <summary>
    /// The verdict on a parameter that is not bounded. If the paths' precision keeps growing while the likelihood stays
    /// level, a variance is going to zero, which is an ordinary result. Otherwise the parameter has no estimate.
    /// </summary>
    private RunVerdict Finding(LocalMaximum top, int axis, int side)
    {
        double LogPrecision(double shift) =>
            Laplace.ModeAt(Differences.Moved(top.At, axis, shift))?.Root.LogDeterminant ?? double.NaN;
        var name = Invariant($"Parameter {axis}, counting from 0,");
        return side != 0 && LogPrecision(0) - LogPrecision(-side * 10 * Laplace.Steps[axis]) > 1
            ? new()
            {
                Notes =
                [
                    new(
                        ReasonKind.Boundary,
                        $"{name} is at a boundary where a variance is zero. It has no standard error, and the other "
                            + "errors hold it there."
                    ),
                ],
            }
            : RunVerdict.Of(
                new Reason(
                    ReasonKind.NotDetermined,
                    $"{name} has no strict maximum: the likelihood is flat or still rises along it. The other errors "
                        + "hold it where the search ended."
                )
            );
    }
}

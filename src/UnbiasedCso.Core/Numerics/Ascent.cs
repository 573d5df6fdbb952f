namespace UnbiasedCso.Core.Numerics;

/// <summary>The step to the maximum of a local quadratic approximation of a function.</summary>
/// <param name="Move">The step.</param>
/// <param name="Gain">The increase that the quadratic predicts for the step.</param>
public record NewtonStep(Vec Move, double Gain);

/// <summary>
/// Newton's method with a line search, for a function without noise. The caller solves for each step, so the curvature
/// may be dense, banded or approximate.
/// </summary>
/// <param name="Value">The function to maximise. It returns −∞ or NaN where it is undefined.</param>
public sealed record Ascent(Func<Vec, double> Value)
{
    // The line search divides a failed step by three at most this many times, and stops sooner once the predicted gain
    // is within the tolerance.
    private const int MostCuts = 24;

    /// <summary>
    /// The largest multiple of a Newton step that the line search tries. It doubles a successful step while the
    /// function keeps rising. That helps on an exponential slope, where a Newton step is far too short, but each trial
    /// costs an evaluation.
    /// </summary>
    public double MostStretch { get; init; } = 1;

    /// <summary>The ascent ends with a step that is expected to gain no more than this.</summary>
    public double Tolerance { get; init; } = 1e-6;

    /// <summary>
    /// The size of the jumps that numerical error may put in the function. A step that fails is not shortened to gain
    /// less than this, since the search would only creep up to the edge of a jump.
    /// </summary>
    public double Resolution { get; init; }

    /// <summary>Maps a point to the nearest feasible one.</summary>
    public Func<Vec, Vec> Projection { get; init; } = point => point;

    /// <summary>At any point, the most that each coordinate may move in one step. Null sets no limit.</summary>
    public Func<Vec, Vec>? LongestMoves { get; init; }

    /// <summary>
    /// Lazily yields the start and each higher point after it, with the value and the Newton step there. The sequence
    /// ends when that step is null, predicts too small a gain, or leads to no higher point.
    /// </summary>
    /// <param name="start">Where to start.</param>
    /// <param name="stepAt">
    /// Computes the step from a point, given the value there and the previous step. It returns null if there is none.
    /// </param>
    public IEnumerable<(Vec At, double Value, TStep? Step)> From<TStep>(
        Vec start,
        Func<Vec, double, TStep?, TStep?> stepAt
    )
        where TStep : NewtonStep
    {
        var (at, step) = (Projection(start), (TStep?)null);
        var value = Value(at);
        while (true)
        {
            step = stepAt(at, value, step);
            yield return (at, value, step);
            if (step is null || !(step.Gain > Tolerance) || LineSearch(at, value, step) is not { } higher)
                yield break;
            (at, value) = higher;
        }
    }

    private (Vec At, double Value)? LineSearch(Vec at, double value, NewtonStep step)
    {
        var move = step.Move;
        (Vec At, double Value) Try(double length) =>
            Projection(at + length * move) is var point ? (point, Value(point)) : default;
        var longest = LongestMoves?.Invoke(at).Over(move.Map(Math.Abs)).Min() ?? double.PositiveInfinity;
        var length = Math.Min(1, longest);
        var best = Try(length);
        if (!(best.Value > value))
        {
            var least = Math.Max(Tolerance, Resolution);
            for (var cuts = 0; cuts < MostCuts && length * step.Gain > least && !(best.Value > value); cuts++)
                best = Try(length /= 3);
            return best.Value > value ? best : null;
        }

        while (
            2 * length <= Math.Min(longest, MostStretch)
            && Try(length *= 2) is var further
            && further.Value > best.Value
        )
            best = further;
        return best;
    }
}

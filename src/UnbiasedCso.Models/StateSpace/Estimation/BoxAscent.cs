using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The highest point that an ascent has reached.</summary>
/// <param name="At">The point.</param>
/// <param name="Value">The function there.</param>
/// <param name="Information">Minus its Hessian.</param>
/// <param name="Gap">The further gain that Newton's method predicts.</param>
/// <param name="Path">The start and the point after each step, with the function there.</param>
internal sealed record LocalMaximum(
    Vec At,
    double Value,
    Matrix<double> Information,
    double Gap,
    ImmutableArray<(Vec At, double Value)> Path
)
{
    /// <summary>A point at which nothing is known of the curvature, or of how much higher the function goes.</summary>
    public static LocalMaximum Unfinished(Vec at, double value) =>
        new(at, value, Matrix<double>.Build.Dense(at.Count, at.Count), double.PositiveInfinity, []);
}

/// <summary>
/// The core's <see cref="Ascent"/> within a box, with steps from a dense information matrix. A coordinate whose two
/// bounds are equal stays where it is.
/// </summary>
/// <param name="Value">The function. It returns −∞ or NaN where it cannot be computed.</param>
/// <param name="Derivatives">Its gradient and minus its Hessian.</param>
/// <param name="Lower">The box's lower corner.</param>
/// <param name="Upper">Its upper corner.</param>
internal sealed record BoxAscent(
    Func<Vec, double> Value,
    Func<Vec, (Vec Gradient, Matrix<double> Information)> Derivatives,
    Vec Lower,
    Vec Upper
)
{
    // A coordinate that a step would take out of the box goes to its bound, if it is within this distance of it.
    private const double Near = 0.5;

    /// <inheritdoc cref="Ascent.Tolerance"/>
    public double Tolerance { get; init; } = 1e-6;

    /// <inheritdoc cref="Ascent.Resolution"/>
    public double Resolution { get; init; }

    /// <inheritdoc cref="Ascent.LongestMoves"/>
    public Func<Vec, Vec>? LongestMoves { get; init; }

    /// <inheritdoc cref="Ascent.MostStretch"/>
    public double MostStretch { get; init; } = 8;

    /// <summary>The stop signal, which is checked before each step.</summary>
    public StopSignal Stop { get; init; } = StopSignal.None;

    /// <summary>Receives a progress report at each step.</summary>
    public Observer? Observer { get; init; }

    /// <summary>The same ascent with some coordinates held at their values in a point.</summary>
    public BoxAscent Fixing(Vec at, IEnumerable<int> axes) =>
        this with
        {
            Lower = axes.Aggregate(Lower, (corner, axis) => corner.With(axis, at[axis])),
            Upper = axes.Aggregate(Upper, (corner, axis) => corner.With(axis, at[axis])),
        };

    public LocalMaximum From(Vec start, int mostSteps)
    {
        var steps = 0;
        DenseStep? StepAt(Vec at, double value, DenseStep? before)
        {
            if (Stop.MustStop())
                return null;
            Observer?.Invoke("climbing", steps++, mostSteps);
            var (gradient, information) = Derivatives(at);
            return gradient.IsFinite && information.Enumerate().All(double.IsFinite)
                ? Step(at, gradient, information)
                : null;
        }

        var ascent = new Ascent(Value)
        {
            Tolerance = Tolerance,
            Resolution = Resolution,
            LongestMoves = LongestMoves,
            MostStretch = MostStretch,
            Projection = point => Vec.Tabulate(point.Count, i => Math.Clamp(point[i], Lower[i], Upper[i])),
        };
        var points = ascent.From<DenseStep>(start, StepAt).Take(mostSteps + 1).ToArray();
        var (end, top, last) = points[^1];
        ImmutableArray<(Vec, double)> path = [.. points.Select(point => (point.At, point.Value))];
        return last is null
            ? LocalMaximum.Unfinished(end, top) with
            {
                Path = path,
            }
            : new(end, top, last.Information, last.Gain, path);
    }

    /// <summary>The projected Newton step of Bertsekas (1982): the other coordinates ignore those at a bound.</summary>
    private DenseStep Step(Vec at, Vec gradient, Matrix<double> information)
    {
        var room = Vec.Tabulate(at.Count, i => (gradient[i] < 0 ? Lower[i] : Upper[i]) - at[i]);
        Vec Move(Func<int, bool> isBound)
        {
            var free = Curvature.Of(information, isBound).Solve(gradient);
            return Vec.Tabulate(at.Count, i => isBound(i) ? room[i] : free[i]);
        }
        var first = Move(i => room[i] == 0);
        bool Crosses(int i) => room[i] == 0 || (Math.Abs(room[i]) <= Near && first[i] / room[i] > 1);
        var move = room.Where((gap, i) => gap != 0 && Crosses(i)).Any() ? Move(Crosses) : first;
        return new(move, move.Dot(gradient) / 2, information);
    }

    private sealed record DenseStep(Vec Move, double Gain, Matrix<double> Information) : NewtonStep(Move, Gain);
}

internal static class Points
{
    public static Vec With(this Vec point, int axis, double value) =>
        Vec.Tabulate(point.Count, i => i == axis ? value : point[i]);
}

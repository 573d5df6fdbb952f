using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The likelihood around one local maximum. The profile of a coordinate is the likelihood with that coordinate fixed
/// and the others at their best.
/// </summary>
/// <param name="Likelihood">Gives the objective and the bounds.</param>
/// <param name="Top">The local maximum.</param>
/// <param name="Information">A positive definite approximation of the information there.</param>
/// <param name="Move">Gives the tangents at a point, from those at an earlier one, or null if there are none.</param>
internal sealed record Profile(
    SeriesLikelihood Likelihood,
    ModelTangents Top,
    Matrix<double> Information,
    Func<ModelTangents, Vec, ModelTangents?> Move
)
{
    private const int MostRounds = 30;
    private const int MostSteps = 12;

    // The coordinates are logarithms, so a quadratic model says little beyond this distance.
    private const double Reach = 2.5;

    // Path sampling takes steps of at most this many standard errors, or units of a coordinate.
    private const double SampledStep = 0.7;

    // A sampled profile is no more precise than this.
    private const double SampledTolerance = 0.02;

    // The last step is taken on trust if it changes the log likelihood by less than NearHeight, and is less than
    // NearShare of the way from the top. Its error is of second order.
    private const double NearHeight = 0.2;
    private const double NearShare = 0.05;

    // The curvature that a coordinate starts with if it is flat, or has not been measured.
    private const double LeastCurvature = 0.01;

    /// <summary>The corner of the box that a walk may reach.</summary>
    public Vec Upper { get; init; } = Likelihood.Upper;

    /// <summary>The predicted gain below which the other coordinates count as at their best.</summary>
    public double Tolerance { get; init; } = 0.002;

    public double Height => Likelihood.Objective(Top.Logs);

    /// <summary>The profile of a likelihood that can be computed at any point, or null if not at its top.</summary>
    public static Profile? Of(Maximum maximum)
    {
        var (likelihood, top) = (maximum.Likelihood.Around(maximum.Top.At), maximum.Top);
        var information = double.IsFinite(top.Gap) ? top.Information : likelihood.Derivatives(top.At).Information;
        return likelihood.Tangents(top.At) is { } tangents
            ? new(likelihood, tangents, Positive(information, maximum), (_, at) => likelihood.Tangents(at))
            : null;
    }

    /// <summary>The profile of a likelihood whose tangents are carried from point to point in short steps.</summary>
    public static Profile Sampled(Maximum maximum, ModelTangents top, Func<ModelTangents, Vec, ModelTangents> carry)
    {
        var information = Positive(maximum.Top.Information, maximum);
        ModelTangents Move(ModelTangents from, Vec to)
        {
            var move = Vector<double>.Build.Dense((to - from.At).ToArray());
            var distance = double.MaxNumber(Math.Sqrt(move * information * move), move.AbsoluteMaximum());
            var steps = (int)Math.Clamp(Math.Ceiling(distance / SampledStep), 1, MostSteps);
            Vec Stage(int step) => step == steps ? to : from.At + (double)step / steps * (to - from.At);
            return Enumerable.Range(1, steps).Select(Stage).Aggregate(from, carry);
        }
        return new(maximum.Likelihood, top, information, Move) { Tolerance = SampledTolerance };
    }

    /// <summary>
    /// The point at which a coordinate's profile falls to a height, or meets its bound. It is found by Newton's method
    /// on the signed root of the fall, which is nearly linear, and is null if that fails.
    /// </summary>
    /// <param name="axis">The coordinate.</param>
    /// <param name="side">−1 for the lower limit, and 1 for the upper.</param>
    /// <param name="height">The log likelihood at the limit.</param>
    public Vec? Limit(int axis, int side, double height)
    {
        var (model, lower) = (new SecantModel(this), Likelihood.Lower);
        var ascent = new BoxAscent(model.Value, model.Derivatives, lower, Upper)
        {
            Tolerance = Tolerance,
            LongestMoves = point => point.Map(_ => Reach),
            MostStretch = 1,
        };
        var (at, value, inside, outside) = (Top.At, Height, 0.0, double.PositiveInfinity);
        for (var round = 0; round < MostRounds && double.IsFinite(value) && !Likelihood.Stop.MustStop(); round++)
        {
            var (excess, travelled) = (value - height, side * (at[axis] - Top.At[axis]));
            if (excess >= 0 && at[axis] == (side < 0 ? lower : Upper)[axis])
                return at;
            (inside, outside) = excess >= 0 ? (travelled, outside) : (inside, travelled);

            // Along the ridge, the other coordinates move so as to stay at their best.
            var (gradient, information) = model.Derivatives(at);
            Vec column = [.. information.Column(axis)];
            var others = Curvature.Of(information, i => i == axis || at[i] <= lower[i] || at[i] >= Upper[i]);
            var ridge = side * (-1 * others.Solve(column)).With(axis, 1);
            var slope = gradient.Dot(ridge);
            var bend = value < Height ? slope * slope / (2 * (Height - value)) : Math.Max(0, side * column.Dot(ridge));
            var newton = Math.Clamp(2 * excess / (Math.Sqrt(slope * slope + 2 * bend * excess) - slope), -Reach, Reach);

            // A step onto an end of the bracket would repeat an earlier round.
            var isBracketed = newton == 0 || (travelled + newton > inside && travelled + newton < outside);
            var step = isBracketed ? newton : Math.Min(Reach, (inside + outside) / 2 - travelled);
            var next = Vec.Tabulate(at.Count, i =>
                Math.Clamp(at[i] + Math.Clamp(step * ridge[i], -Reach, Reach), lower[i], Upper[i])
            );
            if (Math.Abs(excess) < NearHeight && Math.Abs(step) <= NearShare * travelled)
                return next;

            // If the ridge ends abruptly, the profile jumps across the height, and the outer end is the safe one.
            if (excess < 0 && outside - inside < NearShare * NearShare * outside)
                return at;
            var best = ascent.Fixing(next, [axis]).From(next, MostSteps);
            (at, value) = (best.At, best.Value + Math.Min(best.Gap, Tolerance));
        }
        return null;
    }

    /// <summary>On a bound the curvature may have either sign, so only its size is kept there.</summary>
    private static Matrix<double> Positive(Matrix<double> information, Maximum maximum)
    {
        bool[] isHeld = [.. maximum.Top.At.Select((_, axis) => maximum.IsHeld(axis))];
        return information.Mapped(
            (i, j, entry) =>
                i == j ? Math.Max(Math.Abs(entry), LeastCurvature)
                : isHeld[i] || isHeld[j] ? 0
                : (entry + information[j, i]) / 2
        );
    }
}

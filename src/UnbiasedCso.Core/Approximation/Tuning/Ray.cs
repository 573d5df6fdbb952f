using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// The derivative of F along a direction, with its standard error. Both are NaN where gradients fail.
/// </summary>
internal readonly record struct Slope(double Mean, double Error)
{
    public bool Falls => Mean < -3.5 * Error;

    public bool Rises => Mean > 3.5 * Error;
}

/// <summary>A line search that needs only gradients.</summary>
internal static class Ray
{
    private const int Groups = 16;
    private const double Endless = 1e9;

    public static Slope SlopeAt(GradientMeter meter, Batch batch, Vec xi, Vec direction)
    {
        var groups = meter.Read(batch, Groups, _ => xi);
        if (!groups.All(group => group.IsUsable))
            return new(double.NaN, double.NaN);
        var slopes = groups.Select(group => group.Mean.Dot(direction)).ToArray();
        var size = slopes.Max(Math.Abs);
        var spread = size > 0 ? size * slopes.Select(slope => slope / size).StandardDeviation() : 0;
        return new(slopes.Average(), spread / Math.Sqrt(Groups));
    }

    /// <summary>
    /// How many times the direction F keeps falling for: 0 unless it clearly falls, infinity if for ever.
    /// </summary>
    public static double Follow(GradientMeter meter, Vec xi, Vec direction, int draws)
    {
        var batch = meter.Next(Math.Max(draws, 4 * Groups));
        Slope At(double times)
        {
            var point = meter.Project(xi + times * direction);
            var allowed = meter.Settings.Projection is null ? direction : meter.Project(point + direction) - point;
            return SlopeAt(meter, batch, point, allowed);
        }

        var reached = 0.0;
        for (var slope = At(0); slope.Falls; )
        {
            var next = Math.Max(1, 2 * reached);
            var ahead = At(next);
            if (!(ahead.Mean < 0))
                return Root(At, (reached, slope.Mean), (next, ahead.Mean));
            if (next > Endless)
                return (meter.Project(xi + next * direction) - xi).Norm() > Math.Sqrt(Endless) * direction.Norm()
                    ? double.PositiveInfinity
                    : next;
            reached = next;
            slope = ahead;
        }
        return reached;
    }

    /// <summary>By a secant, once bisection has left any wall or failure behind.</summary>
    private static double Root(
        Func<double, Slope> at,
        (double Times, double Slope) low,
        (double Times, double Slope) high
    )
    {
        for (var tries = 0; tries < 40 && !(high.Slope < -4 * low.Slope); tries++)
        {
            var middle = low.Times > 0 ? (low.Times + high.Times) / 2 : high.Times / 8;
            var slope = at(middle).Mean;
            if (slope < 0)
                low = (middle, slope);
            else
                high = (middle, slope);
            if (high.Times < 1.01 * low.Times)
                break;
        }
        return high.Slope >= 0
            ? low.Times + (high.Times - low.Times) * low.Slope / (low.Slope - high.Slope)
            : low.Times;
    }
}

namespace UnbiasedCso.Core.Posteriors;

/// <summary>Deterministic ascent of a density, by Barzilai and Borwein's steps in whitened units.</summary>
internal static class Ascent
{
    private const int MostMoves = 40;

    // The ascent ends once a step is expected to gain less than half of this.
    private const double LeastGain = 0.1;

    /// <summary>The points on the way to where the force has the wanted value, which is zero at a mode.</summary>
    /// <param name="at">The first point.</param>
    /// <param name="whitening">The metric of the point's dynamics.</param>
    /// <param name="wanted">The force at the goal.</param>
    /// <param name="longest">The longest first step. Each success raises this limit eightfold.</param>
    public static IEnumerable<Phase> Towards(
        Phase at,
        Whitening whitening,
        Vec wanted,
        double longest = double.PositiveInfinity
    )
    {
        yield return at;
        var rate = 1.0;
        for (var move = 0; move < MostMoves && at.IsValid; move++)
        {
            var pull = at.Force - wanted;
            var isCapped = rate * pull.Norm() > longest;
            rate = isCapped ? longest / pull.Norm() : rate;
            if (rate * pull.Dot(pull) <= LeastGain)
                yield break;
            var next = at.Of.At(at.X + rate * whitening.Displacement(pull));
            if (!next.IsValid || next.Log - at.Log < rate * pull.Dot(wanted))
            {
                rate /= 4;
                continue;
            }
            var curvature = pull.Dot(at.Force - next.Force) / (rate * pull.Dot(pull));
            longest *= 8;
            rate = Math.Min(
                isCapped ? double.MaxValue : 4 * rate,
                curvature > 0 ? 1 / curvature : double.PositiveInfinity
            );
            yield return at = next;
        }
    }
}

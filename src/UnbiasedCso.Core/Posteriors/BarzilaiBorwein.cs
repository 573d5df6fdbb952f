namespace UnbiasedCso.Core.Posteriors;

/// <summary>Gradient ascent on a log density, with Barzilai–Borwein step sizes in whitened coordinates.</summary>
internal static class BarzilaiBorwein
{
    private const int MostMoves = 40;

    /// <summary>
    /// Seeks the point where the force (the whitened gradient) has a wanted value, which is zero for a mode. It returns
    /// null if the caller abandons the ascent.
    /// </summary>
    /// <param name="at">The first point.</param>
    /// <param name="whitening">The metric of the point's dynamics.</param>
    /// <param name="wanted">The force at the point that is sought.</param>
    /// <param name="lanes">Batches its gradients with those of other ascents.</param>
    /// <param name="givesUp">Says whether to abandon the ascent. It is called at each point on the way.</param>
    /// <param name="longest">
    /// The limit on the length of the first step. Each accepted step raises the limit eightfold.
    /// </param>
    /// <param name="leastGain">
    /// The ascent ends once a step is expected to raise the log density by less than half of this.
    /// </param>
    public static async Pending<Phase?> Towards(
        Phase at,
        Whitening whitening,
        Vec wanted,
        Lockstep lanes,
        Func<Phase, bool> givesUp,
        double longest = double.PositiveInfinity,
        double leastGain = 0.1
    )
    {
        if (givesUp(at))
            return null;
        var rate = 1.0;
        for (var move = 0; move < MostMoves && at.IsValid; move++)
        {
            var pull = at.Force - wanted;
            var (length, square) = (pull.Norm(), pull.Dot(pull));
            var isCapped = rate * length > longest;
            rate = isCapped ? longest / length : rate;
            if (rate * square <= leastGain)
                break;
            var point = at.X.Plus(rate, whitening.Displacement(pull));
            await lanes.Ready(point);
            var next = at.Of.At(point);
            if (!next.IsValid || next.Log - at.Log < rate * pull.Dot(wanted))
            {
                rate /= 4;
                continue;
            }
            var curvature = pull.Dot(at.Force - next.Force) / (rate * square);
            longest *= 8;
            rate = Math.Min(
                isCapped ? double.MaxValue : 4 * rate,
                curvature > 0 ? 1 / curvature : double.PositiveInfinity
            );
            if (givesUp(at = next))
                return null;
        }
        return at;
    }
}

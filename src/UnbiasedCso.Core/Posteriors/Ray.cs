namespace UnbiasedCso.Core.Posteriors;

/// <summary>How fast a density decays along a ray.</summary>
internal enum Decay
{
    /// <summary>It decays faster than a low power of the distance.</summary>
    Light,

    /// <summary>It decays as a low power of the distance, or slowly over a long range.</summary>
    Heavy,

    /// <summary>It falls, but then levels off, so that its integral is infinite.</summary>
    Plateau,

    /// <summary>It does not fall at all.</summary>
    None,
}

/// <summary>Follows a density along a ray, far beyond where any chain would go.</summary>
internal static class Ray
{
    // The distances that are tried, in units of the direction, grow by a constant factor.
    private const double Nearest = 64;
    private const double Growth = 8;
    private const double Furthest = 1e12;

    // The distance that counts as infinite. If a density has not fallen by Furthest, its scale may just be very large,
    // so the ray continues to here.
    public const double Endless = 1e50;

    // A density that decays as a higher power than this has six moments, and needs no change of variables.
    private const double LightPower = 7;

    // A fall of less than this much log density is within the spread of a chain's draws.
    private const double NoFall = 1;

    /// <param name="from">A point in the bulk of the density.</param>
    /// <param name="direction">A displacement of about one standard deviation.</param>
    /// <param name="reach">The greatest distance at which the direction is accurate, if there is one.</param>
    public static Decay Follow(Phase from, Vec direction, double? reach = null)
    {
        if (!double.IsNormal(direction.Norm()))
            return Decay.Light;

        // A chain that was stuck gives a direction that is far too short, so the ray also goes far in absolute terms.
        var furthest = (reach ?? Furthest) / Math.Min(1, direction.Norm());

        // Along an axis, a multivariate power law has an exponent of about the marginal exponent plus the dimension.
        var jointPower = LightPower + from.X.Count;

        // A log scale parameter has a natural unit of 1, and its plateau may begin many standard deviations away. So
        // the first probe is far out in absolute terms too.
        var distance = Math.Max(Nearest, Nearest / 2 / direction.Norm());
        var (isHeavy, lastFall) = (false, double.NaN);
        for (; ; distance *= Growth)
        {
            var at = from.Of.At(from.X + distance * direction);
            var fall = from.Log - at.Log;
            if (!at.IsValid && fall < 0)
                return HadFallen(from, distance * direction) ? Decay.Light : Decay.None;
            isHeavy |= at.IsValid && fall < LightPower * Math.Log(distance);
            if (!at.IsValid || (fall > jointPower && -distance * at.Gradient.Dot(direction) > jointPower))
                return isHeavy ? Decay.Heavy : Decay.Light;
            if (distance >= furthest && (fall >= NoFall || reach is not null || distance >= Endless))
                return fall < NoFall ? Decay.None
                    : fall - lastFall < 1.001 * Math.Log(Growth) ? Decay.Plateau
                    : isHeavy || fall < jointPower * Math.Log(distance) ? Decay.Heavy
                    : Decay.Light;
            lastFall = fall;
        }
    }

    /// <summary>
    /// The start plus the offset, which is halved until the density is valid there. If 40 tries fail, it is the start.
    /// </summary>
    public static Phase FirstValid(Phase start, Vec offset, int firstHalving = 0) =>
        Enumerable
            .Range(firstHalving, 40)
            .Select(halvings => start.Of.At(start.X + Math.Pow(0.5, halvings) * offset))
            .FirstOrDefault(at => at.IsValid, start);

    /// <summary>
    /// Whether the density fell on the way to a point where it overflows. If it did, the overflow is an artefact of
    /// rounding, as when a probability becomes exactly 1.
    /// </summary>
    private static bool HadFallen(Phase from, Vec way) =>
        FirstValid(from, way, firstHalving: 1).Log < from.Log - NoFall;
}

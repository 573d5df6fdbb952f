namespace UnbiasedCso.Core.Posteriors;

/// <summary>A point in the middle of a density, and its whitened curvature there.</summary>
/// <param name="At">The point.</param>
/// <param name="Least">About the least curvature in any direction.</param>
/// <param name="Largest">About the largest.</param>
internal sealed record Neighbourhood(Phase At, double Least, double Largest)
{
    public static Neighbourhood Of(Phase at, Whitening whitening)
    {
        const double Length = 0.05;
        Vec Curved(Vec way) => (at.Force - at.Of.At(at.X + Length * whitening.Displacement(way)).Force) / Length;

        // The power method on a shift of the curvature finds the eigenvalue furthest from that shift.
        double Furthest(double shift)
        {
            var way = VecAlgebra.Direction(at.X.Count).Run(default);
            for (var power = 1; ; power++)
            {
                var curved = Curved(way);
                var next = curved - shift * way;
                if (power == Math.Min(2 * at.X.Count - 1, 4) || !(next.Norm() > 1e-3 * shift))
                    return curved.Norm();
                way = next / next.Norm();
            }
        }

        var largest = Furthest(0);
        return new(at, Furthest(largest), largest);
    }

    /// <summary>How much wider the density is than another.</summary>
    public double WidthOver(Neighbourhood other) =>
        Math.Sqrt(other.Least / Least) is > 1e-6 and < 1e6 and var width ? width : 1;

    /// <summary>By how much a step must shrink for a curvature that is more uneven than another's.</summary>
    public double SteadinessOver(Neighbourhood other) =>
        Math.Sqrt(other.Largest / other.Least * Least / Largest) is > 1e-3 and < 1 and var share ? share : 1;

    /// <summary>The point at which another density has the same gradient.</summary>
    public Neighbourhood Under(Dynamics other, Whitening whitening, Vec start)
    {
        var at = other.At(At.X) is { IsValid: true } same ? same : other.At(start);
        return Of(Ascent.Towards(at, whitening, At.Force, Lockstep.None, _ => false).GetResult()!, whitening);
    }
}

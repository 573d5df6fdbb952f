namespace UnbiasedCso.Core.Posteriors;

/// <summary>A central point of a density, and the range of its curvature there, in whitened coordinates.</summary>
/// <param name="At">The point.</param>
/// <param name="Least">An estimate of the smallest curvature in any direction.</param>
/// <param name="Largest">An estimate of the largest curvature.</param>
internal sealed record Neighbourhood(Phase At, double Least, double Largest)
{
    public static Neighbourhood Of(Phase at, Whitening whitening)
    {
        const double Length = 0.05;
        Vec Curved(Vec way) => (at.Force - at.Of.At(at.X + Length * whitening.Displacement(way)).Force) / Length;

        // Power iteration on the curvature matrix minus a shift finds the eigenvalue furthest from that shift.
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

    /// <summary>The ratio of this density's width to another's, in their directions of least curvature.</summary>
    public double WidthOver(Neighbourhood other) =>
        Math.Sqrt(other.Least / Least) is > 1e-6 and < 1e6 and var width ? width : 1;

    /// <summary>
    /// The factor, at most 1, by which the step size must shrink if the curvature here has a larger condition number
    /// than the other's.
    /// </summary>
    public double SteadinessOver(Neighbourhood other) =>
        Math.Sqrt(other.Largest / other.Least * Least / Largest) is > 1e-3 and < 1 and var share ? share : 1;

    /// <summary>
    /// The corresponding neighbourhood of another density: around the point where it has the same gradient.
    /// </summary>
    public Neighbourhood Under(Dynamics other, Whitening whitening, Vec start)
    {
        var at = other.At(At.X) is { IsValid: true } same ? same : other.At(start);
        return Of(BarzilaiBorwein.Towards(at, whitening, At.Force, Lockstep.None, _ => false).GetResult()!, whitening);
    }
}

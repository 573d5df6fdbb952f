namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The bound on the length of one step. It grows when it has shortened the steps and F has not risen, and shrinks when
/// F rises.
/// </summary>
/// <param name="Widths">A typical step in each coordinate, as measured at the start.</param>
/// <param name="Radius">The longest step, as the root mean square of its entries over their widths.</param>
internal sealed record TrustRegion(Vec Widths, double Radius = 1)
{
    /// <summary>The length of a change of ξ, as a fraction of the longest step.</summary>
    public double Length(Vec change) => change.Over(Widths).Norm() / Math.Sqrt(Widths.Count) / Radius;

    /// <summary>The longest step in a direction.</summary>
    public Vec Along(Vec direction) => direction / Length(direction);

    /// <summary>The point itself if a step can reach it, and otherwise the longest step towards it.</summary>
    public Vec Towards(Vec from, Vec to) => Length(to - from) > 1 ? from + Along(to - from) : to;

    /// <summary>Whether a step turns from the one before by more than 135 degrees.</summary>
    public bool Reverses(Vec before, Vec after)
    {
        var (first, second) = (before.Over(Widths), after.Over(Widths));
        return first.Dot(second) < -Math.Sqrt(0.5) * first.Norm() * second.Norm();
    }

    public TrustRegion Times(double factor) => this with { Radius = factor * Radius };
}

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Means under a normal law, by the trapezoid rule, which converges geometrically for a smooth function.
/// </summary>
internal static class NormalQuadrature
{
    /// <summary>Thirteen standard nodes, which give the mean of a smooth log density to about a millionth.</summary>
    public static ImmutableArray<(double Node, double Weight)> Coarse { get; } = Rule(0.8, 6);

    private static ImmutableArray<(double Node, double Weight)> Fine { get; } = Rule(0.1, 70);

    /// <summary>The mean of a function that may be as steep as a distribution function.</summary>
    public static double Mean(Belief law, Func<double, double> function) =>
        Fine.Sum(point => point.Weight * function(law.Mean + law.Deviation * point.Node));

    private static ImmutableArray<(double, double)> Rule(double spacing, int reach)
    {
        var nodes = Vec.Tabulate(2 * reach + 1, i => spacing * (i - reach));
        var heights = nodes.Map(node => Math.Exp(-node * node / 2));
        return [.. nodes.Zip(heights / heights.Sum())];
    }
}

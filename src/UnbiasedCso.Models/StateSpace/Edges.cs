namespace UnbiasedCso.Models.StateSpace;

/// <summary>An edge of the parameter space that a fit ran towards. The fit stops there, short of a maximum.</summary>
public enum Boundary
{
    /// <summary>The fit stayed inside.</summary>
    None,

    /// <summary>σ = 0: the series looks free of noise.</summary>
    SigmaZero,

    /// <summary>|μ| = 1: the series looks like a random walk, or is far from zero mean.</summary>
    UnitRoot,

    /// <summary>Σ = 0: the series looks like pure noise.</summary>
    VarianceZero,
}

/// <summary>The box that a fit's iterates stay in, and the signs that a maximum lies on an edge.</summary>
/// <param name="Length">The length of the series.</param>
/// <param name="Start">Where the fit started.</param>
/// <param name="LogLikelihoodWithoutNoise">The best objective at σ = 0.</param>
internal sealed record Edges(int Length, ArParameters Start, double LogLikelihoodWithoutNoise)
{
    public Vec Lower => FitRun.Encode(new(Start.Sigma / 20, -MostMu, Start.Variance / 1000));

    public Vec Upper => FitRun.Encode(new(Start.Sigma * 1e6, MostMu, Start.Variance * 1e12));

    private double MostMu => 1 - Math.Min(1e-3, 0.1 / Length);

    /// <summary>The edge that explains why coupled chains stopped meeting at some parameters, if one does.</summary>
    public static Boundary Behind(Failure failure, ArParameters at) =>
        failure.Kind != FailureKind.ChainsDidNotMeet ? Boundary.None
        : Math.Abs(at.Mu) > 0.98 ? Boundary.UnitRoot
        : Degenerates(at) ? Boundary.SigmaZero
        : Boundary.None;

    /// <summary>
    /// Towards σ = 0 the score in log σ dies out, so a fit would crawl. It stops once σ is small beside √Σ and σ = 0
    /// has the better objective.
    /// </summary>
    public Boundary Reached(ImmutableArray<Vec> iterates, ArParameters mean, Option<double> objective)
    {
        bool Often(Func<Vec, bool> onEdge) => iterates.Count(onEdge) >= iterates.Length / 4.0;
        var lower = Lower;
        var zeroIsBetter =
            mean.Sigma < 0.35 * Math.Sqrt(mean.Variance)
            && objective.Exists(value => value < LogLikelihoodWithoutNoise);
        return Often(xi => Math.Abs(xi[1]) >= MostMu) ? Boundary.UnitRoot
            : Often(xi => xi[0] <= lower[0]) || zeroIsBetter || Degenerates(mean) ? Boundary.SigmaZero
            : Often(xi => xi[2] <= lower[2]) ? Boundary.VarianceZero
            : Boundary.None;
    }

    /// <summary>Below this, fewer than one bootstrap particle in ten lands near an observation.</summary>
    private static bool Degenerates(ArParameters at) => at.Sigma < 0.1 * Math.Sqrt(at.Variance);
}

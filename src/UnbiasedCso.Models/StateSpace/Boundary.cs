namespace UnbiasedCso.Models.StateSpace;

/// <summary>An edge of the parameter space at which the likelihood is highest.</summary>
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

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

    /// <summary>The variance of the autoregression, or that of a component, is zero.</summary>
    VarianceZero,
}

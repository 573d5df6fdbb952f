namespace UnbiasedCso.Models.StateSpace;

/// <summary>A boundary of the parameter space on which the likelihood has its maximum.</summary>
public enum Boundary
{
    /// <summary>The maximum is in the interior.</summary>
    None,

    /// <summary>σ = 0: the series appears to have no observation noise.</summary>
    SigmaZero,

    /// <summary>|μ| = 1: the series looks like a random walk, or is far from zero mean.</summary>
    UnitRoot,

    /// <summary>The variance of the autoregression, or that of a component, is zero.</summary>
    VarianceZero,
}

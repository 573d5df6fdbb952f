namespace UnbiasedCso.Core.Approximation;

/// <summary>What the curvature of F says about a point.</summary>
internal enum Shape
{
    /// <summary>Some direction has no curvature that can be told from noise.</summary>
    Flat,

    /// <summary>Some direction has significantly negative curvature.</summary>
    Saddle,

    /// <summary>Every direction seems to curve upwards, but more draws are needed to be sure.</summary>
    Doubtful,

    /// <summary>Every direction curves upwards significantly, so that a minimum nearby is isolated.</summary>
    Determined,
}

/// <summary>How each draw's gradient changes with ξ.</summary>
internal enum Smoothness
{
    /// <summary>It jumps, as it does at a kink in f.</summary>
    Jumps,

    Smooth,

    /// <summary>Only the draws of X jump, so it is smooth if they are made at one ξ and reweighted to others.</summary>
    IfReweighted,
}

/// <summary>
/// The settings that stay fixed during an epoch. Pilot samples choose them, on draws that the epoch does not use.
/// </summary>
/// <param name="Estimators">The inner sample and the law of the level.</param>
/// <param name="Metric">The preconditioner.</param>
internal sealed record Tuning(EstimatorPlan Estimators, Metric Metric)
{
    public Shape Shape { get; init; }

    /// <summary>The directions with the least curvature, unless the point is determined.</summary>
    public ImmutableArray<Vec> FlatDirections { get; init; } = [];

    public Smoothness Smoothness { get; init; }

    public bool IsSmooth => Smoothness != Smoothness.Jumps;

    /// <summary>The variance of one draw's whitened gradient, averaged over the axes. It has the units of F.</summary>
    public double Noise { get; init; }

    /// <summary>The relative standard error of the metric's eigenvalues, where they are determined.</summary>
    public double CurvatureError { get; init; }

    /// <summary>
    /// A measure of the extra variance that kinks cause in a sum over a data set. They make the mean gradient a step
    /// function, which the quadratic model cannot follow. After n draws, the answer's variance is multiplied by
    /// 1 + Roughness · √n.
    /// </summary>
    public double Roughness { get; init; }

    /// <summary>γ.</summary>
    public double StepSize { get; init; }

    public int Steps { get; init; }

    /// <summary>The values of Z in each step.</summary>
    public int Batch { get; init; }
}

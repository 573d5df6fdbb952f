namespace UnbiasedCso.Models.StateSpace;

/// <summary>How much of a <see cref="Smoothed"/> is wanted.</summary>
internal enum Effort
{
    Value,
    Gradient,
    Curvature,
    Everything,
}

/// <summary>What a smoother finds. Members that the effort did not ask for are empty.</summary>
/// <param name="Log">The log likelihood.</param>
internal sealed record Smoothed(double Log)
{
    /// <summary>The derivatives of the log likelihood in the parameters.</summary>
    public SeriesParameters ByParameter { get; init; }

    /// <summary>Its derivative in each time's offset.</summary>
    public Vec BySignal { get; init; }

    /// <summary>
    /// The noise variances of a Gaussian model that is about as informative, if the law's own are not Gaussian.
    /// </summary>
    public Vec? EquivalentNoise { get; init; }

    /// <summary>Its curvature in the offsets, if the smoother knows more than the equivalent noise gives.</summary>
    public OffsetCurvature? Curvature { get; init; }

    /// <summary>
    /// The one-step predictive distribution function at each observation (its probability integral transform).
    /// </summary>
    public Vec Ranks { get; init; }

    public StatePaths? Paths { get; init; }
}

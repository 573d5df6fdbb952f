namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Minus the Hessian of a log likelihood in the offsets at all times. Off the diagonal it is that of a Gaussian model.
/// </summary>
/// <remarks>
/// By Louis's identity, an entry off the diagonal is minus the smoothed covariance of the two observations' scores.
/// Each score is replaced by its linear regression on the state, whose slope is minus the precision of the Gaussian
/// model's noise.
/// </remarks>
/// <param name="Noise">The Gaussian model's noise variances. An outlier's may be negative.</param>
/// <param name="Diagonal">The exact diagonal, or null to use the Gaussian model's.</param>
internal sealed record OffsetCurvature(Vec Noise, Vec? Diagonal = null);

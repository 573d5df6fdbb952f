namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// Adler's over-relaxation for a normal law. A draw is centred on the far side of the mean, at this share of the last
/// draw's distance, so that successive errors cancel in averages. The draw is OfMean · mean − Share · last + OfNoise ·
/// noise.
/// </summary>
internal readonly record struct OverRelaxation(double Share)
{
    public static OverRelaxation WhenSampling => new(0.8);

    /// <summary>Far from the mean, a strong over-relaxation would oscillate for many sweeps.</summary>
    public static OverRelaxation WhenWarmingUp => new(0.5);

    public double OfMean => 1 + Share;

    public double OfNoise { get; } = Math.Sqrt(1 - Share * Share);
}

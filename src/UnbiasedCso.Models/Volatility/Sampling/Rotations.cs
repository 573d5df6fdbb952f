namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// The density of the factors as a function of the angles, and what else needs P_t, eight days at a time.
/// </summary>
internal sealed class Rotations(LaneMatrix factors, Paths logVariances, Paths angles) : IPathLikelihood
{
    private readonly int size = factors.Columns,
        pairs = angles.Laws.Length;
    private readonly LaneMatrix perPair = new(3 * Width, Blocks(angles.Laws.Length) * Width);
    private readonly LaneMatrix perFactor = new(2 * Width, Blocks(factors.Columns) * Width);

    public bool Separates => false;

    public double Information => 0;

    private Span<V> Slopes => perPair[0];

    private Span<V> Sin => perPair[1];

    private Span<V> Cos => perPair[2];

    [MethodImpl(HotLoop)]
    public void Evaluate(LaneMatrix gradient, Span<V> logLikelihood)
    {
        var sum = V.Zero;
        for (var block = angles.FirstDay / Width; block < factors.BlockCount; block++)
        {
            Span<V> rotated = Rotated(block),
                pull = InverseEigenvalues(block);
            for (var k = 0; k < rotated.Length; k++)
            {
                pull[k] *= -rotated[k];
                sum = Fma(pull[k], rotated[k], sum);
            }
            Givens.PullBack(rotated, pull, Sin, Cos, Slopes);
            Slopes[pairs..].Clear();
            Paths.WriteDays(block, Slopes, gradient);
        }
        logLikelihood.Clear();
        logLikelihood[0] = Vector512.CreateScalar(Vector512.Sum(sum) / 2);
    }

    /// <summary>Writes Σ_t⁻¹, packed, from a day on.</summary>
    public void Precisions(LaneMatrix precisions, int firstDay = 0)
    {
        for (var block = Blocks(firstDay); block < factors.BlockCount; block++)
        {
            ReadAngles(block);
            Givens.Conjugate(InverseEigenvalues(block), Sin, Cos, precisions[block], perFactor[0]);
        }
    }

    /// <summary>Writes the squares of P_tᵀ F_t on the days that move, a series in each lane.</summary>
    public void RotatedSquares(LaneMatrix squares)
    {
        for (var block = logVariances.FirstDay / Width; block < factors.BlockCount; block++)
        {
            foreach (ref var value in Rotated(block))
                value *= value;
            Paths.WriteDays(block, perFactor[0], squares);
        }
    }

    private Span<V> Rotated(int block)
    {
        ReadAngles(block);
        var rotated = perFactor[0][..size];
        factors[block].CopyTo(rotated);
        Givens.Rotate(rotated, Sin, Cos);
        return rotated;
    }

    /// <summary>
    /// Keeping every day's sines and cosines between moves is no faster: they do not fit in the cache.
    /// </summary>
    private void ReadAngles(int block)
    {
        angles.ReadDays(block, Slopes);
        Givens.Angles(Slopes[..pairs], Sin, Cos);
    }

    [MethodImpl(HotLoop)]
    private Span<V> InverseEigenvalues(int block)
    {
        logVariances.ReadDays(block, perFactor[1]);
        var values = perFactor[1][..size];
        foreach (ref var value in values)
            value = Exp(-value);
        return values;
    }
}

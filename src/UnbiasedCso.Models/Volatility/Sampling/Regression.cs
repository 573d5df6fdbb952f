namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// The normal equations of many regressions on the same regressors: of each day on the loadings, or of each asset on
/// the factors. A missing return drops out of both sides.
/// </summary>
internal sealed class Regression(Observations.Layout responses, int factors)
{
    private readonly int stride = Blocks(factors) * Width;
    private readonly double[] plain = new double[responses.Values.Columns * Blocks(factors) * Width];
    private readonly double[] weighted = new double[responses.Values.Columns * Blocks(factors) * Width];
    private readonly double[] gram = new double[LaneAlgebra.Row(factors)];
    private readonly LaneMatrix scratch = new(1, Math.Max(responses.Values.Columns, Blocks(factors) * Width));
    private readonly LaneMatrix product = new(1, Blocks(factors) * Width);

    /// <summary>Sets the regressors Z and the variance of each row of them. No variances means ones.</summary>
    [MethodImpl(HotLoop)]
    public void Prepare(LaneMatrix regressors, ReadOnlySpan<double> variances)
    {
        for (var row = 0; row < regressors.Items; row++)
        {
            var weight = variances.IsEmpty ? 1 : 1 / variances[row];
            for (var k = 0; k < factors; k++)
                weighted[row * stride + k] = weight * (plain[row * stride + k] = regressors[row, k]);
        }

        var strip = scratch[0][..regressors.Items];
        for (var first = 0; first < factors; first += Width)
        {
            for (var row = 0; row < strip.Length; row++)
                strip[row] = Vector512.Create<double>(plain.AsSpan(row * stride + first));
            LaneAlgebra.Multiply(strip, weighted, stride, product[0][..(first + Width)]);
            for (var i = first; i < Math.Min(factors, first + Width); i++)
            for (var j = 0; j <= i; j++)
                gram[LaneAlgebra.Row(i) + j] = product[i - first, j];
        }
    }

    /// <summary>
    /// Writes ZᵀWZ, packed, for a block of responses, and returns ZᵀWy. The result lasts until the next call.
    /// </summary>
    [MethodImpl(HotLoop)]
    public Span<V> Equations(int block, Span<V> packed)
    {
        for (var at = 0; at < gram.Length; at++)
            packed[at] = All(gram[at]);
        foreach (var (row, missing) in responses.Gaps[block])
        {
            var regressor = plain.AsSpan(row * stride, factors);
            for (int i = 0, at = 0; i < factors; i++)
            {
                var dropped = missing * -weighted[row * stride + i];
                for (var j = 0; j <= i; j++, at++)
                    packed[at] = Fma(dropped, All(regressor[j]), packed[at]);
            }
        }
        LaneAlgebra.Multiply(responses.Values[block], weighted, stride, product[0]);
        return product[0][..factors];
    }
}

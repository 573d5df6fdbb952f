using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>Draws future days from a chain's current state, and sums the moments of simple returns on them.</summary>
internal sealed class Forecaster(Sweeper chain, Vec assetScales)
{
    private readonly int assets = assetScales.Count,
        size = chain.Factors.Columns,
        padded = Blocks(assetScales.Count) * Width;
    private readonly LaneMatrix scales = new LaneMatrix(assetScales.Count, 1).Load(assetScales.Span, 1);
    private readonly LaneMatrix angles = new(chain.Angles.Laws.Length, 1),
        sines = new(chain.Angles.Laws.Length, 1),
        cosines = new(chain.Angles.Laws.Length, 1);
    private readonly LaneMatrix broadcast = new(2 * Width, chain.Angles.Laws.Length);
    private readonly double[] deviations = new double[chain.Factors.Columns];
    private readonly LaneMatrix exposure = new(1, chain.Factors.Columns);
    private readonly LaneMatrix roots = new(assetScales.Count, chain.Factors.Columns);
    private readonly double[] rootsByFactor = new double[chain.Factors.Columns * Blocks(assetScales.Count) * Width];
    private readonly LaneMatrix noise = new(assetScales.Count, 1),
        growth = new(assetScales.Count, 1),
        gap = new(assetScales.Count, 1);
    private readonly LaneMatrix strip = new(1, Blocks(assetScales.Count) * Width);
    private readonly LaneMatrix meanSum = new(assetScales.Count, 1),
        covarianceSum = new(assetScales.Count, Blocks(assetScales.Count) * Width);

    /// <summary>The future days drawn on which some asset's log-return variance was capped at 1.</summary>
    public int Capped { get; private set; }

    /// <summary>A day of the horizon, uniformly: the objective is their average.</summary>
    public static int DayWithin(int horizon, RandomSource random) => 1 + (int)(horizon * random.Uniform());

    /// <summary>The model's variance of the mean log return on the last observed day.</summary>
    [MethodImpl(HotLoop)]
    public double EqualWeightVariance()
    {
        Ahead(0, null);
        var mean = exposure[0];
        mean.Clear();
        var own = V.Zero;
        for (var block = 0; block < scales.BlockCount; block++)
        {
            var weight = scales[block][0] / assets;
            own = Fma(weight * weight, chain.Noise[block][0], own);
            for (var k = 0; k < size; k++)
                mean[k] = Fma(weight, chain.Loadings[block][k], mean[k]);
        }
        foreach (ref var value in mean)
            value = All(Vector512.Sum(value));
        Givens.Rotate(mean, broadcast[0], broadcast[1]);

        var variance = Vector512.Sum(own);
        for (var k = 0; k < size; k++)
            variance += Math.Pow(mean[k][0] * deviations[k], 2);
        return variance;
    }

    /// <summary>
    /// Adds m and C given the state, without bias, from two paths a and b: ½(C_a + C_b) + ½(m_a − m_b)(m_a − m_b)ᵀ.
    /// </summary>
    public void AddPair(int daysAhead, RandomSource random)
    {
        DrawDay(daysAhead, random);
        Add(0.5, outerWeight: 0);
        growth.Vectors.CopyTo(gap.Vectors);
        DrawDay(daysAhead, random);
        for (var block = 0; block < gap.BlockCount; block++)
            gap[block][0] -= growth[block][0];
        Add(0.5, outerWeight: 0.5);
    }

    /// <summary>Adds m and the second moment C + m mᵀ on one future day.</summary>
    public void AddRawMoments(int daysAhead, RandomSource random)
    {
        DrawDay(daysAhead, random);
        for (var block = 0; block < gap.BlockCount; block++)
            gap[block][0] = growth[block][0] - V.One;
        Add(1, outerWeight: 1);
    }

    /// <summary>Adds the covariance of log returns on one future day, and nothing to the mean.</summary>
    [MethodImpl(HotLoop)]
    public void AddLogCovariance(int daysAhead, RandomSource random)
    {
        DrawDay(daysAhead, random);
        for (var block = 0; block < roots.BlockCount; block++)
        {
            Span<V> logs = LogCovariances(block),
                sums = covarianceSum[block];
            for (var j = 0; j < logs.Length; j++)
                sums[j] += logs[j];
        }
    }

    /// <summary>Writes m on one future day, and adds nothing to the sums.</summary>
    public void Mean(int daysAhead, RandomSource random, Span<double> mean)
    {
        DrawDay(daysAhead, random);
        for (var i = 0; i < assets; i++)
            mean[i] = growth[i, 0] - 1;
    }

    /// <summary>The sum of m, and then the full summed matrix.</summary>
    [MethodImpl(HotLoop)]
    public Vec Sums()
    {
        var packed = new double[assets + assets * assets];
        meanSum.Scalars[..assets].CopyTo(packed);
        for (var i = 0; i < assets; i++)
        for (var j = 0; j <= i; j++)
            packed[assets + i * assets + j] = packed[assets + j * assets + i] = covarianceSum[i, j];
        return Vec.Own(packed);
    }

    /// <summary>Sets the rotations and the factors' deviations some days after the last one observed.</summary>
    [MethodImpl(HotLoop)]
    private void Ahead(int days, RandomSource? random)
    {
        double Value(Paths paths, int series)
        {
            var now = paths.Values[series, paths.Days - 1];
            return random is null ? now : paths.Laws[series].DrawAhead(now, days, random);
        }

        for (var k = 0; k < size; k++)
            deviations[k] = Math.Exp(Value(chain.LogVariances, k) / 2);
        for (var pair = 0; pair < angles.Items; pair++)
            angles[pair, 0] = Value(chain.Angles, pair);
        Givens.Angles(angles.Vectors, sines.Vectors, cosines.Vectors);
        Span<V> sin = broadcast[0],
            cos = broadcast[1];
        for (var pair = 0; pair < sin.Length; pair++)
            (sin[pair], cos[pair]) = (All(sines[pair, 0]), All(cosines[pair, 0]));
    }

    /// <summary>
    /// Factors the log returns' covariance as A = L Lᵀ + D, with each A_ii capped at 1, and sets e_i = exp(A_ii / 2).
    /// </summary>
    [MethodImpl(HotLoop)]
    private void DrawDay(int daysAhead, RandomSource random)
    {
        Ahead(daysAhead, random);
        var capped = false;
        for (var block = 0; block < roots.BlockCount; block++)
        {
            var root = roots[block];
            chain.Loadings[block].CopyTo(root);
            Givens.Rotate(root, broadcast[0], broadcast[1]);
            V scale = scales[block][0],
                own = chain.Noise[block][0] * scale * scale,
                variance = own;
            for (var k = 0; k < size; k++)
            {
                root[k] *= scale * deviations[k];
                variance = Fma(root[k], root[k], variance);
            }

            // Shrinking a whole row keeps the matrix positive definite and the correlations as they are.
            capped |= Vector512.GreaterThanAny(variance, V.One);
            V shrink = V.One / Vector512.Max(variance, V.One),
                rootShrink = Vector512.Sqrt(shrink);
            noise[block][0] = own * shrink;
            growth[block][0] = Exp(variance * shrink * 0.5);
            for (var k = 0; k < size; k++)
                (root[k] *= rootShrink).CopyTo(rootsByFactor.AsSpan(k * padded + block * Width));
        }
        if (capped)
            Capped++;
    }

    /// <summary>
    /// Adds weight · (m, C) with C_ij = e_i e_j (exp A_ij − 1), and outerWeight · gap gapᵀ, to the lower triangle.
    /// </summary>
    [MethodImpl(HotLoop)]
    private void Add(double weight, double outerWeight)
    {
        Span<double> growths = growth.Scalars,
            gaps = gap.Scalars;
        for (var block = 0; block < roots.BlockCount; block++)
        {
            Span<V> logs = LogCovariances(block),
                sums = covarianceSum[block];

            V left = growth[block][0] * weight,
                outer = gap[block][0] * outerWeight;
            meanSum[block][0] += left - All(weight);
            for (var j = 0; j < logs.Length; j++)
                sums[j] = Fma(left * growths[j], Exp(logs[j]) - V.One, Fma(outer, All(gaps[j]), sums[j]));
        }
    }

    /// <summary>A block of rows of A, up to the diagonal.</summary>
    private Span<V> LogCovariances(int block)
    {
        var logs = strip[0][..((block + 1) * Width)];
        LaneAlgebra.Multiply(roots[block], rootsByFactor, padded, logs);
        for (var lane = 0; lane < Width; lane++)
            strip[lane, block * Width + lane] += noise[block * Width + lane, 0];
        return logs;
    }
}

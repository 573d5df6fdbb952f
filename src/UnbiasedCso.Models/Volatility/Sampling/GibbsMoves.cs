namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>Moves of F, of B and of V under their exact conditional laws.</summary>
internal sealed class GibbsMoves(
    Observations data,
    VolatilityPriors priors,
    LaneMatrix loadings,
    LaneMatrix noise,
    LaneMatrix factors
)
{
    private readonly Regression ofDays = new(data.ByDay, priors.Factors),
        ofAssets = new(data.ByAsset, priors.Factors);
    private readonly LaneMatrix packed = new(1, LaneAlgebra.Row(priors.Factors));
    private readonly LaneMatrix normals = new(1, priors.Factors + priors.Factors % 2);

    [MethodImpl(HotLoop)]
    public void DrawFactors(LaneMatrix precisions, OverRelaxation relaxation, RandomSource random)
    {
        ofDays.Prepare(loadings, noise.Scalars);
        for (var block = 0; block < factors.BlockCount; block++)
        {
            Span<V> precision = packed[0],
                prior = precisions[block],
                linear = ofDays.Equations(block, precision);
            for (var at = 0; at < precision.Length; at++)
                precision[at] += prior[at];
            Draw(precision, linear, factors, block, relaxation, random);
        }
    }

    /// <summary>V given B, then B given V, from one set of sums.</summary>
    [MethodImpl(HotLoop)]
    public void DrawNoiseAndLoadings(OverRelaxation relaxation, RandomSource random)
    {
        ofAssets.Prepare(factors, []);
        for (var block = 0; block < loadings.BlockCount; block++)
        {
            Span<V> gram = packed[0],
                linear = ofAssets.Equations(block, gram),
                b = loadings[block];
            var explained = V.Zero;
            for (var i = 0; i < b.Length; i++)
            {
                var row = gram.Slice(LaneAlgebra.Row(i), i + 1);
                var sum = Fma(row[i] * -0.5, b[i], linear[i]);
                for (var j = 0; j < i; j++)
                    sum = Fma(-row[j], b[j], sum);
                explained = Fma(b[i] + b[i], sum, explained);
            }
            for (int lane = 0, asset = block * Width; lane < Width && asset < data.Assets; lane++, asset++)
                noise[asset, 0] = priors.Noise.Draw(
                    random,
                    data.ByAsset.Counts[asset],
                    Math.Max(0, data.ByAsset.SumsOfSquares[asset] - explained[lane])
                );

            var weight = V.One / noise[block][0] & LaneMatrix.InUse(noise.Items, block);
            foreach (ref var value in gram)
                value *= weight;
            for (var k = 0; k < linear.Length; k++)
            {
                gram[LaneAlgebra.Row(k) + k] += All(1 / priors.LoadingVariances[k]);
                linear[k] *= weight;
            }
            Draw(gram, linear, loadings, block, relaxation, random);
        }
    }

    [MethodImpl(HotLoop)]
    private void Draw(
        Span<V> precision,
        Span<V> linear,
        LaneMatrix target,
        int block,
        OverRelaxation relaxation,
        RandomSource random
    )
    {
        random.FillNormal(normals.Scalars);
        foreach (ref var value in linear)
            value *= relaxation.OfMean;
        foreach (ref var value in normals[0])
            value *= relaxation.OfNoise;
        LaneAlgebra.DrawGaussian(precision, linear, normals[0]);
        var inUse = LaneMatrix.InUse(target.Items, block);
        var drawn = target[block];
        for (var k = 0; k < drawn.Length; k++)
            drawn[k] = Fma(drawn[k], All(-relaxation.Share), linear[k]) & inUse;
    }
}

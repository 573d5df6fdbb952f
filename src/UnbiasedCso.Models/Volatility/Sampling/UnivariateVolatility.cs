namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>Given F and the angles, the rotated factors are K separate series r_t ~ N(0, e^X_t).</summary>
internal sealed class UnivariateVolatility(Paths paths, AcceptanceRule accepts) : IPathLikelihood
{
    private readonly LaneMatrix stretch = new(1, 1);

    /// <summary>r², which the sweep refreshes before it moves X.</summary>
    public LaneMatrix Squares { get; } = new(paths.Values.Items, paths.Values.Columns);

    public bool Separates => true;

    public double Information => 0.5;

    [MethodImpl(HotLoop)]
    public void Evaluate(LaneMatrix gradient, Span<V> logLikelihood)
    {
        for (var block = 0; block < Squares.BlockCount; block++)
        {
            Span<V> x = paths.Moving(paths.Values, block),
                squares = paths.Moving(Squares, block),
                slope = paths.Moving(gradient, block);
            var sum = V.Zero;
            for (var t = 0; t < x.Length; t++)
            {
                var standardised = squares[t] * Exp(-x[t]);
                sum += x[t] + standardised;
                slope[t] = Fma(standardised, All(0.5), All(-0.5));
            }
            logLikelihood[block] = sum * -0.5;
        }
    }

    /// <summary>
    /// The non-centred move: stretches each path about its mean, and its innovation variance with it.
    /// </summary>
    [MethodImpl(HotLoop)]
    public void MoveSpreads(RandomSource random)
    {
        for (var block = 0; block < Squares.BlockCount; block++)
        {
            Span<V> x = paths.Values[block][..paths.Days],
                squares = Squares[block];
            var lanes = Math.Min(Width, paths.Laws.Length - block * Width);
            for (var lane = 0; lane < lanes; lane++)
                stretch[lane, 0] =
                    2
                    * random.Normal()
                    / Math.Sqrt(4 * paths.Priors[block * Width + lane].Innovation.Shape + paths.Days / 8.0);
            V mean = paths.LawsOf(block).Mean,
                logFactor = stretch[0][0],
                extra = Exp(logFactor) - V.One,
                loss = V.Zero;
            for (var t = 0; t < x.Length; t++)
            {
                var shift = extra * (x[t] - mean);
                loss += Fma(squares[t], Exp(-x[t] - shift) - Exp(-x[t]), shift);
            }

            stretch[0][0] = V.Zero;
            for (int lane = 0, series = block * Width; lane < lanes; lane++, series++)
            {
                var law = paths.Laws[series];
                var prior = paths.Priors[series].Innovation;
                var proposed = law.InnovationVariance * (1 + extra[lane]) * (1 + extra[lane]);
                var priorRatio =
                    -2 * prior.Shape * logFactor[lane] - prior.Scale * (1 / proposed - 1 / law.InnovationVariance);
                if (accepts(priorRatio - loss[lane] / 2, random))
                {
                    paths.Laws[series] = law with { InnovationVariance = proposed };
                    stretch[lane, 0] = extra[lane];
                }
            }
            var accepted = stretch[0][0];
            foreach (ref var value in x)
                value = Fma(accepted, value - mean, value);
        }
    }
}

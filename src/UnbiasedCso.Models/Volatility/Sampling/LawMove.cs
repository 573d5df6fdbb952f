namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// Given a path: Metropolis for φ with the innovation variance integrated out, then Gibbs for that and for the mean.
/// </summary>
internal static class LawMove
{
    [MethodImpl(HotLoop)]
    public static void Run(Paths paths, AcceptanceRule accepts, RandomSource random)
    {
        for (var block = 0; block < paths.Values.BlockCount; block++)
        {
            var path = paths.Values[block][..paths.Days];
            V mean = paths.LawsOf(block).Mean,
                first = path[0] - mean,
                last = first,
                sum = first,
                squares = first * first,
                lagged = V.Zero;
            foreach (var value in path[1..])
            {
                var centred = value - mean;
                sum = sum + centred;
                squares = Fma(centred, centred, squares);
                lagged = Fma(centred, last, lagged);
                last = centred;
            }
            V inner = squares - first * first - last * last,
                ends = first + last;
            for (int lane = 0, series = block * Width; lane < Width && series < paths.Laws.Length; lane++, series++)
            {
                var sums = new Sums(paths.Days, sum[lane], ends[lane], squares[lane], inner[lane], lagged[lane]);
                paths.Laws[series] = Draw(paths.Laws[series], sums, paths.Priors[series], accepts, random);
            }
        }
    }

    private static Autoregression Draw(
        Autoregression law,
        Sums sums,
        SeriesPrior prior,
        AcceptanceRule accepts,
        RandomSource random
    )
    {
        double LogPosterior(double logit, double phi) =>
            prior.Persistence.LogDensity(logit)
            + Math.Log(1 - phi * phi) / 2
            - (prior.Innovation.Shape + sums.Days / 2.0) * Math.Log(prior.Innovation.Scale + sums.Residual(phi) / 2);

        var phi = law.Persistence;
        var logit = Math.Log((1 + law.Persistence) / (1 - law.Persistence));
        var proposed = logit + 2 * random.Normal() / Math.Sqrt(1 / prior.Persistence.Variance + sums.Days / 50.0);
        var proposedPhi = Math.Tanh(proposed / 2);
        if (accepts(LogPosterior(proposed, proposedPhi) - LogPosterior(logit, phi), random))
            phi = proposedPhi;

        var variance = prior.Innovation.Draw(random, sums.Days, sums.Residual(phi));
        var precision = (1 - phi) * (sums.Days * (1 - phi) + 2 * phi) / variance + 1 / prior.Mean.Variance;
        var pull =
            (1 - phi) * ((1 - phi) * sums.Total + phi * sums.Ends) / variance
            + (prior.Mean.Mean - law.Mean) / prior.Mean.Variance;
        return new(law.Mean + pull / precision + random.Normal() / Math.Sqrt(precision), phi, variance);
    }

    /// <summary>Sums over a path centred on its current mean. Inner squares leave out the first and last day.</summary>
    private readonly record struct Sums(
        int Days,
        double Total,
        double Ends,
        double Squares,
        double InnerSquares,
        double Lagged
    )
    {
        public double Residual(double phi) => Squares - 2 * phi * Lagged + phi * phi * InnerSquares;
    }
}

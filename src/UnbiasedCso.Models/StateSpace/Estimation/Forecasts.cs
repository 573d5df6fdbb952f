using MathNet.Numerics.Distributions;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The laws of future observations, at an estimate.</summary>
internal static class Forecasts
{
    private const int Draws = 40_000;
    private const double Tail = 0.025;

    // A noise model that is less likely than this does not make a forecast's variance infinite.
    private const double LeastProbability = 1e-3;

    /// <summary>
    /// The rows before the first forecast. Future rows need their covariates, their offset and their trials, so with
    /// any of those the forecasts are of the empty rows at the series' end.
    /// </summary>
    public static Fin<int> Origin(SeriesLikelihood likelihood)
    {
        var (series, settings) = (likelihood.Series, likelihood.Settings);
        if (settings.Forecast == 0 || settings is { Covariates.IsEmpty: true, Offset: null, Trials: null })
            return series.Count;
        var origin = series.Count - series.Reverse().TakeWhile(double.IsNaN).Count();
        bool IsReady(int time) =>
            time < series.Count
            && likelihood.Regressors.IsKnownAt(time)
            && (
                settings.Trials is not { } trials || (double.IsInteger(trials[time]) && trials[time] is >= 0 and < 1e9)
            );
        return Enumerable.Range(origin, settings.Forecast).All(IsReady)
            ? origin
            : Failure.Invalid(
                "A forecast needs the covariates, the offset or the trials of its times: "
                    + Invariant($"end the series with {settings.Forecast} rows that have them and no value.")
            );
    }

    /// <param name="likelihood">The model and the series.</param>
    /// <param name="at">The estimate.</param>
    /// <param name="origin">The rows before the first forecast.</param>
    /// <param name="each">Each noise model's smoother of those rows.</param>
    /// <param name="rng">For the intervals.</param>
    public static ImmutableArray<SeriesForecast> Of(
        SeriesLikelihood likelihood,
        Vec at,
        int origin,
        ImmutableArray<Smoothed> each,
        Rng rng
    )
    {
        var model = likelihood.Model(at, Noise.Gaussian);
        var posterior = SeriesLikelihood.Posterior(SeriesLikelihood.Logs(each));
        var random = new RandomSource(rng);
        SeriesForecast At(int step)
        {
            likelihood.Stop.ThrowIfCancelled();
            var time = Math.Min(origin + step, model.Series.Count) - 1;
            Part[] parts =
            [
                .. from m in Enumerable.Range(0, each.Length)
                let law = model.Law with
                {
                    Noise = likelihood.Models[m],
                }
                from one in each[m].Paths!.Ahead(step)
                where posterior[m] * one.Weight > 1e-9
                select new Part(
                    posterior[m] * one.Weight,
                    one.Part with
                    {
                        Mean = one.Part.Mean + model.Offsets[time],
                    },
                    law
                ),
            ];
            return Mixed(step, time, parts, random);
        }
        return [.. Enumerable.Range(1, likelihood.Settings.Forecast).Select(At)];
    }

    private static SeriesForecast Mixed(int step, int time, Part[] parts, RandomSource random)
    {
        var wild = parts.Where(part => double.IsInfinity(part.Law.Noise.Variance)).Sum(part => part.Weight);
        Belief Over(IEnumerable<Part> some) =>
            StatePaths.Mixed([.. some.Select(part => (part.Weight, part.Moments(time)))]);
        var mean = Over(parts).Mean;
        var deviation =
            wild > LeastProbability
                ? double.PositiveInfinity
                : Over(parts.Where(part => double.IsFinite(part.Law.Noise.Variance))).Deviation;
        if (parts is [{ Law.IsGaussian: true }])
            return new(step, mean, Normal.InvCDF(mean, deviation, Tail), Normal.InvCDF(mean, deviation, 1 - Tail))
            {
                Deviation = deviation,
            };

        // Each part gets its share of the draws, give or take one.
        var (signals, values) = (new List<double>(), new List<double>());
        var (total, covered) = (parts.Sum(part => part.Weight), 0.0);
        foreach (var part in parts)
            for (covered += part.Weight / total; signals.Count + 0.5 < covered * Draws; )
            {
                signals.Add(part.Signal.Mean + part.Signal.Deviation * random.Normal());
                values.Add(part.Law.Draw(time, signals[^1], random));
            }
        var (lower, upper) = Interval(values);

        // A return's law is symmetric.
        if (parts[0].Law.Kind == ObservationKind.Volatility)
            (lower, upper) = ((lower - upper) / 2, (upper - lower) / 2);
        return new(step, mean, lower, upper)
        {
            Deviation = deviation,
            Volatility =
                parts[0].Law.Kind == ObservationKind.Volatility
                    ? Interval([.. signals.Select(signal => Math.Exp(signal / 2))])
                    : null,
        };
    }

    private static (double Lower, double Upper) Interval(List<double> draws)
    {
        draws.Sort();
        return (draws[(int)(Tail * Draws)], draws[^(int)(Tail * Draws)]);
    }

    /// <summary>One normal law of the signal in a mixture, with the law of the observation given the signal.</summary>
    private sealed record Part(double Weight, Belief Signal, ObservationLaw Law)
    {
        public Belief Moments(int time)
        {
            // A count's mean is e^s, whose moments come from far out in a wide signal's tail: they are a lognormal's.
            var variance = Signal.Deviation * Signal.Deviation;
            var (rate, spread) = (Math.Exp(Signal.Mean + variance / 2), Math.Exp(variance));
            return Law.Kind switch
            {
                ObservationKind.Noisy => new(Signal.Mean, Math.Sqrt(variance + Law.Scale * Law.Noise.Variance)),
                ObservationKind.Volatility => new(0, Math.Sqrt(rate)),
                ObservationKind.Binomial => OfSuccesses(Law.Trials[time]),
                _ => new(rate, Math.Sqrt(rate + rate * rate * ((1 + Law.Scale) * spread - 1))),
            };
        }

        private Belief OfSuccesses(double trials)
        {
            var chance = NormalQuadrature.Mean(Signal, MathNet.Numerics.SpecialFunctions.Logistic);
            var square = NormalQuadrature.Mean(Signal, s => Math.Pow(MathNet.Numerics.SpecialFunctions.Logistic(s), 2));
            return new(
                trials * chance,
                Math.Sqrt(trials * (chance - square) + trials * trials * (square - chance * chance))
            );
        }
    }
}

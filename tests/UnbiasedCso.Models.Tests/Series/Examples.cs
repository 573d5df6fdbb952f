using LanguageExt;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Short series and their models, for the tests of fits.</summary>
internal static class Examples
{
    public static FitSettings Gaussian { get; } = new() { Models = [Noise.Gaussian] };

    public static TheoryData<ObservationKind, double?> Laws =>
        new()
        {
            { ObservationKind.Noisy, 3 },
            { ObservationKind.Poisson, null },
            { ObservationKind.NegativeBinomial, null },
            { ObservationKind.Binomial, null },
            { ObservationKind.Volatility, null },
        };

    public static Fin<StateSpaceFit> Fit(Vec series, FitSettings settings) =>
        StateSpaceFit.Run(series, settings, new SerialExecutor()).Run(Expect.Seed);

    public static SeriesInference Inferred(Vec series, FitSettings settings) => Fit(series, settings).Ok().Inference!;

    /// <summary>A level that wanders, under some law. Binomial counts have 12 trials.</summary>
    public static (Vec Series, FitSettings Settings) Wandering(
        ObservationKind kind,
        double? dof,
        int length,
        Func<int, double>? added = null
    )
    {
        Vec? trials = kind == ObservationKind.Binomial ? Vec.Tabulate(length, _ => 12) : null;
        var law = new ObservationLaw(kind, new(dof), kind == ObservationKind.Poisson ? 0 : 0.25)
        {
            Trials = trials ?? [],
        };
        var random = new RandomSource(Expect.Seed);
        var series = Vec.Tabulate(length, t =>
            t == 4
                ? double.NaN
                : law.Draw(t, (trials is null ? 1.5 : 0) + 1.3 * Math.Sin(t / 4.0) + (added?.Invoke(t) ?? 0), random)
        );
        return (
            series,
            new()
            {
                Observation = kind,
                Models = [new(dof)],
                Trials = trials,
                Trend = TrendKind.Level,
            }
        );
    }

    /// <summary>
    /// The point of a likelihood with these parameters, and with its rough coefficients moved a little.
    /// </summary>
    public static Vec PointAt(this SeriesLikelihood likelihood, SeriesParameters values) =>
        [.. likelihood.Coordinates.Encode(values), .. likelihood.Regressors.Columns.Select(_ => 0.1)];

    public static Vec Flat(this IEnumerable<Belief> beliefs) =>
        [.. beliefs.SelectMany(one => Vec.Of(one.Mean, one.Deviation))];

    public static Vec Flat(this SeriesParameters values) =>
        [.. Enum.GetValues<Parameter>().Select(parameter => values[parameter])];
}

using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The <see cref="DensityTerms"/> of a whole series. They are 0 where a value is missing.</summary>
/// <param name="Log">The log density of the series.</param>
/// <param name="BySignal">Its derivative in each time's signal.</param>
/// <param name="Curvatures">Minus its second derivative in each.</param>
/// <param name="ByScale">Its derivative in the law's scale.</param>
internal sealed record SeriesTerms(double Log, Vec BySignal, Vec Curvatures, double ByScale);

/// <summary>The density of a series given its signal, with consecutive times in the lanes.</summary>
internal sealed class SeriesDensity(HiddenModel model)
{
    private readonly V[] values = InLanes(model.Series, double.NaN);
    private readonly V[] trials = InLanes(
        model.Series.Count == model.Law.Trials.Count ? model.Law.Trials : model.Series,
        0
    );
    private readonly (double Log, double ByScale) constant = model
        .Series.Select((y, t) => double.IsNaN(y) ? default : model.Law.Constant(y, t))
        .Aggregate((a, b) => (a.Log + b.Log, a.ByScale + b.ByScale));

    public SeriesTerms At(Vec signal) => Mean(signal, signal, [(0, 1)]);

    /// <summary>The mean of each term when each time's signal is normal.</summary>
    public SeriesTerms MeanOver(Vec means, Vec deviations) => Mean(means, deviations, NormalQuadrature.Coarse.AsSpan());

    private static V[] InLanes(Vec entries, double padding)
    {
        var lanes = new V[Blocks(entries.Count)];
        lanes[^1] = All(padding);
        entries.Span.CopyTo(MemoryMarshal.Cast<V, double>(lanes.AsSpan()));
        return lanes;
    }

    [MethodImpl(HotLoop)]
    private SeriesTerms Mean(Vec means, Vec deviations, ReadOnlySpan<(double Node, double Weight)> rule)
    {
        var (centres, spreads) = (InLanes(means, 0), InLanes(deviations, 0));
        var (slopes, curvatures) = (new V[values.Length], new V[values.Length]);
        var (log, byScale) = (V.Zero, V.Zero);
        for (var i = 0; i < values.Length; i++)
        {
            var isSeen = ~Vector512.IsNaN(values[i]);
            foreach (var (node, weight) in rule)
            {
                var terms = model.Law.Terms(values[i], trials[i], centres[i] + spreads[i] * node);
                log += isSeen & (terms.Log * weight);
                byScale += isSeen & (terms.ByScale * weight);
                slopes[i] += isSeen & (terms.BySignal * weight);
                curvatures[i] += isSeen & (terms.Curvature * weight);
            }
        }
        Vec Flat(V[] lanes) => Vec.Of(MemoryMarshal.Cast<V, double>(lanes.AsSpan())[..means.Count]);
        return new(
            Vector512.Sum(log) + constant.Log,
            Flat(slopes),
            Flat(curvatures),
            Vector512.Sum(byScale) + constant.ByScale
        );
    }
}

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Where the points of a <see cref="GridSmoother"/> lie, and the first state's masses on them.</summary>
/// <param name="Spacing">The distance between neighbouring points.</param>
/// <param name="Origin">The state at point 0.</param>
/// <param name="First">The first state's masses.</param>
/// <param name="MassCutOff">The first state's chance of lying below that window.</param>
internal sealed record GridLayout(double Spacing, double Origin, GridWindow First, double MassCutOff)
{
    /// <summary>The most points that a window may have.</summary>
    public const int MostPoints = 40_000;

    /// <summary>
    /// Lays out the grid, or returns null if a window would need too many points. A flat or very wide prior is cut to
    /// the range that the series leaves possible, apart from its outliers.
    /// </summary>
    public static GridLayout? For(HiddenModel model)
    {
        var (dynamics, reach) = (model.Dynamics, model.Grid.Reach);
        var (step, deviation) = (Math.Sqrt(dynamics.Variance), Math.Sqrt(dynamics.FirstVariance));

        // Another model's grid serves only while its spacing is within one rounding step of this model's own.
        var (own, shared) = (SpacingFor(model, model), SpacingFor(model, model.GridOf ?? model));
        var spacing = Math.Abs(Math.Round(4 * Math.Log2(shared / own))) <= 1 ? shared : own;
        if (!(spacing > 0 && 2 * reach * step / spacing < MostPoints))
            return null;

        var radius = reach * deviation;
        var (origin, low, high) = (0.0, -radius, radius);
        if (dynamics.HasLevel || radius > 4 * reach * step)
        {
            var possible = PossibleStates(model);
            origin = dynamics.HasLevel ? (possible.Low + possible.High) / 2 : 0;
            (low, high) = dynamics.HasLevel
                ? (possible.Low - origin, possible.High - origin)
                : (Math.Max(low, Math.Min(0, possible.Low)), Math.Min(high, Math.Max(0, possible.High)));
        }
        if (!((high - low) / spacing < MostPoints))
            return null;
        var variance = dynamics.HasLevel ? double.PositiveInfinity : dynamics.FirstVariance;

        // The diffuse likelihood has a flat prior of height 1 / √(2π).
        var height = spacing / Math.Sqrt(2 * Math.PI * (dynamics.HasLevel ? 1 : variance));
        var first = GridWindow.Normal(spacing, new(0, Math.Sqrt(variance)), height, (low, high));
        var cutOff = dynamics.HasLevel
            ? 0
            : MathNet.Numerics.Distributions.Normal.CDF(0, deviation, spacing * (Width * first.First - 0.5));
        return new(spacing, origin, first, cutOff);
    }

    /// <summary>
    /// The grid's spacing, rounded to a power of 2^(1/4). If it varied continuously with the parameters, points far
    /// from 0 would sweep past the data, and the small quadrature error would oscillate too fast for a search.
    /// </summary>
    private static double SpacingFor(HiddenModel model, HiddenModel around)
    {
        // However small a level's variance, its posterior deviation given n values is at least the sharpness over √n.
        var sharpness = around.Law.Sharpness(around.Series);
        var least = model.Dynamics.HasLevel ? sharpness / (2 * Math.Sqrt(around.Series.Count)) : 0;
        var widest = Math.Min(Math.Max(Math.Sqrt(around.Dynamics.Variance), least), sharpness) / model.Grid.Fineness;
        return Math.Pow(2, Math.Round(4 * Math.Log2(widest)) / 4);
    }

    private static (double Low, double High) PossibleStates(HiddenModel model)
    {
        var dynamics = model.Dynamics;
        var meanSquare = model.Series.Where(y => !double.IsNaN(y)).Average(y => y * y);
        double[] rough =
        [
            .. model
                .Series.Select((y, t) => model.Law.RoughSignal(y, t, meanSquare) - model.Offsets[t])
                .Where(state => !double.IsNaN(state)),
        ];
        var unseen = model.Series.TakeWhile(double.IsNaN).Count();
        var noise = model.Law.Kind == ObservationKind.Noisy ? Math.Sqrt(model.Law.Scale) : 1;

        // Once the state has had time to move many times as far as the noise, values say nothing of its start.
        var telling = (int)Math.Min(rough.Length, 21 + 100 * noise * noise / dynamics.Variance);
        double[] medians = [.. rough[..telling].Chunk(7).Where((some, i) => i == 0 || some.Length > 4).Select(Median)];
        var margin = model.Grid.Reach * (noise + Math.Sqrt(dynamics.Variance * (9 + unseen)));

        // With a negative μ the states alternate, and their medians say nothing of their size.
        return dynamics.Mu < 0
            ? (
                -Median([.. rough.Take(7).Select(Math.Abs)]) - margin,
                Median([.. rough.Take(7).Select(Math.Abs)]) + margin
            )
            : (medians.Min() - margin, medians.Max() + margin);
    }

    private static double Median(double[] values) => values.Order().ElementAt(values.Length / 2);
}

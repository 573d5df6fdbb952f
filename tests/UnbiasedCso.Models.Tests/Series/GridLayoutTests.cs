using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The first window of a grid holds every state that is possible, and not many more.</summary>
public class GridLayoutTests
{
    [Fact]
    public void A_levels_window_spans_its_early_values_but_not_an_outlier()
    {
        // The three weeks have medians of 100, 103 and 106, and the short last one says little.
        Vec series = [.. Enumerable.Range(0, 23).Select(t => t is 2 or > 20 ? 500.0 : 100 + 3 * (t / 7))];
        var margin = 12 * (0.5 + Math.Sqrt(9 * 0.04));
        AssertSpans(100 - margin, 106 + margin, Model(series, TrendKind.Level, 1, 0.04));
    }

    [Fact]
    public void Missing_first_values_widen_the_window_and_late_values_do_not()
    {
        Vec series =
        [
            .. Enumerable
                .Range(0, 200)
                .Select(t =>
                    t < 16 ? double.NaN
                    : t < 16 + 56 ? 5.0
                    : 900
                ),
        ];
        var margin = 12 * (0.5 + Math.Sqrt(9 + 16));
        AssertSpans(5 - margin, 5 + margin, Model(series, TrendKind.Level, 1, 1));
    }

    [Fact]
    public void A_slow_level_is_placed_by_late_values_too()
    {
        Vec series = [.. Enumerable.Range(0, 140).Select(t => t < 70 ? 5.0 : 25)];
        var margin = 12 * (0.5 + Math.Sqrt(9 * 0.04));
        AssertSpans(5 - margin, 25 + margin, Model(series, TrendKind.Level, 1, 0.04));
    }

    [Theory]
    [InlineData(0.6, 30, -12 * 0.25, 12 * 0.25)]
    [InlineData(0.9999, 30, 0, 30 + 13.2)]
    [InlineData(0.9999, -30, -30 - 13.2, 0)]
    [InlineData(-0.9999, 30, -30 - 13.2, 30 + 13.2)]
    public void A_stationary_window_is_the_priors_unless_the_values_cut_a_very_wide_one(
        double mu,
        double value,
        double low,
        double high
    ) =>
        AssertSpans(
            low,
            high,
            Model(Vec.Tabulate(14, t => value * Math.Pow(Math.Sign(mu), t)), TrendKind.None, mu, 0.04)
        );

    [Fact]
    public void The_mass_below_the_window_is_that_below_its_first_cell()
    {
        var model = Model(Vec.Tabulate(14, _ => 30), TrendKind.None, 0.9999, 0.04);
        var layout = GridLayout.For(model)!;
        var edge = Range(layout).Low - layout.Spacing / 2;
        Assert.Equal(Normal.CDF(0, Math.Sqrt(model.Dynamics.FirstVariance), edge), layout.MassCutOff, 1e-12);
    }

    [Theory]
    [InlineData(0.045, true)]
    [InlineData(0.01, false)]
    public void Another_models_grid_is_shared_only_if_it_is_nearly_as_fine(double variance, bool isShared)
    {
        HiddenModel With(double own) => Model([1, 2, 3], TrendKind.None, 0.5, own);
        double Spacing(HiddenModel model) => GridLayout.For(model)!.Spacing;
        var other = With(0.06);
        Assert.NotEqual(Spacing(other), Spacing(With(variance)));
        Assert.Equal(Spacing(isShared ? other : With(variance)), Spacing(With(variance) with { GridOf = other }));
    }

    [Theory]
    [InlineData(1e6, 0)]
    [InlineData(0.04, 1e4)]
    [InlineData(0, 0)]
    public void There_is_no_grid_if_a_step_or_the_values_would_need_too_many_points(double variance, double last)
    {
        var trend = variance == 0.04 ? TrendKind.Level : TrendKind.None;
        Assert.Null(GridLayout.For(Model(Vec.Tabulate(14, t => t < 7 ? 0 : last), trend, 0.5, variance)));
    }

    private static HiddenModel Model(Vec series, TrendKind trend, double mu, double variance) =>
        new(
            series,
            Vec.Zeros(series.Count),
            new(trend, 0, IsStationary: true) { Mu = mu, Variance = variance },
            new(ObservationKind.Noisy, new(4), 0.25)
        );

    private static (double Low, double High) Range(GridLayout layout) =>
        (
            layout.Origin + 8 * layout.First.First * layout.Spacing,
            layout.Origin + 8 * layout.First.End * layout.Spacing
        );

    /// <summary>A window is rounded outwards to blocks of eight points.</summary>
    private static void AssertSpans(double low, double high, HiddenModel model)
    {
        var layout = GridLayout.For(model)!;
        Assert.InRange(low - Range(layout).Low, 0, 8 * layout.Spacing);
        Assert.InRange(Range(layout).High - high, 0, 8 * layout.Spacing);
    }
}

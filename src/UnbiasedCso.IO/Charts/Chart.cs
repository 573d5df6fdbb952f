using System.Xml.Linq;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace UnbiasedCso.IO.Charts;

/// <summary>A named line. Lines without a name stay out of the legend.</summary>
public sealed record Line(string? Name, IEnumerable<(double X, double Y)> Points)
{
    /// <summary>An index into the palette. By default, the line's own position.</summary>
    public int? Colour { get; init; }

    /// <summary>Whether it is dashed.</summary>
    public bool Dashed { get; init; }

    /// <summary>Values against their position.</summary>
    public static Line Indexed(string? name, IEnumerable<double> values, int first = 1) =>
        new(name, values.Select((y, i) => ((double)i + first, y)));
}

/// <summary>How an axis is spaced and labelled.</summary>
public enum Scale
{
    /// <summary>Plain numbers.</summary>
    Linear,

    /// <summary>Powers of ten. Points that are not positive are left out.</summary>
    Logarithmic,

    /// <summary>Fractions, shown as percentages.</summary>
    Percent,

    /// <summary>Day numbers, shown as dates.</summary>
    Dates,
}

/// <summary>A line chart, drawn as SVG.</summary>
public sealed record Chart(string XTitle, string YTitle, IReadOnlyList<Line> Lines)
{
    private const int MostPoints = 1000;

    // Okabe and Ito's palette, which stays distinct under colour blindness, and two more.
    private static readonly string[] Palette =
    [
        "#0072B2",
        "#E69F00",
        "#009E73",
        "#CC79A7",
        "#56B4E9",
        "#D55E00",
        "#7B61A8",
        "#8C6D31",
        "#555555",
    ];

    /// <summary>The heading.</summary>
    public string? Title { get; init; }

    /// <summary>The horizontal axis.</summary>
    public Scale X { get; init; }

    /// <summary>The vertical axis.</summary>
    public Scale Y { get; init; }

    /// <summary>The width, in pixels.</summary>
    public int Width { get; init; } = 880;

    /// <summary>The height, in pixels.</summary>
    public int Height { get; init; } = 300;

    internal static double Day(string isoDate) =>
        DateOnly.ParseExact(isoDate, "yyyy-MM-dd", CultureInfo.InvariantCulture).DayNumber;

    /// <summary>Draws the chart as SVG. Names and titles are escaped, so they cannot inject markup.</summary>
    public string ToSvg()
    {
        var model = new PlotModel
        {
            Title = Literal(Title),
            TitleFontSize = 14,
            DefaultFont = "Arial, Helvetica, sans-serif",
            Culture = CultureInfo.InvariantCulture,
            Background = OxyColors.White,
            PlotAreaBorderColor = OxyColors.LightGray,
            Padding = new(10, 8, 36, 8),
            PlotMargins = new(80, double.NaN, double.NaN, double.NaN),
            Axes = { Axis(X, XTitle, AxisPosition.Bottom), Axis(Y, YTitle, AxisPosition.Left) },
            Legends =
            {
                new Legend
                {
                    LegendPlacement = LegendPlacement.Outside,
                    LegendPosition = LegendPosition.TopLeft,
                    LegendOrientation = LegendOrientation.Horizontal,
                    LegendLineSpacing = 8,
                    // A browser's font may be wider than the one that OxyPlot measures.
                    LegendItemSpacing =
                        24 + 2 * Lines.Select(line => Math.Min(line.Name?.Length ?? 0, 70)).DefaultIfEmpty().Max(),
                },
            },
        };
        foreach (var (index, line) in Lines.Index())
        {
            var points = line
                .Points.Where(p => double.IsFinite(p.X + p.Y) && (Y != Scale.Logarithmic || p.Y > 0))
                .ToArray();
            var series = new LineSeries
            {
                Title = Literal(line.Name),
                Color = OxyColor.Parse(Palette[(line.Colour ?? index) % Palette.Length]),
                StrokeThickness = points.Length > 400 ? 1 : 1.7,
                LineStyle = line.Dashed ? LineStyle.Dash : LineStyle.Solid,
                MarkerType = points.Length <= 12 && !line.Dashed ? MarkerType.Circle : MarkerType.None,
            };
            series.MarkerFill = series.Color;

            // Thinning keeps the highest and the lowest point, which a table beside the chart may quote.
            (double, double)[] extremes = points.Length > 0 ? [points.MinBy(p => p.Y), points.MaxBy(p => p.Y)] : [];
            series.Points.AddRange(
                points
                    .Where(
                        (p, i) =>
                            i % (points.Length / MostPoints + 1) == 0 || i == points.Length - 1 || extremes.Contains(p)
                    )
                    .Select(p => new DataPoint(p.X, p.Y))
            );
            model.Series.Add(series);
        }

        // Six evenly spaced dates fit any span; OxyPlot's own date axis jumps from months to whole years.
        if (X == Scale.Dates && Lines.SelectMany(line => line.Points).Select(p => p.X).ToArray() is [_, ..] days)
            model.Axes[0].MajorStep = Math.Ceiling((days.Max() - days.Min() + 1) / 6);

        // A view box lets the picture scale with the page. Clip paths are dropped: their ids would clash between
        // charts.
        var svg = XElement.Parse(SvgExporter.ExportToString(model, Width, Height, isDocument: false));
        svg.SetAttributeValue("viewBox", Invariant($"0 0 {Width} {Height}"));
        svg.Descendants().Where(element => element.Name.LocalName == "defs").Remove();
        svg.Descendants().Attributes("clip-path").Remove();
        foreach (var text in svg.Descendants().Where(element => element.Name.LocalName == "text"))
            ShiftToBaseline(text);
        return svg.ToString();
    }

    /// <summary>Converters to PDF and PNG ignore dominant-baseline, and would cut the tops off titles.</summary>
    private static void ShiftToBaseline(XElement text)
    {
        var baseline = text.Attribute("dominant-baseline");
        text.SetAttributeValue(
            "dy",
            baseline?.Value switch
            {
                "hanging" => "0.8em",
                "middle" => "0.35em",
                _ => null,
            }
        );
        baseline?.Remove();
    }

    /// <summary>OxyPlot would take ^{ and _{ for super- and subscripts.</summary>
    private static string? Literal(string? text) =>
        text is null
            ? null
            : SafeText
                .Printable(text.Length > 70 ? $"{text[..69]}…" : text)
                .Replace("{", "\u200B{", StringComparison.Ordinal);

    private static Axis Axis(Scale scale, string title, AxisPosition position)
    {
        Axis axis = scale switch
        {
            Scale.Logarithmic => new LogarithmicAxis { StringFormat = "G3" },
            Scale.Percent => new LinearAxis { StringFormat = "0.##%" },
            Scale.Dates => new LinearAxis
            {
                LabelFormatter = day => Invariant($"{DateOnly.FromDayNumber((int)day):yyyy-MM-dd}"),
            },
            _ => new LinearAxis { IntervalLength = position == AxisPosition.Bottom ? 70 : 40 },
        };
        axis.Position = position;
        axis.Title = Literal(title);
        axis.AxisTitleDistance = position == AxisPosition.Left ? 28 : 6;
        axis.MinorTickSize = 0;
        axis.TicklineColor = OxyColors.LightGray;
        axis.MajorGridlineStyle = LineStyle.Solid;
        axis.MajorGridlineColor = OxyColor.FromRgb(238, 238, 238);
        (axis.MinimumPadding, axis.MaximumPadding) = position == AxisPosition.Left ? (0.04, 0.04) : (0.01, 0.01);
        return axis;
    }
}

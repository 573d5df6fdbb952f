using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The intercept, the covariates and any known offset. A search moves the coefficients from a rough fit, along
/// uncorrelated directions of the size of the series' own variation, so their units do not matter.
/// </summary>
/// <param name="Columns">What each coefficient multiplies.</param>
/// <param name="Known">The known offset.</param>
/// <param name="Rough">The coefficients and the offsets at the origin of the search.</param>
/// <param name="Directions">For each coordinate of the search, how it moves them.</param>
internal sealed record Regressors(
    ImmutableArray<Covariate> Columns,
    Vec Known,
    (Vec Coefficients, Vec Offsets) Rough,
    ImmutableArray<(Vec Coefficients, Vec Offsets)> Directions
)
{
    // A covariate is collinear with the others if less than this share of its variation is left, or only rounding
    // error.
    private const double LeastShare = 1e-9;
    private const double Rounding = 1e-14;

    public int Count => Columns.Length;

    /// <summary>
    /// Generalised least squares, by Gram–Schmidt orthogonalisation of the innovations of a rough model.
    /// </summary>
    /// <param name="settings">Which regressors there are.</param>
    /// <param name="signal">A noisy view of the signal, with NaN where the series is missing.</param>
    /// <param name="filter">The rough model. Whatever its diffuse components explain leaves no innovations.</param>
    public static Fin<Regressors> Of(FitSettings settings, Vec signal, KalmanFilter filter)
    {
        var hasIntercept = settings is { Intercept: true, Trend: TrendKind.None };
        ImmutableArray<Covariate> all = hasIntercept
            ? [new("intercept", signal.Map(_ => 1)), .. settings.Covariates]
            : settings.Covariates;
        var known = settings.Offset ?? Vec.Zeros(signal.Count);
        if (!Validate(all, known, signal, filter).TryGet(out _, out var refusal))
            return refusal;

        // Each row holds a column's innovations, then the column itself, then its coefficients. Only the innovations
        // count in the inner product, and the rest follow their combinations.
        var (seen, length) = (filter.Precisions.Count(precision => precision > 0), signal.Count);
        Vec Row(Vec column, int own) =>
            [
                .. filter.Standardised(filter.Innovations(column)).Span,
                .. column.Map(Finite).Span,
                .. Vec.Tabulate(all.Length, i => i == own ? 1 : 0).Span,
            ];
        var basis = new OrthonormalBasis(row => [.. row.Span[..seen], .. new double[length + all.Length]]);
        foreach (var (index, column) in all.Index())
        {
            basis = basis.Extended(Row(column.Values, index), Negligible(column.Values, signal));
            if (basis.Vectors.Length == index)
                return Failure.Invalid(
                    $"The covariate '{column.Name}' is constant, or a mix of the others"
                        + (filter.Dynamics.DiffuseEntries.Any() ? " and of the trend or the seasons." : ".")
                );
        }

        var residual = basis.Project(Row(signal - known, -1)).Residual;
        var isNoisy = settings.Observation == ObservationKind.Noisy;
        if (isNoisy && basis.LengthOf(residual) <= Negligible(signal - known, signal) / 100)
            return Failure.Invalid(
                all.IsEmpty
                    ? "The trend, the seasons or the offset explain the series exactly."
                    : "The covariates explain the series exactly."
            );
        (Vec, Vec) Scaled(double factor, Vec row) =>
            (factor * Vec.Of(row.Span[(seen + length)..]), factor * Vec.Of(row.Span.Slice(seen, length)));
        var coefficients = Scaled(-1, residual).Item1;
        var size = isNoisy ? basis.LengthOf(residual) : Math.Sqrt(seen);
        (Vec, Vec Offsets)[] directions = [.. basis.Vectors.Select(unit => Scaled(size, unit))];
        var fitted = all.Select((column, i) => coefficients[i] * column.Values.Map(Finite));
        return new Regressors(
            all,
            known,
            (coefficients, fitted.Aggregate(known.Map(Finite), (a, b) => a + b)),
            [.. directions]
        );
    }

    public Vec Coefficients(ReadOnlySpan<double> coordinates) =>
        Combined(Rough.Coefficients, coordinates, direction => direction.Coefficients);

    /// <summary>What is added to the state at each time. A covariate that is missing counts as 0.</summary>
    public Vec Offsets(ReadOnlySpan<double> coordinates) =>
        Combined(Rough.Offsets, coordinates, direction => direction.Offsets);

    /// <summary>Whether the offset and every covariate have a value at a time.</summary>
    public bool IsKnownAt(int time) =>
        double.IsFinite(Known[time]) && Columns.All(column => double.IsFinite(column.Values[time]));

    /// <summary>The gradient in the coordinates, given that in each time's offset.</summary>
    public IEnumerable<double> Gradient(Vec bySignal) =>
        Directions.Select(direction => direction.Offsets.Dot(bySignal));

    /// <summary>The information in the coordinates, given that in the offsets.</summary>
    public Matrix<double> Information(Dynamics dynamics, OffsetCurvature curvature)
    {
        var filter = new KalmanFilter(dynamics, curvature.Noise);
        var excess = curvature.Diagonal - new KalmanSmoother(filter).Curvatures ?? Vec.Zeros(curvature.Noise.Count);
        Vec Times(Vec offsets) =>
            KalmanSmoother.BySignal(filter, filter.Innovations(offsets))
            + Vec.Tabulate(offsets.Count, t => excess[t] * offsets[t]);
        var information = Matrix<double>.Build.Dense(Count, Count);
        for (var i = 0; i < Count; i++)
        {
            var product = Times(Directions[i].Offsets);
            for (var j = 0; j <= i; j++)
                information[i, j] = information[j, i] = product.Dot(Directions[j].Offsets);
        }
        return information;
    }

    /// <summary>How each coordinate moves the standardised innovations of a Gaussian model.</summary>
    public Vec[] Whitened(KalmanFilter filter) =>
        [.. Directions.Select(direction => filter.Standardised(filter.Innovations(direction.Offsets)))];

    private static double Finite(double value) => double.IsFinite(value) ? value : 0;

    private static double Negligible(Vec column, Vec signal)
    {
        double[] seen = [.. column.Where((_, t) => !double.IsNaN(signal[t]))];
        var mean = seen.Average();
        return LeastShare * Math.Sqrt(seen.Sum(x => (x - mean) * (x - mean)))
            + Rounding * TensorPrimitives.Norm<double>(seen);
    }

    private static Fin<Unit> Validate(ImmutableArray<Covariate> all, Vec known, Vec signal, KalmanFilter filter)
    {
        bool HasGaps(Vec values) =>
            values.Count != signal.Count
            || signal.Where((y, t) => !double.IsNaN(y) && !double.IsFinite(values[t])).Any();
        var twice = all.Select(one => one.Name)
            .Concat(SeriesLikelihood.ReservedNames)
            .CountBy(name => name)
            .FirstOrDefault(name => name.Value > 1);
        var (seen, unknown) = (
            signal.Count(y => !double.IsNaN(y)),
            all.Length + filter.Dynamics.DiffuseEntries.Count()
        );
        return all.FirstOrDefault(one => HasGaps(one.Values)) is { } gappy
                ? Failure.Invalid($"The covariate '{gappy.Name}' needs a value wherever the series has one.")
            : HasGaps(known) ? Failure.Invalid("The offset needs a value wherever the series has one.")
            : twice.Key is { } name
                ? Failure.Invalid($"Two parameters are called '{name}'. Rename the covariate, or give it once.")
            : seen < unknown + 7
                ? Failure.Invalid(
                    Invariant($"{seen} values are too few, since this model needs {unknown + 7}. Each coefficient ")
                        + "needs one more value, and so does each starting value of a trend or a season."
                )
            : !filter.IsDetermined
                ? Failure.Invalid("A season has no values, so its effect is not determined. Check the seasons' number.")
            : Unit.Default;
    }

    private Vec Combined(Vec origin, ReadOnlySpan<double> coordinates, Func<(Vec Coefficients, Vec Offsets), Vec> part)
    {
        var sum = origin.ToArray();
        for (var i = 0; i < coordinates.Length; i++)
            TensorPrimitives.MultiplyAdd(part(Directions[i]).Span, coordinates[i], sum, sum);
        return Vec.Own(sum);
    }
}

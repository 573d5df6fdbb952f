using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The intercept and the covariates. A search moves their coefficients from a rough fit, along uncorrelated directions
/// of the size of the series' own variation, so their units do not matter.
/// </summary>
/// <param name="Names">The coefficients' names.</param>
/// <param name="Columns">Each one's values.</param>
/// <param name="Rough">The coefficients at the origin of the search.</param>
/// <param name="Directions">For each coordinate of the search, how it moves the coefficients.</param>
internal sealed record Regressors(
    ImmutableArray<string> Names,
    ImmutableArray<Vec> Columns,
    Vec Rough,
    ImmutableArray<Vec> Directions
)
{
    /// <param name="settings">Which regressors there are.</param>
    /// <param name="signal">A noisy view of the signal, with NaN where the series is missing.</param>
    public static Fin<Regressors> Of(FitSettings settings, Vec signal)
    {
        Covariate[] all =
        [
            .. settings.Intercept ? [new Covariate("intercept", signal.Map(_ => 1))] : Array.Empty<Covariate>(),
            .. settings.Covariates,
        ];
        int[] seen = [.. Enumerable.Range(0, signal.Count).Where(t => !double.IsNaN(signal[t]))];
        if (all.Length == 0)
            return new Regressors([], [], [], []);
        if (
            all.FirstOrDefault(one =>
                one.Values.Count != signal.Count || seen.Any(t => !double.IsFinite(one.Values[t]))
            ) is
            { } gappy
        )
            return Failure.Invalid($"The covariate '{gappy.Name}' needs a value wherever the series has one.");
        if (
            all.Select(one => one.Name)
                .Concat(["mu", "variance", "sigma"])
                .CountBy(name => name)
                .FirstOrDefault(name => name.Value > 1)
                .Key is
            { } twice
        )
            return Failure.Invalid($"Two parameters are called '{twice}'. Rename the covariate, or give it once.");
        if (seen.Length < all.Length + 7)
            return Failure.Invalid(Invariant($"{seen.Length} values are too few for {all.Length} coefficients."));

        var design = Matrix<double>.Build.Dense(seen.Length, all.Length, (row, column) =>
            all[column].Values[seen[row]]
        );
        var qr = design.QR();
        if (
            all.Where((_, i) => Math.Abs(qr.R[i, i]) <= 1e-9 * design.Column(i).L2Norm()).FirstOrDefault() is
            { } redundant
        )
            return Failure.Invalid($"The covariate '{redundant.Name}' is constant, or a mix of the others.");
        var values = Vector<double>.Build.DenseOfEnumerable(seen.Select(t => signal[t]));
        var rough = qr.Solve(values);
        var spread = settings.Observation == ObservationKind.Noisy ? (values - design * rough).RootMeanSquare() : 1;
        if (!(spread > 1e-12 * values.RootMeanSquare()))
            return Failure.Invalid("The covariates explain the series exactly.");
        var directions = spread * Math.Sqrt(seen.Length) * qr.R.Inverse();
        return new Regressors(
            [.. all.Select(one => one.Name)],
            [.. all.Select(one => one.Values)],
            [.. rough],
            [.. directions.EnumerateColumns().Select(column => Vec.Own(column.ToArray()))]
        );
    }

    public Vec Coefficients(ReadOnlySpan<double> coordinates)
    {
        var sum = Rough;
        for (var i = 0; i < coordinates.Length; i++)
            sum += coordinates[i] * Directions[i];
        return sum;
    }

    public Vec Offsets(Vec coefficients, int length) =>
        Columns.Select((column, i) => coefficients[i] * column).Aggregate(Vec.Zeros(length), (a, b) => a + b);

    /// <summary>The gradient in the coordinates, given that in each time's offset.</summary>
    public IEnumerable<double> Gradient(Vec bySignal)
    {
        Vec byCoefficient =
        [
            .. Columns.Select(column => column.Select((value, t) => bySignal[t] == 0 ? 0 : value * bySignal[t]).Sum()),
        ];
        return Directions.Select(byCoefficient.Dot);
    }
}

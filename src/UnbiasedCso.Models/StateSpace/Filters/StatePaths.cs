namespace UnbiasedCso.Models.StateSpace;

/// <summary>The state and its components at each time, given all the values.</summary>
/// <param name="States">The state's part of the signal.</param>
/// <param name="Ahead">Its law at some steps past the series' end, as a mixture of normals.</param>
internal sealed record StatePaths(
    ImmutableArray<Belief> States,
    Func<int, ImmutableArray<(double Weight, Belief Part)>> Ahead
)
{
    /// <summary>The level, or the autoregression.</summary>
    public ImmutableArray<Belief> Level { get; init; } = States;

    public ImmutableArray<Belief> Slope { get; init; } = [];

    public ImmutableArray<Belief> Seasonal { get; init; } = [];

    /// <summary>The mixture of some paths, with weights that sum to 1.</summary>
    public static StatePaths Mixed(IReadOnlyList<StatePaths> all, Vec weights)
    {
        ImmutableArray<Belief> Of(Func<StatePaths, ImmutableArray<Belief>> part) =>
            [.. part(all[0]).Select((_, t) => Mixed([.. all.Select((one, i) => (weights[i], part(one)[t]))]))];
        return all is [var only]
            ? only
            : new(Of(one => one.States), step =>
                [.. all.SelectMany((one, i) => one.Ahead(step).Select(it => (weights[i] * it.Weight, it.Part)))]
            )
            {
                Level = Of(one => one.Level),
                Slope = Of(one => one.Slope),
                Seasonal = Of(one => one.Seasonal),
            };
    }

    /// <summary>The mean and the deviation of a mixture.</summary>
    public static Belief Mixed(ImmutableArray<(double Weight, Belief Part)> parts)
    {
        var (total, sum, squares) = (0.0, 0.0, 0.0);
        foreach (var (weight, part) in parts)
            (total, sum) = (total + weight, sum + weight * part.Mean);
        var mean = sum / total;
        foreach (var (weight, (centre, deviation)) in parts)
            squares += weight * (deviation * deviation + (centre - mean) * (centre - mean));
        return new(mean, Math.Sqrt(squares / total));
    }
}

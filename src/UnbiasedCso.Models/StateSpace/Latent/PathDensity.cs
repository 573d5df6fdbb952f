using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The joint log density of a path and the data, at some parameters. Each evaluation checks for cancellation.
/// </summary>
/// <param name="Function">The density.</param>
/// <param name="Parameters">The parameters.</param>
/// <param name="Band">
/// The bandwidth of the Hessian: entries of the path that are at least this far apart do not interact.
/// </param>
/// <param name="Stop">The cancellation.</param>
internal sealed record PathDensity(RecordedFunction Function, Vec Parameters, int Band, StopSignal Stop)
{
    /// <summary>
    /// If there are any, the density is averaged over these displacements of the path, which smooths it.
    /// </summary>
    public ImmutableArray<Vec> Displacements { get; init; } = [];

    public (double Value, Vec Gradient) At(Vec path)
    {
        Stop.ThrowIfCancelled();
        if (Displacements.IsEmpty)
            return Function.At(path, Parameters);
        var each = Displacements.Select(shift => Function.At(path + shift, Parameters)).ToArray();
        return (
            each.Average(one => one.Value),
            each.Select(one => one.Gradient).Aggregate((a, b) => a + b) / each.Length
        );
    }

    public double ValueAt(Vec path)
    {
        Stop.ThrowIfCancelled();
        return Displacements.IsEmpty
            ? Function.ValueAt(path, Parameters)
            : Displacements.Average(shift => Function.ValueAt(path + shift, Parameters));
    }

    /// <summary>The same density with its band measured, by moving each entry of a path in turn.</summary>
    public PathDensity WithBandAt(Vec path)
    {
        var gradient = At(path).Gradient;
        int Reach(int entry)
        {
            var moved = At(path.With(entry, path[entry] + 0.01)).Gradient;
            return 1
                + Enumerable.Range(entry, path.Count - entry).LastOrDefault(i => moved[i] != gradient[i], entry)
                - entry;
        }
        return this with { Band = Enumerable.Range(0, path.Count).Max(Reach) };
    }

    /// <summary>
    /// The band of minus the Hessian. One difference of the gradient serves all entries that are two bands apart.
    /// </summary>
    /// <param name="path">Where it is taken.</param>
    /// <param name="spreads">Each entry's rough deviation given the others.</param>
    public double[] Curvature(Vec path, Vec spreads)
    {
        // A variance near zero magnifies the rounding error in a sum of states. Rounding the states to multiples of one
        // power of two makes such sums exact.
        var quantum = Math.ScaleB(1, Math.ILogB(path.Max(Math.Abs) + spreads.Max()) - 46);
        var sizes = Vec.Tabulate(path.Count, j => 0.003 * spreads[j] + 1e-9 * Math.Abs(path[j]));
        Vec Rounded(Vec values) =>
            Vec.Tabulate(path.Count, j =>
                sizes[j] > 16 * quantum ? quantum * Math.Round(values[j] / quantum) : values[j]
            );
        var (centre, nudges, colours) = (Rounded(path), Rounded(sizes), Math.Min(2 * Band - 1, path.Count));
        var band = new double[path.Count * Band];
        for (var colour = 0; colour < colours; colour++)
        {
            var nudge = Vec.Tabulate(path.Count, j => j % colours == colour ? nudges[j] : 0);
            var change = At(centre - nudge).Gradient - At(centre + nudge).Gradient;
            for (var j = colour; j < path.Count; j += colours)
            for (var i = j; i < Math.Min(path.Count, j + Band); i++)
                band[i * Band + i - j] = change[i] / (2 * nudge[j]);
        }
        return band;
    }
}

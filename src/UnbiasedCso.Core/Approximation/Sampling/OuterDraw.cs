using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// One value of Z: its gradient at any ξ, and a sentence that names the row of data behind a failure.
/// </summary>
internal readonly record struct OuterDraw(GradientDraw Gradient, Func<Vec, string> Locate)
{
    /// <summary>For any anchor, the same gradient from inner draws that are made there and then reweighted.</summary>
    public Func<Vec, GradientDraw>? FromAnchor { get; init; }
}

/// <summary>
/// A position in the sequence of draws of Z. <c>Take(n)</c> returns the next n draws, by index, and the position after
/// them.
/// </summary>
internal sealed record OuterCursor(Func<int, (Func<int, OuterDraw> Draws, OuterCursor Next)> Take)
{
    /// <summary>The steps so far whose Hamiltonian path diverged.</summary>
    public long Divergences { get; init; }
}

/// <summary>The values of a Z that has finitely many, each as likely as any other.</summary>
/// <param name="Count">Their number.</param>
/// <param name="At">The draw for each.</param>
/// <param name="InnerCount">The number of values of X for one of them at a ξ, or null if they cannot be listed.</param>
internal sealed record OuterTable(int Count, Func<int, OuterDraw> At, Func<int, Vec, int?> InnerCount)
{
    /// <summary>The mean over all values of Z as one draw.</summary>
    public OuterDraw Whole =>
        new(
            (estimator, xi) =>
                rng =>
                {
                    var total = new Estimate([], 0);
                    for (var row = 0; row < Count; row++)
                    {
                        if (!Estimate(row, estimator, xi, rng.Split(row)).TryGet(out var own, out var error))
                            return (error, rng);
                        total = row == 0 ? own : new(total.Value + own.Value, total.Cost + own.Cost);
                    }
                    return (total with { Value = total.Value / Count }, rng.Skip(1));
                },
            _ => ""
        );

    /// <summary>The estimate for one value of Z, or a failure that names its row.</summary>
    public Fin<Estimate> Estimate(int row, IEstimator estimator, Vec xi, Rng rng) =>
        At(row).Gradient(estimator, xi).Run(rng).TryGet(out var estimate, out var error)
            ? estimate
            : new Failure(Failure.Of(error).Kind, error.Message + At(row).Locate(xi));

    /// <summary>Whether the whole expectation is a sum of at most this many terms.</summary>
    public bool IsSumOfAtMost(double terms, Vec xi)
    {
        var left = terms - Count;
        for (var row = 0; row < Count && left >= 0; row++)
            left -= InnerCount(row, xi) - 1 ?? double.PositiveInfinity;
        return left >= 0;
    }
}

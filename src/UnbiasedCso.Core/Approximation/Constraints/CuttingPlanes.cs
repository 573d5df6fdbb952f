namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Projects onto a set in a given metric, when only the Euclidean projection onto that set is known. Each Euclidean
/// projection of an outside point gives a half-space that contains the set. These cutting planes are collected until
/// the nearest point that satisfies them lies in the set.
/// </summary>
internal static class CuttingPlanes
{
    private const int MostProjectedSteps = 200;
    private const double Accuracy = 1e-10;

    public static Vec Nearest(Func<Vec, Vec> project, Vec target, Metric metric)
    {
        var (outside, inside) = (target, project(target));

        // With a projection, a metric that is not dense is a multiple of the Euclidean one.
        if (!metric.IsDense || inside == target)
            return inside;
        bool Coincide(Vec a, Vec b) => metric.Length(a - b) <= Accuracy * metric.Length(target - b);
        ImmutableArray<LinearRow> cuts = [];
        for (var round = 0; round < 10 + 3 * target.Count && !Coincide(outside, inside); round++)
        {
            cuts = cuts.Add(LinearRow.AtMost(outside - inside, (outside - inside).Dot(inside)));
            (outside, var multipliers) = DenseProximal.Solve(cuts, target, metric);
            cuts = [.. cuts.Where((_, j) => multipliers[j] > 0)];
            inside = project(outside);
            if (!cuts.All(cut => cut.Holds(inside, target)))
                break;
        }

        // A point of the set beyond a cut shows that the set is not convex. Projected gradient steps then finish the
        // work, as they do on a curved boundary. If the cuts have already found the point, the first step does not
        // move.
        for (var step = 0; step < MostProjectedSteps; step++)
        {
            (outside, inside) = (inside, project(inside - metric.Times(inside - target) / metric.Trace));
            if (Coincide(outside, inside))
                break;
        }
        return inside;
    }
}

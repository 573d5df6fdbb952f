namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Estimates at a point, of the objective and then of each limit. Each has k entries of gradient and one of value.
/// </summary>
internal sealed record Linearisation(Vec At, Vec Entries)
{
    public Vec Gradient(int function = 0) => Entries.Slice(function * (At.Count + 1), At.Count);

    public double Value(int function = 0) => Entries[function * (At.Count + 1) + At.Count];

    /// <summary>The gradient and then the value of the Lagrangian, from one part of such entries.</summary>
    public static Vec Lagrangian(Vec entries, int width, Vec multipliers, int part = 0)
    {
        var first = part * (1 + multipliers.Count) * width;
        var total = entries.Slice(first, width);
        for (var limit = 0; limit < multipliers.Count; limit++)
            total += multipliers[limit] * entries.Slice(first + (1 + limit) * width, width);
        return total;
    }
}

/// <summary>
/// The local model that every step minimises: the linearised objective plus ½ ‖ξ − At‖² in the metric, over the
/// feasible set and the linearised limits. Without constraints its minimiser is At − γ B⁻¹ ĝ, the paper's step.
/// </summary>
/// <param name="Set">The declared constraints.</param>
/// <param name="Metric">B.</param>
/// <param name="Bounds">The bound of each limit on a nested expectation.</param>
internal sealed record QuadraticModel(FeasibleSet Set, Metric Metric, Vec Bounds)
{
    /// <summary>Whether the minimiser is a linear function of the point and the gradient.</summary>
    public bool IsLinear => Set.IsFree && Bounds.Count == 0;

    /// <summary>The minimiser, with the multiplier of each limit.</summary>
    public (Vec Point, Vec Multipliers) Step(Linearisation from, double stepSize = 1) =>
        Nearest(Unconstrained(from, stepSize), from, stepSize);

    public Vec Unconstrained(Linearisation from, double stepSize = 1) =>
        from.At - stepSize * Metric.Solve(from.Gradient());

    /// <summary>
    /// The proximal point of a target under the constraints and the linearised limits, with the limits' multipliers. A
    /// step of size γ removes only the fraction γ of a limit's violation, since the estimate of that violation is noisy
    /// too.
    /// </summary>
    public (Vec Point, Vec Multipliers) Nearest(Vec target, Linearisation from, double stepSize = 1)
    {
        LinearRow Limit(double bound, int j) =>
            LinearRow.AtMost(
                from.Gradient(1 + j),
                from.Gradient(1 + j).Dot(from.At) + stepSize * (bound - from.Value(1 + j))
            );
        var set = Bounds.Count == 0 ? Set : Set.With(Bounds.Select(Limit));
        var (point, multipliers) = set.Nearest(target, Metric, stepSize);
        return (point, multipliers.Slice(multipliers.Count - Bounds.Count, Bounds.Count) / stepSize);
    }

    /// <summary>The nearest point that the declared constraints allow.</summary>
    public Vec Feasible(Vec target) => Set.Nearest(target, Metric).Point;
}

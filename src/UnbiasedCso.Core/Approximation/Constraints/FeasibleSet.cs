namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The term μ · (coefficients · ξ − bound) of a Lagrangian, with the range of μ. The range is [0, ∞) for an
/// inequality, all numbers for an equality, and [−w, w] for the penalty w · |coefficients · ξ − bound|.
/// </summary>
internal sealed record LinearRow(Vec Coefficients, double Bound, double Least, double Most)
{
    public static LinearRow AtMost(Vec coefficients, double bound) => new(coefficients, bound, 0, double.MaxValue);

    public static LinearRow EqualTo(Vec coefficients, double value) =>
        new(coefficients, value, double.MinValue, double.MaxValue);

    public double Excess(Vec xi) => Coefficients.Dot(xi) - Bound;

    /// <summary>
    /// Whether the constraint holds to a relative error of 1e-9, measured against ξ and the point that it was projected
    /// from.
    /// </summary>
    public bool Holds(Vec xi, Vec from) =>
        (Least < 0 ? Math.Abs(Excess(xi)) : Excess(xi))
        <= 1e-9 * (Math.Abs(Bound) + Coefficients.Map(Math.Abs).Dot(xi.Map(Math.Abs) + from.Map(Math.Abs)));
}

/// <summary>The allowed values of ξ and the weights of its L1 penalty, or else the caller's own projection.</summary>
internal sealed record FeasibleSet(Vec Lower, Vec Upper, Vec Penalty, ImmutableArray<LinearRow> Rows)
{
    public Func<Vec, Vec>? Projection { get; init; }

    /// <summary>Whether nothing restricts or penalises ξ.</summary>
    public bool IsFree { get; private init; }

    public int Count => Lower.Count;

    public static FeasibleSet Free(int count) => Everything(count) with { IsFree = true };

    public static FeasibleSet Everything(int count) =>
        new(
            Vec.Tabulate(count, _ => double.NegativeInfinity),
            Vec.Tabulate(count, _ => double.PositiveInfinity),
            Vec.Zeros(count),
            []
        );

    public FeasibleSet Within(Vec lower, Vec upper) =>
        this with
        {
            Lower = Lower.Zip(lower, Math.Max),
            Upper = Upper.Zip(upper, Math.Min),
        };

    public FeasibleSet With(params IEnumerable<LinearRow> rows) =>
        this with
        {
            Rows = [.. Rows, .. rows],
            IsFree = false,
        };

    public bool HasRoomIn(int i) => Lower[i] <= Upper[i] && Lower[i] <= double.MaxValue && Upper[i] >= double.MinValue;

    public double PenaltyAt(Vec xi) => Penalty.Dot(xi.Map(Math.Abs));

    /// <summary>The Euclidean metric, in the form that projects fastest.</summary>
    public Metric Euclidean =>
        Metric.Diagonal(Lower.Map(_ => 1)) is var diagonal && Count <= Schedule.AlwaysDense
            ? diagonal.ToDense()
            : diagonal;

    /// <summary>The Euclidean projection onto the set.</summary>
    public Vec Project(Vec point) => Projection?.Invoke(point) ?? Nearest(point, Euclidean).Point;

    /// <summary>
    /// The proximal point: the allowed ξ that minimises ½ ‖ξ − target‖² in the metric, plus the penalty times the step
    /// size. With it comes the multiplier of each of <see cref="Rows"/>.
    /// </summary>
    public (Vec Point, Vec Multipliers) Nearest(Vec target, Metric metric, double stepSize = 0) =>
        IsFree || !target.IsFinite ? (target, Vec.Zeros(Rows.Length))
        : Projection is not null ? (CuttingPlanes.Nearest(Projection, target, metric), [])
        : metric.IsDense ? DenseProximal.Nearest(this, target, metric, stepSize)
        : SeparableProximal.Nearest(this, target, metric.Lengths, stepSize);
}

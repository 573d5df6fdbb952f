using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core;

/// <summary>
/// A restriction or a penalty on ξ that the solver handles exactly, so that an answer can lie on a bound or at zero.
/// Combine several with <see cref="And"/>.
/// </summary>
public sealed class Constraint
{
    private readonly Func<FeasibleSet, Fin<FeasibleSet>> restrict;

    private Constraint(Func<FeasibleSet, Fin<FeasibleSet>> restrict) => this.restrict = restrict;

    /// <summary>lower ≤ ξ ≤ upper, entry by entry. A bound may be infinite.</summary>
    public static Constraint Box(Vec lower, Vec upper) =>
        new(set =>
            from _ in Fits(set, "The box's lower bound", lower)
            from __ in Fits(set, "The box's upper bound", upper)
            select set.Within(lower, upper)
        );

    /// <summary>No coordinate is negative, and they sum to 1.</summary>
    public static Constraint Simplex() => Simplex(..);

    /// <summary>The given coordinates are not negative, and sum to 1. The others are free.</summary>
    public static Constraint Simplex(Range coordinates) =>
        new(set =>
        {
            var (first, end) = (coordinates.Start.GetOffset(set.Count), coordinates.End.GetOffset(set.Count));
            if (first < 0 || first >= end || end > set.Count)
                return Failure.Invalid(
                    Invariant($"The simplex needs some of the {set.Count} coordinates, but names {coordinates}.")
                );
            var members = Vec.Tabulate(set.Count, i => i >= first && i < end ? 1 : 0);
            var lower = members.Map(member => member > 0 ? 0 : double.NegativeInfinity);
            return set.Within(lower, set.Upper).With(LinearRow.EqualTo(members, 1));
        });

    /// <summary>coefficients · ξ ≤ bound.</summary>
    public static Constraint AtMost(Vec coefficients, double bound) => Linear(LinearRow.AtMost(coefficients, bound));

    /// <summary>coefficients · ξ ≥ bound.</summary>
    public static Constraint AtLeast(Vec coefficients, double bound) => AtMost(-1 * coefficients, -bound);

    /// <summary>coefficients · ξ = value.</summary>
    public static Constraint EqualTo(Vec coefficients, double value) => Linear(LinearRow.EqualTo(coefficients, value));

    /// <summary>
    /// The penalty weight · Σ |ξ_i|. It is added to a minimised objective and taken from a maximised one.
    /// </summary>
    public static Constraint L1(double weight) => new(set => L1(set.Penalty.Map(_ => weight)).restrict(set));

    /// <summary>
    /// The penalty Σ weights_i · |ξ_i|. A weight of zero leaves a coordinate, such as an intercept, free.
    /// </summary>
    public static Constraint L1(Vec weights) =>
        new(set =>
            from _ in Fits(set, "The L1 penalty", weights)
            from __ in Failure.Require(
                (weights.IsFinite && weights.All(weight => weight >= 0), "L1 weights must be finite and not negative.")
            )
            select set with
            {
                Penalty = set.Penalty + weights,
            }
        );

    /// <summary>Both this and another.</summary>
    public Constraint And(Constraint other) => new(set => restrict(set).Bind(other.restrict));

    /// <summary>The nearest allowed point, by Euclidean distance. A penalty plays no part in it.</summary>
    public Fin<Vec> Project(Vec point) => In(point.Count).Map(set => set.Project(point));

    internal Fin<FeasibleSet> In(int dimension) =>
        from set in restrict(FeasibleSet.Everything(dimension))
        let empty = Enumerable.Range(0, dimension).FirstOrDefault(i => !set.HasRoomIn(i), -1)
        from _ in Failure.Require((empty < 0, Invariant($"No value of coordinate {empty} lies within its bounds.")))
        select set;

    private static Constraint Linear(LinearRow row) =>
        new(set =>
            from _ in Fits(set, "A linear constraint", row.Coefficients)
            from __ in Failure.Require(
                (row.Coefficients.IsFinite && double.IsFinite(row.Bound), "A linear constraint must be finite.")
            )
            select set.With(row)
        );

    private static Fin<Unit> Fits(FeasibleSet set, string name, Vec entries) =>
        Failure.Require(
            (entries.Count == set.Count, Invariant($"{name} has {entries.Count} entries, but ξ has {set.Count}.")),
            (!entries.Any(double.IsNaN), $"{name} has an entry that is not a number.")
        );
}

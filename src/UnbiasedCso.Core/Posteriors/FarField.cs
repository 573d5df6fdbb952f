using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// The behaviour of a density far from its bulk: the directions in which it has heavy tails, or is improper.
/// </summary>
/// <param name="Warp">The change of variables that the heavy tails need.</param>
/// <param name="Reasons">A warning for each direction in which the density levels off.</param>
internal sealed record FarField(Warp Warp, ImmutableArray<Reason> Reasons)
{
    // Above this many unknowns, the search for a dependence among the gradients costs more than the pilot.
    private const int MostUnknowns = 400;
    private const int MostNamed = 6;

    // Gradients that are linearly dependent to this tolerance are checked along a ray. The direction of such a
    // dependence is accurate out to the second distance.
    private const double Dependent = 1e-9;
    private const double ReachOfDependence = 1e7;

    /// <summary>
    /// Follows rays in both directions along each axis, and along each chain's displacement from the start.
    /// </summary>
    public static Fin<FarField> Probe(Phase centre, Vec scales, IEnumerable<Vec> journeys, Func<int, string> name)
    {
        Vec Axis(int i, double sign) => Vec.Tabulate(scales.Count, j => j == i ? sign * scales[i] : 0);
        var axes = (
            from i in Enumerable.Range(0, scales.Count)
            from sign in new[] { 1.0, -1 }
            select (Index: i, Sign: sign, Decay: Ray.Follow(centre, Axis(i, sign)))
        ).ToArray();
        var improper = axes.Where(ray => ray.Decay >= Decay.Plateau)
            .Select(ray => (Way: Axis(ray.Index, ray.Sign), ray.Decay))
            .Concat(
                journeys.Select(way => (Way: way, Decay: Ray.Follow(centre, way))).Where(ray => ray.Decay == Decay.None)
            )
            .ToArray();
        if (improper.Where(ray => ray.Decay == Decay.None).Select(ray => (Vec?)ray.Way).FirstOrDefault() is { } endless)
            return NoIntegral($"The density does not fall {Along(endless, name)}");

        var heavy = axes.Where(ray => ray.Decay == Decay.Heavy).Select(ray => ray.Index).ToHashSet();
        return new FarField(
            new(centre.X, Vec.Tabulate(scales.Count, i => heavy.Contains(i) && improper.Length == 0 ? scales[i] : 0)),
            [
                .. improper
                    .Take(MostNamed)
                    .Select(ray => new Reason(
                        ReasonKind.Improper,
                        $"The density is improper: it levels off {Along(ray.Way, name)}, so it has no finite integral. "
                            + "Add a proper prior."
                    )),
            ]
        );
    }

    /// <summary>
    /// Fails if the density is constant along some linear combination of the unknowns. All gradients are orthogonal to
    /// such a direction, so it shows as a linear dependence among their coordinates, which a ray then confirms.
    /// </summary>
    public static Fin<Unit> RequireIdentified(Phase start, IEnumerable<Phase> around, Func<int, string> name)
    {
        var count = start.X.Count;
        Vec[] gradients = count > MostUnknowns ? [] : [.. around.Take(count + 3).Select(at => at.Gradient)];
        if (gradients.Length == 0)
            return Unit.Default;
        var sizes = VecAlgebra.RootMeanSquare(gradients).Map(size => size > 0 ? size : 1);
        Vec[] rows =
        [
            .. gradients.Select(gradient => gradient.Over(sizes)).Select(row => row / Math.Max(row.Norm(), 1e-300)),
        ];

        // A QR decomposition of the gradients. Entry j holds column j of the triangular factor R.
        var (basis, factor) = (new OrthonormalBasis(), new Vec[count]);
        for (var j = 0; j < count; j++)
        {
            var (coefficients, residual) = basis.Project(Vec.Tabulate(rows.Length, i => rows[i][j]));
            (basis, factor[j]) = (basis.WithResidual(residual, 0), [.. coefficients, residual.Norm()]);
        }
        var column = Array.FindIndex(factor, own => own[^1] < Dependent);
        if (column < 0)
            return Unit.Default;

        var weights = new double[count];
        weights[column] = 1;
        for (var i = column - 1; i >= 0; i--)
        {
            var weight = -Enumerable.Range(i + 1, column - i).Sum(j => factor[j][i] * weights[j]) / factor[i][i];
            weights[i] = Math.Abs(weight) > Dependent ? weight : 0;
        }
        var way = Vec.Own(weights).Over(sizes);
        way /= way.Norm();
        bool IsLevel(Vec direction) => Ray.Follow(start, direction, ReachOfDependence) == Decay.None;
        return IsLevel(way) && IsLevel(-1 * way)
            ? NoIntegral($"The unknowns are not identified: the density does not change {Along(way, name)}")
            : Unit.Default;
    }

    public static Failure NoIntegral(string evidence) =>
        Failure.Invalid($"{evidence}, so it has no finite integral. Add a proper prior, or remove an unknown.");

    /// <summary>Describes a direction in words, such as "as b grows" or "as a moves by 1, b moves by -1".</summary>
    public static string Along(Vec direction, Func<int, string> name)
    {
        var largest = direction.Max(Math.Abs);
        (int Index, double Item)[] parts =
        [
            .. direction
                .Index()
                .Where(part => Math.Abs(part.Item) > 1e-4 * largest)
                .OrderByDescending(part => Math.Abs(part.Item)),
        ];
        if (parts is [var only])
            return $"as {name(only.Index)} {(only.Item > 0 ? "grows" : "falls")}";
        var named = parts
            .Take(MostNamed)
            .OrderBy(part => part.Index)
            .Select(part => Invariant($"{name(part.Index)} moves by {part.Item / largest:G3}"));
        var more = parts.Length > MostNamed ? Invariant($", and {parts.Length - MostNamed} others move too") : "";
        return $"as {string.Join(", ", named)}{more}";
    }
}

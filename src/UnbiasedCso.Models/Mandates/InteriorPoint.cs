namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Mehrotra's predictor–corrector interior point method. A variable whose upper bound is zero stays at zero.
/// </summary>
internal static class InteriorPoint
{
    // Most programmes take about 20 steps. A conflict among a thousand rows can take several times as many.
    private const int MostSteps = 300;
    private const double Narrowest = 1e-12,
        Complementary = 1e-16,
        Feasible = 1e-10;

    /// <summary>The minimiser, and the rows' multipliers.</summary>
    public static (Vec X, Vec Multipliers) Solve(BoxProgramme programme, StopSignal? stop = null)
    {
        var isFree = programme.Widths.Select(width => width > Narrowest).ToArray();
        Vec Each(Func<int, double> value) => Vec.Tabulate(isFree.Length, i => isFree[i] ? value(i) : 0);
        var x = Each(i => Math.Min(programme.Widths[i] / 2, 1.0 / programme.Assets));
        var room = Each(i => programme.Widths[i] - x[i]);
        var point = new Point(
            x,
            room,
            Each(i => 1 / x[i] + Math.Abs(programme.Costs[i])),
            Each(i => 1 / room[i]),
            Vec.Zeros(programme.Rows.Length)
        );
        var pairs = 2 * isFree.Count(free => free);

        for (var step = 0; step < MostSteps && point.Gap > Complementary * pairs; step++)
        {
            stop?.ThrowIfCancelled();
            var at = point;
            var newton = Newton(programme, at, Each);
            var predictor = newton(Each(_ => 0), Each(_ => 0));
            var centre = Math.Pow(at.Plus(at.Reach(predictor), predictor).Gap / at.Gap, 2) * at.Gap / pairs;
            var corrector = newton(
                Each(i => centre - predictor.X[i] * predictor.Floor[i]),
                Each(i => centre - predictor.Room[i] * predictor.Ceiling[i])
            );

            // After a short predictor the second-order term misleads, and a plain step towards the centre is safer.
            var move =
                at.Reach(corrector) > 0.3
                    ? corrector
                    : newton(Each(_ => 0.5 * at.Gap / pairs), Each(_ => 0.5 * at.Gap / pairs));
            var next = at.Plus(0.99 * at.Reach(move), move);

            // Near the end, rounding can undo what a step gains.
            if (
                !(
                    programme.Residuals(next.X).Max(Math.Abs)
                    <= Math.Max(Feasible, programme.Residuals(at.X).Max(Math.Abs))
                )
            )
                break;
            point = next;
        }

        return (point.X, point.Multipliers);
    }

    /// <summary>
    /// Returns the Newton step that drives each complementarity product (a distance to a bound times its multiplier) to
    /// a target.
    /// </summary>
    private static Func<Vec, Vec, Point> Newton(BoxProgramme programme, Point at, Func<Func<int, double>, Vec> each)
    {
        var solve = programme.Newton(each(i => 1 / (at.Floor[i] / at.X[i] + at.Ceiling[i] / at.Room[i])));
        var slope = programme.Gradient(at.X) + programme.Transposed(at.Multipliers);
        var residuals = programme.Residuals(at.X);
        return (below, above) =>
        {
            var (x, multipliers) = solve(each(i => below[i] / at.X[i] - above[i] / at.Room[i] - slope[i]), residuals);
            return new(
                x,
                -1 * x,
                each(i => (below[i] - at.Floor[i] * x[i]) / at.X[i] - at.Floor[i]),
                each(i => (above[i] + at.Ceiling[i] * x[i]) / at.Room[i] - at.Ceiling[i]),
                multipliers
            );
        };
    }

    /// <summary>
    /// A primal–dual point: the variables, their distances to their upper bounds, and the multipliers of the lower
    /// bounds, the upper bounds and the rows.
    /// </summary>
    private sealed record Point(Vec X, Vec Room, Vec Floor, Vec Ceiling, Vec Multipliers)
    {
        public double Gap => X.Dot(Floor) + Room.Dot(Ceiling);

        public Point Plus(double length, Point step) =>
            new(
                X + length * step.X,
                Room + length * step.Room,
                Floor + length * step.Floor,
                Ceiling + length * step.Ceiling,
                Multipliers + length * step.Multipliers
            );

        /// <summary>
        /// The largest fraction of a step, at most 1, that keeps all distances and their multipliers positive.
        /// </summary>
        public double Reach(Point step)
        {
            static double Until(Vec value, Vec change) =>
                Vec.Tabulate(value.Count, i => change[i] < 0 ? Math.Min(1, -value[i] / change[i]) : 1).Min();
            return new[]
            {
                Until(X, step.X),
                Until(Room, step.Room),
                Until(Floor, step.Floor),
                Until(Ceiling, step.Ceiling),
            }.Min();
        }
    }
}

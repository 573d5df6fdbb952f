namespace UnbiasedCso.Core.Approximation;

/// <summary>How much F rises from one point to another, on fresh draws and common random numbers.</summary>
/// <param name="Rise">The estimate. It is infinite if the draws fail at the second point.</param>
/// <param name="Error">Its standard error.</param>
/// <param name="Spread">The standard deviation of one draw of f at the first point, if values are used.</param>
internal sealed record ValueChange(double Rise, double Error, double? Spread)
{
    // A wrong decision costs one epoch, so a one-sided test at 2.5% is strict enough.
    private const double Significance = 2;

    // More draws than this would hold too long a chain of Z in memory.
    private const int MostDraws = 1 << 18;

    private const double BreachWeight = 3;

    // This many draws detect a jump that one draw in a thousand crosses. A draw takes five evaluations, so limiting
    // them to JumpShare of the draws that the budget allows limits the cost to a quarter of the budget.
    private const int DrawsForJumps = 16_384;
    private const double JumpShare = 0.05;

    public double Margin => Significance * Error;

    /// <summary>The margin for one of many comparisons. It is doubled against false alarms.</summary>
    public double StrictMargin => 2 * Margin;

    public bool IsLower => Rise + Margin < 0;

    public bool IsClearlyLower => Rise + StrictMargin < 0;

    public bool IsHigher => Rise - Margin > 0;

    /// <summary>Whether F falls by significantly more than an amount.</summary>
    public bool Gains(double amount) => -Rise - Margin > amount;

    /// <summary>
    /// Estimates the change in F, including its L1 penalty. With limits, it is the change in the Lagrangian plus a
    /// penalty on violating them. That penalty outweighs the multipliers, so a step cannot gain by violating a limit.
    /// </summary>
    public static ValueChange Between(DrawSource source, SolverState state, Vec from, Vec to, long draws)
    {
        var bounds = source.Solver.Bounds;
        Vec Statistic(CommonDraw draw)
        {
            if (!state.UsesValues && bounds.Count == 0)
                return [Integral(draw, from, to), 0];
            Linearisation before = new(from, draw.Estimates(from)),
                after = new(to, draw.Estimates(to));
            var value = draw.Lagrangian(before.Entries)[^1];
            return
            [
                state.UsesValues ? draw.Lagrangian(after.Entries)[^1] - value : Integral(draw, from, to),
                value,
                .. bounds.SelectMany((bound, j) => (double[])[before.Value(1 + j) - bound, after.Value(1 + j) - bound]),
            ];
        }

        var sample = source.Take(state, Math.Clamp(draws, 2 * Schedule.PilotDraws, MostDraws), Statistic);
        if (!sample.IsUsable)
            return new(double.PositiveInfinity, 0, null);
        var (mean, errors) = (sample.Mean, sample.StandardError);
        double Violation(int entry) => Math.Max(0, mean[entry] - Significance * errors[entry]);
        var breach = state
            .Multipliers.Select((multiplier, j) => multiplier * (Violation(3 + 2 * j) - Violation(2 + 2 * j)))
            .Sum();
        return new(
            mean[0] + state.Set.PenaltyAt(to) - state.Set.PenaltyAt(from) + BreachWeight * breach,
            errors[0] + 1e-14 * Math.Abs(mean[1]),
            state.UsesValues ? errors[1] * Math.Sqrt(sample.Count) : null
        );
    }

    /// <summary>
    /// Whether differences of f's values disagree with the integral of its gradient, across the trust region in a
    /// random direction. They do if a derivative was lost, or if f jumps.
    /// </summary>
    public static bool ContradictsGradient(DrawSource source, SolverState state)
    {
        var model = source.Model(state);
        var region = state.Region with { Radius = Math.Clamp(state.Region.Radius, 1e-3, 1) };
        var offset = 0.5 * region.Along(region.Widths.Times(source.Normals(state.Parameter.Count)));
        var (from, to) = (model.Feasible(state.Parameter - offset), model.Feasible(state.Parameter + offset));
        Vec Statistic(CommonDraw draw)
        {
            var (first, middle, last) = (draw.Value(from), draw.Value(state.Parameter), draw.Value(to));
            return
            [
                last - first - Integral(draw, from, to),
                Math.Abs(last - middle) + Math.Abs(middle - first),
                Math.Abs(middle),
            ];
        }

        // A gap below a thousandth of the differences is harmless, and so is one that rounding explains.
        (double Score, bool IsRuledOut) Gap(long draws)
        {
            var sample = source.Take(state, draws, Statistic);
            if (!sample.IsUsable)
                return (0, true);
            var (gap, error) = (Math.Abs(sample.Mean[0]), sample.StandardError[0]);
            var harmless = 1e-3 * sample.Mean[1] + 1e-12 * sample.Mean[2];
            return (gap > harmless ? (gap - harmless) / error : 0, gap + Schedule.Critical(1) * error <= 10 * harmless);
        }

        // If values and gradient agree draw by draw, a small sample shows it. A suspected mismatch is retested on
        // samples that grow fourfold, so a false alarm usually ends before the largest one.
        var least = state.HasEnded ? Math.Max(Schedule.FirstDraws, state.Cursor.Draws / 64) : 0;
        var draws = (long)Schedule.PilotDraws;
        if (state.HasEnded && source.Solver.Objective.MayJump)
        {
            var affordable = source.Solver.BudgetFor(state) / source.CostPerDraw * JumpShare;
            draws = least = Math.Max(least, (long)Math.Min(DrawsForJumps, affordable));
        }
        for (; draws < Math.Max(Schedule.FewestDraws, 2 * least); draws = Math.Max(4 * draws, least))
            if (Gap(draws) is var (score, isRuledOut) && score <= Significance && (isRuledOut || draws >= least))
                return false;
        return Gap(draws).Score > 1.5 * Schedule.Critical(1);
    }

    /// <summary>
    /// An unbiased estimate of the gradient's integral along a segment, from two mirrored points on it.
    /// </summary>
    private static double Integral(CommonDraw draw, Vec from, Vec to)
    {
        var offset = Draw.Uniform.Run(draw.Spare()) / 2 * (to - from);
        return 0.5 * (draw.Gradient(from + offset) + draw.Gradient(to - offset)).Dot(to - from);
    }
}

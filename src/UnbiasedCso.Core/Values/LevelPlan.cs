namespace UnbiasedCso.Core.Values;

/// <summary>One term of a multilevel sum: a multiple of the mean of a quantity at a level.</summary>
internal readonly record struct Term(int Level, Quantity Quantity, double Weight);

/// <summary>
/// The sum P_bottom + Δ_{bottom+1} + … + Δ_top + Δ_top, with a sample of its own for each level (Giles). The last
/// increment counts twice, which is Richardson extrapolation.
/// </summary>
internal sealed record LevelPlan(int Bottom, int Top)
{
    // The assumed cost of drawing Z and evaluating f, in units of one inner draw.
    private const double OuterCost = 4;

    // A small sample may miss rare nonzero increments altogether, so every level gets at least this share of the work.
    private const double LeastShare = 1.0 / 16;

    public IEnumerable<Term> Terms =>
        Bottom == Top
            ? [new(Top, Quantity.Extrapolated, 1)]
            : Enumerable
                .Range(Bottom, Top - Bottom + 1)
                .Select(level => new Term(
                    level,
                    level == Bottom ? Quantity.Whole : Quantity.Increment,
                    level == Top ? 2 : 1
                ));

    /// <summary>
    /// Among the plans with this top level, the one that needs the least further work to reach a standard error. If f
    /// jumps, the increments are nearly as noisy as f itself, and the best plan is then a single level.
    /// </summary>
    public static LevelPlan Cheapest(IReadOnlyList<LevelSample> levels, int top, double error) =>
        Enumerable
            .Range(0, top + 1)
            .Select(bottom => new LevelPlan(bottom, top))
            .MinBy(plan =>
                plan.Missing(levels, plan.WorkFor(levels, error)).Sum(more => more.Value * CostAt(levels, more.Key))
            )!;

    public static double CostAt(IReadOnlyList<LevelSample> levels, int level) =>
        Nearest(levels, level) is var known
            ? OuterCost + Math.ScaleB((double)levels[known].Cost / levels[known].Count, level - known)
            : 0;

    public double Mean(IReadOnlyList<LevelSample> levels) =>
        Terms.Sum(term => term.Weight * levels[term.Level].Mean(term.Quantity));

    /// <summary>The variance of the sum, if the draws of Z are independent.</summary>
    public double Variance(IReadOnlyList<LevelSample> levels) =>
        Terms.Sum(term => Math.Pow(term.Weight * levels[term.Level].Error(term.Quantity), 2));

    /// <summary>The share of that variance that comes from the most outlying draw.</summary>
    public double Dominance(IReadOnlyList<LevelSample> levels) =>
        Math.Pow(Terms.Max(term => term.Weight * levels[term.Level].LargestEffect(term.Quantity)), 2)
        / Variance(levels);

    /// <summary>The work in the samples that the sum uses.</summary>
    public double WorkDone(IReadOnlyList<LevelSample> levels) =>
        Terms.Sum(term => CountAt(levels, term.Level) * CostAt(levels, term.Level));

    /// <summary>
    /// The total work needed for a standard error, if it is allocated to levels in proportion to √(variance · cost).
    /// </summary>
    public double WorkFor(IReadOnlyList<LevelSample> levels, double error) =>
        Terms.Sum(term => Need(levels, term)) is > 0 and var need ? Math.Pow(need / error, 2) : 0;

    /// <summary>The further draws that each level needs if this total work is allocated among the levels.</summary>
    public Dictionary<int, double> Missing(IReadOnlyList<LevelSample> levels, double work)
    {
        var total = Terms.Sum(term => Need(levels, term));
        double Share(Term term) =>
            Math.Max(
                total > 0 ? Need(levels, term) / total
                    : term.Level == Bottom ? 1
                    : 0,
                LeastShare
            );
        return Terms.ToDictionary(
            term => term.Level,
            term => Math.Max(0, work * Share(term) / CostAt(levels, term.Level) - CountAt(levels, term.Level))
        );
    }

    private static long CountAt(IReadOnlyList<LevelSample> levels, int level) =>
        level < levels.Count ? levels[level].Count : 0;

    /// <summary>
    /// The deepest level, up to this one, that has draws. Its statistics stand in for those of a level without any.
    /// </summary>
    private static int Nearest(IReadOnlyList<LevelSample> levels, int level) =>
        CountAt(levels, level) > 0 ? level : Nearest(levels, level - 1);

    private static double Need(IReadOnlyList<LevelSample> levels, Term term) =>
        term.Weight
        * Math.Sqrt(levels[Nearest(levels, term.Level)].Variance(term.Quantity) * CostAt(levels, term.Level));
}

namespace UnbiasedCso.Verification;

/// <summary>The measured moments and cost of the increment Δ_l at one level.</summary>
/// <param name="Mean">E[Δ_l].</param>
/// <param name="MeanError">Its standard error.</param>
/// <param name="SecondMoment">E[|Δ_l|²].</param>
/// <param name="SecondMomentError">Its standard error.</param>
/// <param name="Cost">The mean cost of running to this level.</param>
public sealed record LevelStatistics(
    Vec Mean,
    Vec MeanError,
    double SecondMoment,
    double SecondMomentError,
    double Cost
);

/// <summary>
/// The rate r of a quantity that decays as 2^(−r l) with the level l, and its standard error. The rate is infinite if
/// the quantity reaches zero.
/// </summary>
public readonly record struct DecayRate(double Value, double Error);

/// <summary>
/// How a scheme's increments behave as the level rises. Rates are fitted on the upper half of the levels.
/// </summary>
public sealed record LevelProfile(ImmutableArray<LevelStatistics> Levels, CheckOptions Options)
{
    /// <summary>
    /// The decay rate of the level means. It is unreliable if those means are small beside their standard errors.
    /// </summary>
    public DecayRate MeanRate => Fit(l => MeanTest.Norm(Levels[l].Mean), l => MeanTest.Norm(Levels[l].MeanError));

    /// <summary>The decay rate of the increments' second moments.</summary>
    public DecayRate SecondMomentRate => Fit(l => Levels[l].SecondMoment, l => Levels[l].SecondMomentError);

    /// <summary>The decay rate of the cost. It is about −1, since the cost usually doubles at each level.</summary>
    public DecayRate CostRate => Fit(l => Levels[l].Cost, _ => 0);

    /// <summary>
    /// An estimate of the bias from stopping at the last level. It is minus the sum of the later level means, which are
    /// extrapolated geometrically from the last one, at a decay rate of at least ½.
    /// </summary>
    public Vec TruncationBias => Levels[^1].Mean / (1 - Math.Pow(2, Math.Max(MeanRate.Value, 0.5)));

    /// <summary>The law on these levels that minimises variance times cost: P(l) ∝ √(E[|Δ_l|²] / cost).</summary>
    public Vec BestLaw
    {
        get
        {
            Vec weights = [.. Levels.Select(level => Math.Sqrt(level.SecondMoment / level.Cost))];
            return weights / weights.Sum();
        }
    }

    /// <summary>
    /// The decay rate of <see cref="BestLaw"/>. Unless it exceeds the rate at which the cost grows, no level law makes
    /// both the variance and the expected cost finite.
    /// </summary>
    public double BestRate => (SecondMomentRate.Value - CostRate.Value) / 2;

    /// <summary>Measures levels 0 to <paramref name="last"/>, each on replicates of its own.</summary>
    public static Fin<LevelProfile> Measure<TX>(
        ILevelScheme scheme,
        Target<TX> target,
        int last,
        CheckOptions options
    ) =>
        from _ in Failure.Require(
            (last is >= 4 and <= 30, Invariant($"A profile needs a last level between 4 and 30, not {last}."))
        )
        from levels in Enumerable
            .Range(0, last + 1)
            .Select(level => MeasureLevel(scheme, target, level, options))
            .AllOrFirstFailure()
        select new LevelProfile(levels, options);

    /// <summary>
    /// Checks that the level means add up to the true value. The levels beyond the last may contribute up to three
    /// times its mean.
    /// </summary>
    public CheckResult Telescopes(Vec truth)
    {
        var z = Options.Quantile(2 * truth.Count);
        var last = Levels[^1];
        var miss = Levels.Aggregate(-1 * truth, (sum, level) => sum + level.Mean);
        var allowed = Vec.Tabulate(truth.Count, i =>
            z * Math.Sqrt(Levels.Sum(level => Math.Pow(level.MeanError[i], 2)))
            + 3 * (Math.Abs(last.Mean[i]) + z * last.MeanError[i])
        );
        var verdict =
            miss.Where((entry, i) => Math.Abs(entry) > allowed[i] + 1e-12).Any() ? Verdict.Fail
            : allowed.Max() <= 2 * Options.Resolution * MeanTest.Norm(truth) ? Verdict.Pass
            : Verdict.Inconclusive;
        var detail =
            Invariant($"levels 0 to {Levels.Length - 1} miss by {miss.Max(Math.Abs):G2} ({allowed.Max():G2} ")
            + Invariant($"allowed); second moments fall as 2^(-{SecondMomentRate.Value:0.00} l)");
        return Options.Result("telescopes", verdict, detail) with { Bias = miss, DetectableBias = allowed };
    }

    /// <summary>
    /// Checks that Σ E[|Δ_l|²] / P(l) converges, assuming that the measured rate continues at deeper levels.
    /// </summary>
    public CheckResult FiniteVariance(LevelLaw law) => Converges("finite variance", law, SecondMomentRate, -1);

    /// <summary>
    /// Checks that Σ P(l) · cost(l) converges, assuming that the measured rate continues at deeper levels.
    /// </summary>
    public CheckResult FiniteCost(LevelLaw law) => Converges("finite cost", law, CostRate, 1);

    private static Fin<LevelStatistics> MeasureLevel<TX>(
        ILevelScheme scheme,
        Target<TX> target,
        int level,
        CheckOptions options
    ) =>
        from all in options.Run(
            scheme
                .Run(target, level, level)
                .Select(run =>
                    run.Map(one => new Estimate([.. one.Values[0], one.Values[0].Dot(one.Values[0])], one.Cost))
                ),
            stream: 2 + level
        )
        let mean = all.Moments.Mean
        let error = all.Moments.StandardError
        select new LevelStatistics(
            Vec.Of(mean.Span[..^1]),
            Vec.Of(error.Span[..^1]),
            mean[^1],
            error[^1],
            all.MeanCost
        );

    /// <summary>
    /// Tests a series whose terms are the measured quantity times P(l) to a power. It passes if the terms decay
    /// significantly, and fails if they grow significantly.
    /// </summary>
    private CheckResult Converges(string check, LevelLaw law, DecayRate measured, int power)
    {
        if (law.MaxLevel is { } last)
            return Options.Result(check, Verdict.Pass, Invariant($"by truncation at level {last}"));
        var rate = measured.Value + power * Fit(law.Probability, _ => 0).Value;

        // The small fixed part allows for a rate that has not quite settled at the levels measured.
        var margin = Options.Quantile(1) * measured.Error + 0.05;
        var verdict =
            rate > margin ? Verdict.Pass
            : rate < -margin ? Verdict.Fail
            : Verdict.Inconclusive;
        return Options.Result(
            check,
            verdict,
            Invariant($"the terms of its series scale as 2^(r l), with r = {-rate:0.00} ± {margin:0.00}")
        );
    }

    /// <summary>Fits a decay rate, by least-squares regression of log₂ of a quantity on the level.</summary>
    private DecayRate Fit(Func<int, double> value, Func<int, double> error)
    {
        var levels = Enumerable.Range(Levels.Length / 2, Levels.Length - Levels.Length / 2).ToArray();

        // Increments that are zero but for rounding have no rate to fit.
        if (levels.Any(l => value(l) <= 1e-24 * value(0)))
            return new(double.PositiveInfinity, 0);
        var centre = levels.Average();
        var spread = levels.Sum(l => (l - centre) * (l - centre));
        return new(
            -levels.Sum(l => (l - centre) * Math.Log2(value(l))) / spread,
            Math.Sqrt(levels.Sum(l => Math.Pow((l - centre) * error(l) / value(l), 2))) / spread / Math.Log(2)
        );
    }
}

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Two lagged chains that meet give an unbiased mean (Jacob, O'Leary and Atchadé). Independent copies of it serve as
/// the exact draws of the antithetic scheme (Wang and Wang).
/// </summary>
/// <param name="Plan">The lag, burn-in and length of each pair of chains.</param>
/// <param name="Base">The number of pairs at level 0.</param>
public sealed record CoupledScheme(CouplingPlan Plan, int Base = 1) : ILevelScheme
{
    /// <inheritdoc/>
    public string Name => "coupled";

    /// <inheritdoc/>
    public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
        Run(target, first, last, Ladder.Antithetic);

    /// <summary>
    /// Runs one pair of chains for each target, on that target's own stream, and returns Φ of each pair's mean. The
    /// targets must share a law. The pairs run side by side if the law has <see cref="InnerLaw{TX}.Lanes"/>.
    /// </summary>
    public IReadOnlyList<Fin<Estimate>> Pairs<TX>(IReadOnlyList<(Target<TX> Target, Rng Rng)> runs)
    {
        if (runs.Count == 0)
            return [];
        if (!Validate(runs[0].Target.Law).TryGet(out _, out var refusal))
            return [.. runs.Select(_ => (Fin<Estimate>)refusal)];
        AveragedPair<TX>[] pairs = [.. runs.Select(run => new AveragedPair<TX>(Plan, new(run.Target, run.Rng)))];
        ChainPair<TX>.Run(runs[0].Target.Law, pairs);
        static Fin<Estimate> Mean(AveragedPair<TX> pair)
        {
            using var tally = pair.Tally;
            return tally.Phi(tally.TakeBlock()).Map(value => new Estimate(value, tally.Cost));
        }
        return Array.ConvertAll(pairs, Mean);
    }

    internal Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last, Ladder.Difference difference) =>
        Rand.Return(Validate(target.Law))
            .Then(valid => Ladder.Climb(target, (Base, first, last), difference, (tally, _, pairs) =>
                {
                    for (long i = 0; i < pairs && tally.Failure is null; i++)
                        new AveragedPair<TX>(Plan, tally).Run(target.Law);
                }));

    private Fin<Unit> Validate<TX>(InnerLaw<TX> law) =>
        law is { Kernel: not null, Coupled: not null }
            ? Plan.Validate()
            : Ladder.Lack(Name, "a kernel and its coupling");

    /// <summary>Adds h(X_t) for burn-in ≤ t ≤ length, and v_t (h(X_t) − h(Y_{t−lag})) until the chains meet.</summary>
    private sealed class AveragedPair<TX>(CouplingPlan plan, Tally<TX> tally) : ChainPair<TX>(tally.Rng)
    {
        private int time;
        private long cost = 2;

        public Tally<TX> Tally => tally;

        public override Moving Next()
        {
            var moving = At(time++);
            cost +=
                moving == Moving.Both ? 2
                : moving == Moving.First ? 1
                : 0;
            if (moving == Moving.Neither)
                tally.Charge(cost, Rng);
            return moving;
        }

        private Moving At(int t)
        {
            if (t >= plan.BurnIn && t <= plan.Length)
                tally.Add(First);
            if (tally.Failure is not null || (HasMet && t >= plan.Length))
                return Moving.Neither;
            if (HasMet || t < plan.Lag)
                return Moving.First;
            if (t >= plan.BurnIn + plan.Lag)
            {
                tally.AddWeighted(First, plan.CorrectionWeight(t));
                tally.AddWeighted(Second, -plan.CorrectionWeight(t));
            }
            if (t - plan.Lag == plan.MaxMeetingTime)
                tally.Failure ??= CouplingPlan.NotMet(plan.MaxMeetingTime);
            return tally.Failure is null ? Moving.Both : Moving.Neither;
        }
    }
}

namespace UnbiasedCso.Verification;

/// <summary>
/// Checks of kernels and couplings. They compare the joint law of some features of a state, in shape, tails and
/// dependence, and a failure says where it differs.
/// </summary>
public static class KernelChecks
{
    /// <summary>
    /// Checks invariance: exact draws from the target must keep their law after a step of the kernel. Pass
    /// <c>kernel.Times(n)</c> to detect a slow drift.
    /// </summary>
    public static CheckResult Invariant<TX>(
        Kernel<TX> kernel,
        Rand<TX> exact,
        Func<TX, Vec> features,
        CheckOptions options
    ) =>
        LawComparison.Run(
            "kernel invariance",
            from before in exact
            from after in kernel.StepFrom(before)
            select new[] { (features(after.State), features(before)) },
            count => count,
            (_, i, _) => Feature(i),
            options
        );

    /// <summary>
    /// Checks reversibility: at stationarity, the states before and after a step must be exchangeable. Metropolis moves
    /// are reversible, but a Gibbs sweep need not be.
    /// </summary>
    public static CheckResult Reversible<TX>(
        Kernel<TX> kernel,
        Rand<TX> exact,
        Func<TX, Vec> features,
        CheckOptions options
    ) =>
        LawComparison.Run(
            "reversibility",
            from before in exact
            from after in kernel.StepFrom(before)
            let x = features(before)
            let y = features(after.State)
            select new (Vec, Vec)[] { ([.. y, .. x], [.. x, .. y]) },
            count => count / 2,
            (_, i, count) => i < count / 2 ? Feature(i) : $"{Feature(i - count / 2)} at the other end of the step",
            options
        );

    /// <summary>
    /// Checks a coupling's marginals: from two independent starts, each chain's coupled step must have the same law as
    /// a step of the plain kernel.
    /// </summary>
    public static CheckResult Marginals<TX>(
        CoupledKernel<TX> coupled,
        Kernel<TX> kernel,
        Rand<TX> start,
        Func<TX, Vec> features,
        CheckOptions options
    ) =>
        LawComparison.Run(
            "coupling marginals",
            from starts in start.Repeat(2)
            from pair in Step(coupled, starts[0], starts[1])
            from first in kernel.StepFrom(starts[0])
            from second in kernel.StepFrom(starts[1])
            select new[]
            {
                Steps(features, starts[0], pair.First, first.State),
                Steps(features, starts[1], pair.Second, second.State),
            },
            count => count / 2,
            (side, i, count) =>
                (side == 0 ? "the first chain's " : "the second chain's ")
                + (i < count / 2 ? Feature(i) : $"change in {Feature(i - count / 2)}"),
            options
        );

    /// <summary>
    /// Checks that a coupling is faithful: equal chains must stay equal, and chains that it reports as met must be
    /// equal.
    /// </summary>
    public static CheckResult Faithful<TX>(
        CoupledKernel<TX> coupled,
        Rand<TX> start,
        Func<TX, Vec> features,
        CheckOptions options
    )
    {
        const string Check = "coupling faithfulness";
        bool Equal(Pair<TX> pair) => features(pair.First) == features(pair.Second);
        var trial =
            from starts in start.Repeat(2)
            from together in Step(coupled, starts[0], starts[0])
            from apart in Step(coupled, starts[0], starts[1])
            select Fin<Estimate>.Succ(
                new([together.Met && Equal(together) ? 0 : 1, apart.Met && !Equal(apart) ? 1 : 0], 0)
            );
        var faults = options.Run(trial, stream: 0).Match(all => all.Moments.Mean, _ => [1, 1]);
        return new(
            Check,
            faults.Any(share => share > 0) ? Verdict.Fail : Verdict.Pass,
            FormattableString.Invariant(
                $"in {options.Replicates} trials, equal chains separated {faults[0] * options.Replicates:0} times, "
            )
                + FormattableString.Invariant(
                    $"and unequal chains were reported as met {faults[1] * options.Replicates:0} times"
                )
        );
    }

    private static Rand<Pair<TX>> Step<TX>(CoupledKernel<TX> coupled, TX first, TX second) =>
        rng => coupled(first, second, rng);

    internal static string Feature(int index) => FormattableString.Invariant($"feature {index}");

    /// <summary>
    /// The features of two steps from the same start: those of each end point, and their changes from the start.
    /// </summary>
    private static (Vec, Vec) Steps<TX>(Func<TX, Vec> features, TX start, TX one, TX other)
    {
        var origin = features(start);
        Vec Described(Vec end) => [.. end, .. end - origin];
        return (Described(features(one)), Described(features(other)));
    }
}

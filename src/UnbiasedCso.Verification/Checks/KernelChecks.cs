namespace UnbiasedCso.Verification;

/// <summary>
/// Checks of kernels and couplings. Laws are compared through the mean and the square of each feature of a state.
/// </summary>
public static class KernelChecks
{
    /// <summary>
    /// Whether exact draws keep their law when the kernel moves them. Give <c>kernel.Times(n)</c> to see slow drifts.
    /// </summary>
    public static CheckResult Invariant<TX>(
        Kernel<TX> kernel,
        Rand<TX> exact,
        Func<TX, Vec> features,
        CheckOptions options
    ) =>
        MeanTest.Run(
            "kernel invariance",
            from before in exact
            from after in kernel.StepFrom(before)
            select Fin<Vec>.Succ(Compare(features, after.State, before)),
            null,
            options
        );

    /// <summary>
    /// Whether each side of a coupled step, from two draws of the start, has the law of the kernel's own step.
    /// </summary>
    public static CheckResult Marginals<TX>(
        CoupledKernel<TX> coupled,
        Kernel<TX> kernel,
        Rand<TX> start,
        Func<TX, Vec> features,
        CheckOptions options
    ) =>
        MeanTest.Run(
            "coupling marginals",
            from starts in start.Repeat(2)
            from pair in Step(coupled, starts[0], starts[1])
            from first in kernel.StepFrom(starts[0])
            from second in kernel.StepFrom(starts[1])
            select Fin<Vec>.Succ([
                .. Compare(features, pair.First, first.State),
                .. Compare(features, pair.Second, second.State),
            ]),
            null,
            options
        );

    /// <summary>
    /// Whether chains that are together stay together, and chains that are said to have met are equal.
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
                $"of {options.Replicates} trials, {faults[0] * options.Replicates:0} parted and "
            ) + FormattableString.Invariant($"{faults[1] * options.Replicates:0} met falsely")
        );
    }

    private static Rand<Pair<TX>> Step<TX>(CoupledKernel<TX> coupled, TX first, TX second) =>
        rng => coupled(first, second, rng);

    private static Vec Compare<TX>(Func<TX, Vec> features, TX one, TX other)
    {
        var a = features(one);
        var b = features(other);
        return [.. a - b, .. a.Zip(b, (x, y) => x * x - y * y)];
    }
}

namespace UnbiasedCso.Verification;

/// <summary>Checks of an estimator's mean and variance.</summary>
public static class EstimatorChecks
{
    /// <summary>Checks that the estimator's mean is the toy problem's exact gradient H.</summary>
    public static CheckResult Unbiased<TZ, TX>(IEstimator estimator, Toy<TZ, TX> toy, CheckOptions options) =>
        Unbiased(estimator, toy.Target, toy.H, options);

    /// <summary>Checks that the estimator's mean on any target equals a value that you know.</summary>
    public static CheckResult Unbiased<TX>(IEstimator estimator, Target<TX> target, Vec truth, CheckOptions options) =>
        Against("unbiased", estimator, target, (truth, []), truth).Run(options).Mean;

    /// <summary>Checks that an estimator's variance is finite, using only the tails of its replicates.</summary>
    public static CheckResult FiniteVariance<TX>(IEstimator estimator, Target<TX> target, CheckOptions options)
    {
        var values = estimator.Estimate(target).Select(result => result.Map(estimate => estimate.Value));
        return new SequentialTest("", values, 1) { TestsMean = false, TestsTails = true }
            .Run(options)
            .Tails;
    }

    /// <summary>
    /// Checks that a truncated estimator's mean is that of its last level, and reports the truncation bias. For the
    /// built-in schemes, that reference is computed from its definition, by enumeration or by plain simulation. For any
    /// other scheme it is the sum of the increments, which checks the weights but not the telescoping. Use
    /// <see cref="LevelProfile"/> to check that.
    /// </summary>
    public static CheckResult MatchesTruncatedTarget<TZ, TX>(
        IEstimator estimator,
        Toy<TZ, TX> toy,
        CheckOptions options
    ) => Truncated(estimator, toy, test => test, options).Mean;

    /// <summary>The mean and the variance, from the same replicates.</summary>
    internal static (CheckResult Mean, CheckResult Tails) Both<TZ, TX>(
        IEstimator estimator,
        Toy<TZ, TX> toy,
        CheckResult? byLevels,
        CheckOptions options
    )
    {
        SequentialTest WithTails(SequentialTest test) => test with { TestsTails = true, ByLevels = byLevels };
        return estimator.IsTruncated
            ? Truncated(estimator, toy, WithTails, options)
            : WithTails(Against("unbiased", estimator, toy.Target, (toy.H, []), toy.H)).Run(options);
    }

    private static (CheckResult Mean, CheckResult Tails) Truncated<TZ, TX>(
        IEstimator estimator,
        Toy<TZ, TX> toy,
        Func<SequentialTest, SequentialTest> adjust,
        CheckOptions options
    )
    {
        const string Check = "truncated target";
        var target = toy.Target;
        var segments = Definitions.Of(estimator);
        var reference =
            !segments.IsEmpty
                ? toy.Enumerate(segments)
                    .Match(exact => Rand.Return(Fin<Vec>.Succ(exact)), () => Definitions.Simulate(segments, target))
            : estimator is Multilevel { Levels.MaxLevel: { } last } multilevel
                ? multilevel
                    .Scheme.Run(target, 0, last)
                    .Select(run => run.Map(increments => increments.Values.Aggregate((a, b) => a + b)))
            : null;
        if (reference is null)
            return (
                options.Result(
                    Check,
                    Verdict.Inconclusive,
                    "the mean of this truncated estimator is not known; "
                        + "check it with Unbiased against a value that you supply"
                ),
                FiniteVariance(estimator, target, options)
            );

        // The reference is far less noisy than the estimator, and far more costly, so it gets fewer replicates.
        var few = options with
        {
            Replicates = Math.Clamp(options.Replicates / 50, Math.Min(options.Replicates, 500), options.Replicates),
        };
        return few.Run(reference.Select(value => value.Map(v => new Estimate(v, 0))), stream: 1)
            .Match(
                aim =>
                {
                    var mean = aim.Moments.Mean;
                    var error = aim.Moments.StandardError;
                    var (result, tails) = adjust(Against(Check, estimator, target, (mean, error), toy.H)).Run(options);
                    var bias = Invariant(
                        $"truncation bias {MeanTest.Norm(mean - toy.H):G3} ± {MeanTest.Norm(error):G1}"
                    );
                    return (result with { Detail = $"{result.Detail}; {bias}" }, tails);
                },
                failure =>
                    (
                        options.Result(Check, Verdict.Fail, failure.Message),
                        options.Result(TailTest.Check, Verdict.Inconclusive, failure.Message)
                    )
            );
    }

    private static SequentialTest Against<TX>(
        string check,
        IEstimator estimator,
        Target<TX> target,
        (Vec Mean, Vec Error) expected,
        Vec truth
    ) =>
        new(
            check,
            estimator
                .Estimate(target)
                .Select(result =>
                    result.Bind<Vec>(estimate =>
                        estimate.Value.Count == truth.Count
                            ? estimate.Value - expected.Mean
                            : Failure.Invalid(
                                Invariant($"The estimate has {estimate.Value.Count} entries, not {truth.Count}.")
                            )
                    )
                ),
            MeanTest.SizeOf(truth)
        )
        {
            SharedError = expected.Error,
        };
}

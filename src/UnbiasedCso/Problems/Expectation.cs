using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>The precision and the budget for estimating means.</summary>
public sealed record ExpectationOptions
{
    /// <summary>The standard error wanted, as a fraction of each quantity's standard deviation.</summary>
    public double Tolerance { get; init; } = 0.03;

    /// <summary>A fixed number of independent replicates, in place of the tolerance.</summary>
    public long? Replicates { get; init; }

    /// <summary>
    /// The limit on work, in draws and kernel steps. No more replicates are started once it is spent.
    /// </summary>
    public long Budget { get; init; } = 50_000_000;

    /// <summary>The lag, burn-in and length of the coupled chains. By default a pilot run chooses them.</summary>
    public CouplingPlan? Plan { get; init; }
}

/// <summary>
/// Unbiased estimates of the means of some quantities, under a law that has exact draws or coupled chains.
/// </summary>
/// <param name="Mean">The mean of each quantity.</param>
/// <param name="StandardError">The standard error of each mean, from independent replicates.</param>
/// <param name="StandardDeviation">Each quantity's own standard deviation under the law.</param>
/// <param name="Replicates">The number of replicates: pairs of chains, or exact draws.</param>
/// <param name="Cost">
/// The number of draws and kernel steps, not counting pilot runs. A coupled step counts as two.
/// </param>
public sealed record Expectation(Vec Mean, Vec StandardError, Vec StandardDeviation, long Replicates, long Cost)
{
    /// <summary>
    /// The warnings, as text: one message for each reason in <see cref="Verdict"/>. Setting them replaces the verdict.
    /// </summary>
    public IReadOnlyList<string> Warnings
    {
        get => Verdict.Warnings;
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the means can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = new();

    /// <summary>Whether every check passed, so that <see cref="Verdict"/> holds no warning.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>
    /// The meeting times of the pilot run that chose the coupling plan, or null if there was no such pilot.
    /// </summary>
    public MeetingTimes? MeetingTimes { get; init; }

    /// <summary>Estimates the means of some quantities, until each standard error is within the tolerance.</summary>
    public static Expectation Of<TX>(
        InnerLaw<TX> law,
        Func<TX, Vec> quantities,
        ExpectationOptions? options = null,
        RunOptions? run = null
    ) =>
        new MeanEstimation<TX>(law, new(quantities, i => Invariant($"quantity {i}")), options ?? new(), run ?? new())
            .Run()
            .Result;

    /// <summary>
    /// Measures how many steps pairs of coupled chains take to meet. The chains begin at the law's start, with a lag
    /// that is longer than most meeting times. These times bound the distance between a chain and its target
    /// distribution at each step.
    /// </summary>
    public static MeetingTimes Meetings<TX>(InnerLaw<TX> law, int pairs = 200, RunOptions? run = null)
    {
        run ??= new();
        var deadline = new Deadline(run);
        var tuning = SharedTuning.From(law, run, deadline);
        var times = new TimedSample(run, deadline).Meetings(
            tuning.ForPairs(law, run.Cancellation),
            pairs,
            run.Rng.Split(Solver.PilotStream)
        );
        var verdict = tuning.Verdict;
        return times with
        {
            Verdict = times.Times.Count < pairs || deadline.HasPassed() ? verdict.And(deadline.Reason) : verdict,
        };
    }
}

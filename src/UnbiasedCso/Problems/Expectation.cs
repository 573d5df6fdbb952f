using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>How precisely a mean is estimated.</summary>
public sealed record ExpectationOptions
{
    /// <summary>The standard error wanted, as a fraction of each quantity's standard deviation.</summary>
    public double Tolerance { get; init; } = 0.03;

    /// <summary>A fixed number of independent replicates, in place of the tolerance.</summary>
    public long? Replicates { get; init; }

    /// <summary>The draws and kernel steps after which no more replicates are begun.</summary>
    public long Budget { get; init; } = 50_000_000;

    /// <summary>The coupled chains' plan. By default a pilot picks it.</summary>
    public CouplingPlan? Plan { get; init; }
}

/// <summary>Unbiased means under a law that has exact draws or coupled chains.</summary>
/// <param name="Mean">The mean of each quantity.</param>
/// <param name="StandardError">Its standard error, from independent replicates.</param>
/// <param name="StandardDeviation">Each quantity's own standard deviation under the law.</param>
/// <param name="Replicates">The pairs of chains, or the exact draws.</param>
/// <param name="Cost">Their draws and kernel steps, the pilots aside. A coupled step counts as two.</param>
public sealed record Expectation(Vec Mean, Vec StandardError, Vec StandardDeviation, long Replicates, long Cost)
{
    /// <summary>The messages of the verdict's reasons. Setting them replaces the verdict.</summary>
    public IReadOnlyList<string> Warnings
    {
        get => Verdict.Warnings;
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the means can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = new();

    /// <summary>Whether the verdict has no reason against the result.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>The meeting times of the pilot that picked the plan, if one did.</summary>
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
    /// The meeting times of pairs from the law's own start, at a lag that covers most of them. They bound how far a
    /// chain is from its target at each step.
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

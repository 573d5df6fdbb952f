using System.Diagnostics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>
/// Draws independent samples, with progress, until they are complete or the time limit has passed. Under a time limit
/// the jobs run in rounds. Each round's size is fixed in advance and all its jobs are awaited: slow draws are
/// distributed differently from quick ones, so dropping them would bias the mean.
/// </summary>
internal sealed class TimedSample(RunOptions run, Deadline deadline)
{
    // However short the time, this many are drawn, so that a standard error means something.
    private const int FewestDraws = 32;

    // Replicates are grouped into a bounded number of jobs, so one batch of very many would make each job too long.
    private const long FirstBatch = 16_384;

    // A round has at most this many times the number of jobs done so far, since their pace is only an estimate.
    private const int MostGrowth = 8;

    /// <summary>The replicates asked for, or fewer if the time limit passes first.</summary>
    public Replicates Draw(Rand<LanguageExt.Fin<Estimate>> replicate, long count, Rng rng, string phase) =>
        Extend(new(Moments.Empty, 0), Batch.Of(replicate), count, rng, phase);

    /// <summary>
    /// Adds replicates to a sample, up to a total count. An empty sample gets some even after the time limit.
    /// </summary>
    public Replicates Extend(
        Replicates all,
        Batch<LanguageExt.Fin<Estimate>> replicates,
        long count,
        Rng rng,
        string phase
    )
    {
        var asked = all.Moments.Count;
        for (
            var batch = 0;
            all.Moments.Count == asked && asked < count && (asked == 0 || !deadline.HasPassed());
            batch++
        )
        {
            var size = run.TimeLimit is null ? count - asked : Math.Min(Math.Max(asked, FirstBatch), count - asked);
            var rounds = new Rounds(run, deadline, new(phase, asked, count), jobs => (double)size / jobs);
            all = Merge(
                all,
                Replicates.InBatches(replicates, size, rounds).Run(batch == 0 ? rng : rng.Split(batch)).OrThrow()
            );
            asked += size;
        }
        return all;
    }

    /// <summary>The results of independent runs, or of the first of them if the time limit passes.</summary>
    public IReadOnlyList<T> Each<T>(Batch<T> runs, int count, Codec<T> codec, Rng rng, RunProgress before) =>
        runs.Each(count, new Rounds(run, deadline, before, _ => runs.Size), codec).Run(rng);

    /// <summary>The meeting times of a pilot, from fewer pairs if the time limit passes first.</summary>
    public MeetingTimes Meetings<TX>(
        InnerLaw<TX> law,
        int pairs,
        Rng rng,
        int patience = CouplingPlan.DefaultMaxMeetingTime
    ) =>
        MeetingTimes
            .Pilot(law, pairs, patience, new Rounds(run, deadline, new("pilot", 0, pairs), _ => law.PairsInJob))
            .Run(rng)
            .OrThrow();

    public static Replicates Merge(Replicates first, Replicates second) =>
        new(first.Moments.Merge(second.Moments), first.Cost + second.Cost);

    /// <summary>
    /// An executor that runs jobs in rounds until the time limit. Unlike other executors it may return only the first
    /// results, so it must stay private to this class.
    /// </summary>
    /// <param name="run">The executor that does the work.</param>
    /// <param name="deadline">The time limit.</param>
    /// <param name="before">The progress before the first job.</param>
    /// <param name="drawsOfJob">The draws that one job makes, given the number of jobs.</param>
    private sealed class Rounds(RunOptions run, Deadline deadline, RunProgress before, Func<int, double> drawsOfJob)
        : IExecutor
    {
        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
        {
            var started = Stopwatch.GetTimestamp();
            var drawsPerJob = drawsOfJob(count);
            T Reported(int index)
            {
                run.Progress?.Report(before with { Done = before.Done + (long)(index * drawsPerJob) });
                return job(index);
            }

            var first = run.TimeLimit is null ? count : Math.Min(count, (int)Math.Ceiling(FewestDraws / drawsPerJob));
            List<T> results = [.. run.Jobs.Map(first, Reported, codec)];
            while (results.Count is var done && done < count && !deadline.HasPassed())
            {
                var size = Math.Min(count - done, NextSize(done, started));
                results.AddRange(run.Jobs.Map(size, index => Reported(done + index), codec));
            }
            return results;
        }

        /// <summary>
        /// As many jobs as should fill half of the time that is left, and at least one for each thread. One job works
        /// this out, so that all ranks of a cluster get the same answer.
        /// </summary>
        private int NextSize(int done, long started)
        {
            double Size()
            {
                var fitting = done * (deadline.LeftHere.Ticks / (1.0 + Stopwatch.GetElapsedTime(started).Ticks));
                return Math.Clamp(Math.Max(fitting / 2, run.Threads), 1, (double)MostGrowth * done);
            }

            return (int)run.Jobs.Map<Vec>(1, _ => [Size()], Codec.Vector)[0][0];
        }
    }
}

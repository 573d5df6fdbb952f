using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Lets the chains and ascents of a pilot, which owns it, share the vector lanes. Each is written as plain sequential
/// code that awaits <see cref="Ready"/> before it asks for a gradient. Once all have paused, their points are replayed
/// together, and <see cref="Density"/> then finds each result waiting.
/// </summary>
/// <param name="function">The log density, or null for one that has no replay in lanes.</param>
/// <param name="exactness">How near to the tape its results must be.</param>
internal sealed class Lockstep(RecordedFunction? function, Exactness exactness)
{
    private readonly LaneFunction? lanes = function?.InLanes is { Program.FewestPoints: < Lanes.Width } own
        ? own
        : null;
    private readonly (Vec Point, Action Resume)[] paused = new (Vec, Action)[Lanes.Width];
    private int pausedCount;
    private bool isPausing;
    private (Vec Point, Evaluation Found) waiting;

    /// <summary>One under which nothing ever pauses.</summary>
    public static Lockstep None { get; } = new(null, Exactness.Full);

    /// <summary>The density. It gives the same results with or without a pause, but for rounding.</summary>
    public Differentiable Density()
    {
        var plain = Forces.Of(function!, default, exactness);
        return x => ReferenceEquals(x.Storage, waiting.Point.Storage) ? waiting.Found : plain(x);
    }

    /// <summary>Await this just before asking for the density at a point.</summary>
    public Pause Ready(Vec point) => new(this, point);

    /// <summary>Runs some tasks to their ends, up to eight at a time. Each is started when a lane is free.</summary>
    public ImmutableArray<T> All<T>(IEnumerable<Pending<T>> tasks)
    {
        if (lanes is null)
            return [.. tasks.Select(task => task.GetResult())];
        using var replay = new LaneReplay(lanes);
        using var next = tasks.GetEnumerator();
        var started = new List<Pending<T>>();
        var round = new (Vec Point, Action Resume)[Lanes.Width];
        for (isPausing = true; ; )
        {
            while (pausedCount < Lanes.Width && next.MoveNext())
                started.Add(next.Current);
            if (pausedCount == 0)
                break;

            // Too few tasks are left to repay the lanes, so they run on alone.
            isPausing = pausedCount >= lanes.Program.FewestPoints;
            var count = pausedCount;
            paused.CopyTo(round, 0);
            pausedCount = 0;
            ResumeAll(round.AsSpan(0, count), replay);
        }
        isPausing = false;
        return [.. started.Select(task => task.GetResult())];
    }

    /// <summary>A function of each of some points, which asks for the density there.</summary>
    public ImmutableArray<T> AtEach<T>(IEnumerable<Vec> points, Func<Vec, T> evaluate)
    {
        async Pending<T> At(Vec point)
        {
            await Ready(point);
            return evaluate(point);
        }
        return All(points.Select(At));
    }

    private void ResumeAll(ReadOnlySpan<(Vec Point, Action Resume)> round, in LaneReplay replay)
    {
        for (var lane = 0; lane < round.Length; lane++)
            LaneDense.Put(round[lane].Point.Span, replay.Points, lane);
        var values = isPausing ? replay.Run(exactness) : Lanes.All(double.NaN);
        for (var lane = 0; lane < round.Length; lane++)
        {
            waiting = double.IsNaN(values[lane])
                ? default
                : (round[lane].Point, new(values[lane], LaneDense.Take(replay.Gradients, lane)) { Work = lanes!.Work });
            round[lane].Resume();
        }
    }

    internal readonly struct Pause(Lockstep owner, Vec point) : INotifyCompletion
    {
        public bool IsCompleted => !owner.isPausing;

        public Pause GetAwaiter() => this;

        [System.Diagnostics.CodeAnalysis.SuppressMessage(
            "Performance",
            "CA1822",
            Justification = "An awaiter needs it."
        )]
        public void GetResult() { }

        public void OnCompleted(Action continuation) => owner.paused[owner.pausedCount++] = (point, continuation);
    }
}

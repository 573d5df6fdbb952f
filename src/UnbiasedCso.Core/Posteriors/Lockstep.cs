using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// A scheduler that batches the gradients of a pilot's chains and ascents across the SIMD lanes. Each task is
/// sequential code that awaits <see cref="Ready"/> before it asks for a gradient. Once all have paused, their points
/// are replayed together, and <see cref="Density"/> returns the stored results. One pilot owns it.
/// </summary>
/// <param name="function">The log density, or null for one that has no replay in lanes.</param>
/// <param name="exactness">How closely its results must agree with the tape.</param>
internal sealed class Lockstep(RecordedFunction? function, Exactness exactness)
{
    private readonly LaneFunction? lanes = function?.InLanes is { Program.FewestPoints: < Lanes.Width } own
        ? own
        : null;
    private readonly (Vec Point, Action Resume)[] paused = new (Vec, Action)[Lanes.Width];
    private int pausedCount;
    private bool isPausing;
    private (Vec Point, Evaluation Found) waiting;

    /// <summary>A scheduler that never pauses, so that each task runs straight through.</summary>
    public static Lockstep None { get; } = new(null, Exactness.Full);

    /// <summary>The density for the tasks to call. Batched or not, its results are the same up to rounding.</summary>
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

            // Once too few tasks are left for batching to pay, each runs to its end without pausing.
            isPausing = pausedCount >= lanes.Program.FewestPoints;
            var count = pausedCount;
            paused.CopyTo(round, 0);
            pausedCount = 0;
            ResumeAll(round.AsSpan(0, count), replay);
        }
        isPausing = false;
        return [.. started.Select(task => task.GetResult())];
    }

    /// <summary>Applies a function that evaluates the density to each point, and batches those evaluations.</summary>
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

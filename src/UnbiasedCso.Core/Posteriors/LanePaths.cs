using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Integrates up to eight Hamiltonian paths at once, one in each SIMD lane, as <see cref="Leapfrog"/> does for one.
/// Each has its own step size and length, and a lane can start a new path while the others continue.
/// </summary>
internal readonly ref struct LanePaths
{
    private readonly Dynamics dynamics;
    private readonly LaneReplay replay;
    private readonly Span<V> momentum;
    private readonly Span<V> force;
    private readonly Span<V> scratch;
    private readonly Span<V> parts;
    private readonly Span<double> steps;
    private readonly Progress[] progress = new Progress[Width];

    /// <param name="dynamics">The metric, and the density to fall back on where the replay is not valid.</param>
    /// <param name="replay">The replay of the same density at eight points at once.</param>
    public LanePaths(Dynamics dynamics, LaneReplay replay)
    {
        var (count, stretches) = (replay.Points.Length, dynamics.Whitening.Stretching?.Stretches.Count ?? 0);
        Span<V> all = new V[3 * count + stretches + 1];
        this.dynamics = dynamics;
        this.replay = replay;
        momentum = all[..count];
        force = all.Slice(count, count);
        scratch = all.Slice(2 * count, count);
        parts = all.Slice(3 * count, stretches);
        steps = MemoryMarshal.Cast<V, double>(all[^1..]);
    }

    public void Start(int lane, in PathStart path)
    {
        LaneDense.Put(path.From.X.Span, replay.Points, lane);
        LaneDense.Put(path.From.Force.Span, force, lane);
        LaneDense.Put(path.Momentum.Span, momentum, lane);
        steps[lane] = path.Step;
        progress[lane] = new() { StepsLeft = path.Steps, FirstEnergy = path.Energy };
    }

    /// <summary>One leapfrog step of every path. It sets the proposal of each lane whose path has now ended.</summary>
    public void Step(Span<Proposal?> ended)
    {
        KickAndDrift();
        var logs = replay.Run(Exactness.Full);
        replay.Gradients.CopyTo(scratch);
        for (var lane = 0; lane < Width; lane++)
        {
            ref var own = ref progress[lane];
            (own.Log, own.Incident) = (logs[lane], null);
            if (own.StepsLeft == 0 || !double.IsNaN(own.Log))
                continue;
            (own.Log, var gradient, own.Incident) = dynamics.Density(LaneDense.Take(replay.Points, lane));
            LaneDense.Put(gradient.Span, scratch, lane);
        }

        var kinetic = Kick();
        for (var lane = 0; lane < Width; lane++)
        {
            ref var own = ref progress[lane];
            if (own.StepsLeft == 0)
                continue;
            var isValid = double.IsFinite(own.Log) && !double.IsNaN(kinetic[lane]);
            own.Change = isValid ? kinetic[lane] - own.Log - own.FirstEnergy : own.Change;
            own.StepsLeft = isValid ? own.StepsLeft - 1 : 0;
            if (own.StepsLeft > 0)
                continue;
            var found = new Evaluation(own.Log, LaneDense.Take(scratch, lane), own.Incident);
            var to = dynamics.Of(LaneDense.Take(replay.Points, lane), found, LaneDense.Take(force, lane));
            ended[lane] = dynamics.Proposed(to, isValid, own.Change);
            steps[lane] = 0;
        }
    }

    /// <summary>Half a step of the momenta, and a whole step of the points.</summary>
    [MethodImpl(HotLoop)]
    private void KickAndDrift()
    {
        var step = Vector512.Create<double>(steps);
        LaneDense.AddScaled<V>(momentum, force, All(0.5) * step);
        momentum.CopyTo(scratch);
        Stretch(scratch);
        var scales = dynamics.Whitening.Scales.Span;
        var points = replay.Points;
        for (var i = 0; i < points.Length; i++)
            points[i] = Fma(step, All(scales[i]) * scratch[i], points[i]);
    }

    /// <summary>
    /// Whitens the gradients, and takes the second half step of the momenta. It returns the kinetic energies, with NaN
    /// where a force is not finite.
    /// </summary>
    [MethodImpl(HotLoop)]
    private V Kick()
    {
        var scales = dynamics.Whitening.Scales.Span;
        for (var i = 0; i < force.Length; i++)
            force[i] = All(scales[i]) * scratch[i];
        Stretch(force);
        LaneDense.AddScaled<V>(momentum, force, All(0.5) * Vector512.Create<double>(steps));
        return (All(0.5) * LaneDense.Dot<V>(momentum, momentum)) | ~Vector512.IsFinite(LaneDense.Dot<V>(force, force));
    }

    [MethodImpl(HotLoop)]
    private void Stretch(Span<V> vectors)
    {
        if (dynamics.Whitening.Stretching is not var (directions, stretches))
            return;
        LaneDense.Times(directions.Span, vectors, parts);
        for (var j = 0; j < parts.Length; j++)
            parts[j] *= All(stretches[j] - 1);
        LaneDense.AddTransposeTimes(directions.Span, parts, vectors);
    }

    private struct Progress
    {
        public int StepsLeft;
        public double FirstEnergy;
        public double Change;
        public double Log;
        public Incident? Incident;
    }
}

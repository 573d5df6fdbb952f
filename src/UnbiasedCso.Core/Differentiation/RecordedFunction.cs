using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// A function that is recorded once, and replayed for each value and gradient. It gives what <see cref="Derivative"/>
/// gives, but for rounding, and uses the tape wherever a replay could be wrong. The function must be pure: whatever it
/// has captured counts as a constant. Any number of threads may share it.
/// </summary>
public sealed class RecordedFunction
{
    // A trace has about this many nodes for each single number on a tape.
    private const int NodesForEachSlot = 3;

    private readonly Func<RealVec, RealVec, Real> function;
    private readonly (Vec X, Vec Given, double Value, int Work) origin;
    private readonly Recording recording;
    private readonly Program? withGradient;
    private readonly Lazy<Program>? valueAlone;
    private readonly Lazy<LaneFunction?>? inLanes;

    private RecordedFunction(
        Func<RealVec, RealVec, Real> function,
        (Vec X, Vec Given, double Value, int Work) origin,
        Recording recording
    )
    {
        (this.function, this.origin, this.recording) = (function, origin, recording);
        if (recording.Outputs is not [var value, var check])
            return;
        int[] inputs = [origin.X.Count, origin.Given.Count];
        var gradient = Adjoint.Gradient(value, input: 0) ?? value.Graph.Constant(0).Repeat(origin.X.Count);
        withGradient = Program.Of([value, check, gradient], inputs);
        valueAlone = new(() => Program.Of([value, check], inputs));
        inLanes = new(() =>
            origin.Given.Count == 0 && Program.OfLanes([value, check, gradient], inputs) is { } program
                ? new(program, origin.X, origin.Work)
                : null
        );
    }

    /// <summary>How it is evaluated, and if on the tape, why.</summary>
    public EvaluationPath Path => recording.PathOf("the function");

    /// <summary>Whether the function now gives another value where it was recorded, so that it is not pure.</summary>
    internal bool HasChanged => withGradient is not null && !TapedValue(origin.X, origin.Given).Equals(origin.Value);

    /// <summary>Its replay at eight points at once, or null if it has none.</summary>
    internal LaneFunction? InLanes => inLanes?.Value;

    /// <summary>Records a function at a usual point, where it is finite and takes its usual branches.</summary>
    public static RecordedFunction Of(Func<RealVec, Real> function, Vec at) => Of((x, _) => function(x), at, []);

    /// <summary>The same for a function with a second argument, which may change but is not differentiated.</summary>
    /// <param name="function">The function.</param>
    /// <param name="at">A usual first argument.</param>
    /// <param name="given">A usual second argument.</param>
    /// <param name="replay">If false, nothing is recorded, and every evaluation runs on the tape.</param>
    public static RecordedFunction Of(Func<RealVec, RealVec, Real> function, Vec at, Vec given, bool replay = true)
    {
        RecordedFunction Refused(string obstacle) => new(function, default, Recording.Refused(obstacle));
        if (!replay)
            return Refused(Obstacles.Declined);
        Evaluation taped;
        try
        {
            using var tape = new Tape(at);
            taped = Derivative.Evaluate(x => function(x, given), at, tape);
            if (tape.Singles > Trace.MostNodes / NodesForEachSlot)
                return Refused(Obstacles.TooLong);
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            return Refused(Obstacles.NotFinite);
        }

        var recording = Recording.Of(trace => [trace.NodeOf(function(trace.Input(0, at), trace.Input(1, given)))]);
        var recorded = new RecordedFunction(function, (at, given, taped.Value, taped.Work), recording);
        var replayed = new double[at.Count + 1];
        return recording.Kind == PathKind.Tape ? recorded
            : recorded.HasChanged ? Refused(Obstacles.Unrepeatable)
            : !recorded.TryReplay(at.Span, given.Span, replayed.AsSpan(1), out replayed[0])
                ? Refused(Obstacles.NotFinite)
            : !recording.Agree(replayed, [taped.Value, .. taped.Gradient.Span]) ? Refused(Obstacles.Rounding)
            : recorded;
    }

    /// <summary>The value and the gradient at a point.</summary>
    public (double Value, Vec Gradient) At(Vec x, Vec given = default)
    {
        var (value, gradient, _) = Evaluate(x, given);
        return (value, gradient);
    }

    /// <summary>The value alone.</summary>
    public double ValueAt(Vec x, Vec given = default)
    {
        if (valueAlone is null || !Fits(x.Span, given.Span))
            return TapedValue(x, given);
        using var work = new Workspace(valueAlone.Value);
        var value = Run(work, x.Span, given.Span, Exactness.Full);
        return double.IsFinite(value) ? value : TapedValue(x, given);
    }

    /// <summary>A function that always runs on the tape.</summary>
    internal static RecordedFunction OnTape(Func<RealVec, Real> function) =>
        Of((x, _) => function(x), [], [], replay: false);

    /// <summary>
    /// This if its replays serve at most of some points, and otherwise the same function on the tape.
    /// </summary>
    internal RecordedFunction IfItHoldsAt(IReadOnlyList<Vec> points) =>
        withGradient is null
        || 2 * points.Count(at => TryReplay(at.Span, origin.Given.Span, new double[at.Count], out _)) > points.Count
            ? this
            : new(function, default, recording.Failing());

    internal Evaluation Evaluate(Vec x, Vec given = default) => Evaluate(x, given, Exactness.Full);

    internal Evaluation Evaluate(Vec x, Vec given, Exactness exactness)
    {
        var gradient = withGradient is null ? [] : new double[x.Count];
        return TryReplay(x.Span, given.Span, gradient, exactness, out var value)
            ? new(value, Vec.Own(gradient)) { Work = origin.Work }
            : Taped(x, given, exactness.MostWork);
    }

    internal Evaluation Taped(Vec x, Vec given, long mostWork = long.MaxValue)
    {
        using var tape = new Tape(x) { MostSlots = mostWork };
        return Derivative.Evaluate(at => function(at, given), x, tape);
    }

    /// <summary>A replay, which fails unless every check holds and every result is finite.</summary>
    internal bool TryReplay(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> given,
        Span<double> gradient,
        out double value
    ) => TryReplay(x, given, gradient, Exactness.Full, out value);

    [MethodImpl(Lanes.HotLoop)]
    private bool TryReplay(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> given,
        Span<double> gradient,
        Exactness exactness,
        out double value
    )
    {
        value = double.NaN;
        if (withGradient is null || !Fits(x, given))
            return false;
        using var work = new Workspace(withGradient);
        value = Run(work, x, given, exactness);
        work.Output(2, x.Length).CopyTo(gradient);

        // A sum of squares is finite only if every entry is. If it overflows, the tape is merely used in vain.
        return double.IsFinite(value + Dense.Dot(gradient, gradient));
    }

    private static double Run(
        in Workspace work,
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> given,
        Exactness exactness
    )
    {
        x.CopyTo(work.Input(0));
        given.CopyTo(work.Input(1));
        work.Run();
        return work.Output(1) <= exactness.MostCheck ? work.Output(0) : double.NaN;
    }

    private bool Fits(ReadOnlySpan<double> x, ReadOnlySpan<double> given) =>
        x.Length == origin.X.Count && given.Length == origin.Given.Count;

    private double TapedValue(Vec x, Vec given) => Derivative.Values(at => [function(at, given)], x)[0];
}

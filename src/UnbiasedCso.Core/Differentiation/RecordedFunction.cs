using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// A differentiable function that is recorded once, and then replayed for each value and gradient. It agrees with
/// <see cref="Derivative"/> up to rounding, and falls back to the tape wherever a replay could be wrong. The function
/// must be pure, because whatever it has captured is recorded as a constant. Instances are thread-safe.
/// </summary>
public sealed class RecordedFunction
{
    // A trace has about this many nodes for each scalar operation on a tape.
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

    /// <summary>Whether the function is replayed or runs on the tape, and in the latter case why.</summary>
    public EvaluationPath Path => recording.PathOf("the function");

    /// <summary>
    /// Whether the function now gives a different value at the recording point, which shows that it is not pure.
    /// </summary>
    internal bool HasChanged => withGradient is not null && !TapedValue(origin.X, origin.Given).Equals(origin.Value);

    /// <summary>The program that replays the function at eight points at once, or null if there is none.</summary>
    internal LaneFunction? InLanes => inLanes?.Value;

    /// <summary>Records a function at a typical point: one where it is finite and takes its usual branches.</summary>
    public static RecordedFunction Of(Func<RealVec, Real> function, Vec at) => Of((x, _) => function(x), at, []);

    /// <summary>
    /// Records a function of two arguments. The second may change between evaluations, but is not differentiated.
    /// </summary>
    /// <param name="function">The function.</param>
    /// <param name="at">A typical first argument, at which the function is finite and takes its usual branches.</param>
    /// <param name="given">A typical second argument.</param>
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

    /// <summary>The value at a point, without the gradient.</summary>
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
    /// Keeps this recording if it replays successfully at more than half of the points. Otherwise it returns the same
    /// function on the tape.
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

    /// <summary>
    /// Tries a replay. It fails unless the recording's checks hold, and the value and the gradient are finite.
    /// </summary>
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

        // A sum of squares is finite only if every entry is. If it overflows, the only cost is a needless tape run.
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

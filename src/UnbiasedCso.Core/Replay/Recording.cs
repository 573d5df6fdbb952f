using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Replay;

/// <summary>One call of a function, traced and simplified, or else the obstacle that prevented this.</summary>
/// <param name="Outputs">
/// The function's results, followed by <see cref="Trace.Check"/>. It is empty if there was an obstacle.
/// </param>
/// <param name="Kind">How the function can be evaluated.</param>
/// <param name="Obstacle">Why it cannot be replayed.</param>
internal sealed record Recording(Node[] Outputs, PathKind Kind, string Obstacle = "")
{
    // A replay and the tape round differently. A replay is rejected if it is off by more than this fraction of the
    // largest output.
    private const double LargestGap = 1e-7;

    // The limit on nodes after vectorisation. A recurrence gains little from a replay, and a longer one takes too much
    // time and memory to assemble.
    private const int MostLeftSingle = 60_000;

    // A replay may be off by this many times an adaptive method's tolerance, since the errors of the steps add up and a
    // likelihood magnifies them.
    private const double StepsOfError = 1000;

    /// <inheritdoc cref="Trace.Tolerance"/>
    public double Tolerance { get; private init; }

    public static Reason Changed { get; } =
        new(
            ReasonKind.FailedDraws,
            "A function gives another result than when it was recorded, so it reads something that changed during the "
                + "run. The replays did not see that change. Make the function pure, or set Replay to false."
        );

    public static Recording Refused(string obstacle) => new([], PathKind.Tape, obstacle);

    /// <summary>
    /// Traces and vectorises a call. An exception only refuses the recording: the tape will meet it again, and can tell
    /// whether it matters.
    /// </summary>
    public static Recording Of(Func<Trace, Node[]> call)
    {
        using var tape = Tape.Tracing();
        var trace = tape.Trace!;
        Node[] outputs;
        try
        {
            outputs = [.. call(trace), trace.Check];
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            return Refused(trace.Obstacle ?? Obstacles.NotFinite);
        }
        if (trace.Obstacle is { } obstacle)
            return Refused(obstacle);
        outputs = Vectoriser.Run(outputs);
        return Graph.Needed(outputs).Count > MostLeftSingle
            ? Refused(Obstacles.TooLong)
            : new(outputs, trace.Compares ? PathKind.ReplayOrTape : PathKind.Replay) { Tolerance = trace.Tolerance };
    }

    /// <summary>
    /// Whether a call branches on the trace's inputs, or reads a value that depends on them as a plain double.
    /// </summary>
    public static bool Decides(Action<Trace> call)
    {
        using var tape = Tape.Tracing();
        var trace = tape.Trace!;
        try
        {
            call(trace);
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            return false;
        }
        return trace.Compares
            || trace.Obstacle == Obstacles.ReadsValue
            || Enumerable.Range(0, trace.Graph.Count).Any(id => trace.Graph[id].Op == Op.Select);
    }

    /// <summary>The number of nodes in the trace of a call, up to the point where it would be too long.</summary>
    public static int CountNodes(Action<Trace> call)
    {
        using var tape = Tape.Tracing();
        var graph = tape.Trace!.Graph;
        try
        {
            call(tape.Trace);
        }
        catch (InvalidOperationException) when (graph.Count > Trace.MostNodes)
        {
            return Trace.MostNodes;
        }
        return graph.Count;
    }

    public bool Agree(ReadOnlySpan<double> replayed, ReadOnlySpan<double> taped)
    {
        var (gap, size) = (0.0, double.Epsilon);
        for (var i = 0; i < taped.Length; i++)
            (gap, size) = (Math.Max(gap, Math.Abs(replayed[i] - taped[i])), Math.Max(size, Math.Abs(taped[i])));
        return gap <= Math.Max(LargestGap, StepsOfError * Tolerance) * size;
    }

    /// <summary>
    /// The refusal that replaces this recording when most of its replays fail, with the likely cause.
    /// </summary>
    public Recording Failing() => Refused(Kind == PathKind.ReplayOrTape ? Obstacles.Compares : Obstacles.NotFinite);

    public EvaluationPath PathOf(string function) => new(function, Kind, Obstacle);
}

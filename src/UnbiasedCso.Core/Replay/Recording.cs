using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Replay;

/// <summary>One call of a function, traced and simplified, or else the obstacle that this met.</summary>
/// <param name="Outputs">Its results, and last the trace's check. It is empty if there was an obstacle.</param>
/// <param name="Kind">How the function can be evaluated.</param>
/// <param name="Obstacle">Why it cannot be replayed.</param>
internal sealed record Recording(Node[] Outputs, PathKind Kind, string Obstacle = "")
{
    // A replay and the tape round differently. One that is further off than this share of the whole is not trusted.
    private const double LargestGap = 1e-7;

    // A recurrence gains little from a replay, and a longer one than this takes too much time and memory to assemble.
    private const int MostLeftSingle = 60_000;

    // The errors of an adaptive method's steps add up, and a likelihood magnifies them.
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

    /// <summary>An exception is left for the tape to meet, which knows whether it matters.</summary>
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

    /// <summary>Whether a call branches on one of the trace's inputs, or lets one out of sight.</summary>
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

    public bool Agree(ReadOnlySpan<double> replayed, ReadOnlySpan<double> taped)
    {
        var (gap, size) = (0.0, double.Epsilon);
        for (var i = 0; i < taped.Length; i++)
            (gap, size) = (Math.Max(gap, Math.Abs(replayed[i] - taped[i])), Math.Max(size, Math.Abs(taped[i])));
        return gap <= Math.Max(LargestGap, StepsOfError * Tolerance) * size;
    }

    /// <summary>Why most replays gave no result.</summary>
    public Recording Failing() => Refused(Kind == PathKind.ReplayOrTape ? Obstacles.Compares : Obstacles.NotFinite);

    public EvaluationPath PathOf(string function) => new(function, Kind, Obstacle);
}

namespace UnbiasedCso.Core.Diagnostics;

/// <summary>
/// The ways in which a function of Reals is evaluated. They differ in speed, and agree up to rounding.
/// </summary>
public enum PathKind
{
    /// <summary>Each evaluation calls the function, and records a new tape.</summary>
    Tape,

    /// <summary>
    /// One recording is replayed. The tape is used only at a zero, an infinity or an invalid argument.
    /// </summary>
    Replay,

    /// <summary>
    /// The function compares Reals, so the tape is used wherever an outcome differs from the recorded one.
    /// </summary>
    ReplayOrTape,
}

/// <summary>How one of the caller's functions was evaluated: by replaying a recording, or on the tape.</summary>
/// <param name="Function">The function's name in messages, such as "g" or "the log density".</param>
/// <param name="Kind">The way in which it was evaluated.</param>
/// <param name="Obstacle">
/// Why the function could not be replayed, as the predicate of a sentence about it. It is empty if the function was
/// replayed.
/// </param>
public sealed record EvaluationPath(string Function, PathKind Kind, string Obstacle = "")
{
    /// <summary>Describes the path in one sentence.</summary>
    public override string ToString() =>
        Kind switch
        {
            PathKind.Replay => $"A recording of {Function} was replayed.",
            PathKind.ReplayOrTape =>
                $"A recording of {Function} was replayed, except where a comparison gave a different result from "
                    + "the recorded one.",
            _ => $"No recording of {Function} was replayed, because {Function} {Obstacle}.",
        };
}

namespace UnbiasedCso.Core.Diagnostics;

/// <summary>
/// The ways in which a function of Reals is evaluated. They differ in speed, and agree but for rounding.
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

/// <summary>How one of the caller's functions was evaluated.</summary>
/// <param name="Function">Which one, such as "g" or "the log density".</param>
/// <param name="Kind">The way.</param>
/// <param name="Obstacle">
/// On the tape, why it was not replayed, as the end of a sentence. Otherwise it is empty.
/// </param>
public sealed record EvaluationPath(string Function, PathKind Kind, string Obstacle = "")
{
    /// <summary>The same as a sentence.</summary>
    public override string ToString() =>
        Kind switch
        {
            PathKind.Replay => $"A recording of {Function} was replayed.",
            PathKind.ReplayOrTape =>
                $"A recording of {Function} was replayed, except where one of its comparisons came out otherwise.",
            _ => $"The tape ran {Function}, because that {Obstacle}.",
        };
}

using LanguageExt.Common;

namespace UnbiasedCso.Core;

/// <summary>Why a computation gave no answer.</summary>
public enum FailureKind
{
    /// <summary>An argument or the data cannot be used.</summary>
    InvalidInput,

    /// <summary>A level law is not a probability law on 0, 1, 2, ….</summary>
    InvalidLevelLaw,

    /// <summary>A gradient was NaN or infinite, as when a mean leaves the domain of f.</summary>
    NonFiniteGradient,

    /// <summary>Two coupled chains did not meet in the steps allowed.</summary>
    ChainsDidNotMeet,

    /// <summary>A replicate needed more work than allowed. Dropping it would bias the mean.</summary>
    WorkLimit,

    /// <summary>Every particle had zero weight at some time.</summary>
    ParticleCollapse,
}

/// <summary>The typed error inside every failed <see cref="Fin{A}"/> of this library.</summary>
public sealed record Failure(FailureKind Kind, string Message) : Expected(Message, (int)Kind)
{
    /// <summary>
    /// Returns the error itself if it is a <see cref="Failure"/>. Any other error becomes an invalid input with the
    /// same message.
    /// </summary>
    public static Failure Of(Error error) => error as Failure ?? Invalid(error.Message);

    /// <summary>Makes a failure of the kind <see cref="FailureKind.InvalidInput"/>.</summary>
    public static Failure Invalid(string message) => new(FailureKind.InvalidInput, message);

    /// <summary>
    /// Succeeds if every requirement holds. Otherwise it fails with the messages of all those that do not.
    /// </summary>
    public static Fin<Unit> Require(params (bool Holds, string Otherwise)[] requirements) =>
        requirements.All(r => r.Holds)
            ? Unit.Default
            : Invalid(string.Join(" ", requirements.Where(r => !r.Holds).Select(r => r.Otherwise)));
}

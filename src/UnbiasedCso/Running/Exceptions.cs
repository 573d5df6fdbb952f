using LanguageExt;

namespace UnbiasedCso;

/// <summary>
/// The base class of the exceptions that this library throws when a computation cannot give an answer.
/// </summary>
public abstract class CsoException(string message) : Exception(message)
{
    /// <summary>
    /// Returns the exception that matches a <see cref="Failure"/> from UnbiasedCso.Core or UnbiasedCso.Models.
    /// </summary>
    public static CsoException From(Failure failure) =>
        failure.Kind switch
        {
            FailureKind.InvalidLevelLaw => new InvalidLevelLawException(failure.Message),
            FailureKind.NonFiniteGradient => new NonFiniteGradientException(failure.Message),
            FailureKind.ChainsDidNotMeet => new ChainsDidNotMeetException(failure.Message),
            FailureKind.WorkLimit => new WorkLimitException(failure.Message),
            FailureKind.ParticleCollapse => new ParticleCollapseException(failure.Message),
            _ => new InvalidInputException(failure.Message),
        };
}

/// <summary>An argument or the data cannot be used.</summary>
public class InvalidInputException(string message) : CsoException(message);

/// <summary>A level law is not a probability law on 0, 1, 2, ….</summary>
public sealed class InvalidLevelLawException(string message) : InvalidInputException(message);

/// <summary>A gradient was NaN or infinite, as when a mean leaves the domain of f.</summary>
public sealed class NonFiniteGradientException(string message) : CsoException(message);

/// <summary>Two coupled chains did not meet in the steps allowed.</summary>
public sealed class ChainsDidNotMeetException(string message) : CsoException(message);

/// <summary>A replicate needed more work than allowed.</summary>
public sealed class WorkLimitException(string message) : CsoException(message);

/// <summary>Every particle had zero weight at some time.</summary>
public sealed class ParticleCollapseException(string message) : CsoException(message);

internal static class Failures
{
    public static T OrThrow<T>(this Fin<T> result, string prefix = "") =>
        result.Match(
            value => value,
            error => throw CsoException.From(new(Failure.Of(error).Kind, prefix + error.Message))
        );

    /// <summary>Whether an exception from the caller's code may only mean that ξ is outside its domain.</summary>
    public static bool IsRefusal(Exception exception) =>
        exception is ArgumentOutOfRangeException or InvalidInputException;

    /// <summary>Runs a check at a ξ that the caller's code may refuse, such as one on a bound.</summary>
    public static T UnlessRefused<T>(Func<T> check, T otherwise)
    {
        try
        {
            return check();
        }
        catch (Exception exception) when (IsRefusal(exception))
        {
            return otherwise;
        }
    }

    public static void Require(bool holds, string otherwise)
    {
        if (!holds)
            throw new InvalidInputException(otherwise);
    }
}

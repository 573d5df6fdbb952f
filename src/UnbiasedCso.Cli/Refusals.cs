using LanguageExt;
using UnbiasedCso.Core;

namespace UnbiasedCso.Cli;

/// <summary>Ends a command with a message and an exit code, by way of an exception.</summary>
internal static class Refusals
{
    public static void Require(bool holds, string otherwise) => Failure.Require((holds, otherwise)).OrThrow();

    public static T OrThrow<T>(this Fin<T> result) =>
        result.IfFail(error => throw CsoException.From(Failure.Of(error)));
}

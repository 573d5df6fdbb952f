using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models;

/// <summary>
/// The solver's reasons, for the user of an application. The solver's own messages speak of ξ, F and settings that an
/// application does not have.
/// </summary>
internal static class SolverReasons
{
    public static Reason Of(ReasonKind kind, string advice)
    {
        var cause = kind switch
        {
            ReasonKind.NotStationary => "it was not shown to have reached the optimum",
            ReasonKind.Imprecise => "its answer was not precise enough",
            ReasonKind.HeavyTail => "a few draws dominated its gradient",
            ReasonKind.SlowMixing => "its estimates were still correlated when it ended",
            ReasonKind.FailedDraws => "some of its draws could not be computed",
            ReasonKind.Unbounded => "its steps drifted without settling",
            ReasonKind.Unchecked or ReasonKind.Unfinished => "it ended before its answer was checked",
            _ => "its answer failed a check",
        };
        return new(kind, $"The solver's last run did not converge: {cause}. {advice}");
    }
}

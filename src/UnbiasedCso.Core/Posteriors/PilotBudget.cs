using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Counts the gradients of one pilot, so that each stage can end when its allowance is spent. It is mutable, and that
/// pilot owns it.
/// </summary>
internal sealed class PilotBudget(Func<bool>? mustStop = null, Action? beforeGradient = null)
{
    private long spent;

    /// <summary>The latest evaluation that failed for a numerical reason.</summary>
    public Incident? Failure { get; private set; }

    /// <summary>Whether some stage has been told to stop.</summary>
    public bool HasStopped { get; private set; }

    /// <summary>Asks whether the caller has ended the pilot. Once it has, this stays true.</summary>
    public bool MustStop() => HasStopped = HasStopped || (mustStop?.Invoke() ?? false);

    /// <summary>
    /// Returns a test that becomes true once this many more gradients have been taken, or the pilot must stop.
    /// </summary>
    public Func<bool> Allow(long gradients)
    {
        var end = spent + gradients;
        return () => spent >= end || MustStop();
    }

    public Differentiable Counted(Differentiable density) =>
        x =>
        {
            spent++;
            beforeGradient?.Invoke();
            var found = density(x);
            Failure = found.Incident is { IsNumerical: true } ? found.Incident : Failure;
            return found;
        };
}

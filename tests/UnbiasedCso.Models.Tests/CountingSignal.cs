namespace UnbiasedCso.Models.Tests;

/// <summary>
/// Counts the checks for cancellation, of which an iterative method makes one in each step. Its time is up once a
/// condition holds.
/// </summary>
internal sealed class CountingSignal(Func<bool>? isTimeUp = null) : StopSignal
{
    private bool hasStopped;

    public int Steps { get; private set; }

    public override bool HasStopped => hasStopped;

    public static CountingSignal Stopped() => new(() => true) { hasStopped = true };

    public override void ThrowIfCancelled() => Steps++;

    public override bool MustStop() => hasStopped |= isTimeUp?.Invoke() ?? false;
}

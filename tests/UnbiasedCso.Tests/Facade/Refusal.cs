namespace UnbiasedCso.Tests;

internal static class Refusal
{
    public static void Says(string words, Func<object> call) =>
        Assert.Contains(words, Assert.ThrowsAny<CsoException>(call).Message, StringComparison.Ordinal);
}

/// <summary>Keeps what a run reports, on the thread that reports it.</summary>
internal sealed class ProgressLog(Action<RunProgress> then = null) : List<RunProgress>, IProgress<RunProgress>
{
    public void Report(RunProgress value)
    {
        Add(value);
        then?.Invoke(value);
    }
}

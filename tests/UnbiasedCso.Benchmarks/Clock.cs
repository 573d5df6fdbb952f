namespace UnbiasedCso.Benchmarks;

internal static class Clock
{
    /// <summary>The median of five timings, each of about 0.1 s, after as long a warm-up.</summary>
    public static double Seconds(Action work)
    {
        double Once()
        {
            var (watch, calls) = (Stopwatch.StartNew(), 0);
            for (; watch.Elapsed.TotalSeconds < 0.1; calls++)
                work();
            return watch.Elapsed.TotalSeconds / calls;
        }

        return Enumerable.Range(0, 10).Select(_ => Once()).ToArray()[5..].Order().ElementAt(2);
    }

    public static long Allocated(Action work)
    {
        var before = GC.GetAllocatedBytesForCurrentThread();
        work();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}

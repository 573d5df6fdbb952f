namespace UnbiasedCso.Mpi;

/// <summary>
/// Rank 0's record of one batch of jobs. The ranges that it hands out shrink as the batch drains, so a rank with a
/// costly job simply takes fewer. A message of results (a parcel) is a sequence of entries: the job's index, the length
/// of its result, and the result.
/// </summary>
internal sealed class JobBoard(int count, int ranks)
{
    private readonly Lock gate = new();
    private readonly List<double> results = [];
    private int next,
        finished;

    public bool IsDone
    {
        get
        {
            lock (gate)
                return finished == count;
        }
    }

    public static double[] Pack(int start, IReadOnlyList<double[]> results) =>
        [.. results.SelectMany((result, i) => (double[])[start + i, result.Length, .. result])];

    public static IEnumerable<(int Index, double[] Result)> Unpack(double[] parcel)
    {
        for (var at = 0; at < parcel.Length; at += 2 + (int)parcel[at + 1])
            yield return ((int)parcel[at], parcel[(at + 2)..(at + 2 + (int)parcel[at + 1])]);
    }

    /// <summary>
    /// The next range of jobs for a rank with this many threads. It gets at least one for each thread, if there are
    /// enough for all ranks.
    /// </summary>
    public (int Start, int Count) Take(int threads)
    {
        lock (gate)
        {
            var size = Math.Min(
                count - next,
                Math.Max((count - next) / (4 * ranks), Math.Clamp(count / ranks, 1, threads))
            );
            next += size;
            return (next - size, size);
        }
    }

    public void Hand(ReadOnlySpan<double> parcel)
    {
        lock (gate)
        {
            results.AddRange(parcel);
            for (var at = 0; at < parcel.Length; at += 2 + (int)parcel[at + 1])
                finished++;
        }
    }

    /// <summary>Gives out no more jobs.</summary>
    public void Close()
    {
        lock (gate)
            next = count;
    }

    public double[] Parcel() => [.. results];
}

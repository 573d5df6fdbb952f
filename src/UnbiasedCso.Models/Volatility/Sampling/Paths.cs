namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>The working copy of some AR(1) series: a series in each lane, a day in each column.</summary>
internal sealed class Paths
{
    // Lanes without a series run this harmless law, and are never read.
    private static readonly Autoregression Idle = new(0, 0.5, 1);

    public Paths(LatentSeries series, int days, ImmutableArray<SeriesPrior> priors)
    {
        Days = days;
        Priors = priors;
        Laws = [.. series.Laws];
        Values = new(Laws.Length, Blocks(days) * Width);
        Values.Load(series.Values.Span, days);
    }

    public int Days { get; }

    public ImmutableArray<SeriesPrior> Priors { get; }

    public Autoregression[] Laws { get; }

    /// <summary>Columns run on to a multiple of eight, so that tiles can be transposed.</summary>
    public LaneMatrix Values { get; }

    /// <summary>The first day that moves, a multiple of eight. The days before it are held.</summary>
    public int FirstDay { get; set; }

    /// <summary>The days that move, in any matrix shaped like the values.</summary>
    public Span<V> Moving(LaneMatrix matrix, int block) => matrix[block][FirstDay..Days];

    public LatentSeries Publish() => new([.. Laws], Values.Publish(Days));

    public (V Mean, V Persistence, V Innovation) LawsOf(int block)
    {
        Span<double> fields = stackalloc double[3 * Width];
        for (var lane = 0; lane < Width; lane++)
            (fields[lane], fields[Width + lane], fields[2 * Width + lane]) =
                block * Width + lane < Laws.Length ? Laws[block * Width + lane] : Idle;
        return (
            Vector512.Create<double>(fields),
            Vector512.Create<double>(fields[Width..]),
            Vector512.Create<double>(fields[(2 * Width)..])
        );
    }

    /// <summary>Writes eight days of every series, a day in each lane.</summary>
    public void ReadDays(int dayBlock, Span<V> series)
    {
        for (var block = 0; block < Values.BlockCount; block++)
            LaneAlgebra.Transpose(Values[block][(dayBlock * Width)..], series[(block * Width)..]);
    }

    /// <summary>The reverse of <see cref="ReadDays"/>, into any matrix shaped like the values.</summary>
    public static void WriteDays(int dayBlock, ReadOnlySpan<V> series, LaneMatrix target)
    {
        for (var block = 0; block < target.BlockCount; block++)
            LaneAlgebra.Transpose(series[(block * Width)..], target[block][(dayBlock * Width)..]);
    }
}

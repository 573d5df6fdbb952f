using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Values;

/// <summary>The draws at one level, summarised for each <see cref="Quantity"/>.</summary>
/// <param name="Moments">Their number, means and squared deviations.</param>
/// <param name="Least">The least values.</param>
/// <param name="Greatest">The greatest values.</param>
/// <param name="Cost">Their work, in inner draws and kernel steps.</param>
internal sealed record LevelSample(Moments Moments, Vec Least, Vec Greatest, long Cost)
{
    public static LevelSample Empty { get; } = new(Moments.Empty, [], [], 0);

    public static Codec<LevelSample> Wire { get; } =
        new(
            (to, all) => to.Put(Moments.Codec, all.Moments).Put(all.Least).Put(all.Greatest).Put(all.Cost),
            from => new(from.Take(Moments.Codec), from.Vector(), from.Vector(), (long)from.Number())
        );

    public long Count => Moments.Count;

    /// <summary>Summarises draws as they come, by Welford's updates.</summary>
    public static LevelSample Of(IEnumerable<Estimators.Estimate> draws)
    {
        const int Size = LevelDraw.Quantities;
        var (mean, squares, least, greatest) = (new double[Size], new double[Size], new double[Size], new double[Size]);
        var (count, cost) = (0L, 0L);
        foreach (var draw in draws)
        {
            (count, cost) = (count + 1, cost + draw.Cost);
            for (var i = 0; i < Size; i++)
            {
                var (value, deviation) = (draw.Value[i], draw.Value[i] - mean[i]);
                mean[i] += deviation / count;
                squares[i] += deviation * (value - mean[i]);
                least[i] = count == 1 ? value : Math.Min(least[i], value);
                greatest[i] = count == 1 ? value : Math.Max(greatest[i], value);
            }
        }
        return new(new(count, Vec.Own(mean), Vec.Own(squares)), Vec.Own(least), Vec.Own(greatest), cost);
    }

    public double Mean(Quantity quantity) => Moments.Mean[(int)quantity];

    public double Variance(Quantity quantity) => Moments.SquaredDeviations[(int)quantity] / (Count - 1);

    public double Error(Quantity quantity) => Math.Sqrt(Variance(quantity) / Count);

    /// <summary>How far the most outlying draw moves the mean.</summary>
    public double LargestEffect(Quantity quantity) =>
        Math.Max(Greatest[(int)quantity] - Mean(quantity), Mean(quantity) - Least[(int)quantity]) / Count;

    public LevelSample And(LevelSample other) =>
        Count == 0 ? other
        : other.Count == 0 ? this
        : new(
            Moments.Merge(other.Moments),
            Least.Zip(other.Least, Math.Min),
            Greatest.Zip(other.Greatest, Math.Max),
            Cost + other.Cost
        );
}

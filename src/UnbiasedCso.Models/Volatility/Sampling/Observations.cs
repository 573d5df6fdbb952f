namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// Scaled log returns in the two layouts that the sampler reads. It is never written after it is built.
/// </summary>
internal sealed class Observations
{
    /// <param name="rows">A row for each day, with NaN where a return is missing.</param>
    /// <param name="assets">The length of a row.</param>
    public Observations(Vec rows, int assets)
    {
        Assets = assets;
        Days = rows.Count / assets;
        ByDay = new(rows, (Days, assets), (assets, 1));
        ByAsset = new(rows, (assets, 1), (Days, assets));
    }

    public int Assets { get; }

    public int Days { get; }

    public Layout ByDay { get; }

    public Layout ByAsset { get; }

    /// <summary>
    /// One kind of item in the lanes and the other kind in the columns. Missing values are zeros, and listed.
    /// </summary>
    internal sealed class Layout
    {
        public Layout(Vec table, (int Count, int Stride) items, (int Count, int Stride) columns)
        {
            Values = new(items.Count, columns.Count);
            Counts = new int[items.Count];
            SumsOfSquares = new double[items.Count];
            Gaps = [.. Enumerable.Range(0, Values.BlockCount).Select(_ => new List<(int, V)>())];
            for (var block = 0; block < Values.BlockCount; block++)
            {
                for (var column = 0; column < columns.Count; column++)
                {
                    var missing = V.Zero;
                    for (var item = block * Width; item < Math.Min(items.Count, (block + 1) * Width); item++)
                    {
                        var value = table[item * items.Stride + column * columns.Stride];
                        if (double.IsNaN(value))
                            missing = missing.WithElement(item % Width, 1);
                        else
                        {
                            Values[item, column] = value;
                            Counts[item] = Counts[item] + 1;
                            SumsOfSquares[item] = SumsOfSquares[item] + value * value;
                        }
                    }
                    if (missing != V.Zero)
                        Gaps[block].Add((column, missing));
                }
            }
        }

        public LaneMatrix Values { get; }

        /// <summary>For each block, the columns with a gap, and a 1 in each lane that has it.</summary>
        public List<(int Column, V Missing)>[] Gaps { get; }

        public int[] Counts { get; }

        public double[] SumsOfSquares { get; }
    }
}

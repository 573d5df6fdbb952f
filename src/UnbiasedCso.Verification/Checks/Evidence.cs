using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Verification;

/// <summary>A running summary of independent vector replicates, for the tests of their mean and their tails.</summary>
/// <param name="Moments">The moments of the entries, followed by those of their cubes.</param>
/// <param name="Centre">Each entry's median in the first batch, if tails are kept.</param>
/// <param name="Largest">Each entry's largest distances from its centre, in falling order.</param>
internal sealed record Evidence(Moments Moments, Vec Centre, ImmutableArray<Vec> Largest)
{
    private const int JobSize = 500;
    private const int BatchSize = 512 * JobSize;
    private const int MostKept = 100_000;

    private static readonly Codec<Fin<Part>> Wire = new Codec<Part>(
        (to, part) =>
            to.Put(part.Moments.Count)
                .Put(part.Moments.Mean)
                .Put(part.Moments.SquaredDeviations)
                .Put(Codec.Vector.Many(), part.Rows),
        from => new(new(from.Count(), from.Vector(), from.Vector()), from.Take(Codec.Vector.Many()))
    ).OrFailure();

    public static Evidence None { get; } = new(Moments.Empty, [], []);

    public static Evidence Of(IReadOnlyList<Vec> rows) => None.With([new(MomentsOf(rows), [.. rows])]);

    /// <summary>Extends the evidence to this total number of replicates. Replicate i draws from stream i.</summary>
    public Fin<Evidence> UpTo(long count, Rand<Fin<Vec>> replicate, bool keepsTails, CheckOptions options)
    {
        var family = options.Rng.Split(0);
        Fin<Part> Job(long first, long end) =>
            from rows in Enumerable
                .Range(0, (int)(end - first))
                .Select(i => replicate.Run(family.Split(first + i)))
                .AllOrFirstFailure()
            select new Part(MomentsOf(rows), keepsTails ? rows : []);
        Fin<Evidence> Batch(Evidence so)
        {
            var first = so.Moments.Count;
            var end = Math.Min(count, first + BatchSize);
            var jobs = (int)((end - first + JobSize - 1) / JobSize);
            return options
                .Executor.Map(jobs, job => Job(first + job * JobSize, Math.Min(end, first + (job + 1) * JobSize)), Wire)
                .AllOrFirstFailure()
                .Map(so.With);
        }

        return Fins.Until(this, so => so.Moments.Count >= count, Batch);
    }

    private static Moments MomentsOf(IReadOnlyList<Vec> rows)
    {
        var size = rows[0].Count;
        var row = new double[2 * size];
        var mean = new double[row.Length];
        var squares = new double[row.Length];
        var gap = new double[row.Length];
        for (var n = 0; n < rows.Count; n++)
        {
            rows[n].Span.CopyTo(row);
            for (var i = 0; i < size; i++)
                row[size + i] = row[i] * row[i] * row[i];
            TensorPrimitives.Subtract<double>(row, mean, gap);
            TensorPrimitives.MultiplyAdd(gap, 1.0 / (n + 1), mean, mean);
            TensorPrimitives.Subtract<double>(row, mean, row);
            TensorPrimitives.MultiplyAdd<double>(gap, row, squares, squares);
        }
        return new(rows.Count, Vec.Own(mean), Vec.Own(squares));
    }

    private Evidence With(ImmutableArray<Part> parts)
    {
        var moments = parts.Aggregate(Moments, (all, part) => all.Merge(part.Moments));
        Vec[] rows = [.. parts.SelectMany(part => part.Rows)];
        if (rows.Length == 0)
            return this with { Moments = moments };
        var centre = Centre.Count > 0 ? Centre : Vec.Tabulate(rows[0].Count, i => rows.Select(row => row[i]).Median());
        Vec LargestOf(int i)
        {
            var known = Largest.IsEmpty ? [] : Largest[i];
            var least = known.Count == MostKept ? known[^1] : 0;
            double[] all =
            [
                .. known,
                .. rows.Select(row => Math.Abs(row[i] - centre[i])).Where(distance => distance > least),
            ];
            Array.Sort(all);
            Array.Reverse(all);
            return Vec.Of(all.AsSpan(0, Math.Min(all.Length, MostKept)));
        }

        return new(moments, centre, [.. centre.Select((_, i) => LargestOf(i))]);
    }

    private sealed record Part(Moments Moments, ImmutableArray<Vec> Rows);
}

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The lower Cholesky factor L of a banded matrix. Entry (i, i − gap) is kept at i · Width + gap.</summary>
internal sealed record BandedRoot(Vec Entries, int Width)
{
    // A pivot below this share of its diagonal entry has lost all but five of its digits.
    private const double LeastPivot = 1e-11;

    private int Count => Entries.Count / Width;

    public double LogDeterminant => Diagonal.Sum(entry => Math.Log(entry));

    public Vec Diagonal => Vec.Tabulate(Count, i => Entries[i * Width]);

    /// <summary>
    /// The factor of a matrix kept in the same way, with its diagonal raised by a share of its size; or none.
    /// </summary>
    public static BandedRoot? Of(ReadOnlySpan<double> band, int width, double damping)
    {
        var root = band.ToArray();
        for (var i = 0; i < root.Length / width; i++)
        {
            root[i * width] += damping * (Math.Abs(root[i * width]) + 1e-12);
            for (var gap = Math.Min(i, width - 1); gap >= 0; gap--)
            {
                var j = i - gap;
                var entry = root[i * width + gap];
                var least = LeastPivot * entry;
                for (var k = Math.Max(0, i - width + 1); k < j; k++)
                    entry -= root[i * width + i - k] * root[j * width + j - k];
                if (gap == 0 && !(entry > Math.Max(0, least) && double.IsFinite(entry)))
                    return null;
                root[i * width + gap] = gap == 0 ? Math.Sqrt(entry) : entry / root[j * width];
            }
        }
        return new(Vec.Own(root), width);
    }

    /// <summary>
    /// The log of each diagonal entry, and each other entry over the diagonal one of its column. These are nearly
    /// linear in a model's parameters, and any values of them give a factor.
    /// </summary>
    public Vec Coordinates =>
        Vec.Tabulate(Entries.Count, at =>
            at % Width == 0
                ? Math.Log(Entries[at])
                : Entries[at] / Entries[Math.Max(0, at / Width - at % Width) * Width]
        );

    public static BandedRoot FromCoordinates(Vec coordinates, int width)
    {
        var entries = new double[coordinates.Count];
        for (var i = 0; i < entries.Length / width; i++)
        {
            entries[i * width] = Math.Exp(coordinates[i * width]);
            for (var gap = 1; gap < width && gap <= i; gap++)
                entries[i * width + gap] = coordinates[i * width + gap] * entries[(i - gap) * width];
        }
        return new(Vec.Own(entries), width);
    }

    /// <summary>L⁻¹ v.</summary>
    public Vec Solve(Vec vector)
    {
        var x = vector.ToArray();
        for (var i = 0; i < x.Length; i++)
        {
            for (var gap = 1; gap < Width && gap <= i; gap++)
                x[i] -= Entries[i * Width + gap] * x[i - gap];
            x[i] /= Entries[i * Width];
        }
        return Vec.Own(x);
    }

    /// <summary>L⁻ᵀ v.</summary>
    public Vec SolveTransposed(Vec vector)
    {
        var x = vector.ToArray();
        for (var i = x.Length - 1; i >= 0; i--)
        {
            for (var gap = 1; gap < Width && i + gap < x.Length; gap++)
                x[i] -= Entries[(i + gap) * Width + gap] * x[i + gap];
            x[i] /= Entries[i * Width];
        }
        return Vec.Own(x);
    }
}

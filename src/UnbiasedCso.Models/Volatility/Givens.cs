namespace UnbiasedCso.Models.Volatility;

/// <summary>
/// P is the product of rotations G over i &lt; j in lexicographic order, with G_ii = G_jj = cos θ, G_ij = sin θ and
/// θ = −(π/2) tanh(Ψ/2). The span forms do eight days, or eight assets, at once. With no angles, P is the identity.
/// </summary>
internal static class Givens
{
    public static int Pairs(int factors) => factors * (factors - 1) / 2;

    /// <summary>Pᵀ f for one day.</summary>
    public static Vec Rotate(Vec f, Vec psi) => Turn(f, psi, undo: false);

    /// <summary>P r for one day.</summary>
    public static Vec Unrotate(Vec r, Vec psi) => Turn(r, psi, undo: true);

    /// <summary>The sines and cosines of the angles. Ψ is overwritten by dθ/dΨ.</summary>
    [MethodImpl(HotLoop)]
    public static void Angles(Span<V> psi, Span<V> sin, Span<V> cos)
    {
        foreach (ref var value in psi)
            value = V.One - All(2) / (Exp(value) + V.One);
        for (var pair = 0; pair < psi.Length; pair++)
        {
            var tanh = psi[pair];
            SinCos(tanh * All(-Math.PI / 2), out var s, out var c);
            (sin[pair], cos[pair]) = (s, c);
            psi[pair] = Fma(tanh, tanh, All(-1)) * All(Math.PI / 4);
        }
    }

    /// <summary>Replaces f by Pᵀ f.</summary>
    [MethodImpl(HotLoop)]
    public static void Rotate(Span<V> f, ReadOnlySpan<V> sin, ReadOnlySpan<V> cos)
    {
        for (int i = 0, pair = 0; i < f.Length && !sin.IsEmpty; i++)
        {
            var a = f[i];
            for (var j = i + 1; j < f.Length; j++, pair++)
            {
                V s = sin[pair],
                    c = cos[pair],
                    b = f[j];
                f[j] = Fma(s, a, c * b);
                a = Fma(c, a, -(s * b));
            }
            f[i] = a;
        }
    }

    /// <summary>
    /// Undoes the rotations of r = Pᵀ f and of a gradient in r. Each slope dθ/dΨ becomes the gradient in Ψ.
    /// </summary>
    [MethodImpl(HotLoop)]
    public static void PullBack(Span<V> r, Span<V> gradient, ReadOnlySpan<V> sin, ReadOnlySpan<V> cos, Span<V> slopes)
    {
        for (int i = r.Length - 2, pair = Pairs(r.Length) - 1; i >= 0; i--)
        {
            V a = r[i],
                ga = gradient[i];
            for (var j = r.Length - 1; j > i; j--, pair--)
            {
                V s = sin[pair],
                    c = cos[pair],
                    b = r[j],
                    gb = gradient[j];
                slopes[pair] *= Fma(gb, a, -(ga * b));
                (r[j], gradient[j]) = (Fma(c, b, -(s * a)), Fma(c, gb, -(s * ga)));
                (a, ga) = (Fma(c, a, s * b), Fma(c, ga, s * gb));
            }
            (r[i], gradient[i]) = (a, ga);
        }
    }

    /// <summary>
    /// P diag(d) Pᵀ, packed. Rotations are applied from the innermost outwards, so that those of axis i touch only
    /// the rows from i on. <paramref name="column"/> is scratch for column i.
    /// </summary>
    [MethodImpl(HotLoop)]
    public static void Conjugate(
        ReadOnlySpan<V> diagonal,
        ReadOnlySpan<V> sin,
        ReadOnlySpan<V> cos,
        Span<V> packed,
        Span<V> column
    )
    {
        var size = diagonal.Length;
        if (sin.IsEmpty)
        {
            packed.Clear();
            for (var i = 0; i < size; i++)
                packed[LaneAlgebra.Row(i) + i] = diagonal[i];
            return;
        }

        for (int i = size - 1, pair = Pairs(size) - 1; i >= 0; i--)
        {
            column[i..size].Clear();
            var corner = diagonal[i];
            for (var j = size - 1; j > i; j--, pair--)
            {
                V s = sin[pair],
                    c = cos[pair],
                    minus = -s;
                var row = packed.Slice(LaneAlgebra.Row(j), j + 1);
                for (var m = i + 1; m < j; m++)
                {
                    V a = column[m],
                        b = row[m];
                    (column[m], row[m]) = (Fma(c, a, s * b), Fma(c, b, minus * a));
                }
                for (int m = j + 1, at = LaneAlgebra.Row(m) + j; m < size; at += ++m)
                {
                    V a = column[m],
                        b = packed[at];
                    (column[m], packed[at]) = (Fma(c, a, s * b), Fma(c, b, minus * a));
                }
                V cross = column[j],
                    gap = row[j] - corner,
                    shift = s * Fma(s, gap, (c + c) * cross);
                column[j] = Fma(s * c, gap, (c - s) * (c + s) * cross);
                (corner, row[j]) = (corner + shift, row[j] - shift);
            }
            column[i] = corner;
            for (var m = i; m < size; m++)
                packed[LaneAlgebra.Row(m) + i] = column[m];
        }
    }

    private static Vec Turn(Vec vector, Vec psi, bool undo)
    {
        if (psi.Count == 0)
            return vector;
        var f = vector.ToArray();
        var pairs = (
            from i in Enumerable.Range(0, f.Length)
            from j in Enumerable.Range(i + 1, f.Length - i - 1)
            select (i, j)
        ).Index();
        foreach (var (pair, (i, j)) in undo ? pairs.Reverse() : pairs)
        {
            var (s, c) = Math.SinCos((undo ? 1 : -1) * Math.PI / 2 * Math.Tanh(psi[pair] / 2));
            (f[i], f[j]) = (c * f[i] - s * f[j], s * f[i] + c * f[j]);
        }
        return Vec.Own(f);
    }
}

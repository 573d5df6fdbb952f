namespace UnbiasedCso.Testing;

/// <summary>
/// Plain scalar versions of the vector kernels, without allocation. Tests compare results with them, and benchmarks
/// times.
/// </summary>
internal static class ScalarKernels
{
    /// <summary>One day's log density of F, less its terms free of Ψ, and the gradient in Ψ.</summary>
    public static double GivensGradient(
        ReadOnlySpan<double> f,
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> psi,
        Span<double> gradient
    )
    {
        Span<double> r = stackalloc double[f.Length],
            pull = stackalloc double[f.Length],
            sin = stackalloc double[psi.Length],
            cos = stackalloc double[psi.Length];
        f.CopyTo(r);
        var pair = 0;
        for (var i = 0; i < r.Length; i++)
        {
            for (var j = i + 1; j < r.Length; j++, pair++)
            {
                var tanh = Math.Tanh(psi[pair] / 2);
                (sin[pair], cos[pair]) = Math.SinCos(-Math.PI / 2 * tanh);
                gradient[pair] = -Math.PI / 4 * (1 - tanh * tanh);
                (r[i], r[j]) = (cos[pair] * r[i] - sin[pair] * r[j], sin[pair] * r[i] + cos[pair] * r[j]);
            }
        }

        var density = 0.0;
        for (var k = 0; k < r.Length; k++)
            density += r[k] * (pull[k] = -r[k] * Math.Exp(-x[k])) / 2;
        for (var i = r.Length - 2; i >= 0; i--)
        {
            for (var j = r.Length - 1; j > i; j--)
            {
                var (s, c) = (sin[--pair], cos[pair]);
                gradient[pair] *= pull[j] * r[i] - pull[i] * r[j];
                (r[i], r[j], pull[i], pull[j]) = (
                    c * r[i] + s * r[j],
                    c * r[j] - s * r[i],
                    c * pull[i] + s * pull[j],
                    c * pull[j] - s * pull[i]
                );
            }
        }
        return density;
    }

    /// <summary>Replaces b by Q⁻¹ b + L⁻ᵀ noise, where Q = L Lᵀ is packed row by row.</summary>
    public static void DrawGaussian(Span<double> q, Span<double> b, ReadOnlySpan<double> noise)
    {
        for (var i = 0; i < b.Length; i++)
        {
            var row = q.Slice(i * (i + 1) / 2, i + 1);
            for (var j = 0; j <= i; j++)
            {
                var other = q.Slice(j * (j + 1) / 2, j + 1);
                var sum = row[j];
                for (var m = 0; m < j; m++)
                    sum -= row[m] * other[m];
                row[j] = j < i ? sum * other[j] : 1 / Math.Sqrt(sum);
            }
            for (var m = 0; m < i; m++)
                b[i] -= row[m] * b[m];
            b[i] *= row[i];
        }
        for (var i = 0; i < b.Length; i++)
            b[i] += noise[i];
        for (var i = b.Length - 1; i >= 0; i--)
        {
            var row = q.Slice(i * (i + 1) / 2, i + 1);
            b[i] *= row[i];
            for (var m = 0; m < i; m++)
                b[m] -= row[m] * b[i];
        }
    }

    /// <summary>Replaces f by Q⁻¹ f, for the tridiagonal precision Q of a stationary AR(1) series.</summary>
    public static void SolveAutoregression(double phi, double innovation, Span<double> f)
    {
        var last = 0.0;
        for (var t = f.Length - 1; t >= 0; t--)
            f[t] = last = phi * last + f[t] * innovation;
        f[0] = last /= 1 - phi * phi;
        for (var t = 1; t < f.Length; t++)
            f[t] = last = phi * last + f[t];
    }

    /// <summary>Box and Muller, two normals from each block.</summary>
    public static void Normals(Rng rng, Span<double> values)
    {
        for (var i = 0; i < values.Length; i += 2)
        {
            var (low, high) = rng.Skip(i / 2).Block;
            var (radius, (sin, cos)) = (
                Math.Sqrt(-2 * Math.Log(Bulk.ToUnit(low))),
                Math.SinCos(2 * Math.PI * Bulk.ToUnit(high))
            );
            (values[i], values[i + 1]) = (radius * cos, radius * sin);
        }
    }
}

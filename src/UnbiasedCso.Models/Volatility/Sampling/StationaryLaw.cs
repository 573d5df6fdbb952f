namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// Eight centred, stationary AR(1) laws. Their precision is tridiagonal, with a factor that needs no storage.
/// </summary>
/// <param name="Persistence">φ.</param>
/// <param name="Innovation">The innovation variance.</param>
/// <param name="Continues">
/// Whether the day before the path is given, so that its first day is one more innovation.
/// </param>
internal readonly record struct StationaryLaw(V Persistence, V Innovation, bool Continues = false)
{
    private V FirstShare => Continues ? V.One : V.One - Persistence * Persistence;

    /// <summary>
    /// The law whose precision is this one's plus c on the diagonal, apart from the corners of free ends.
    /// </summary>
    public StationaryLaw Stiffened(double c)
    {
        var phi = Persistence;
        var sum = V.One + Persistence * Persistence + Innovation * c;
        var ratio = All(2) / (sum + Vector512.Sqrt((sum - phi - phi) * (sum + phi + phi)));
        return new(phi * ratio, Innovation * ratio, Continues);
    }

    /// <summary>½ (u − mean)ᵀ Q (u − mean).</summary>
    [MethodImpl(HotLoop)]
    public V Energy(ReadOnlySpan<V> path, V mean)
    {
        V minus = -Persistence,
            last = path[0] - mean,
            sum = FirstShare * last * last;
        foreach (var value in path[1..])
        {
            var step = Fma(minus, last, value - mean);
            sum = Fma(step, step, sum);
            last = value - mean;
        }
        return sum / (Innovation + Innovation);
    }

    /// <summary>Turns standard normals into a path.</summary>
    [MethodImpl(HotLoop)]
    public void Colour(Span<V> noise)
    {
        V phi = Persistence,
            scale = Vector512.Sqrt(Innovation),
            last = noise[0] *= scale / Vector512.Sqrt(FirstShare);
        foreach (ref var value in noise[1..])
            value = last = Fma(phi, last, value * scale);
    }

    /// <summary>Replaces f by Q⁻¹ f.</summary>
    [MethodImpl(HotLoop)]
    public void Solve(Span<V> f)
    {
        V phi = Persistence,
            scale = Innovation,
            last = V.Zero;
        for (var t = f.Length - 1; t >= 0; t--)
            f[t] = last = Fma(phi, last, f[t] * scale);
        f[0] = last /= FirstShare;
        foreach (ref var value in f[1..])
            value = last = Fma(phi, last, value);
    }
}

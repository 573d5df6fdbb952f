namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>
/// Moves that change the basis, (B, F) → (B A⁻¹, A F). They leave B F, and so the fit to the returns, unchanged.
/// Drawing B and F in turn mixes slowly along these directions, and more so the better the factors are determined.
/// </summary>
internal sealed class BasisMove(
    LaneMatrix loadings,
    LaneMatrix factors,
    LaneMatrix precisions,
    Vec loadingVariances,
    AcceptanceRule accepts
)
{
    private readonly LaneMatrix row = new(2 * Width, factors.BlockCount);

    /// <summary>(Σ_t⁻¹)_kk for the factor in hand.</summary>
    private Span<V> Weight => row[0];

    /// <summary>(Σ_t⁻¹ F_t)_k for the factor in hand.</summary>
    private Span<V> Pull => row[1];

    public void Run(Moves moves, OverRelaxation relaxation, RandomSource random)
    {
        for (var k = 0; k < factors.Columns; k++)
        {
            Select(k);
            var size = LaneAlgebra.Dot(loadings, k, k);
            for (var j = 0; j < factors.Columns; j++)
                if (j != k && (moves & Moves.Shears) != 0)
                    Shear(k, j, size, relaxation, random);
            if ((moves & Moves.Scales) != 0)
                Scale(k, size, random);
        }
    }

    [MethodImpl(HotLoop)]
    private void Select(int k)
    {
        for (var block = 0; block < factors.BlockCount; block++)
        {
            Span<V> precision = precisions[block],
                f = factors[block];
            var sum = V.Zero;
            for (var j = 0; j < f.Length; j++)
                sum = Fma(precision[LaneAlgebra.Row(Math.Max(j, k)) + Math.Min(j, k)], f[j], sum);
            Weight[block] = precision[LaneAlgebra.Row(k) + k];
            Pull[block] = sum;
        }
    }

    /// <summary>
    /// F_k += a F_j and B_j −= a B_k. The determinant is 1 and the law of a is normal, so this is a Gibbs step.
    /// </summary>
    [MethodImpl(HotLoop)]
    private void Shear(int k, int j, double size, OverRelaxation relaxation, RandomSource random)
    {
        var (curvature, slope) = Quadratic(j);
        var precision = curvature + size / loadingVariances[j];
        var mean = (LaneAlgebra.Dot(loadings, j, k) / loadingVariances[j] - slope) / precision;
        var a = relaxation.OfMean * mean + relaxation.OfNoise * random.Normal() / Math.Sqrt(precision);

        LaneAlgebra.AddColumn(loadings, j, -a, k);
        Span<V> all = factors.Vectors,
            weight = Weight,
            pull = Pull;
        for (int block = 0, at = 0, stride = factors.Columns; block < pull.Length; block++, at += stride)
        {
            var change = all[at + j] * a;
            all[at + k] = all[at + k] + change;
            pull[block] = Fma(weight[block], change, pull[block]);
        }
    }

    /// <summary>F_k ·= a and B_k /= a, by a short random walk in log a. The Jacobian is a^(T − p).</summary>
    private void Scale(int k, double size, RandomSource random)
    {
        var (curvature, slope) = Quadratic(k);
        double LogDensity(double a) =>
            (factors.Items - loadings.Items) * Math.Log(a)
            - (a - 1) * (slope + (a - 1) * curvature / 2)
            - size / (2 * loadingVariances[k] * a * a);

        var scale = 1.0;
        for (var step = 0; step < 3; step++)
        {
            var proposed = scale * Math.Exp(1.7 * random.Normal() / Math.Sqrt(factors.Items + loadings.Items));
            if (accepts(LogDensity(proposed) - LogDensity(scale), random))
                scale = proposed;
        }
        LaneAlgebra.AddColumn(factors, k, scale - 1, k);
        LaneAlgebra.AddColumn(loadings, k, 1 / scale - 1, k);
    }

    /// <summary>Adding a F_j to the factor in hand lowers the log density by a · slope + a² · curvature / 2.</summary>
    [MethodImpl(HotLoop)]
    private (double Curvature, double Slope) Quadratic(int j)
    {
        Span<V> all = factors.Vectors,
            weight = Weight,
            pull = Pull;
        V curvature = V.Zero,
            slope = V.Zero;
        for (int block = 0, at = j, stride = factors.Columns; block < pull.Length; block++, at += stride)
        {
            curvature = Fma(weight[block] * all[at], all[at], curvature);
            slope = Fma(pull[block], all[at], slope);
        }
        return (Vector512.Sum(curvature), Vector512.Sum(slope));
    }
}

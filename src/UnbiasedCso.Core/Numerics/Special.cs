using MathNet.Numerics;

namespace UnbiasedCso.Core.Numerics;

/// <summary>
/// Special functions with a relative error of 1e-13. Math.NET's versions lose precision near their zeros or in far
/// tails.
/// </summary>
internal static class Special
{
    // From here on, Stirling's series has full precision with the terms below.
    private const double Asymptotic = 10;

    // Below this, the continued fraction of Mills's ratio is more accurate than the error function.
    private const double LowerTail = -5;

    // B₂ₖ / (2k (2k − 1)) for k = 1, 2, …, where the B are the Bernoulli numbers.
    private static readonly Vec Stirling =
    [
        1.0 / 12,
        -1.0 / 360,
        1.0 / 1260,
        -1.0 / 1680,
        1.0 / 1188,
        -691.0 / 360360,
        1.0 / 156,
        -3617.0 / 122400,
    ];

    // The Taylor coefficients of log Γ(2 + z) / z: 1 − γ, and then (−1)ᵏ (ζ(k) − 1) / k.
    private static readonly Vec NearTwo = Vec.Tabulate(26, i =>
        i == 0 ? 1 - Constants.EulerMascheroni : (i % 2 == 1 ? 1 : -1) * ZetaLessOne(i + 1) / (i + 1)
    );

    /// <summary>log(1 + x). The second term corrects for the rounding error of 1 + x.</summary>
    public static double LogP1(double x) =>
        1 + x is > 0 and < double.PositiveInfinity and var sum
            ? Math.Log(sum) + (x - (sum - 1)) / sum
            : Math.Log(1 + x);

    /// <summary>eˣ − 1. Near 0 the rounding error of eˣ cancels in the quotient, as Kahan showed.</summary>
    public static double ExpM1(double x)
    {
        var power = Math.Exp(x);
        return power == 1 ? x
            : Math.Abs(x) < 1 ? (power - 1) * (x / Math.Log(power))
            : power - 1;
    }

    /// <summary>log Γ(x). It is infinite at 0, and NaN below.</summary>
    public static double LogGamma(double x)
    {
        if (x >= Asymptotic)
            return x * (Math.Log(x) - 1)
                - Math.Log(Math.Min(x, double.MaxValue)) / 2
                + Constants.LogSqrt2Pi
                + StirlingRest(x);
        if (x < 0.5)
            return LogGammaNearTwo(x) - LogP1(x) - Math.Log(x);
        if (x < 1.5)
            return LogGammaNearTwo(x - 1) - Math.Log(x);
        var product = 1.0;
        while (x > 2.5)
            product *= --x;
        return LogGammaNearTwo(x - 2) + Math.Log(product);
    }

    /// <summary>The derivative of log Γ(x), for x of at least 0.</summary>
    public static double Digamma(double x)
    {
        if (!(x >= 0))
            return double.NaN;
        var sum = 0.0;
        for (; x < Asymptotic; x++)
            sum -= 1 / x;
        return sum + Math.Log(x) - 0.5 / x + StirlingRestSlope(x);
    }

    /// <summary>log Γ(x + step) − log Γ(x), and its derivative in x, without cancellation at a small step.</summary>
    public static (double Value, double Slope) LogGammaRise(double x, double step)
    {
        if (!(x > 0))
            return (LogGamma(x + step) - LogGamma(x), double.NaN);
        var (value, slope) = (0.0, 0.0);
        for (; x < Asymptotic; x++)
            (value, slope) = (value - LogP1(step / x), slope + step / (x + step) / x);

        var (sum, growth) = (x + step, LogP1(step / x));
        value += (x - 0.5) * growth + step * (Math.Log(sum) - 1);
        slope += growth + step / sum / (2 * x);

        // Term i of Stirling's series changes by the factor (x / sum)^(2i + 1), which is 1 + change.
        var (shrinkage, change, power) = (-step / sum, -step / sum, 1 / x);
        for (var i = 0; i < Stirling.Count; i++, power /= x * x)
        {
            value += Stirling[i] * power * change;
            change += shrinkage * (1 + change);
            slope -= (2 * i + 1) * Stirling[i] * power / x * change;
            change += shrinkage * (1 + change);
        }
        return (value, slope);
    }

    /// <summary>
    /// e^(−factor · x²). It corrects for the rounding error of the square, which the exponential magnifies.
    /// </summary>
    public static double Gaussian(double x, double factor)
    {
        var square = x * x;
        var value = Math.Exp(-factor * square);
        return value > 0 ? value * (1 - factor * Math.FusedMultiplyAdd(x, x, -square)) : value;
    }

    public static double NormalDensity(double x) => Constants.InvSqrt2Pi * Gaussian(x, 0.5);

    public static double NormalCdf(double x) =>
        x < LowerTail ? NormalDensity(x) / InverseMills(-x) : SpecialFunctions.Erfc(-x / Constants.Sqrt2) / 2;

    /// <summary>log Φ(x) and its derivative.</summary>
    public static (double Value, double Slope) LogNormalCdf(double x)
    {
        if (x < LowerTail)
        {
            var slope = InverseMills(-x);
            return (-0.5 * x * x - Constants.LogSqrt2Pi - Math.Log(slope), slope);
        }
        var tail = NormalCdf(-Math.Abs(x));
        return x > 0 ? (LogP1(-tail), NormalDensity(x) / (1 - tail)) : (Math.Log(tail), NormalDensity(x) / tail);
    }

    /// <summary>φ(x) / (1 − Φ(x)) for x of at least 5, by Laplace's continued fraction.</summary>
    private static double InverseMills(double x)
    {
        var fraction = x;
        for (var k = 30; k >= 1; k--)
            fraction = x + k / fraction;
        return fraction;
    }

    /// <summary>log Γ(2 + z) for |z| up to a half.</summary>
    private static double LogGammaNearTwo(double z)
    {
        var sum = 0.0;
        for (var i = NearTwo.Count - 1; i >= 0; i--)
            sum = sum * z + NearTwo[i];
        return sum * z;
    }

    private static double StirlingRest(double x)
    {
        var (sum, inverseSquare) = (0.0, 1 / (x * x));
        for (var i = Stirling.Count - 1; i >= 0; i--)
            sum = sum * inverseSquare + Stirling[i];
        return sum / x;
    }

    private static double StirlingRestSlope(double x)
    {
        var (sum, inverseSquare) = (0.0, 1 / (x * x));
        for (var i = Stirling.Count - 1; i >= 0; i--)
            sum = sum * inverseSquare - (2 * i + 1) * Stirling[i];
        return sum * inverseSquare;
    }

    /// <summary>Σ n⁻ᵏ from n = 2, with Euler and Maclaurin's formula for the terms from the 200th on.</summary>
    private static double ZetaLessOne(int k)
    {
        const int N = 200;
        var sum =
            Math.Pow(N, -k) * (N / (k - 1.0) + 0.5 + k / (12.0 * N) - k * (k + 1) * (k + 2) / (720.0 * N * N * N));
        for (var n = N - 1; n >= 2; n--)
            sum += Math.Pow(n, -k);
        return sum;
    }
}

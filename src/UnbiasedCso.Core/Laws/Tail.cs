using MathNet.Numerics;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// The log probability of the lower or the upper tail. Each law computes the smaller tail directly, so that both it and
/// its complement are accurate.
/// </summary>
internal readonly record struct Tail(Real Log, bool IsUpper)
{
    private const int MostTerms = 1_000_000;
    private const double Rounding = 2.3e-16;

    public static Tail Below { get; } = new(double.NegativeInfinity, IsUpper: false);

    public static Tail Above { get; } = new(double.NegativeInfinity, IsUpper: true);

    /// <summary>The same probability as the opposite tail, for a decreasing function of the variable.</summary>
    public Tail Mirrored => this with { IsUpper = !IsUpper };

    public Real On(bool isUpper) => isUpper == IsUpper ? Log : Real.LogOneMinusExp(Log);

    /// <summary>The normal and logistic formulas are accurate in both tails, so they need no branch on z.</summary>
    public static Tail Normal(Real z, bool isUpper) => new(Real.LogNormalCdf(isUpper ? -z : z), isUpper);

    public static Tail Logistic(Real z, bool isUpper) => new(-Real.Softplus(isUpper ? z : -z), isUpper);

    public static Tail Laplace(Real z) => z > 0 ? new(-z - Constants.Ln2, true) : new(z - Constants.Ln2, false);

    public static Tail Cauchy(Real z) => new(Real.Log(Real.Atan2(1, z > 0 ? z : -z)) - Constants.LnPi, z > 0);

    /// <summary>
    /// The tail of a survival time, from its log cumulative hazard. A tiny cumulative hazard equals the lower tail's
    /// probability to within rounding.
    /// </summary>
    public static Tail OfLogHazard(Real log) => log < -40 ? new(log, false) : new(-Real.Exp(log), true);

    public static Tail StudentT(Real z, Real degrees)
    {
        // At the centre the formula below would take the log of zero.
        if (z == 0)
            return new(z.Chain(-Constants.Ln2, 2 * Math.Exp(LogDensity.StudentT(0, degrees.Value, 0, 1).Value)), false);
        var ratio = Real.Abs(z) / Real.Sqrt(degrees);
        var log = -Real.LogP1Square(ratio);
        var both = Beta(log, ratio > 1 ? -Real.LogP1Square(1 / ratio) : 2 * Real.Log(ratio) + log, degrees / 2, 0.5);
        return new(both.On(isUpper: false) - Constants.Ln2, z > 0);
    }

    /// <summary>
    /// The regularised incomplete gamma function: a power series up to shape + 1, and Legendre's continued fraction
    /// beyond.
    /// </summary>
    public static Tail Gamma(Real x, Real shape)
    {
        if (double.IsPositiveInfinity(x.Value))
            return Above;
        var front = shape * Real.Log(x) - x;
        if (x > shape + 1)
        {
            static (Real, Real) Term(int n, Real x, Real a) => (n * (a - n), x - a + (2 * n + 1));
            var fraction = Fraction(n => Term(n, x, shape), n => Term(n, x.Value, OffWhole(shape)));
            return new(front - Real.LogGamma(shape) - Real.Log(fraction), true);
        }

        Real term = 1,
            rest = 0;
        for (var n = 1; term.Value > Rounding * Rounding * rest.Value; n++)
        {
            term *= x / (shape + n);
            rest += n < MostTerms ? term : double.NaN;
        }
        return new(front - Real.LogGamma(shape + 1) + Real.LogP1(rest), false);
    }

    /// <summary>The incomplete beta function at x, given log x and log(1 − x), by its continued fraction.</summary>
    public static Tail Beta(Real log, Real logRest, Real a, Real b) =>
        Math.Exp(log.Value) <= (a.Value + 1) / (a.Value + b.Value + 2)
            ? LowerBeta(log, logRest, a, b)
            : LowerBeta(logRest, log, b, a).Mirrored;

    private static Tail LowerBeta(Real log, Real logRest, Real a, Real b)
    {
        static (Real, Real) Term(int n, Real x, Real a, Real b)
        {
            var m = n / 2;
            var top = n % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m);
            return (n == 0 ? 0 : top * x / ((a + (n - 1)) * (a + n)), 1);
        }

        var x = Real.Exp(log);
        var fraction = Fraction(n => Term(n, x, a, b), n => Term(n, x.Value, a.Value, OffWhole(b)));
        return new(a * log + b * logRest - Real.Log(a) - Real.LogBeta(a, b) - Real.Log(fraction), false);
    }

    private static double OffWhole(Real shape) => Math.Floor(shape.Value) + 0.5;

    /// <summary>
    /// The continued fraction b₀ + a₁ / (b₁ + a₂ / (b₂ + …)). At an integer shape the fraction terminates early, but
    /// its derivative does not. The depth is therefore that at which Lentz's method converges for a nearby non-integer
    /// shape, plus a margin.
    /// </summary>
    private static Real Fraction(Func<int, (Real A, Real B)> term, Func<int, (Real A, Real B)> neighbour)
    {
        var (c, d, depth) = (neighbour(0).B.Value, 0.0, 0);
        do
        {
            var (a, b) = neighbour(++depth);
            (c, d) = (b.Value + a.Value / c, 1 / (b.Value + a.Value * d));
        } while ((Math.Abs(c * d - 1) > Rounding || depth < 2) && depth < MostTerms);

        Real rest = depth < MostTerms ? 0 : double.NaN;
        for (var n = depth + depth / 2 + 4; n >= 1; n--)
        {
            var (a, b) = term(n);
            rest = a / (b + rest);
        }
        return term(0).B + rest;
    }
}

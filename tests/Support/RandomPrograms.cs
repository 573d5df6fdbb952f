using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Testing;

/// <summary>
/// Functions that are made up from a seed, of single numbers, loops over rows, recurrences and vectors. Each step keeps
/// its result moderate, so that rounding is not magnified.
/// </summary>
internal static class RandomPrograms
{
    public static readonly Func<Real, Real>[] Unary =
    [
        x => -x,
        Real.Square,
        Real.Abs,
        x => Real.Sqrt(1 + x * x),
        x => Real.Exp(x / 4),
        x => Real.Log(2 + x * x),
        Real.Tanh,
        Real.Logistic,
        Real.Softplus,
        x => Real.LogP1(x * x),
        x => Real.ExpM1(x / 4),
        x => Real.Cbrt(1 + x * x),
        Real.Sin,
        Real.Cos,
        x => Real.Tan(Real.Tanh(x)),
        x => Real.Asin(Real.Tanh(x) / 2),
        x => Real.Acos(Real.Tanh(x) / 2),
        Real.Atan,
        x => Real.Sinh(x / 4),
        x => Real.Cosh(x / 4),
        Real.Asinh,
        x => Real.Atanh(Real.Tanh(x) / 2),
        x => Real.LogGamma(1 + Real.Softplus(x)),
        Real.Erf,
        Real.NormalCdf,
        x => Real.Pow(x / 2, 3),
        x => Real.Pow(1 + x * x, -1.5),
        x => Real.Pow(1 + x * x, 0.3),
        x => Real.Pow(1.2, x),
        x => 2 - x,
        x => 3 / (1 + x * x),
        x => Real.Clamp(x, -0.5, 0.7),
        x => LogDensity.NormalSurvival(0.3, x, 2),
    ];

    public static readonly Func<Real, Real, Real>[] Binary =
    [
        (x, y) => x + y,
        (x, y) => x - y,
        (x, y) => -x + y,
        (x, y) => x - -y,
        (x, y) => x * y,
        (x, y) => -x * y,
        (x, y) => x - 0.3 * y,
        (x, y) => -x / (1 + y * y),
        Real.Max,
        Real.Min,
        Real.LogSumExp,
        (x, y) => Real.Hypot(x, 1 + y * y),
        (x, y) => Real.Atan2(x, 1 + y * y),
        (x, y) => Real.Pow(1 + x * x, Real.Tanh(y)),
        (x, y) => Real.LogBeta(1 + x * x, 2 + y * y),
        (x, y) => Real.Select(x - 0.123, Real.Log(x + 0.5), y),
        (x, y) => Real.Select(x + 0.321, Real.Select(y - 0.234, x, x * y), Real.Sqrt(-x)),
        (x, y) => LogDensity.Normal(0.2, x, 1 + y * y),
        (x, y) => LogDensity.StudentT(x, 3 + y * y, 0.1, 2),
    ];

    // Lengths that are traced by entry, as whole arrays, and in pieces.
    private static readonly int[] Lengths = [1, 2, 7, 8, 33, 70, 900];

    /// <summary>A function of a vector of any length, and of a second one with two entries.</summary>
    /// <param name="seed">Chooses the function.</param>
    /// <param name="steps">Its size.</param>
    /// <param name="compares">Whether it may branch on a comparison.</param>
    /// <param name="longest">The longest vector or loop in it.</param>
    public static Func<RealVec, RealVec, Real> Of(ulong seed, int steps, bool compares = false, int longest = 900) =>
        (x, given) =>
        {
            var random = new RandomSource(Rng.FromSeed(seed));
            T Pick<T>(IReadOnlyList<T> items) => items[(int)(random.Uniform() * items.Count)];
            int Below(int limit) => (int)(random.Uniform() * limit);
            List<Real> numbers = [.. x, .. given];
            List<RealVec> vectors = [x];
            RealVec Data(int count) => Vec.Tabulate(count, _ => random.Normal());
            RealVec Like(RealVec other) =>
                Pick([Data(other.Count), .. vectors.Where(each => each.Count == other.Count)]);
            Real Regression(RealVec weights, int rows, Func<Real, Real> loss) =>
                Enumerable
                    .Range(0, rows)
                    .Aggregate((Real)0, (sum, _) => sum + loss(Data(weights.Count).Dot(weights) / 8));
            Real Step()
            {
                var (a, b, v, n) = (Pick(numbers), Pick(numbers), Pick(vectors), Math.Min(Pick(Lengths), longest));
                var (one, two, three) = (Pick(Unary), Pick(Binary), Pick(Binary));
                RealVec Kept(RealVec made)
                {
                    vectors.Add(made.Tanh());
                    return made;
                }
                return Below(compares ? 16 : 15) switch
                {
                    0 => one(a),
                    1 => two(a, b),
                    2 => Data(n).Aggregate(b, (sum, row) => sum - one(two(row * a, v[Below(v.Count)]))) / n,
                    3 => Data(Math.Min(n, 70))
                        .Aggregate(b, (state, row) => 0.5 * state + Real.Tanh(two(row + a, 0.1 * state))),
                    4 => Kept(a * Data(n) + b).LogSumExp(),
                    5 => Kept(v * Like(v) - Like(v) / (2 + a * a)).Dot(Like(v)) / v.Count,
                    6 => Kept(v.At([.. Enumerable.Range(0, n).Select(_ => Below(v.Count))]).Softplus().Sqrt()).Sum()
                        / n,
                    7 => Kept(Data(n * v.Count).AsMatrix(n, v.Count) * v / v.Count).Logistic().Sum() / n,
                    8 => Kept(RealVec.Tabulate(n, _ => three(Pick(numbers), v[Below(v.Count)])))[Below(n)],
                    9 => v.Count > 2 ? Kept(v[1..] - a * v[..^1]).Square().Sum() / v.Count : a,
                    10 => Kept(v.LogSoftmax() + b).Exp().Dot(Like(v)),
                    11 => Kept(a / (1 + v.Square()) + v.Abs().LogP1() - (v - v.Sum() / v.Count).Relu())[^1],
                    12 => Kept(v.CumulativeSum() / v.Count).Map(one).Sum() / v.Count,
                    13 => LogDensity.Normal(Data(v.Count), v, (a * Like(v) / 4).Exp()) / v.Count,
                    14 => Regression(RealVec.Tabulate(Math.Min(n, 12), _ => Pick(numbers)), Pick([3, 9, 20]), one),
                    _ => a < b ? one(a) : two(b, a),
                };
            }
            for (var step = 0; step < steps; step++)
                numbers.Add(2 * Real.Tanh(Step() / 2));
            return numbers.Skip(x.Count).Aggregate((sum, number) => sum + number);
        };

    /// <summary>The largest gap between two evaluations, as a share of their size.</summary>
    public static double Gap((double Value, Vec Gradient) first, (double Value, Vec Gradient) second) =>
        Vec.Of([first.Value - second.Value, .. first.Gradient - second.Gradient]).Max(Math.Abs)
        / (1 + Math.Abs(first.Value) + first.Gradient.Max(Math.Abs));
}

using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

public class DifferentiationTests
{
    private static readonly Vec At = [0.3, -0.7, 1.9, 0.6];

    private static readonly (Func<Real, Real> Ours, Func<double, double> Plain)[] Unary =
    [
        (x => +x, x => x),
        (x => -x, x => -x),
        (x => 2 + x + 3, x => 5 + x),
        (x => (2 - x) * 3 - 1, x => 5 - 3 * x),
        (x => 2 / x + x / 4 + 5 * x, x => 2 / x + x / 4 + 5 * x),
        (x => x * x / (x + x * x), x => x / (1 + x)),
        (Real.Abs, Math.Abs),
        (Real.Square, x => x * x),
        (x => Real.Sqrt(x + 1), x => Math.Sqrt(x + 1)),
        (Real.Cbrt, Math.Cbrt),
        (x => Real.Pow(x, 3) + Real.Pow(x, 2) + Real.Pow(x, 0), x => x * x * x + x * x + 1),
        (Real.Exp, Math.Exp),
        (Real.ExpM1, x => Math.Exp(x) - 1),
        (x => Real.Log(x + 2), x => Math.Log(x + 2)),
        (Real.LogP1, x => Math.Log(x + 1)),
        (x => Real.Log2(x + 2), x => Math.Log2(x + 2)),
        (x => Real.Log10(x + 2), x => Math.Log10(x + 2)),
        (Real.Sin, Math.Sin),
        (Real.Cos, Math.Cos),
        (Real.Tan, Math.Tan),
        (Real.Asin, Math.Asin),
        (Real.Acos, Math.Acos),
        (Real.Atan, Math.Atan),
        (Real.Sinh, Math.Sinh),
        (Real.Cosh, Math.Cosh),
        (Real.Tanh, Math.Tanh),
        (Real.Asinh, Math.Asinh),
        (Real.Atanh, Math.Atanh),
        (Real.Logistic, x => 1 / (1 + Math.Exp(-x))),
        (Real.Softplus, x => Math.Log(1 + Math.Exp(x))),
        (x => Real.LogGamma(x + 1), x => MathNet.Numerics.SpecialFunctions.GammaLn(x + 1)),
        (Real.Erf, MathNet.Numerics.SpecialFunctions.Erf),
        (Real.NormalCdf, x => MathNet.Numerics.Distributions.Normal.CDF(0, 1, x)),
        (x => Real.Clamp(x, -0.5, 0.5), x => Math.Clamp(x, -0.5, 0.5)),
    ];

    internal static void AgreesWith(Func<Vec, double> plain, Func<RealVec, Real> ours, Vec at)
    {
        var (value, gradient) = Derivative.Of(ours, at);
        double Moved(int axis, double step) => plain(Vec.Tabulate(at.Count, i => at[i] + (i == axis ? step : 0)));
        Assert.Equal(plain(at), value, 1e-12);
        Expect.Close(Vec.Tabulate(at.Count, i => (Moved(i, 1e-6) - Moved(i, -1e-6)) / 2e-6), gradient, 1e-7);
    }

    [Fact]
    public void Functions_of_one_number_have_their_values_and_slopes() =>
        Assert.All(Unary, f =>
            AgreesWith(x => f.Plain(x[0]) + 2 * f.Plain(x[1]), x => f.Ours(x[0]) + 2 * f.Ours(x[1]), At)
        );

    [Fact]
    public void Functions_of_two_numbers_have_their_values_and_slopes()
    {
        (Func<Real, Real, Real> Ours, Func<double, double, double> Plain)[] all =
        [
            ((x, y) => x + y, (x, y) => x + y),
            ((x, y) => x - y, (x, y) => x - y),
            ((x, y) => x * y, (x, y) => x * y),
            ((x, y) => x / y, (x, y) => x / y),
            (Real.Max, Math.Max),
            (Real.Min, Math.Min),
            (Real.Pow, Math.Pow),
            (Real.Hypot, double.Hypot),
            (Real.Atan2, Math.Atan2),
            ((x, y) => Real.LogSumExp(x, y), (x, y) => Math.Log(Math.Exp(x) + Math.Exp(y))),
        ];
        foreach (var (ours, plain) in all)
        {
            AgreesWith(x => plain(2 * x[0], 3 * x[1]), x => ours(2 * x[0], 3 * x[1]), At);
            AgreesWith(x => plain(0.4, x[2]) + plain(x[3], 0.4), x => ours(0.4, x[2]) + ours(x[3], 0.4), At);
        }
    }

    [Fact]
    public void Vector_operations_equal_the_same_work_entry_by_entry()
    {
        (Func<RealVec, RealVec, Real, RealVec> Whole, Func<Real, Real, Real, Real> Entry)[] all =
        [
            ((a, b, _) => a + b, (a, b, _) => a + b),
            ((a, b, _) => a - b, (a, b, _) => a - b),
            ((a, b, _) => a * b, (a, b, _) => a * b),
            ((a, b, _) => a / b, (a, b, _) => a / b),
            ((a, _, _) => -a, (a, _, _) => -a),
            ((a, b, c) => (a + c) * (c + b), (a, b, c) => (a + c) * (c + b)),
            ((a, b, c) => (a - c) * (c - b), (a, b, c) => (a - c) * (c - b)),
            ((a, b, c) => c * a + b * c + a / c, (a, b, c) => c * a + b * c + a / c),
            ((a, _, _) => a.Square(), (a, _, _) => a * a),
            ((_, b, _) => b.Sqrt(), (_, b, _) => Real.Sqrt(b)),
            ((_, b, _) => b.Log(), (_, b, _) => Real.Log(b)),
            ((a, _, _) => a.Exp(), (a, _, _) => Real.Exp(a)),
            ((a, _, _) => a.Tanh(), (a, _, _) => Real.Tanh(a)),
            ((a, _, _) => a.Logistic(), (a, _, _) => Real.Logistic(a)),
            ((a, _, _) => a.Softplus(), (a, _, _) => Real.Softplus(a)),
            ((a, b, _) => a.Relu() + b.Relu(), (a, b, _) => Real.Max(a, 0) + b),
            ((a, _, _) => a.Map(Real.Sin), (a, _, _) => Real.Sin(a)),
        ];
        foreach (var (whole, entry) in all)
        {
            AgreesWith(
                x => (2 * entry(x[0], x[2], 3 * x[3]) - 5 * entry(x[1], x[3], 3 * x[3])).Value,
                x => whole(x[..2], x[2..], 3 * x[3]).Dot([2, -5]),
                At
            );
        }
        AgreesWith(x => 3 * x.Sum(), x => 3 * x.Sum(), At);
        AgreesWith(x => 2 * x.Dot(x), x => 2 * x.Dot(x), At);
        AgreesWith(x => Math.Exp(x[1]) / x.Sum(Math.Exp), x => x.Softmax()[1], At);
        AgreesWith(x => 2 * x[1] + 7, x => RealVec.Of(7, 2 * x[1]).Sum(), At);
    }

    [Fact]
    public void Matrices_multiply()
    {
        var data = RealMatrix.OfRows([
            [1, 2],
            [3, 4],
            [5, 6],
        ]);
        Assert.Equal([1, 3, 5, 2, 4, 6], data.Transpose().Entries.Value);
        AgreesWith(x => 3 * x[0] + 4 * x[1], x => (data * x[..2])[1], At);
        AgreesWith(x => 5 * x[1] + 6 * x[3], x => (data * x.AsMatrix(2, 2)).Row(2)[1], At);
        AgreesWith(x => x[2] * x[0] + x[3] * x[2], x => (x.AsMatrix(2, 2) * x.AsMatrix(2, 2)).Row(1)[0], At);
        AgreesWith(x => 2 * x[2] - x[3], x => (x.AsMatrix(2, 2) * Vec.Of(2, -1))[1], At);
    }

    [Fact]
    public void Extremes_neither_overflow_nor_spread_a_NaN()
    {
        Assert.Equal(
            (1000, 0, 1, 0),
            (
                Real.Softplus(1000).Value,
                Real.Softplus(-1000).Value,
                Real.Logistic(1000).Value,
                Real.Logistic(-1000).Value
            )
        );
        Assert.Equal(1000 + Math.Log(2), Real.LogSumExp(1000, 1000).Value, 1e-12);
        Assert.Equal(double.NegativeInfinity, Real.LogSumExp().Value);
        Assert.Equal([-1, 1], ((RealVec)Vec.Of(-1000, 1000)).Tanh().Value);
        Assert.Equal([0, 0.25], Derivative.Of(x => x.Sqrt()[1], [0, 4]).Gradient);
        Assert.Equal([0, 1], Derivative.Of(x => Real.Max(Real.Sqrt(x[0]) * x[1], x[1]), [0, 4]).Gradient);
        Assert.Equal(
            [0, 0],
            Derivative.Of(x => Real.Abs(x[0]) + Real.Pow(x[0], x[1]) + Real.Pow(x[0], 0), [0, 4]).Gradient
        );
        Assert.Equal([0], Derivative.Of(_ => 3, [1]).Gradient);
        Assert.True(
            Real.IsNaN(Real.LogGamma(-0.5))
                && Real.IsNaN(Real.Max(double.NaN, 1))
                && Real.IsNaN(Real.Min(double.NaN, 1))
        );
        Assert.False(Real.IsFinite(Real.Log(0)));
    }

    [Fact]
    public void A_long_record_grows() =>
        Assert.Equal(
            [20_000, 10_000],
            Derivative
                .Of(x => Enumerable.Range(0, 10_000).Aggregate((Real)0, (sum, _) => sum + x[0] * x[1]), [1, 2])
                .Gradient
        );

    [Fact]
    public void A_vector_from_a_sequence_of_reals_keeps_their_derivatives() =>
        Assert.Equal([2, 6], Derivative.Of(x => RealVec.From(x.Select(entry => entry * entry)).Sum(), [1, 3]).Gradient);

    [Fact]
    public void Reals_compare_and_print_as_their_values()
    {
        foreach (var (a, b) in new[] { (1.0, 2.0), (2, 2), (2, 1) })
        {
            Real x = a,
                y = b;
            Assert.Equal(
                (a < b, a <= b, a > b, a >= b, a == b, a != b),
                (x < y, x <= y, x > y, x >= y, x == y, x != y)
            );
            Assert.Equal(
                (a.CompareTo(b), a == b, a.GetHashCode()),
                (x.CompareTo(y), x.Equals((object)y), x.GetHashCode())
            );
        }
        Assert.Equal("1.5 [1, 2]", $"{(Real)1.5} {RealVec.Of(1, 2)}");
        Assert.Equal([1.0, 2], RealVec.Of(1, 2).Select(x => x.Value));
        Assert.Equal([2, 4], Derivative.Values(x => 2 * x, [1, 2]));
    }

    [Fact]
    public void A_Real_kept_past_its_evaluation_is_refused()
    {
        RealVec kept = default;
        Real keptReal = default;
        Derivative.Of(x => keptReal = (kept = x)[0], At);
        Func<RealVec, Real>[] uses =
        [
            _ => kept[0],
            _ => kept[0].Value,
            _ => kept.Value[0],
            _ => Real.Exp(kept[0]).Value,
            _ => (kept[0] * kept[0]).Value,
            _ => kept[0] * kept[1],
            x => x[0] + kept[0],
            x => x.Dot(kept),
            _ => kept.Sum(),
            x => (x * kept[0])[0],
            x => RealVec.Of(x[0], kept[0])[0],
        ];
        Assert.All(uses, use =>
            Assert.Contains(
                "outside the evaluation",
                Assert.Throws<InvalidOperationException>(() => Derivative.Of(use, At)).Message
            )
        );
        Action[] strays =
        [
            () => keptReal.Chain(1, 1),
            () => _ = keptReal + keptReal,
            () => Derivative.Of(_ => keptReal, At),
            () => Derivative.Of(outer => Derivative.Of(_ => outer[0], At).Value, At),
        ];
        Assert.All(strays, stray => Assert.Throws<InvalidOperationException>(stray));
        Assert.Throws<InvalidOperationException>(() =>
            Derivative.Of(outer => Derivative.Values(_ => outer, At)[0], At)
        );
    }

    [Fact]
    public void Sizes_that_do_not_fit_are_named()
    {
        RealVec four = At;
        static void Refused(string words, Func<object> act) =>
            Assert.Contains(words, Assert.Throws<ArgumentException>(act).Message);
        Refused("4 entries, and the other 2", () => four + four[..2]);
        Refused("4 entries, and the other 2", () => four.Dot(four[..2]));
        Refused("2 entries has no entry 2", () => four[..2][2]);
        Refused("do not make 3 rows of 2", () => four.AsMatrix(3, 2));
        Refused("do not make 0 rows", () => four[..0].AsMatrix(0, 2));
        Refused("rows of 0", () => four[..0].AsMatrix(2, 0));
        Refused("2 columns cannot multiply 4", () => four.AsMatrix(2, 2) * four);
        Refused("the same length", () => RealMatrix.OfRows([
                [1],
                [1, 2],
            ]));
        Refused("needs at least one row", () => RealMatrix.OfRows([]));
    }
}

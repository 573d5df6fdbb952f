using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests.Vocabulary;

/// <summary>Derivatives at zeros, infinities and ties.</summary>
public class EdgeTests
{
    private const double Infinity = double.PositiveInfinity;

    private static readonly Vec Edges = [0, -0.0, 1, -1, Infinity, -Infinity, double.NaN, 1e-320, 750, -750];

    [Fact]
    public void A_weight_of_zero_inside_a_log_sum_has_its_limit()
    {
        static Real Mixed(RealVec x) => Real.LogSumExp(Real.Log(x[0]) + 1, Real.Log(1 - x[0]));
        static Real AsVector(RealVec x) => (RealVec.Of(x[0], 0.5 - x[0], 0.5).Log() + Vec.Of(1, 0, 0)).LogSumExp();
        Expect.Close([Math.E - 1], Gradient(Mixed, 0));
        Expect.Close([Math.E - 1], Gradient(AsVector, 0));
        Expect.Close([1 - 1 / Math.E], Gradient(Mixed, 1));
        Expect.Close([1], Gradient(x => Real.Exp(Real.Log(x[0])), 0));
    }

    [Fact]
    public void Where_no_derivative_exists_none_is_given()
    {
        Func<RealVec, Real>[] functions =
        [
            x => Real.Sqrt(x[0]),
            x => x.Sqrt()[0],
            x => Real.Cbrt(x[0]),
            x => Real.Pow(x[0], 0.5),
            x => Real.Exp(0.5 * Real.Log(x[0])),
            x => 1 / Real.Log(x[0]),
            x => Real.Asin(1 - x[0]),
            x => Real.Atan2(x[0], x[0]),
            x => Real.Sqrt(x[0] - 1) + x[0],
        ];
        Assert.All(functions, function => Assert.False(Gradient(function, 0).IsFinite));
    }

    [Fact]
    public void What_the_result_does_not_depend_on_cannot_spoil_it()
    {
        Assert.Equal([0, 0], Gradient(x => Real.Pow(0 / x[0], x[1]), 2, 0.5));
        Assert.Equal([0, 0], Gradient(x => ((RealVec)Vec.Of(0, 1) / x[0]).Map(t => Real.Pow(t, x[1]))[0], 2, 0.5));
        Assert.Equal([0, 0.5], Gradient(x => x.Log()[1], -1, 2));
        Assert.Equal([0, 0.25], Gradient(x => (x.AsMatrix(2, 1) * Vec.Of(1)).Sqrt()[1], -1, 4));
        Assert.Equal([0, 0.25], Gradient(x => x.At([1, 0]).Sqrt()[0], -1, 4));
        Assert.Equal([0, -0.25], Gradient(x => (1 / x)[1], 0, 2));
        Assert.Equal([0, 3], Gradient(x => (3 * x.Sqrt() * x.Sqrt() + 1 - x + x)[1], -1, 4));

        var share = Real.Logistic(0.5).Value;
        Expect.Close(
            [-share * (1 - share) / 4],
            Gradient(x => ((RealVec)Vec.Of(1, -Infinity, 0) / x[0]).Softmax()[0], 2)
        );
        Assert.Equal([1], Gradient(x => Real.LogSumExp(x[0], x[0] - Infinity), 3));
        Assert.Equal([1], Gradient(x => Real.LogSumExp(x[0], (Real)(-Infinity) + x[0]), 3));
    }

    [Fact]
    public void Powers_and_maps_keep_their_derivatives_beside_an_unusable_entry()
    {
        Assert.Equal([0], Gradient(x => Real.Pow(x[0], 3), 0));
        Assert.Equal(0, Gradient(x => Real.Pow(x[0], x[1]), 0, 0)[0]);
        Assert.Equal([0, 1], Gradient(x => RealVec.Of(Real.Sqrt(x[0]), x[1]).Relu()[1], -1, 4));
        Assert.Equal([0, 3], Gradient(x => x.Sqrt().Square().Dot([0, 3]), 0, 4));
    }

    [Fact]
    public void Ties_share_a_derivative()
    {
        Assert.Equal([1], Gradient(x => Real.Max(x[0], 0) + Real.Min(x[0], 0), 0));
        Assert.Equal([1], Gradient(x => (x.Relu() - (-x).Relu())[0], 0));
        Assert.Equal([0, 0], Gradient(x => Real.Hypot(x[0], x[1]) + x.Abs().Sum(), 0, 0));
        Assert.Equal([0.5, 0.5], ((RealVec)Vec.Of(1e16, 1e16)).Softmax().Value);
        Expect.Close([1 / 3.0, 1 / 3.0, 1 / 3.0], Gradient(x => x.LogSumExp(), 1e16, 1e16, 1e16));
    }

    [Fact]
    public void Shares_near_one_keep_their_digits()
    {
        var small = Math.Exp(-50);
        Expect.Close([2, -1, -1], Gradient(x => x.Softmax()[0], 50, 0, 0) / small);
        Expect.Close([2], [Real.LogSumExp(0, -50, -50).Value / small]);
        Assert.Empty(RealVec.Of().LogSoftmax());
    }

    [Fact]
    public void Vector_maps_equal_scalar_ones_at_every_edge()
    {
        (Func<RealVec, RealVec> Whole, Func<Real, Real> Entry)[] all =
        [
            (x => x.Abs(), Real.Abs),
            (x => x.Square(), Real.Square),
            (x => x.Sqrt(), Real.Sqrt),
            (x => x.Exp(), Real.Exp),
            (x => x.Log(), Real.Log),
            (x => x.LogP1(), Real.LogP1),
            (x => x.Tanh(), Real.Tanh),
            (x => x.Logistic(), Real.Logistic),
            (x => x.Softplus(), Real.Softplus),
            (x => x.Relu(), x => Real.Max(x, 0)),
        ];
        static bool Same(double a, double b) =>
            a == b || Math.Abs(a / b - 1) < 1e-13 || (double.IsNaN(a) && double.IsNaN(b));
        Assert.Empty(
            from map in all.Index()
            from edge in Edges
            let whole = Derivative.Of(x => map.Item.Whole(x)[0], [edge])
            let entry = Derivative.Of(x => map.Item.Entry(x[0]), [edge])
            where !Same(whole.Value, entry.Value) || !Same(whole.Gradient[0], entry.Gradient[0])
            select (map.Index, edge, whole, entry)
        );
    }

    [Fact]
    public void Values_alone_survive_an_underflow_too()
    {
        Assert.Equal([-1000 + Math.Log(3)], Derivative.Values(x => [Real.Log(3 * Real.Exp(x[0]))], [-1000]));
        Assert.Equal([-Infinity], Derivative.Values(x => [Real.Log(0 * Real.Exp(x[0]))], [-1000]));
        Assert.Equal([1000], Derivative.Values(x => x.Exp().Log(), [1000]));
    }

    [Fact]
    public void A_logarithm_that_has_lost_its_digits_is_reported()
    {
        var incident = Derivative.Evaluate(x => Real.Log(Real.Exp(x[0]) + Real.Exp(2 * x[0] + 730)), [-730]).Incident;
        Assert.True(incident!.IsNumerical);
        Assert.Contains("Work in logs", incident.Message);
        Assert.Null(Derivative.Evaluate(x => Real.Log(x[0]), [0]).Incident);
    }

    [Fact]
    public void Special_functions_have_their_limits()
    {
        Real[] values =
        [
            Real.LogGamma(0),
            Real.LogGamma(Infinity),
            Real.LogGamma(1),
            Real.LogGamma(2),
            Real.LogBeta(0, 1),
            Real.ExpM1(-Infinity),
            Real.LogP1(-1),
            Real.NormalCdf(-Infinity),
            Real.NormalCdf(Infinity),
            Real.LogSumExp(Infinity, Infinity),
            Real.LogSumExp(1, Infinity, 2),
        ];
        Assert.Equal(
            [Infinity, Infinity, 0, 0, Infinity, -1, -Infinity, 0, 1, Infinity, Infinity],
            RealVec.Of(values).Value
        );
    }

    [Fact]
    public void Long_vectors_spill_into_further_blocks_of_the_tape()
    {
        var at = Vec.Tabulate(5000, i => i);
        Assert.Equal(12 * at, Derivative.Of(x => ((x + x) * (x * 3)).Sum(), at).Gradient);
    }

    private static Vec Gradient(Func<RealVec, Real> function, params Vec at) => Derivative.Of(function, at).Gradient;
}

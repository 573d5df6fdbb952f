using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests.Vocabulary;

public class UnknownsTests
{
    private const double Infinity = double.PositiveInfinity;

    [Fact]
    public void The_Jacobian_is_that_of_the_map_from_the_free_coordinates()
    {
        RealVec determining = default;
        var density = new NamedDensity(u =>
        {
            var low = u.Scalar("low");
            var omega = u.Correlation("omega", 4);
            determining =
            [
                low,
                .. u.Vector("v", 2),
                u.Positive("p"),
                .. u.PositiveVector("ps", 2),
                u.Bounded("between", low, 7),
                .. u.BoundedVector("both", 2, -1, 3),
                .. u.BoundedVector("above", 2, low, Infinity),
                .. u.BoundedVector("below", 2, -Infinity, 2),
                .. u.Ordered("rising", 3),
                .. u.PositiveOrdered("rates", 2),
                .. u.Simplex("shares", 3)[..2],
                .. from i in Enumerable.Range(0, 4) from j in Enumerable.Range(0, i) select omega[i, j],
            ];
            u.Derived("twice", 2 * low);
            return 5;
        });
        var at = Draw.Normals(density.Start.Count).Run(Expect.Seed);
        Real Entry(RealVec x, int i)
        {
            density.LogDensity(x);
            return determining[i];
        }

        var jacobian = Matrix<double>.Build.DenseOfRows(
            at.Select((_, i) => Derivative.Of(x => Entry(x, i), at).Gradient.AsEnumerable())
        );
        Assert.Equal(5 + Math.Log(Math.Abs(jacobian.Determinant())), density.LogDensity(at).Value, 1e-11);
    }

    [Fact]
    public void Unknowns_have_their_names_and_starts()
    {
        var density = new NamedDensity(u =>
        {
            u.Derived("d", u.Scalar("a", start: 3) + u.Positive("p", start: 4));
            u.Derived("e", 2 * u.Vector("v", 2, start: -1));
            u.PositiveVector("ps", 1, start: 5);
            u.Bounded("middle", 2, 6);
            u.Bounded("b", 2, 6, start: 5);
            u.Bounded("above", 2, Infinity, start: 5);
            u.Bounded("below", -Infinity, 6, start: 3);
            u.Ordered("o", 3);
            u.Simplex("s", 2);
            u.Correlation("c", 2);
            return 0;
        });
        Assert.Equal(
            "a p d v[0] v[1] e[0] e[1] ps[0] middle b above below o[0] o[1] o[2] s[0] s[1] c[0,0] c[0,1] c[1,0] c[1,1]",
            string.Join(' ', density.Names)
        );
        Assert.Equal(
            "a p v[0] v[1] ps[0] middle b above below o[0] o[1] o[2] s[0] c[1,0]",
            string.Join(' ', density.FreeNames)
        );
        Expect.Close(
            [3, 4, 7, -1, -1, -2, -2, 5, 4, 5, 5, 3, 0, 1, 2, 0.5, 0.5, 1, 0, 0, 1],
            density.Values(density.Start)
        );
    }

    [Fact]
    public void A_bounded_value_keeps_its_distance_to_either_limit()
    {
        Assert.Equal(1, Transform.Bounded(-50, 0, 1).Value.Value / Math.Exp(-50), 1e-13);
        Assert.Equal(-1, Transform.Bounded(50, -1, 0).Value.Value / Math.Exp(-50), 1e-13);
        Assert.Equal(Math.BitDecrement(1), Transform.Bounded(50, 0, 1).Value.Value);
        Assert.Equal(Math.BitIncrement(2), Transform.Bounded(-50, 2, 3).Value.Value);
        Assert.Empty(Transform.Ordered([]).Value);
    }

    [Fact]
    public void Bad_declarations_are_named()
    {
        (string Words, Func<Unknowns, Real> Model)[] all =
        [
            ("\"a\" is empty or taken", u => u.Scalar("b") + u.Scalar("a") + u.Positive("a")),
            ("\" \" is empty or taken", u => u.Scalar(" ")),
            ("v must have at least 1 entry, not 0", u => u.Vector("v", 0).Sum()),
            ("start of p must be finite, and strictly within", u => u.Positive("p", start: 0)),
            ("start of b must be", u => u.Bounded("b", 0, 1, start: 2)),
            ("lower limit of b must be below the upper one", u => u.Bounded("b", 1, 1)),
            ("too far apart", u => u.Bounded("b", double.MinValue, double.MaxValue)),
            ("at least one must be finite", u => u.Bounded("b", -Infinity, Infinity)),
            ("2 unknowns do not make a correlation matrix of size 2", _ =>
                Transform.Correlation([0, 0], 2).LogJacobian
            ),
            ("of size 0", _ => Transform.Correlation([], 0).LogJacobian),
        ];
        Assert.All(all, bad =>
            Assert.Contains(bad.Words, Assert.Throws<ArgumentException>(() => new NamedDensity(bad.Model)).Message)
        );
    }

    [Fact]
    public void A_model_may_leave_early_but_not_change_its_unknowns()
    {
        static Real At(double a, Func<Unknowns, Real> otherwise) =>
            new NamedDensity(u => u.Scalar("a") > 0 ? otherwise(u) : u.Scalar("b")).LogDensity([a, 0]);
        Func<Unknowns, Real>[] changes =
        [
            _ => 0,
            u => u.Scalar("c"),
            u => u.Vector("b", 2)[0],
            u => u.Scalar("b") + u.Derived("c", 1),
        ];
        Assert.All(changes, change =>
            Assert.Contains("the same unknowns", Assert.Throws<ArgumentException>(() => At(1, change)).Message)
        );
        Assert.Equal(-Infinity, At(1, _ => -Infinity).Value);
        Assert.Contains(
            "has 1 free coordinates, not 2",
            Assert.Throws<ArgumentException>(() => new NamedDensity(u => u.Scalar("a")).Values([1, 2])).Message
        );
    }
}

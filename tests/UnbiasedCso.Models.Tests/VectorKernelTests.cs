using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Models.Numerics;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Tests;

/// <summary>The hand-written kernels against reference values, scalar code and Math.NET.</summary>
public class VectorKernelTests
{
    public static TheoryData<int, int> Shapes =>
        new()
        {
            { 1, 3 },
            { 2, 8 },
            { 5, 13 },
            { 11, 9 },
        };

    [Fact]
    public void One_day_matches_the_reference()
    {
        var state = new VolatilityState(
            [.. Enumerable.Range(0, 16).Select(at => at % 5 == 0 ? 1.0 : 0)],
            Vec.Zeros(4),
            ReferenceDay.Factors,
            Fixed(ReferenceDay.X),
            Fixed(ReferenceDay.Psi)
        );
        Expect.Close(ReferenceDay.FactorCovariance, state.Covariance(0));

        var (rotations, x, psi) = Open(state);
        var volatility = new UnivariateVolatility(x, (_, _) => false);
        LaneMatrix inPsi = new(6, 8),
            inX = new(4, 8),
            sums = new(8, 1);
        rotations.Evaluate(inPsi, sums.Vectors);
        rotations.RotatedSquares(volatility.Squares);
        volatility.Evaluate(inX, sums.Vectors);
        Expect.Close(ReferenceDay.GradientPsi, inPsi.Publish(1), 1e-7);
        Expect.Close(ReferenceDay.GradientX, inX.Publish(1), 1e-7);
        Assert.Equal(ReferenceDay.LogDensity, sums.Publish(1).Take(4).Sum() - 2 * Math.Log(2 * Math.PI), 1e-12);
        Assert.Equal(ReferenceDay.Psi, psi.Publish().Values);
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Rotations_match_scalar_code_and_invert_the_covariance(int k, int days)
    {
        var wide = VolatilityPriors.Default(k) with { Angle = new(new(0, 1), new(2, 0.1), new(10, 2)) };
        var state = Simulator.State(wide, k, days).Run(Expect.Seed) with
        {
            Loadings = Vec.Tabulate(k * k, at => at % (k + 1) == 0 ? 1 : 0),
            Noise = Vec.Zeros(k),
        };
        var (rotations, _, psi) = Open(state);
        LaneMatrix gradient = new(psi.Laws.Length, psi.Values.Columns),
            precisions = new(days, LaneAlgebra.Row(k)),
            sum = new(1, 1);
        rotations.Evaluate(gradient, sum.Vectors);
        rotations.Precisions(precisions);

        var (density, expected) = (0.0, new double[psi.Laws.Length]);
        for (var day = 0; day < days; day++)
        {
            density += ScalarKernels.GivensGradient(
                state.Factors.Span.Slice(day * k, k),
                state.LogVariances.On(day).Span,
                state.Angles.On(day).Span,
                expected
            );
            Expect.Close(Vec.Of(expected), Vec.Tabulate(expected.Length, pair => gradient[pair, day]), 1e-11);
            var inverse = Matrix<double>.Build.Dense(k, k, state.Covariance(day).ToArray()).Inverse();
            Expect.Close(
                [.. from i in Enumerable.Range(0, k) from j in Enumerable.Range(0, i + 1) select inverse[i, j]],
                Vec.Tabulate(precisions.Columns, at => precisions[day, at]),
                1e-11
            );
        }
        Assert.Equal(density, sum[0, 0], 1e-10);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    [InlineData(7)]
    public void Gaussian_draws_match_the_librarys_cholesky(int size)
    {
        var root = Matrix<double>.Build.Dense(
            size,
            size + 2,
            Draw.Normals(size * (size + 2)).Run(Expect.Seed).ToArray()
        );
        var (cholesky, b, noise) = (
            root.TransposeAndMultiply(root).Cholesky(),
            Draw.Normals(size).Run(Expect.Seed.Split(1)),
            Draw.Normals(size).Run(Expect.Seed.Split(2))
        );
        Vec expected =
        [
            .. cholesky.Solve(Vector<double>.Build.DenseOfEnumerable(b))
                + cholesky.Factor.Transpose().Solve(Vector<double>.Build.DenseOfEnumerable(noise)),
        ];

        double[] packed =

            [
                .. from i in Enumerable.Range(0, size)
                from j in Enumerable.Range(0, i + 1)
                select root.Row(i) * root.Row(j),
            ],
            scalar = b.ToArray();
        var lanes = b.Select(Lanes.All).ToArray();
        LaneAlgebra.DrawGaussian(packed.Select(Lanes.All).ToArray(), lanes, noise.Select(Lanes.All).ToArray());
        ScalarKernels.DrawGaussian(packed, scalar, noise.Span);
        Expect.Close([.. expected, .. expected], [.. lanes.Select(lane => lane[5]), .. scalar], 1e-10);
    }

    [Fact]
    public void The_tridiagonal_solve_multiplies_by_the_autocovariance()
    {
        var (law, f) = (new StationaryLaw(Lanes.All(0.8), Lanes.All(0.3)), Draw.Normals(6).Run(Expect.Seed));
        var expected = Vec.Tabulate(6, s =>
            f.Select((value, t) => value * Math.Pow(0.8, Math.Abs(s - t)) * 0.3 / 0.36).Sum()
        );
        var (lanes, scalar) = (f.Select(Lanes.All).ToArray(), f.ToArray());
        law.Solve(lanes);
        ScalarKernels.SolveAutoregression(0.8, 0.3, scalar);
        Expect.Close([.. expected, .. expected], [.. lanes.Select(lane => lane[2]), .. scalar]);
        Assert.Equal(f.Dot(expected) / 2, law.Energy(lanes, default)[0], 1e-12);

        var (phi, variance) = (law.Stiffened(0.5).Persistence[0], law.Stiffened(0.5).Innovation[0]);
        Expect.Close([0.8 / 0.3, 1.64 / 0.3 + 0.5], [phi / variance, (1 + phi * phi) / variance]);
    }

    [Fact]
    public void Principal_components_match_the_librarys_eigenvalues()
    {
        var state = Simulator
            .State(VolatilityPriors.Default(2) with { LoadingVariances = [9, 2] }, 11, 60)
            .Run(Expect.Seed);
        var returns = Simulator.LogReturns(state).Run(Expect.Seed.Split(1));
        var data = Matrix<double>.Build.DenseOfRowMajor(60, 11, returns);
        var expected = (data.TransposeThisAndMultiply(data) / 60)
            .Evd()
            .EigenValues.Select(value => value.Real)
            .OrderDescending()
            .Take(2);
        Expect.Close(
            [.. expected],
            PrincipalComponents.Of(new(returns, 11), 2, Vec.Tabulate(60, _ => 1), new(Expect.Seed)).Variances,
            1e-6
        );
    }

    /// <summary>One day of series that never move.</summary>
    internal static LatentSeries Fixed(Vec values) =>
        new([.. values.Select(value => new Autoregression(value, 0.5, 0))], values);

    private static (Rotations, Paths X, Paths Psi) Open(VolatilityState state)
    {
        Paths x = new(state.LogVariances, state.Days, []),
            psi = new(state.Angles, state.Days, []);
        return (
            new(new LaneMatrix(state.Days, state.FactorCount).Load(state.Factors.Span, state.FactorCount), x, psi),
            x,
            psi
        );
    }
}

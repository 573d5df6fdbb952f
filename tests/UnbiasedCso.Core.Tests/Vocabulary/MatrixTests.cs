using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Tests.DifferentiationTests;

namespace UnbiasedCso.Core.Tests.Vocabulary;

public class MatrixTests
{
    // The lower triangle of a positive definite matrix of size 3, and then a vector.
    private static readonly Vec At = [4, 1.2, 3, -0.7, 0.4, 2, 0.3, -1, 2];
    private static readonly Vec Weights = [1, -2, 3, 0.5, 4, -1, 2, 0.7, -3];

    [Fact]
    public void A_Cholesky_factor_has_its_values_and_derivatives() =>
        AgreesWith(
            x => Weights.Dot(Vec.Of(Plain(Symmetric(x)).Cholesky().Factor.ToRowMajorArray())),
            x => Symmetric(x).Cholesky().Entries.Dot(Weights),
            At
        );

    [Fact]
    public void Triangular_solves_have_their_values_and_derivatives()
    {
        static double Solved(RealMatrix matrix, Vec x) =>
            Plain(matrix).Solve(Vector<double>.Build.Dense(x.Span[6..].ToArray())).Zip(Weights, (a, b) => a * b).Sum();
        RealVec weights = Weights;
        AgreesWith(x => Solved(Lower(x), x), x => Lower(x).SolveLower(x[6..]).Dot(weights[..3]), At);
        AgreesWith(x => Solved(Lower(At), x), x => Lower(At).SolveLower(x[6..]).Dot(weights[..3]), At);
        AgreesWith(
            x => Solved(Lower(x).Transpose(), x),
            x => Lower(x).Transpose().SolveUpper(x[6..]).Dot(weights[..3]),
            At
        );
    }

    [Fact]
    public void A_log_determinant_has_its_value_and_derivatives()
    {
        static double Expected(Vec x) => Math.Log(Math.Abs(Plain(new(x, 3, 3)).Determinant()));
        AgreesWith(Expected, x => x.AsMatrix(3, 3).LogDeterminant(), At);
        Assert.Equal(Expected(Weights), new RealMatrix(Weights, 3, 3).LogDeterminant().Value, 1e-13);
    }

    [Fact]
    public void A_factor_survives_an_unused_entry_that_is_no_number()
    {
        static Real Used(RealVec x) => Symmetric(x).Cholesky().SolveLower(x[6..]).Sum();
        Expect.Close(Derivative.Of(Used, At).Gradient, Derivative.Of(x => Used(x) + 0 * x.Sqrt()[0], At).Gradient);
    }

    [Fact]
    public void Matrices_are_built_and_taken_apart()
    {
        var wide = RealMatrix.Tabulate(2, 3, (i, j) => 10 * i + j);
        Assert.Equal([2, 12], wide.Column(2).Value);
        Assert.Equal([0, 11], wide.Diagonal().Value);
        Assert.Equal([5, 1, 2, 10, 16, 12], wide.AddDiagonal(5).Entries.Value);
        Assert.Equal([0, 4, 8, 40, 44, 48], (wide + 3 * wide).Entries.Value);
        Assert.Equal([4, 3, 3, 9], new RealMatrix(Vec.Of(1, 0.5, 0.5, 1), 2, 2).ScaledBy([2, 3]).Entries.Value);
        AgreesWith(x => 3 * x[0] + 2 * x[1] + x[2], x => x[..3].CumulativeSum().Sum(), At);
        AgreesWith(x => 4 * x[2] - 2 * x[0], x => x.At([2, 0, 2]).Dot([1, -2, 3]), At);
        AgreesWith(x => x[2] / x[0] + x[2] / x[1], x => (x[2] / x[..2]).Sum(), At);
    }

    [Theory]
    [InlineData(1.0, true, "too near to singular")]
    [InlineData(1 + 1e-10, true, "too near to singular")]
    [InlineData(1.01, false, "not positive definite")]
    public void A_matrix_without_a_factor_says_whether_rounding_may_be_the_cause(
        double correlation,
        bool isNumerical,
        string words
    )
    {
        var found = Derivative.Evaluate(
            x => new RealMatrix([100, x[0], x[0], 100], 2, 2).Cholesky()[0, 0],
            [100 * correlation]
        );
        Assert.Equal((double.NaN, isNumerical), (found.Value, found.Incident!.IsNumerical));
        Assert.Contains(words, found.Incident.Message);
    }

    [Fact]
    public void Shapes_that_do_not_fit_are_named()
    {
        var wide = RealMatrix.Tabulate(2, 3, (_, _) => 1);
        (string Words, Func<object> Call)[] all =
        [
            ("must be square, but it is 2 by 3", () => wide.Cholesky()),
            ("must be square", () => wide.LogDeterminant()),
            ("must be square", () => wide.SolveLower([1, 2])),
            ("right-hand side has 2 entries", () => Lower(At).SolveLower([1, 2])),
            ("zeros in its other triangle", () => Lower(At).SolveUpper([1, 2, 3])),
            ("cannot be added to one of 3 by 3", () => wide + Lower(At)),
            ("there are 2 scales", () => wide.ScaledBy([1, 2])),
            ("not symmetric", () => new RealMatrix(Vec.Of(1e6, 0, 0.1, 1e6), 2, 2).Cholesky()),
        ];
        Assert.All(all, bad => Assert.Contains(bad.Words, Assert.Throws<ArgumentException>(bad.Call).Message));
        Assert.True(new RealMatrix(Vec.Of(1, 0, 0, 0, 1e6, 0, 0, 1e-3, 1e6), 3, 3).Cholesky().Entries.Value.IsFinite);
        Assert.True(new RealMatrix(Vec.Of(1e6, 0, 1e-3, 1e6), 2, 2).Cholesky().Entries.Value.IsFinite);
    }

    private static RealMatrix Symmetric(RealVec x) =>
        RealMatrix.Tabulate(3, 3, (i, j) => Lower(x)[Math.Max(i, j), Math.Min(i, j)]);

    private static RealMatrix Lower(RealVec x) =>
        RealMatrix.Tabulate(3, 3, (i, j) => j > i ? 0 : x[i * (i + 1) / 2 + j]);

    private static Matrix<double> Plain(RealMatrix matrix) =>
        Matrix<double>.Build.DenseOfRowMajor(matrix.Rows, matrix.Columns, matrix.Entries.Value);
}

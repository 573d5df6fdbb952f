using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;
using static UnbiasedCso.Core.Tests.Replays;

namespace UnbiasedCso.Core.Tests;

/// <summary>Replays give the tape's values and gradients, away from where they were recorded.</summary>
public class AgreementTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(13)]
    [InlineData(43)]
    public void Every_function_of_one_number_matches_alone_and_over_rows(int rows)
    {
        foreach (var function in RandomPrograms.Unary)
            Match(
                x => x.Aggregate((Real)0, (sum, entry) => sum + function(entry)),
                Normals(rows),
                2 * Normals(rows, 2)
            );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(27)]
    public void Every_function_of_two_numbers_matches_with_either_shared_by_the_rows(int rows)
    {
        foreach (var f in RandomPrograms.Binary)
        {
            Real Sum(RealVec x) =>
                Enumerable
                    .Range(1, rows)
                    .Aggregate((Real)0, (sum, i) =>
                        sum + f(x[i], x[rows + i]) - f(x[0], x[i]) + f(x[i], x[0]) * f(0.4, x[i])
                    );
            Match(Sum, Normals(2 * rows + 1), Normals(2 * rows + 1, 2));
        }
    }

    [Theory]
    [InlineData(0, 70)]
    [InlineData(20, 70)]
    [InlineData(40, 70)]
    [InlineData(60, 70)]
    [InlineData(80, 900)]
    [InlineData(100, 900)]
    public void Random_programs_match(ulong first, int longest)
    {
        for (var seed = first; seed < first + (longest > 100 ? 6UL : 20); seed++)
        {
            var (program, count) = (RandomPrograms.Of(seed, 7, longest: longest), new[] { 1, 3, 40 }[seed % 3]);
            Match(x => program(x, [0.3, -0.8]), Normals(count, seed), Normals(count, seed + 1000));
        }
    }

    [Theory]
    [InlineData(50, 3)]
    [InlineData(50, 19)]
    [InlineData(1001, 3)]
    [InlineData(1001, 19)]
    [InlineData(3, 801)]
    public void A_regression_matches_whether_its_matrix_goes_by_columns_or_by_rows(int rows, int columns)
    {
        var design = ((RealVec)Normals(rows * columns + 5))[5..].AsMatrix(rows, columns);
        var outcomes = Normals(rows, 3).Map(normal => normal > 0 ? 1 : 0);
        Match(x => LogDensity.BernoulliLogit(outcomes, design * x), Normals(columns), Normals(columns, 2));
    }

    [Theory]
    [InlineData(793)]
    [InlineData(1056)]
    public void Long_arrays_match_across_several_loops(int count)
    {
        RealVec data = Normals(count, 3);
        int[] groups = [.. Enumerable.Range(0, count).Select(i => i * 7 % 5)];
        Real Function(RealVec x)
        {
            var effects = (x[..5].At(groups) * data + x[5..]).Tanh();
            var centred = effects - effects.Sum() / count;
            return centred.LogSumExp()
                + (centred[1..] * effects[..^1]).Sum()
                + centred.Dot(data) * centred[3]
                + RealVec.Repeat(x[0], count).Sum();
        }
        Match(Function, Normals(count + 5), Normals(count + 5, 2));
    }

    [Fact]
    public void A_number_that_a_loop_reads_early_keeps_its_place_through_every_piece()
    {
        // The rows give 264 numbers, as many as a piece has, so their place would suit the loop's own pieces.
        int[] rows = [.. Enumerable.Range(0, 900).Select(i => i % 264)];
        Match(
            x => x.Tanh().At(rows).Exp().Logistic().Square().Softplus().Dot(Normals(900)),
            Normals(264),
            Normals(264, 2)
        );
        Match(x => (x[0] * (RealVec)Normals(264)).Exp().At(rows).Exp().Sqrt().Sqrt().Sum(), [0.1], [0.3]);
    }

    [Fact]
    public void Slices_of_slices_and_of_repeated_numbers_match() =>
        Match(
            x =>
                x.Exp()[3..][5..].Tanh().Dot(RealVec.Repeat(x[1], 60)[8..])
                + x[7..].AsMatrix(1, 53).Row(0).Softplus()[40]
                + (x[9..][..40].AsMatrix(1, 40) * x[2..42])[0]
                + Real.LogSumExp(double.NegativeInfinity, x[0]) * Real.LogSumExp(x[1], double.NegativeInfinity),
            Normals(60),
            Normals(60, 2)
        );

    [Fact]
    public void Products_of_unknown_matrices_match() =>
        Match(
            x =>
                (x[..42].AsMatrix(7, 6) * x[42..].AsMatrix(6, 3)).Entries.Tanh().Dot(Normals(21))
                + (x[..42].AsMatrix(6, 7) * Normals(7)).Square().Sum(),
            Normals(60),
            Normals(60, 2)
        );

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(11)]
    public void Factors_and_solves_match(int n)
    {
        Real Function(RealVec x)
        {
            var covariance = RealMatrix
                .Tabulate(n, n, (i, j) => Real.Exp(-Real.Square(x[0] * (i - j))))
                .AddDiagonal(Real.Exp(x[1]));
            var lower = RealMatrix.Tabulate(n, n, (i, j) => j > i ? 0
                : i == j ? 2 + Real.Tanh(x[0])
                : x[2 + j] / 4);
            return LogDensity.MultiNormal(x[2..], 0.5, covariance)
                + lower.SolveLower(x[2..]).Dot(lower.Transpose().SolveUpper(Normals(n)));
        }
        Match(Function, Normals(n + 2), Normals(n + 2, 2));
    }

    [Theory]
    [InlineData("mixture")]
    [InlineData("hidden Markov")]
    [InlineData("Gaussian process")]
    [InlineData("centred hierarchy")]
    [InlineData("garch")]
    public void Models_match(string name)
    {
        var model = new NamedDensity(KnownModels.Table.GetValueOrDefault(name) ?? KnownModels.Garch(Normals(60), 0.5));
        var (first, second) = (0.3 * Normals(model.Start.Count), -0.3 * Normals(model.Start.Count));
        Match(model.LogDensity, first, second);
        Assert.All(model.RecordedValues()(second) - model.Values(second), gap => Assert.Equal(0, gap, 1e-13));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(40)]
    public void Laws_match_on_short_and_long_data(int n)
    {
        var (counts, shares, sizes) = (
            Vec.Tabulate(n, i => i % 4),
            Vec.Tabulate(n, i => (i + 1.0) / (n + 1)),
            Normals(n).Map(Math.Exp)
        );
        Match(
            x =>
            {
                var (a, b, each) = (Real.Exp(x[0]), Real.Exp(x[1]), x[2..]);
                return LogDensity.Gamma(sizes, a, each.Exp())
                    + LogDensity.InverseGamma(sizes, a, b)
                    + LogDensity.Weibull(sizes, a, b)
                    + LogDensity.Beta(shares, a, each.Exp())
                    + LogDensity.Laplace(each, 0.1, a)
                    + LogDensity.Logistic(each, x[0], b)
                    + LogDensity.Cauchy(each, x[1], a)
                    + LogDensity.Uniform(each, -9 - a, 9 + b)
                    + LogDensity.StudentT(each, a, 0, b)
                    + LogDensity.Poisson(counts, each.Exp())
                    + LogDensity.NegativeBinomial(counts, each.Exp(), b)
                    + LogDensity.BinomialLogit(counts, 3, each)
                    + LogDensity.Binomial(counts, 5, each.Logistic())
                    + LogDensity.CategoricalLogit([0, 2], each)
                    + LogDensity.Dirichlet(each.Softmax(), a)
                    + LogDensity.LogNormalCdf(sizes, each, a)
                    + LogDensity.LogisticSurvival(sizes, each, a)
                    + LogDensity.ExponentialCdf(sizes, b)
                    + LogDensity.Lkj(Transform.Correlation(each[..3], 3).Value, b);
            },
            Normals(n + 2),
            Normals(n + 2, 2)
        );
    }

    [Fact]
    public void Exponentials_match_where_they_underflow() =>
        Match(
            x => Real.Log(1e-306 + x.Exp().Sum()) + x.Softplus().Sum() + x.Logistic().Sum() + x.Tanh().Sum(),
            Normals(40),
            Vec.Tabulate(40, i => -699.0 - i * i)
        );

    [Fact]
    public void Ties_share_the_derivative_as_on_the_tape() =>
        Match(
            x => x.Abs().Sum() + 3 * x.Relu().Sum() + Real.Min(x[0], x[1]) + Real.Select(x[2], 5 * x[3], 7 * x[3]),
            Normals(40),
            Vec.Zeros(40)
        );

    [Fact]
    public void A_function_that_ignores_some_unknowns_or_all_has_zeros_in_its_gradient()
    {
        Match(x => x[1] * x[4], Normals(7), Normals(7, 2));
        Match(_ => 3, Normals(2), Normals(2, 2));
    }

    [Fact]
    public void The_second_argument_changes_without_a_new_recording()
    {
        var calls = 0;
        var recorded = RecordedFunction.Of((x, given) => 0 * calls++ + x[0] * x[0] * given[0] + given[1], [1], [1, 1]);
        calls = 0;
        Assert.Equal((41.0, Vec.Of(24)), recorded.At([3], [4, 5]));
        Assert.Equal(41, recorded.ValueAt([3], [4, 5]));
        Assert.Equal(0, calls);
    }

    [Fact]
    public void A_differential_equation_matches_to_its_tolerance_and_falls_back_where_its_steps_are_too_long()
    {
        static Real End(RealVec x) => Ode.Solve((t, y) => [x[0] * y[1], -x[0] * y[0]], [1, 0], [2])[0, 0];
        var recorded = RecordedFunction.Of(End, [4]);
        var gradient = new double[1];
        Assert.True(recorded.TryReplay([4.4], [], gradient, out var value));
        Assert.Equal(Math.Cos(8.8), value, 1e-5);
        Assert.Equal(-2 * Math.Sin(8.8), gradient[0], 1e-4);
        FallBack(End, [4], [20]);
    }
}

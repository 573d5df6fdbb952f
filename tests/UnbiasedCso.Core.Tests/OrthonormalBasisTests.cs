using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class OrthonormalBasisTests
{
    [Fact]
    public void Nearly_parallel_vectors_give_orthogonal_ones_and_a_dependent_one_is_left_out()
    {
        Vec first = [0.3, -1.1, 0.7, 2.9];
        Vec[] vectors = [first, first + 1e-9 * Vec.Of(1, 2, 3, 4), 3 * first, [1, 0, 0, 0]];
        var basis = vectors.Aggregate(new OrthonormalBasis(), (longer, next) => longer.Extended(next, 1e-13));
        Assert.Equal([1, 1, 1], basis.Vectors.Select(unit => Math.Round(unit.Norm(), 12)));
        Assert.Equal(0, basis.Vectors[0].Dot(basis.Vectors[1]), 1e-14);
        foreach (var vector in vectors)
        {
            var (coefficients, residual) = basis.Project(vector);
            Assert.Equal(0, (VecAlgebra.Combine(basis.Vectors, coefficients) - vector).Norm(), 1e-13);
            Assert.Equal(0, residual.Norm(), 1e-13);
        }
    }

    [Fact]
    public void Lengths_and_angles_are_those_of_the_metric()
    {
        var basis = new OrthonormalBasis(v => [4 * v[0] + 2 * v[1], 2 * v[0] + 10 * v[1]]).Extended([3, 0], 0);
        var (coefficients, residual) = basis.Project([0, 1]);
        Expect.Close([0.5, 0], Assert.Single(basis.Vectors));
        Expect.Close([1], coefficients);
        Expect.Close([-0.5, 1], residual);
        Assert.Equal(3, basis.LengthOf(residual), 1e-12);
        Assert.Single(basis.Extended([0, 1], 3.1).Vectors);
        Assert.Equal(2, basis.Extended([0, 1], 2.9).Vectors.Length);
        Assert.Single(basis.Extended([0, 0], 0).Vectors);
    }
}

using UnbiasedCso.Core.Likelihoods;

namespace UnbiasedCso.Core.Tests;

/// <summary>The law that bridge sampling fits to the draws of some chains.</summary>
public class ReferenceTests
{
    [Theory]
    [InlineData(20, true)]
    [InlineData(19, false)]
    public void Correlations_are_fitted_only_from_twenty_draws_for_each_coordinate(int perChain, bool isJoint)
    {
        var log = Fitted(perChain, random =>
            random.Normal() is var x ? [x, x + 0.1 * random.Normal()] : []
        ).Density.Log;
        Assert.Equal(isJoint, log([1, 1]) - log([1, -1]) > 20);
    }

    [Theory]
    [InlineData(1e-5)]
    [InlineData(1e5)]
    public void A_coordinate_that_the_others_nearly_determine_gives_no_reference_in_any_units(double unit)
    {
        Reference With(double own) =>
            Fitted(200, random => random.Normal() is var x ? unit * Vec.Of(x, x + own * random.Normal()) : []);
        Assert.Null(With(2e-7));
        Assert.NotNull(With(5e-6));
    }

    [Fact]
    public void A_coordinate_that_is_partly_an_atom_gives_no_reference() =>
        Assert.Null(Fitted(100, random => [random.Normal(), Math.Max(random.Normal(), 0)]));

    [Fact]
    public void Whole_numbers_are_discrete_even_if_the_chains_share_none()
    {
        var reference = Fitted(50, random => [Math.Round(1e9 * random.Uniform())]);
        Assert.True(double.IsInteger(reference.Density.Draw.Run(Expect.Seed)[0]));
    }

    [Fact]
    public void An_undetermined_covariance_has_a_row_of_nan_for_each_coordinate() =>
        Assert.Equal(
            [
                [double.NaN, double.NaN],
                [double.NaN, double.NaN],
            ],
            SamplingErrors.Undetermined(2).Covariance
        );

    private static Reference Fitted(int perChain, Func<RandomSource, Vec> draw) =>
        Reference.FittedTo([
            .. Enumerable.Range(0, 2).Select(chain => Rand.Using(draw).Repeat(perChain).Run(Expect.Seed.Split(chain))),
        ]);
}

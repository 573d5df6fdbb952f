using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>The log of a mean in which some states have negative weights.</summary>
[Trait("Category", "Quick")]
public class SignedMeanTests
{
    // The sample is 16 states at 1, and a correction that adds a state at 4 and takes one away. The positive terms sum
    // to 20, so the guard acts if less than 20 / √16 is left.
    [Theory]
    [InlineData(3, 17.0 / 16)]
    [InlineData(14.9, 5.1 / 16)]
    [InlineData(15.1, 20.0 / 17)]
    [InlineData(30, 20.0 / 17)]
    public void Negative_weights_are_left_out_if_they_cancel_nearly_all_of_the_mean(double removed, double mean)
    {
        Assert.Equal(Math.Log(mean), LogMean(removed, x => [Math.Log(x)]), 1e-12);
        Assert.Equal(Math.Log(mean) - 2000, LogMean(removed, x => [Math.Log(x) - 2000]), 1e-9);
    }

    [Fact]
    public void One_entry_that_cancels_is_enough() =>
        Assert.Equal(Math.Log(20.0 / 17), LogMean(30, x => [Math.Log(x), 0]), 1e-12);

    [Fact]
    public void Terms_are_not_evaluated_again_if_no_weight_is_negative() =>
        Assert.Equal(
            [2],
            SignedMean
                .Guarded<int>(
                    (sample, _) => Vec.Of(sample.Length),
                    _ => throw new IOException(),
                    [new(0, 1), new(0, 0)],
                    1
                )
                .Ok()
        );

    private static double LogMean(double removed, Func<double, Vec> logTerms)
    {
        var problem = new DifferentiableProblem<int, double>(
            (_, _) => InnerLaw.Of(Rand.Return(1.0)),
            (_, x, _) => (RealVec)logTerms(x),
            (_, u, _) => u[0]
        )
        {
            InLogs = true,
        };
        using var tally = new Tally<double>(problem.Targets(0, [0], withValue: true)(0, [0]), Expect.Seed);
        for (var i = 0; i < 16; i++)
            tally.Add(1);
        tally.AddWeighted(4, 1);
        tally.AddWeighted(removed, -1);
        return tally.Phi(tally.TakeBlock()).Ok()[^1];
    }
}

using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Tests;

public class HeavyTailsTests
{
    [Fact]
    public void The_heaviest_tails_are_named_first_and_light_ones_cost_no_more_draws()
    {
        static MeanSample Of(Func<double, Vec> quantile) =>
            new(
                new(Moments.Empty, 0),
                [.. Enumerable.Range(0, 3000).Select(i => quantile((i * 7 % 3000 + 0.5) / 3000))]
            );
        var heavy = Of(u => [1e9 + Math.Pow(u, -1 / 1.6), Math.Pow(u, -2)]);
        Assert.Equal(
            [
                "The tail index of x1 is about 0.5, so its mean may not exist. "
                    + "Estimate the mean of its logarithm, or a probability, instead.",
                "The tail index of x0 is about 1",
            ],
            HeavyTails
                .Reasons(heavy, () => heavy, i => $"x{i}")
                .Select((reason, i) => i == 0 ? reason.Message : reason.Message.Split('.')[0])
        );
        Assert.Empty(
            HeavyTails.Reasons(
                Of(u => [-Math.Log(u), Math.Min(Math.Pow(u, -2), 2000)]),
                () => throw new InvalidOperationException(),
                _ => ""
            )
        );
    }
}

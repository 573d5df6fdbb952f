namespace UnbiasedCso.Core.Tests;

/// <summary>Blocks in logs, each of one state, against the logarithm of a mean worked out by hand.</summary>
[Trait("Category", "Quick")]
public class BlockTests
{
    [Fact]
    public void Blocks_in_logs_pool_to_the_logarithm_of_the_mean_of_each_entry()
    {
        // Neighbouring entries share their shift in the first block only, in the second only, and then in both.
        Vec first = [2, 2, 6, 6],
            second = [4, 8, 8, 8];
        var pooled = OfLogs(first.Map(Math.Log)) + OfLogs(second.Map(Math.Log));
        Expect.Close([3, 5, 7, 7], pooled.Mean.Map(Math.Exp));
    }

    [Fact]
    public void Blocks_in_logs_that_are_far_apart_pool_in_either_order_without_overflow() =>
        Expect.Close(
            [5000 - Math.Log(2), 5000 - Math.Log(2)],
            (OfLogs([5000, -5000]) + OfLogs([-5000, 5000])).Mean,
            1e-9
        );

    private static Block OfLogs(Vec logs) => new(logs.Map(_ => 1), 1, default) { Shift = logs };
}

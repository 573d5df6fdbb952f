using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedDraws;

namespace UnbiasedCso.Core.Tests;

/// <summary>What survives when a state is written as numbers and read again.</summary>
[Trait("Category", "Quick")]
public class StateFormatTests
{
    private static readonly AdaptiveApproximation Constant = new(Giving(_ => [1, 2]));

    [Theory]
    [InlineData(true, (int)Smoothness.Jumps, false)]
    [InlineData(false, (int)Smoothness.Smooth, false)]
    [InlineData(false, (int)Smoothness.IfReweighted, true)]
    public void Each_flag_survives_whether_or_not_it_is_set(bool isDominated, int smoothness, bool usesValues)
    {
        var first = Constant.Untuned([0]);
        var state = first with
        {
            Estimate = new([1], [], [2], [3], [4], 5) { IsDominated = isDominated },
            Tuning = first.Tuning with { Smoothness = (Smoothness)smoothness },
            UsesValues = usesValues,
        };
        var read = Constant.Restore(state.Save(), Expect.Seed).Ok();
        Assert.Equal(
            (isDominated, smoothness, usesValues),
            (read.Estimate.IsDominated, (int)read.Tuning.Smoothness, read.UsesValues)
        );
    }

    [Fact]
    public void Reading_gives_the_counts_of_the_cursor_but_no_place_in_the_outer_draws()
    {
        var first = Constant.Untuned([0]);
        var saved = (first with { Cursor = first.Cursor with { Draws = 3, Cost = 7 } }).Save();
        var cursor = StateFormat.Read(Constant, saved, Expect.Seed).Ok().Cursor;
        Assert.Equal((3, 7), (cursor.Draws, cursor.Cost));
        Assert.Empty(cursor.Outer);
    }
}

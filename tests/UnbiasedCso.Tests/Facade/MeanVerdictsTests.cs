using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Tests;

public class MeanVerdictsTests
{
    [Fact]
    public void A_top_up_tells_how_far_it_moved_the_means() =>
        Assert.Equal(
            "The first 7 replicates missed the tolerance, so more were added. "
                + "That leaves a bias of the order of one over their number. "
                + "It moved no mean by more than 1.5 standard errors. "
                + "Set Replicates for a mean that is exactly unbiased.",
            MeanVerdicts.ToppedUp(new([1, 5, 2], [], [], 7, 0), new([4, 5, 2], [2, 0, 1], [], 9, 0)).Message
        );

    [Fact]
    public void Notes_name_constants_and_few_replicates()
    {
        var notes = MeanVerdicts.Notes(new([0, 0], [0, 0], [], 30, 0), 0, i => $"x{i}");
        Assert.StartsWith("No draw varied in x0, x1, so", Assert.Single(notes).Message);
    }

    [Fact]
    public void A_rare_mode_matters_if_it_moves_a_mean_and_the_run_has_not_seen_it()
    {
        static IEnumerable<Reason> Rare(double mean, double gap, double error, double deviation) =>
            MeanVerdicts.RareModes(new([mean], [error], [deviation], 0, 0), [(1 / 16.0, [mean + gap])], _ => "x");
        Assert.Contains("moves the mean of x by about 3. Ask", Assert.Single(Rare(0, 48, 1, 1)).Message);
        Assert.Empty(Rare(0, 48, 3, 1));
        Assert.Empty(Rare(0, 48, 1, 8));
        Assert.Empty(Rare(1e15, 48, 0, 0));
    }
}

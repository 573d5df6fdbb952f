using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class LateMeetingsTests
{
    [Fact]
    public void A_probe_for_late_meetings_gives_their_share()
    {
        // Of the 4 chains' 5 trials each, the pairs of the first 3 trials never meet.
        var coupledSteps = 0;
        var law = Sampler.CoupledChain(0.0, (x, _) => x + 1, (x, y, _) => ++coupledSteps <= 30 ? (x, y) : (x, x));
        Assert.Equal(
            "15% of the pairs took over ten times the usual time to meet. The chains are slow to return from part of "
                + "the law, so the means and their errors may miss it. "
                + "Use a sampler that mixes faster in the tails, or reparameterise.",
            Assert.Single(LateMeetings.Probe(law, 10, 200, OneThread.Jobs).Run(Expect.Seed)).Message
        );
        Assert.Equal(30 + 17, coupledSteps);
    }
}

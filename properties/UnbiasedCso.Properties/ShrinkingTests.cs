namespace UnbiasedCso.Properties;

public class ShrinkingTests
{
    [Fact]
    public void A_failure_shrinks_to_two_states()
    {
        var property = ToyArbitraries
            .FiniteChains()
            .Check((chain, options) => EstimatorChecks.Unbiased(new PlugIn(1), chain.At(0.7), options));
        Assert.Contains(
            "Transition = [[0.5, 0.5], [0.5, 0.5]], Initial = [0.5, 0.5]",
            Shrunk(property),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_failure_shrinks_to_the_plainest_toy()
    {
        var property = ToyArbitraries
            .ToyCases()
            .Check((toy, options) => EstimatorChecks.Unbiased(new PlugIn(1), toy.ToToy(), options));
        Assert.Matches(
            "Kind = Gaussian, .*Correlation = 0, Deviation = 0.5, .*First = 1, Second = 1",
            Shrunk(property)
        );
    }

    private static string Shrunk(Property property) =>
        Assert
            .ThrowsAny<Exception>(() => property.Check(Config.QuickThrowOnFailure.WithReplay(2026, 1)))
            .Message.Split("Shrunk:")[^1];
}

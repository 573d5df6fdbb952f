using FsCheck;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Verification;

namespace Manual;

public class RandomChains
{
    [Fact]
    public void An_estimator_is_tried_on_many_chains()
    {
        var property = ToyArbitraries
            .FiniteChains()
            .Check((chain, options) => EstimatorChecks.Unbiased(Estimator.Antithetic(), chain.At(0.7), options));
        property.Check(Config.QuickThrowOnFailure.WithMaxTest(10));
    }
}

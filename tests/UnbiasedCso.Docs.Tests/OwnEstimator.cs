using LanguageExt;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Randomness;
using UnbiasedCso.Verification;

namespace Manual;

/// <summary>Richardson extrapolation of two plug-in estimates. Is it unbiased?</summary>
public sealed record Extrapolated(int Length) : IEstimator
{
    public string Name => "extrapolated";

    public bool IsTruncated => false; // the claim under test

    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        from coarse in new PlugIn(Length).Estimate(target)
        from fine in new PlugIn(2 * Length).Estimate(target)
        select from c in coarse
        from f in fine
        select new Estimate(2 * f.Value - c.Value, c.Cost + f.Cost);
}

public class OwnEstimator
{
    [Fact]
    public void It_gets_a_verdict()
    {
        var toy = FiniteChain.TwoState.At(xi: 0.7);
        var result = EstimatorChecks.Unbiased(new Extrapolated(4), toy, new CheckOptions { Replicates = 50_000 });
        Console.WriteLine($"{result.Verdict}: {result.Detail}"); // Fail: less biased is not unbiased

        Assert.Equal(Verdict.Fail, result.Verdict);
    }

    [Fact]
    public void A_profile_estimates_the_truncation_bias()
    {
        var target = FiniteChain.TwoState.At(xi: 0.7).Target;
        var profile = LevelProfile
            .Measure(new RestartScheme(), target, last: 10, new CheckOptions { Replicates = 10_000 })
            .ThrowIfFail();
        Console.WriteLine($"{profile.SecondMomentRate.Value}, {profile.TruncationBias}"); // about 1, and about −0.02

        // The exact bias is −0.0204, and this estimate of it has a standard error of about 0.002.
        Assert.InRange(profile.TruncationBias[0], -0.03, -0.011);
    }
}

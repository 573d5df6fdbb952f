namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class WholeLawTests
{
    private static readonly CheckOptions Few = new()
    {
        Replicates = 1500,
        FalseAlarmRate = Expect.FalseAlarmRate,
        Resolution = 0.5,
    };

    /// <summary>The unknown is standard normal, and seen once with unit noise.</summary>
    private static readonly SimulatedModel<double, double> Model = new(
        Draw.Normal,
        x => Draw.Normal.Select(noise => x + noise),
        (x, y) => [x, (y - x) * (y - x)]
    );

    [Theory]
    [InlineData("A Gibbs sweep on stale values", "of feature 0 and feature 1")]
    [InlineData("A skew of 0.2", "the skew of feature 0")]
    [InlineData("Dependence without correlation", "the joint")]
    [InlineData(
        "Three features that are independent only in pairs",
        "interaction of feature 1 with feature 0 and feature 2"
    )]
    public void A_fault_that_keeps_means_and_variances_fails_early_and_is_located(string fault, string where)
    {
        var (kernel, exact) = KnownFaults.Kernels[fault];
        var result = KernelChecks.Invariant(kernel, exact, x => 1e-6 * x, new() { Budget = 1 });
        Assert.Equal(Verdict.Fail, result.Verdict);
        Assert.Contains(where, result.Detail);
        Assert.InRange(result.Replicates, 1000, 64_000);
    }

    [Fact]
    public void A_sound_kernel_passes_and_reports_its_plain_moments()
    {
        var law = new GaussianChain().Around([0, 5, 9]);
        Pin(
            "invariant",
            KernelChecks.Invariant(law.Kernel!, law.Exact!, x => [x[0], x[1], x[2] > 10.1 ? 1 : 0], Few),
            6
        );
        Pin("marginals", KernelChecks.Marginals(law.Coupled!, law.Kernel!, law.Exact!, x => [x[0]], Few), 4);
        Pin("reversible", KernelChecks.Reversible(law.Kernel!, law.Exact!, x => [x[0]], Few), 2);
        Assert.Contains(
            "same number of entries",
            Assert
                .Throws<ArgumentException>(() => KernelChecks.Invariant(law.Kernel!, law.Exact!, _ => [], Few))
                .Message
        );
        Assert.Throws<ArgumentException>(() =>
            KernelChecks.Invariant(law.Kernel!, law.Exact!, x => Vec.Zeros(x[0] > 0 ? 1 : 2), Few)
        );
    }

    [Fact]
    public void A_rotation_is_invariant_and_not_reversible()
    {
        var turn = Kernel.From<double>(x => Draw.Uniform.Select(u => (x + u / 3) % 1));
        Assert.Equal(Verdict.Pass, KernelChecks.Invariant(turn, Draw.Uniform, x => [x], Few).Verdict);
        Assert.Contains(
            "at the other end of the step",
            KernelChecks.Reversible(turn, Draw.Uniform, x => [x], Few) is { Verdict: Verdict.Fail } result
                ? result.Detail
                : ""
        );
    }

    [Fact]
    public void A_coupling_that_swaps_its_chains_keeps_both_laws_and_fails()
    {
        var law = new GaussianChain().Around([0]);
        var result = KernelChecks.Marginals(
            (x, y, rng) => law.Coupled!(y, x, rng),
            law.Kernel!,
            law.Exact!,
            x => x,
            Few
        );
        Assert.Equal(Verdict.Fail, result.Verdict);
        Assert.Matches("(first|second) chain's change in feature 0", result.Detail);
    }

    [Fact]
    public void Gewekes_test_and_calibration_tell_a_posterior_from_the_prior()
    {
        static Rand<double> Posterior(double y) => Draw.Normal.Select(noise => y / 2 + noise / Math.Sqrt(2));
        Pin("geweke", PosteriorChecks.Geweke(Model, y => Kernel.From<double>(_ => Posterior(y)), Few, rounds: 2), 4);
        Pin("calibration", PosteriorChecks.Calibrated(Model, y => Posterior(y).Repeat(5), Few), 4);
        Assert.Equal(
            Verdict.Fail,
            PosteriorChecks.Geweke(Model, _ => Kernel.From<double>(_ => Draw.Normal), new(), rounds: 1).Verdict
        );
        Assert.Contains(
            "the rank of feature 1",
            PosteriorChecks.Calibrated(Model, _ => Draw.Normal.Repeat(2), new()).Detail
        );
        Assert.Throws<ArgumentOutOfRangeException>(() =>
            PosteriorChecks.Geweke(Model, _ => Kernel.Identity<double>(), Few, rounds: 0)
        );
        Assert.Contains(
            "at least 2 draws",
            Assert
                .Throws<ArgumentException>(() => PosteriorChecks.Calibrated(Model, y => Posterior(y).Repeat(1), Few))
                .Message
        );
    }

    private static void Pin(string name, CheckResult result, int plain)
    {
        Assert.Equal((Verdict.Pass, plain), (result.Verdict, result.Bias.Count));
        Pinned.Matches(name, [.. result.Bias, .. result.DetectableBias], $"{result.Check}: {result.Detail}");
    }
}

using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Tests;

public class PosteriorTests
{
    private static readonly RunOptions OneThread = new() { Threads = 1 };

    [Fact]
    public void A_conjugate_posterior_has_its_moments_and_quantiles()
    {
        var posterior = Posterior.Of(Rate, run: OneThread);
        var rate = posterior["rate"];
        Assert.True(posterior.Converged);
        Expect.WithinErrors(
            [8 / 3.0, 3 / 7.0],
            [rate.Mean, posterior["wait"].Mean],
            [rate.StandardError, posterior["wait"].StandardError]
        );
        Assert.Equal(Math.Sqrt(8) / 3, rate.StandardDeviation, 0.12);
        Expect.Close(
            [0.05, 0.5, 0.95],
            Vec.Of(0.05, 0.5, 0.95).Map(p => Math.Exp(LogDensity.GammaCdf(rate.Quantile(p), 8, 3).Value)),
            0.06
        );
        Assert.Equal(rate.Draws.Map(each => 1 / each), posterior["wait"].Draws);
    }

    [Fact]
    public void It_prints_as_a_table_with_its_verdict()
    {
        Real Scaled(Unknowns u)
        {
            var x = u.Vector("x", 2);
            u.Derived("huge", 1e12 * x[0]);
            u.Derived("wide", 1e4 * x[0]);
            u.Derived("tiny", 1e-12 * x[0]);
            u.Derived("fixed", 2.5);
            return -x.Dot(x) / 2;
        }

        var few = Posterior.Of(Scaled, new() { Replicates = 10 }, OneThread);
        var poor = Posterior.Of(Rate, new() { Tolerance = 1e-3, Budget = 100 }, OneThread);
        Assert.False(poor.Converged);
        Pinned.Reads("table", $"{few}\n\n{poor}");
    }

    [Theory]
    [InlineData(1e15, 0.75, true)]
    [InlineData(1e14, 1000, true)]
    [InlineData(1e9, 0.75, false)]
    public void An_unknown_that_rounding_holds_to_a_coarse_grid_is_named(double limit, double mean, bool isCoarse)
    {
        Real Model(Unknowns u) =>
            u.Bounded("a", -limit, limit) is var a
                ? LogDensity.Normal(a, mean, 0.25) + 0 * u.Derived("whole", Real.Select(a - mean, 1, 0))
                : 0;
        var found = Posterior.Of(Model, new() { Replicates = 40 }, OneThread);
        Assert.Equal(
            isCoarse,
            found.Warnings.Any(warning =>
                warning.StartsWith("Rounding holds a to steps of 0.", StringComparison.Ordinal)
            )
        );
        Assert.Equal(!isCoarse, found.Converged);
    }

    [Fact]
    public void Mistakes_are_named()
    {
        var posterior = Posterior.Of(Rate, new() { Replicates = 2 }, OneThread);
        Refusal.Says("Nothing is named rat. The names begin rate, wait.", () => posterior["rat"]);
        Refusal.Says("from 0 to 1, not 95", () => posterior["rate"].Quantile(95));
        Assert.Equal(
            (posterior["rate"].Draws.Min(), posterior["rate"].Draws.Max()),
            (posterior["rate"].Quantile(0), posterior["rate"].Quantile(1))
        );
        Refusal.Says("at least one unknown", () => Posterior.Of(_ => 0));
        Refusal.Says("as slope moves by -1, offset moves by 1", () =>
            Posterior.Of(u => LogDensity.Normal(3, u.Scalar("slope") + u.Scalar("offset"), 1))
        );
        Refusal.Says("count must be a whole number of at least 0, but is 2.5", () =>
            Posterior.Of(u => LogDensity.Poisson(2.5, u.Positive("rate")))
        );
    }

    /// <summary>
    /// A run may rightly warn. The mixture has a rare mode that joins the far tail of its main one, and a pilot whose
    /// chains cross between them cannot weigh it. Which seeds do so depends on the processor's rounding.
    /// </summary>
    [Theory]
    [Trait("Category", "Long")]
    [MemberData(nameof(ModelNames))]
    public void A_simulated_model_usually_converges_and_then_matches_Stan(string name)
    {
        var (means, errors) = KnownModels.ByStan[name];
        var runs = Enumerable
            .Range(1, 5)
            .Select(seed => Posterior.Of(KnownModels.Table[name], run: new() { Seed = (ulong)seed }))
            .ToLookup(posterior => posterior.Converged);
        Assert.True(runs[true].Count() > runs[false].Count(), string.Join('\n', runs[false]));
        foreach (var first in runs[true].Select(posterior => posterior.Marginals.Take(means.Count)))
            Expect.WithinErrors(
                means,
                [.. first.Select(marginal => marginal.Mean)],
                [.. first.Select((marginal, i) => double.Hypot(marginal.StandardError, errors[i]))]
            );
    }

    public static TheoryData<string> ModelNames => [.. KnownModels.Table.Keys];

    private static Real Rate(Unknowns u)
    {
        var rate = u.Positive("rate");
        u.Derived("wait", 1 / rate);
        return LogDensity.Exponential(rate, 1) + LogDensity.Poisson(7, 2 * rate);
    }
}

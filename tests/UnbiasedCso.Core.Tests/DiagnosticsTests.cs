using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class DiagnosticsTests
{
    [Fact]
    public void Moments_merge_to_those_of_the_whole()
    {
        var merged = Moments
            .Of([
                [1, 1e9],
                [2, 1e9],
            ])
            .Merge(Moments.Empty)
            .Merge(
                Moments.Of([
                    [6, 1e9 + 1],
                    [7, 1e9],
                    [9, 1e9 - 1],
                ])
            );
        Assert.Equal(5, merged.Count);
        Expect.Close(
            [5, 1e9, 11.5, 0.5, Math.Sqrt(2.3), Math.Sqrt(0.1)],
            [.. merged.Mean, .. merged.Variance, .. merged.StandardError],
            1e-6
        );
    }

    /// <summary>The expected values come from a separate implementation in Python, with exact ties.</summary>
    [Theory]
    [InlineData("shifted", 1.0298650014, 22.94889078)]
    [InlineData("scaled", 1.5011346714, 121.25727737)]
    [InlineData("alternating", 0.9975105332, 249.50174953)]
    public void Diagnostics_match_an_independent_implementation(string kind, double rhat, double ess)
    {
        Vec Chain(int c) => Vec.Tabulate(41, t => kind switch
                {
                    "shifted" => Math.Sin(t * 0.3 + c) + 0.5 * Math.Sin(t * t * 1.7 + c) + 0.3 * c,
                    "scaled" => Math.Sin(t * t * 1.7 + c) * (1 + 4 * c),
                    _ => Math.Sin(t * 2.9 + c),
                });
        var found = Convergence.Of([Chain(0), Chain(1), Chain(2)]).Ok();
        Expect.Close([rhat, ess], [found.RHat, found.EffectiveSampleSize], 1e-7);
    }

    [Fact]
    public void An_autoregression_has_a_third_of_its_draws_effective()
    {
        var kernel = new GaussianChain(Correlation: 0.5, Offset: 0).Around([0]).Kernel!;
        var found = Convergence
            .Of([
                .. Enumerable
                    .Range(0, 4)
                    .Select(c =>
                        Vec.Of([.. kernel.Chain([0], Expect.Seed.Split(c)).Take(3000).Select(step => step.State[0])])
                    ),
            ])
            .Ok();

        // Summing about 8 lags gives a relative standard error of √(2 · 17 / 12000), or 5%.
        Assert.InRange(
            found.EffectiveSampleSize,
            4000 * (1 - 0.053 * Expect.Quantile(1)),
            4000 * (1 + 0.053 * Expect.Quantile(1))
        );
        Assert.InRange(found.RHat, 0.999, 1.01);
    }

    [Fact]
    public void Convergence_is_the_same_in_any_units()
    {
        Vec[] chains = [Vec.Tabulate(8, t => Math.Sin(t * t)), Vec.Tabulate(8, t => 4 * Math.Cos(t * t * t))];
        Convergence In(double unit) => Convergence.Of([.. chains.Select(chain => unit * chain)]).Ok();
        Assert.All(Enumerable.Range(1, 50), step => Assert.Equal(In(1), In(step / 7.0)));
    }

    [Fact]
    public void Unusable_chains_are_refused()
    {
        var eight = Vec.Tabulate(8, i => i);
        Assert.True(Convergence.Of([eight]).IsSucc);
        Convergence.Of([]).Fails(FailureKind.InvalidInput, "need at least one chain");
        Convergence.Of([eight, Vec.Zeros(7)]).Fails(FailureKind.InvalidInput, "8 draws in each");
        Convergence.Of([eight, Vec.Zeros(9)]).Fails(FailureKind.InvalidInput, "equal lengths");
        Convergence.Of([eight, eight / 0]).Fails(FailureKind.InvalidInput, "finite");
        Assert.Equal(new(double.NaN, double.NaN), Convergence.Of([Vec.Zeros(8)]).Ok());
    }

    [Fact]
    public void Two_verdicts_combine_their_notes_and_list_each_path_once()
    {
        var (f, g) = (
            RecordedFunction.Of(x => x[0], [1]).Path with
            {
                Function = "f",
            },
            RecordedFunction.Of(x => x[0], [1]).Path with
            {
                Function = "g",
            }
        );
        Reason first = new(ReasonKind.Kink, "first"),
            second = new(ReasonKind.Data, "second");
        var both = new RunVerdict { Notes = [first], Paths = [f] }.With(new() { Notes = [second], Paths = [f, g] });
        Assert.Equal([first, second], both.Notes);
        Assert.Equal([f, g], both.Paths);
    }
}

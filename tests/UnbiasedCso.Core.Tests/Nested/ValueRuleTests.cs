using UnbiasedCso.Core.Values;
using static UnbiasedCso.Core.Tests.MadeUpLevels;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>How a round is sized, and when a run ends, for samples that are made up.</summary>
[Trait("Category", "Quick")]
public class ValueRuleTests
{
    private static readonly NestedValue Exactly = new(Plain(1, (z, _) => z[0]).Objective, []) { Tolerance = 0.02 };

    private static readonly NestedValue AlongChain = new(
        Over(Exact(Draw.Normal) with { Exact = null }, (z, _) => z).Objective,
        []
    )
    {
        Tolerance = 0.02,
    };

    /// <summary>
    /// Its value is 0.2 with a noise of 0.01, its deviation is √0.1, and it has been probed to level 12.
    /// </summary>
    private static readonly ValueState Settled = new(new(_ => default), 0)
    {
        Levels = [.. Smooth(13)],
        Plan = new(0, 4),
        Draws = 13_000,
        Cost = 31_000,
    };

    private static readonly Dictionary<string, (NestedValue Value, ValueState State)> Open = new()
    {
        ["first"] = (Exactly, Settled with { Levels = [] }),
        ["unprobed"] = (Exactly, Settled with { Levels = [.. Smooth(5)] }),
        ["few draws"] = (Exactly, Settled with { Plan = new(3, 4) }),
        ["just imprecise"] = (Exactly with { Tolerance = 0.0099 }, Settled),
        ["imprecise"] = (Exactly with { Tolerance = 0.007 }, Settled),
        ["far from precise"] = (Exactly with { Tolerance = 1e-5 }, Settled),
        ["default tolerance"] = (Exactly with { Tolerance = null }, Settled),
        ["small budget"] = (Exactly with { Tolerance = 1e-5, Budget = 50_000 }, Settled),
        ["biased"] = (
            Exactly,
            Settled with
            {
                Levels = [.. Of(13, Falling(-0.4, Math.Sqrt(2)), Falling(0.4, Math.Sqrt(2)))],
            }
        ),
        ["undecided"] = (Exactly, Settled with { Levels = [.. Smooth(4), .. Smooth(13, error: 0.5)[4..]] }),
        ["unwatched"] = (Exactly, Settled with { Levels = [.. Jump(6)] }),
        ["discrete"] = (Exactly, Settled with { Levels = [.. Jump(13)], Collision = 0.01 }),
        ["dominated"] = (
            Exactly,
            Settled with
            {
                Levels = [Smooth(1)[0] with { Greatest = Vec.Tabulate(7, _ => 4) }, .. Smooth(13)[1..]],
            }
        ),
        ["warming up"] = (AlongChain, Settled with { IsWarmingUp = true }),
        ["inflated"] = (AlongChain, Settled with { Inflation = 9 }),
        ["rough, with effort left"] = (Exactly with { Tolerance = 1e-5, Effort = 40_000 }, Settled),
        ["rough and biased"] = (
            Exactly with
            {
                Tolerance = null,
                Effort = 1,
            },
            Settled with
            {
                Levels = [.. Of(5, Falling(-0.4, Math.Sqrt(2)), Falling(0.4, Math.Sqrt(2)))],
            }
        ),
    };

    public static TheoryData<string> Names => [.. Open.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_run_that_falls_short_goes_on(string name)
    {
        var (value, state) = Open[name];
        var (_, plan, counts) = ValueSizing.Next(value, state);
        Assert.All(plan.Terms, term => Assert.True(counts[term.Level] >= 1));
        if (!state.Levels.IsEmpty)
            Assert.False(ValueChecks.HasEnded(value, state));
        var found = state.Levels.IsEmpty ? ValueEstimate.None : ValueChecks.Estimate(value, state, hasEnded: false);
        Pinned.Matches(
            name.Replace(",", "", StringComparison.Ordinal).Replace(' ', '-'),
            [
                plan.Bottom,
                plan.Top,
                .. counts,
                ValueSizing.WorthSumming(value, state, counts),
                found.Value,
                found.StandardError,
                found.FinalCost,
            ],
            string.Join(
                '\n',
                found.Verdict.Reasons.Concat(found.Verdict.Notes).Select(reason => $"{reason.Kind}: {reason.Message}")
            )
        );
    }

    [Fact]
    public void A_settled_run_ends_with_a_note_on_its_bias()
    {
        Assert.True(ValueChecks.HasEnded(Exactly, Settled));
        var found = ValueChecks.Estimate(
            Exactly,
            Settled with
            {
                Outer = Settled.Outer with { Divergences = 130 },
            },
            hasEnded: true
        );
        Assert.Equal((true, ReasonKind.Truncated), (found.Verdict.Converged, Assert.Single(found.Verdict.Notes).Kind));
        Expect.Close(
            [0.2, 0.01, Math.Sqrt(0.1), 0.01, 31_000],
            [found.Value, found.StandardError, found.StandardDeviation, found.OuterDivergences, found.FinalCost],
            2e-5
        );
    }

    [Fact]
    public void A_run_also_ends_at_its_budget_at_its_effort_or_when_a_tail_is_hopeless()
    {
        Assert.True(ValueChecks.HasEnded(Exactly with { Tolerance = 1e-5, Budget = 34_000 }, Settled));
        Assert.True(
            ValueChecks.HasEnded(
                Exactly with
                {
                    Tolerance = 1e-5,
                    Effort = 31_000,
                },
                Settled with
                {
                    Levels = [.. Smooth(5)],
                }
            )
        );
        var many = Of(13, Falling(-0.8, 2), Falling(0.8, 2), draws: 300_000);
        var tailed = Settled with { Levels = [many[0] with { Greatest = Vec.Tabulate(7, _ => 3000) }, .. many[1..]] };
        Assert.Equal(
            (true, false),
            (ValueChecks.HasEnded(Exactly with { Tolerance = 0.05 }, tailed), ValueChecks.HasEnded(Exactly, tailed))
        );
        Assert.Equal(
            (true, false),
            (
                ValueChecks.HasEnded(Exactly with { Effort = 7000 }, tailed),
                ValueChecks.HasEnded(Exactly with { Effort = 8000 }, tailed)
            )
        );
    }

    [Fact]
    public void A_discrete_z_shows_in_its_collisions()
    {
        static double Of(InnerLaw<double> law) => Over(law, (z, _) => z).Objective.Collision(Expect.Seed);
        var coin = Exact(Draw.Uniform.Select(u => Math.Floor(4 * u)));
        Assert.All([Of(coin), Of(coin with { Exact = null })], share => Assert.InRange(share, 0.24, 0.26));
        Assert.Equal(0, Of(Exact(Draw.Normal)));
        Assert.Equal(0.001, Of(Exact(Draw.Normal) with { Rows = new double[1000] }));
    }
}

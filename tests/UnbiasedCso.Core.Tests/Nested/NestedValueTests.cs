using MathNet.Numerics.Distributions;
using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Values;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

public class NestedValueTests
{
    private static readonly Multilevel Summing = Estimator.Antithetic() with
    {
        Scheme = new AntitheticScheme { SumsSmallData = true },
    };

    private static readonly double[] Forty = [.. Enumerable.Range(0, 40).Select(i => Math.Sin(i))];

    private static readonly Dictionary<string, Func<(NestedValue Value, double Truth)>> Solvable = new()
    {
        ["smooth"] = () => (Of(Noisy(1), u => u * u), 1),
        ["default tolerance"] = () => (Of(Noisy(0.3), u => 3 + u * u) with { Tolerance = null }, 4),
        ["kink"] = () => (Of(Noisy(2), u => Real.Max(u, 0)), Normal.PDF(0, 1, 0)),
        ["jump"] = () => (Of(Noisy(1), u => u > 1 ? 1 : 0) with { Tolerance = 0.004 }, Normal.CDF(0, 1, -1)),
        ["atom at a kink"] = () =>
            (Of(Noisy(1), u => Real.Max(u, 0), Rows(-1.0, 0, 1)) with { Tolerance = 0.012 }, 1.0 / 3),
        ["atom near a jump"] = () =>
            (Of(Noisy(1), u => u > 0 ? 1 : 0, Rows(-1, 0.2, 1)) with { Tolerance = 0.03 }, 2.0 / 3),
        ["discrete z"] = () =>
            (
                Of(Noisy(0.3), u => u > 0.4 ? 1 : 0, Exact(Draw.Uniform.Select(u => Math.Floor(8 * u) / 4))) with
                {
                    Tolerance = 0.02,
                },
                0.75
            ),
        ["far chain"] = () => (Of(Noisy(1), u => u * u, Chain(0.9, start: 300)) with { Tolerance = 0.1 }, 1),
        ["coupled"] = () =>
            (Of(Walk, u => u * u, estimator: Estimator.Coupled(new(3, 3, 12))) with { Tolerance = 0.1 }, 1),
        ["bare kernel"] = () =>
            (
                Of(Walk, u => u * u, estimator: Estimator.SingleChain(LevelLaw.Paper(4, 10).Ok())) with
                {
                    Tolerance = 0.1,
                },
                1
            ),
        ["logs"] = () => (Of(z => Exact(Draw.Normal.Select(n => 900 + z + n)), u => u - 900, inLogs: true), 0.5),
        ["domain"] = () => (Of(_ => Exact(Draw.Normal.Select(n => 1 + n)), Real.Log), 0),
        ["rare inner event"] = () =>
            (
                Of(_ => Exact(Draw.Uniform.Select(u => u < 0.004 ? 1.0 : 0)), u => u > 0.0005 ? 1 : 0) with
                {
                    Tolerance = 0.3,
                    Effort = null,
                },
                1
            ),
        ["inner rows"] = () =>
            (Of(_ => Rows(Forty), u => u > 0.01 ? 1 : 0, estimator: Summing) with { Tolerance = 0.01 }, 1),
    };

    public static TheoryData<string> Names => [.. Solvable.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_value_is_within_its_error_and_its_tolerance(string name)
    {
        var (value, truth) = Solvable[name]();
        var found = Pinned(name, value);
        Assert.Empty(found.Verdict.Reasons);
        Expect.WithinErrors([truth], [found.Value], [found.StandardError]);
        Assert.InRange(found.StandardError, 0, value.Tolerance ?? 0.01 * found.Value);
    }

    [Fact]
    public void Data_at_both_levels_are_summed()
    {
        var found = Pinned("sum", Of(z => Rows(z, 3 * z), u => u * u, Rows(Forty)));
        Assert.Equal(Forty.Average(z => 4 * z * z), found.Value, 1e-14);
        Assert.Equal((40, 80), (found.Draws, found.Cost));
    }

    [Fact]
    public void A_row_that_fails_is_named()
    {
        Of(z => Rows(z), Real.Log, Rows(1.0, 2, -3))
            .Steps(Expect.Seed, Serial)
            .Last()
            .Fails(FailureKind.NonFiniteGradient, "row 2 of the outer");
        Of(Noisy(0.01), Real.Log, Rows(1.0, -2, 3))
            .Steps(Expect.Seed, Serial)
            .Last()
            .Fails(FailureKind.NonFiniteGradient, "row 1 of the outer");
    }

    [Fact]
    public void A_mean_that_is_not_a_number_is_not_hidden_by_an_indicator() =>
        Of(z => Exact(Draw.Normal.Select(_ => Math.Sqrt(z))), u => u > 0 ? 1 : 0)
            .Steps(Expect.Seed, Serial)
            .Last()
            .Fails(FailureKind.NonFiniteGradient, "not finite");

    [Theory]
    [InlineData(0)]
    [InlineData(double.PositiveInfinity)]
    public void A_tolerance_must_be_positive_and_finite(double tolerance) =>
        Assert
            .Single((Of(Noisy(1), u => u) with { Tolerance = tolerance }).Steps(Expect.Seed, Serial))
            .Fails(FailureKind.InvalidInput, "tolerance");

    [Fact]
    public void An_inner_mean_on_a_jump_has_no_bound_on_its_bias()
    {
        var found = Pinned("atom at a jump", Of(Noisy(1), u => u > 0 ? 1 : 0, Rows(0.0)) with { Budget = 600_000 });
        Assert.Contains(found.Verdict.Reasons, reason => reason.Kind == ReasonKind.Truncated);
        Assert.True(found.StandardError > 0.5);
    }

    [Fact]
    public void A_budget_that_is_too_small_is_reported()
    {
        var found = Pinned("budget", Of(Noisy(1), u => u * u) with { Tolerance = 0.001, Budget = 400_000 });
        Assert.Equal(ReasonKind.Imprecise, Assert.Single(found.Verdict.Reasons).Kind);
        Expect.WithinErrors([1], [found.Value], [found.StandardError]);
        Assert.InRange(found.Cost, 300_000, 500_000);
    }

    [Fact]
    public void A_heavy_tail_is_reported() =>
        Assert.True(
            Pinned("heavy", Of(z => Rows(z), u => 1 / Real.Abs(u)) with { Budget = 100_000 })
                .Verdict.Has(ReasonKind.HeavyTail)
        );

    [Fact]
    public void Values_beyond_the_range_of_their_squares_are_not_vouched_for()
    {
        Assert.Contains(
            "underflows",
            Assert.Single(
                (Of(z => Rows(z), u => 1e-170 * u) with { Budget = 20_000 })
                    .Steps(Expect.Seed, Serial)
                    .Last()
                    .Ok()
                    .Verdict.Warnings
            ),
            StringComparison.Ordinal
        );
        Of(Noisy(1), u => 1e160 * u, estimator: new PlugIn(2))
            .Steps(Expect.Seed, Serial)
            .Last()
            .Fails(FailureKind.NonFiniteGradient, "square");
    }

    [Fact]
    public void A_chain_that_does_not_mix_is_reported() =>
        Assert.True(
            Pinned("slow", Of(z => Rows(z), u => u, Chain(0.99999, start: 0)) with { Budget = 50_000 })
                .Verdict.Has(ReasonKind.SlowMixing)
        );

    [Fact]
    public void A_plug_in_is_called_truncated() =>
        Assert.Contains(
            Pinned("plug-in", Of(Walk, u => u * u, estimator: new PlugIn(4)) with { Tolerance = 0.1 }).Verdict.Reasons,
            reason => reason.Kind == ReasonKind.Truncated
        );

    [Fact]
    public void An_event_that_never_came_is_noted()
    {
        var found = Pinned("never", Of(z => Rows(z), u => u > 9 ? 1 : 0));
        Assert.Equal(ReasonKind.Unchecked, Assert.Single(found.Verdict.Notes).Kind);
        Assert.InRange(found.Draws, 100_000, 300_000);
    }

    [Fact]
    public void A_rough_value_goes_on_until_its_bias_is_bounded()
    {
        var found = Pinned("rough", Of(Noisy(3), u => u > 2 ? 1 : 0) with { Tolerance = null, Effort = 20_000 });
        Assert.Empty(found.Verdict.Reasons);
        Expect.WithinErrors([Normal.CDF(0, 1, -2)], [found.Value], [found.StandardError]);

        // Any error will do, but one inner draw for each Z would be off by 0.24.
        Assert.True(found.Cost > 20_000 && found.StandardError < 0.24 / 4);
    }

    /// <summary>
    /// The bias of u² on N draws is 4 / N, which extrapolation removes. Without it the check must fail.
    /// </summary>
    [Fact]
    public void The_kit_passes_the_extrapolated_level_and_fails_the_plain_one()
    {
        var target = Problem(Noisy(2), u => u * u, false).ValueTargets(1, [])(1, []);
        Rand<Vec> Entry(Quantity quantity) =>
            new LevelDraw(Estimator.Antithetic(), 3)
                .Estimate(target)
                .Select(result => Vec.Of(result.Ok().Value[(int)quantity]));
        Assert.Equal(Verdict.Pass, Kit.On(Entry(Quantity.Extrapolated), [1]));
        Assert.Equal(Verdict.Fail, Kit.On(Entry(Quantity.Whole), [1]));
    }

    [Fact]
    public void A_g_that_changes_its_size_is_refused() =>
        new ExactSum()
            .Estimate(
                new DifferentiableProblem<int, int>(
                    (_, _) => Rows(1, 2),
                    (_, x, _) => Vec.Zeros(x),
                    (_, u, _) => u[0]
                ).ValueTargets(0, [])(0, [])
            )
            .Run(Expect.Seed)
            .Fails(FailureKind.InvalidInput, "g must keep its size");

    private static Func<double, InnerLaw<double>> Noisy(double noise) =>
        z => Exact(Draw.Normal.Select(n => z + noise * n));

    /// <summary>Each step keeps the state or draws it afresh, and the chain starts away from its mean.</summary>
    private static InnerLaw<double> Walk(double z)
    {
        var kernel = Kernel.Mixture((0.4, Kernel.Identity<double>()), (0.6, Noisy(1)(z).Kernel));
        return new(Rand.Return(z + 2)) { Kernel = kernel, Coupled = CoupledKernel.Common(kernel) };
    }

    private static InnerLaw<double> Chain(double correlation, double start) =>
        new(Rand.Return(start))
        {
            Kernel = Kernel.From<double>(z =>
                Draw.Normal.Select(n => correlation * z + Math.Sqrt(1 - correlation * correlation) * n)
            ),
        };

    private static DifferentiableProblem<double, double> Problem(
        Func<double, InnerLaw<double>> inner,
        Func<Real, Real> f,
        bool inLogs
    ) => new((z, _) => inner(z), (_, x, _) => [x], (_, u, _) => f(u[0])) { InLogs = inLogs };

    private static NestedValue Of(
        Func<double, InnerLaw<double>> inner,
        Func<Real, Real> f,
        InnerLaw<double> outer = null,
        IEstimator estimator = null,
        bool inLogs = false
    ) =>
        new(
            Oracle.For(
                outer ?? Exact(Draw.Normal),
                Problem(inner, f, inLogs).ValueTargets(1, []),
                estimator ?? Estimator.Antithetic()
            ),
            []
        )
        {
            Tolerance = 0.03,
        };

    /// <summary>
    /// The last estimate. Every round is pinned too, since a converged value forgives a wasteful path.
    /// </summary>
    private static ValueEstimate Pinned(string name, NestedValue value)
    {
        ValueEstimate[] rounds = [.. value.Steps(Expect.Seed, Serial).Select(step => step.Ok())];
        Assert.All(rounds[..^1], round => Assert.True(round.Verdict.Has(ReasonKind.Unfinished)));
        Assert.False(rounds[^1].Verdict.Has(ReasonKind.Unfinished));
        static string Digits(double number, int count) =>
            (Math.Abs(number) < 1e-11 ? 0 : number).ToString(
                $"G{count}",
                System.Globalization.CultureInfo.InvariantCulture
            );
        Testing.Pinned.Reads(
            name.Replace(' ', '-'),
            string.Join(
                '\n',
                [
                    .. rounds.Select(round =>
                        string.Join(
                            ' ',
                            Digits(round.Value, 4),
                            Digits(round.StandardError, 3),
                            Digits(round.StandardDeviation, 3),
                            round.Draws,
                            round.Cost,
                            Digits(round.FinalCost, 3)
                        )
                    ),
                    .. rounds[^1]
                        .Verdict.Reasons.Concat(rounds[^1].Verdict.Notes)
                        .Select(reason => $"{reason.Kind}: {reason.Message}"),
                ]
            )
        );
        return rounds[^1];
    }
}

using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Models.Tests;

public class MandateTests
{
    private const int Assets = 5;
    private const double Aversion = 20;
    private static readonly string[] Tickers = ["AAPL", "MSFT", "KO", "PEP", "XOM"];
    private static readonly GroupMember[] Groups =
    [
        new("AAPL", "tech"),
        new("MSFT", "tech"),
        new("KO", "drinks"),
        new("PEP", "drinks"),
        new("MSFT", "big"),
        new("XOM", "big"),
    ];

    [Fact]
    public void Weights_are_those_of_another_method_and_the_gap_bounds_what_it_gains()
    {
        var solved = 0;
        for (var problem = 0; problem < 40; problem++)
        {
            var (terms, moments) = Rand.Using(RandomProblem).Run(Expect.Seed.Split(problem));
            var best = BestOverOrthants(terms, moments);
            Assert.Equal(best is null, TradeProgramme.Check(terms).IsFail);
            if (best is not { } weights)
                continue;

            var choice = TradeProgramme.Solve(terms, moments, Aversion).Ok();
            Assert.InRange((choice.Weights - weights).Max(Math.Abs), 0, 1e-6);
            Assert.InRange(
                choice.Gap,
                Objective(terms, moments, weights) - Objective(terms, moments, choice.Weights) - 1e-12,
                1e-10
            );
            solved++;
        }

        Assert.InRange(solved, 15, 38);
    }

    [Fact]
    public void A_gain_below_the_cost_is_not_traded_for()
    {
        var moments = Rand.Using(RandomProblem).Run(Expect.Seed).Moments;
        var terms = Of(new() { Holdings = Tickers.ToDictionary(name => name, _ => 2500.0), CostBps = 1000 });

        Assert.Equal(terms.Held, TradeProgramme.Solve(terms, moments, Aversion).Ok().Weights);
        Assert.Equal(0.2, terms.Held[0]);
    }

    [Fact]
    public void Limits_that_conflict_are_named_and_no_others()
    {
        string Refusal(Mandate mandate) =>
            TradeProgramme.Check(Of(mandate with { Groups = Groups })).Match(_ => "", error => error.Message);

        Assert.Equal(
            "These limits cannot all hold: group 'drinks' at least 0.5; group 'tech' at "
                + "least 0.6; weights that sum to 1.",
            Refusal(new() { Limits = [new("tech", 0.6), new("drinks", 0.5), new("big", null, 0.9)] })
        );
        Assert.Equal(
            "These limits cannot all hold: group 'tech' at most 0.3; 'AAPL' and 'MSFT' at least 0.2.",
            Refusal(new() { Limits = [new("tech", null, 0.3), new("AAPL", 0.2), new("MSFT", 0.2), new("XOM", 0.1)] })
        );
        Assert.Contains(
            "'KO' from 0.3 to 0.2",
            MandateRules.Check(new() { Limits = [new("KO", 0.3, 0.2)] }).Match(_ => "", error => error.Message),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "a turnover of at most 0.5",
            Refusal(
                new()
                {
                    Holdings = new Dictionary<string, double> { ["KO"] = 1 },
                    MaxTurnover = 0.5,
                    Limits = [new("KO", null, 0.5)],
                }
            ),
            StringComparison.Ordinal
        );
        Assert.Equal("", Refusal(new() { MinWeight = 0.2, Limits = [new("tech", 0.4, 0.4)] }));
    }

    [Theory]
    [InlineData("APPL", "AAPL")]
    [InlineData("PPE", "PEP")]
    [InlineData("drink", "drinks")]
    public void A_misspelt_name_gets_the_nearest(string given, string nearest) =>
        Assert.EndsWith(
            $"Did you mean '{nearest}'?",
            Terms
                .Of(
                    [.. Tickers],
                    new()
                    {
                        Mandate = new() { Groups = Groups, Limits = [new(given, 0.1)] },
                    },
                    252
                )
                .Match(_ => "", error => error.Message),
            StringComparison.Ordinal
        );

    private static Terms Of(Mandate mandate) => Terms.Of([.. Tickers], new() { Mandate = mandate }, 252).Ok();

    private static double Objective(Terms terms, ReturnMoments moments, Vec weights) =>
        moments.Objective(weights, Aversion) - terms.Cost * terms.Turnover(weights);

    private static (Terms Terms, ReturnMoments Moments) RandomProblem(RandomSource random)
    {
        var root = Matrix<double>.Build.Dense(Assets, 3 * Assets, (_, _) => 0.003 * random.Normal());
        var terms = Of(
            new()
            {
                Holdings = Tickers.ToDictionary(name => name, _ => 1 + 100 * random.Uniform()),
                CostBps = 20 * random.Uniform(),
                MaxTurnover = 0.8 * random.Uniform(),
                MinWeight = 0.05 * random.Uniform(),
                Groups = Groups,
                Limits =
                [
                    new("tech", 0.5 * random.Uniform()),
                    new("big", 0.1, 0.2 + 0.5 * random.Uniform()),
                    new("KO", null, 0.4 * random.Uniform()),
                ],
            }
        );
        return (
            terms,
            new(
                Vec.Tabulate(Assets, _ => 5e-4 * random.Normal()),
                Vec.Of(root.TransposeAndMultiply(root).ToRowMajorArray())
            )
        );
    }

    /// <summary>
    /// Once each asset is to be bought or sold, costs are linear, and Hildreth's method on the dual applies.
    /// </summary>
    private static Vec? BestOverOrthants(Terms terms, ReturnMoments moments)
    {
        var inverse = Matrix<double>.Build.Dense(Assets, Assets, (Aversion * moments.Covariance).ToArray()).Inverse();
        Vec Apply(Vec v) => Vec.Tabulate(Assets, i => Vec.Of(inverse.Row(i).ToArray()).Dot(v));
        Vec Axis(int asset) => Vec.Tabulate(Assets, i => i == asset ? 1 : 0);
        Vec? Within(int orthant)
        {
            var signs = Vec.Tabulate(Assets, i => (orthant >> i & 1) * 2 - 1);
            (Vec Row, double Min, double Max)[] limits =
            [
                (signs.Map(Math.Abs), 1, 1),
                (signs, -9, terms.MaxTurnover.Value + signs.Dot(terms.Held)),
                .. terms.Groups.Select(group => (group.Members, group.Min, group.Max)),
                .. signs.Select(
                    (sign, i) =>
                        (
                            Axis(i),
                            Math.Max(terms.Lower[i], sign > 0 ? terms.Held[i] : 0),
                            Math.Min(terms.Upper[i], sign > 0 ? 1 : terms.Held[i])
                        )
                ),
            ];
            if (limits.Any(limit => limit.Min > limit.Max))
                return null;
            var moves = Array.ConvertAll(limits, limit => Apply(limit.Row));
            var multipliers = new double[limits.Length];
            var weights = Apply(moments.Mean - terms.Cost * signs);
            for (var pass = 0; pass < 3000; pass++)
            {
                var change = 0.0;
                foreach (var (r, (row, min, max)) in limits.Index())
                {
                    var released = row.Dot(weights) - multipliers[r] * row.Dot(moves[r]);
                    var step = (Math.Clamp(released, min, max) - released) / row.Dot(moves[r]) - multipliers[r];
                    multipliers[r] += step;
                    weights += step * moves[r];
                    change += Math.Abs(step);
                }

                if (change < 1e-14)
                    return weights;
            }

            return null;
        }

        return Enumerable
            .Range(0, 1 << Assets)
            .Select(Within)
            .Where(weights => weights is not null)
            .MaxBy(weights => Objective(terms, moments, weights.Value));
    }
}

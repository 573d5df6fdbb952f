using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// Geweke's joint-distribution test. Moving the unknowns given the data, and redrawing the data given the unknowns,
/// must keep the prior. Many short independent chains start from it, so the standard errors are exact.
/// </summary>
public class GewekeTests
{
    private const int Assets = 4,
        FreeDays = 6,
        Chains = 2500,
        Rounds = 3,
        SweepsPerRound = 4;

    // Wide angles and volatilities, and steps longer than warm-up would pick, make every term of every acceptance ratio
    // matter.
    private static readonly VolatilityPriors Priors = new(
        [1, 0.5, 0.8],
        new(6, 2),
        new(new(0.3, 0.3), new(1, 0.5), new(6, 2.5)),
        new(new(-0.4, 0.3), new(0.5, 0.5), new(5, 2)),
        new(new(0.3, 0.4), new(1, 0.5), new(6, 2))
    );

    public static TheoryData<string> EachMove => [.. Enum.GetNames<Moves>().Except([nameof(Moves.All)])];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_whole_sweep_keeps_the_joint_law(bool withMissingValues) =>
        Assert.True(KeepsTheJointLaw(Moves.All, withMissingValues));

    [Theory]
    [MemberData(nameof(EachMove))]
    public void Each_move_keeps_it_alone(string move) =>
        Assert.True(KeepsTheJointLaw(Enum.Parse<Moves>(move), withMissingValues: true));

    [Theory]
    [InlineData(nameof(Moves.Scales))]
    [InlineData(nameof(Moves.LogVariances))]
    [InlineData(nameof(Moves.Spreads))]
    [InlineData(nameof(Moves.Angles))]
    [InlineData(nameof(Moves.Laws))]
    public void A_planted_inverse_acceptance_ratio_is_caught(string move) =>
        Assert.False(KeepsTheJointLaw(Enum.Parse<Moves>(move), withMissingValues: false, Inverse));

    [Theory]
    [InlineData(nameof(Moves.All))]
    [InlineData(nameof(Moves.LogVariances))]
    [InlineData(nameof(Moves.Angles))]
    public void Moving_only_the_recent_days_keeps_it(string move) =>
        Assert.True(KeepsTheJointLaw(Enum.Parse<Moves>(move), withMissingValues: true, heldDays: 8));

    [Theory]
    [InlineData(nameof(Moves.LogVariances))]
    [InlineData(nameof(Moves.Angles))]
    public void A_wrong_ratio_on_the_recent_days_is_caught(string move) =>
        Assert.False(KeepsTheJointLaw(Enum.Parse<Moves>(move), withMissingValues: false, Inverse, heldDays: 8));

    [Theory]
    [InlineData(0)]
    [InlineData(8)]
    public void The_adaptive_models_sweep_without_angles_keeps_it(int heldDays) =>
        Assert.True(KeepsTheJointLaw(Moves.All, withMissingValues: true, heldDays: heldDays, turns: false));

    [Fact]
    public void A_wrong_ratio_without_angles_is_caught() =>
        Assert.False(KeepsTheJointLaw(Moves.LogVariances, withMissingValues: false, Inverse, turns: false));

    [Fact]
    public void Filling_missing_values_with_zeros_is_caught() =>
        Assert.False(KeepsTheJointLaw(Moves.All, withMissingValues: true, filling: 0));

    private static bool Inverse(double logRatio, RandomSource random) => Math.Log(random.Uniform()) < -logRatio;

    private static bool KeepsTheJointLaw(
        Moves moves,
        bool withMissingValues,
        AcceptanceRule? accepts = null,
        double filling = double.NaN,
        int heldDays = 0,
        bool turns = true
    )
    {
        var priors = Priors with { Turns = turns };
        var model = new SimulatedModel<VolatilityChain, Vec>(
            Simulator
                .State(priors, Assets, heldDays + FreeDays)
                .Select(start => new VolatilityChain(start, [1.2, 2.5, 3, 3.5])),
            chain => Simulator.LogReturns(chain.State),
            (chain, data) => Features(chain.State, data)
        );
        var moved = 0;
        Kernel<VolatilityChain> Sweeps(Vec data) =>
            Kernel.Using<VolatilityChain>(
                (chain, random) =>
                {
                    // The gaps include one whole day.
                    var seen = Vec.Tabulate(data.Count, at =>
                        withMissingValues && (at % 3 == 0 || at / Assets == 2) ? filling : data[at]
                    );
                    var sweeper = new Sweeper(new(seen, Assets), priors, chain, accepts);
                    for (var sweep = 0; sweep < SweepsPerRound; sweep++)
                        sweeper.Sweep(random, moves, firstDay: heldDays);
                    var after = sweeper.Publish();
                    moved += after.State != chain.State ? 1 : 0;
                    return after;
                }
            );

        var options = new CheckOptions
        {
            Replicates = Chains,
            Budget = 8 * Chains,
            FalseAlarmRate = Expect.FalseAlarmRate,
            Rng = Expect.Seed,
        };
        var result = PosteriorChecks.Geweke(model, Sweeps, options, Rounds);
        if (result.Verdict == Verdict.Fail)
            return false;
        Assert.Equal(Verdict.Pass, result.Verdict);
        Assert.True(
            moved > result.Replicates * Rounds / 2 && result.Bias.Any(change => Math.Abs(change) > 1e-6),
            "The chains must move."
        );
        return true;
    }

    /// <summary>
    /// Summaries of each unknown, and of how each fits what lies below it. Logs keep their tails light.
    /// </summary>
    private static Vec Features(VolatilityState s, Vec data)
    {
        var (days, firstFree) = (s.Days, s.Days - FreeDays);
        IEnumerable<double> Of(LatentSeries series) =>
            [
                series.Values.Average(),
                Math.Log(series.Values.Average(u => u * u)),
                series.On(firstFree)[0],
                series.On(firstFree).Dot(series.On(Math.Max(firstFree - 1, 0))),
                series.On(days - 1)[1],
                series.Laws.Average(law => law.Mean),
                series.Laws.Average(law => law.Mean * law.Mean),
                series.Laws.Average(law => law.Persistence),
                series.Laws.Average(law => law.Persistence * law.Persistence),
                series.Laws.Average(law => Math.Log(law.InnovationVariance)),
                Math.Log(
                    series
                        .Laws.Select(
                            (law, i) =>
                                Enumerable
                                    .Range(1, days - 1)
                                    .Sum(t =>
                                        Math.Pow(
                                            series.Values[i * days + t]
                                                - law.Mean
                                                - law.Persistence * (series.Values[i * days + t - 1] - law.Mean),
                                            2
                                        )
                                    ) / law.InnovationVariance
                        )
                        .Sum()
                ),
            ];

        var rotated = Enumerable
            .Range(0, days)
            .Select(t =>
                (R: Givens.Rotate(Vec.Of(s.Factors.Span.Slice(3 * t, 3)), s.Angles.On(t)), X: s.LogVariances.On(t))
            );
        var residuals = Enumerable
            .Range(0, data.Count)
            .Where(at => at % 3 != 0 && at / Assets != 2)
            .Sum(at =>
                Math.Pow(
                    data[at]
                        - Enumerable
                            .Range(0, 3)
                            .Sum(k => s.Loadings[at % Assets * 3 + k] * s.Factors[at / Assets * 3 + k]),
                    2
                ) / s.Noise[at % Assets]
            );
        return
        [
            Math.Log(residuals),
            s.Noise.Average(Math.Log),
            s.Loadings[0] * s.Loadings[1],
            Math.Log(rotated.Sum(day => day.R.Select((r, k) => r * r * Math.Exp(-day.X[k])).Sum())),
            .. Enumerable.Range(0, 3).Select(k => Math.Log(s.Loadings.Where((_, at) => at % 3 == k).Sum(b => b * b))),
            .. Enumerable.Range(0, 3).Select(k => Math.Log(s.Factors.Where((_, at) => at % 3 == k).Sum(f => f * f))),
            .. Of(s.LogVariances),
            .. s.Angles.Laws.IsEmpty ? [] : Of(s.Angles),
        ];
    }
}

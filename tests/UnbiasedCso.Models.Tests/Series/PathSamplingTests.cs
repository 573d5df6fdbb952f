using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Path sampling, and the solver's start, on chains whose scores and log likelihoods are exact.</summary>
public class PathSamplingTests
{
    private readonly List<int> annealed = [];
    private readonly List<int> sampled = [];

    [Fact]
    public void A_gentle_step_is_integrated_and_a_model_without_weight_is_only_extrapolated()
    {
        var carried = Carry(x => -x * x / 2, x => -30 - x * x, from: 1, to: 1.5);

        Expect.Close([-1.125, -32], carried.Logs, 1e-6);
        Assert.Equal([0, double.PositiveInfinity], carried.Errors);
        Assert.Equal([0], sampled.Distinct());
        Assert.Empty(annealed);
    }

    [Fact]
    public void A_step_over_which_the_score_changes_sharply_is_measured_afresh()
    {
        var carried = Carry(x => 3 * Math.Log(x), _ => -100, from: 0.5, to: 0.01);

        Assert.Equal(3 * Math.Log(0.01), carried.Logs[0], 1e-9);
        Assert.Equal([0], annealed.Distinct());
    }

    /// <summary>The second model's tangent overshoots, so that it seems to take all the weight.</summary>
    [Fact]
    public void A_model_that_was_extrapolated_is_measured_afresh_once_it_seems_to_matter()
    {
        var carried = Carry(x => -x * x / 2, x => -50 * Math.Exp(-3 * x), from: 0, to: 0.5, double.PositiveInfinity);

        Expect.Close([-0.125, -50 * Math.Exp(-1.5)], carried.Logs, 1e-6);
        Assert.Equal([1], annealed.Distinct());
    }

    [Fact]
    public void A_solver_that_is_stopped_before_it_starts_samples_nothing_and_has_infinite_errors()
    {
        var chain = new ExactChain(() => 0, () => Noted(sampled, 0, 1));
        var chains = new ChainLikelihood<int>(1, (_, _) => chain, new SerialExecutor())
        {
            Stop = CountingSignal.Stopped(),
        };
        var start = new ModelTangents([1, 2], [0], [0], [Vec.Of(1, 0)]);
        var answer = new ScoreSolver<int>(chains, start, [1, 0], ([0, 0], [5, 5])).Solve(Expect.Seed);

        Assert.Equal([double.PositiveInfinity, 0], answer.Error);
        Assert.Equal((start.At, 0), (answer.At, answer.Cost));
        Assert.Equal(start.At, Assert.Single(answer.Trace));
        Assert.Empty(sampled);
    }

    private ModelTangents Carry(
        Func<double, double> first,
        Func<double, double> second,
        double from,
        double to,
        double secondError = 0
    )
    {
        Func<double, double>[] logs = [first, second];
        double Slope(int m, double x) => (logs[m](x + 1e-6) - logs[m](x - 1e-6)) / 2e-6;
        IPathChain<int> ChainAt(int m, Vec at) =>
            new ExactChain(() => Noted(annealed, m, logs[m](at[0])), () => Noted(sampled, m, Slope(m, at[0])));
        var start = new ModelTangents(
            [from],
            [first(from), second(from)],
            [0, secondError],
            [Vec.Of(Slope(0, from)), Vec.Of(Slope(1, from))]
        );
        return new ChainLikelihood<int>(2, ChainAt, new SerialExecutor()).Carried(start, [to], Expect.Seed);
    }

    private static double Noted(List<int> models, int model, double value)
    {
        models.Add(model);
        return value;
    }

    private sealed record ExactChain(Func<double> Log, Func<double> Slope) : IPathChain<int>
    {
        public int Start(RandomSource random) => 0;

        public int Step(int state, RandomSource random) => state;

        public Pair<int> StepBoth(int first, int second, RandomSource random) => new(first, first, true);

        public Vec Score(int state) => [Slope()];

        public double AnnealedLog(int steps, RandomSource random) => Log();
    }
}

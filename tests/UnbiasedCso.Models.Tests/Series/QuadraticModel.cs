using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>A quadratic log likelihood, with a chain of independent standard normals that adds noise to it.</summary>
/// <param name="Top">Its maximiser.</param>
/// <param name="Precision">The diagonal of its information.</param>
internal sealed record QuadraticModel(Vec Top, Vec Precision)
{
    public double Height { get; init; }

    /// <summary>The deviation of a score's noise, in units of the root of the precision.</summary>
    public double ScoreNoise { get; init; } = 0.3;

    /// <summary>The variance of the log of an annealing run, times its steps.</summary>
    public double AnnealingNoise { get; init; }

    /// <summary>The chance that two coupled chains meet in a step.</summary>
    public double MeetingChance { get; init; } = 1;

    /// <summary>The factor on the last coordinate's slope in a state. Its mean must be 1.</summary>
    public Func<double, double> Gain { get; init; } = _ => 1;

    /// <summary>The length of each annealing run so far.</summary>
    public List<int> Annealings { get; init; } = [];

    public double Log(Vec at) => Height + Slope(at).Dot(at - Top) / 2;

    public Vec Slope(Vec at) => Vec.Tabulate(at.Count, i => Precision[i] * (Top[i] - at[i]));

    public static ChainLikelihood<double> Chains(params QuadraticModel[] models) =>
        new(models.Length, (m, at) => new Chain(models[m], at), new SerialExecutor());

    public static ModelTangents Tangents(Vec at, params QuadraticModel[] models) =>
        new(
            at,
            [.. models.Select(one => one.Log(at))],
            Vec.Zeros(models.Length),
            [.. models.Select(one => one.Slope(at))]
        );

    private sealed record Chain(QuadraticModel Model, Vec At) : IPathChain<double>
    {
        public double Start(RandomSource random) => random.Normal();

        public double Step(double state, RandomSource random) => random.Normal();

        public Pair<double> StepBoth(double first, double second, RandomSource random) =>
            random.Normal() is var next && random.Uniform() < Model.MeetingChance
                ? new(next, next, true)
                : new(next, -next, false);

        public Vec Score(double state)
        {
            var slope = Model.Slope(At);
            var noise = Model.ScoreNoise * state * Model.Precision.Map(Math.Sqrt);
            return slope.With(At.Count - 1, Model.Gain(state) * slope[^1]) + noise;
        }

        public double AnnealedLog(int steps, RandomSource random)
        {
            Model.Annealings.Add(steps);
            var variance = Model.AnnealingNoise / steps;
            return Model.Log(At) + Math.Sqrt(variance) * random.Normal() - variance / 2;
        }
    }
}

using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>A likelihood, or an average of several, that can be estimated only by Markov chains.</summary>
/// <param name="Models">The number of models.</param>
/// <param name="ChainAt">The chain of a model at a point.</param>
/// <param name="Executor">Runs independent chains.</param>
internal sealed record ChainLikelihood<TState>(
    int Models,
    Func<int, Vec, IPathChain<TState>> ChainAt,
    IExecutor Executor
)
{
    /// <summary>The independent chains behind each mean.</summary>
    private const int Chains = 8;

    // Annealing has more runs, since their spread decides when it ends.
    private const int Runs = 16;

    // Chains start near their law.
    private const int BurnIn = 16;
    private const int FirstAnnealing = 32;
    private const int LongestAnnealing = 2048;

    // The standard error wanted for the log likelihood of a model that has all the weight. A model with less weight is
    // allowed a larger error.
    private const double WantedError = 0.05;

    // When tangents are carried, the steps of each chain are shared among the models that have at least this weight.
    private const int CarriedLength = 48;
    private const double LeastCarriedWeight = 0.01;

    // The limit of an interval needs less precision than the maximum does, so annealing there may be this much rougher.
    private const double CarriedLooseness = 2;

    // The trapezoid rule is trusted if its two ends differ by at most this many of those errors. Over a usual step of a
    // quadratic log likelihood they differ by five.
    private const double MostBend = 10;

    /// <summary>The weight of each model's score in the objective's gradient, from their log likelihoods.</summary>
    public Func<Vec, Vec> Weights { get; init; } = SeriesLikelihood.Posterior;

    public StopSignal Stop { get; init; } = StopSignal.None;

    /// <summary>The states of one chain after its burn-in, lazily.</summary>
    public static IEnumerable<TState> States(IPathChain<TState> chain, Rng rng)
    {
        var random = new RandomSource(rng);
        var state = chain.Start(random);
        for (var step = 0; ; step++)
        {
            state = chain.Step(state, random);
            if (step >= BurnIn)
                yield return state;
        }
    }

    /// <summary>
    /// One model's log likelihood and its error, from annealing that is lengthened until that is small.
    /// </summary>
    public (double Log, double Error) Annealed(int model, Vec at, double wantedError, Rng rng)
    {
        for (var steps = FirstAnnealing; ; )
        {
            var (length, stream) = (steps, rng.Split(steps));
            var runs = Executor.Map(
                Runs,
                run => [ChainAt(model, at).AnnealedLog(length, new(stream.Split(run)))],
                Codec.Vector
            );
            Vec logs = [.. runs.Select(run => run[0])];
            var error = Moments.Of(runs).StandardError[0];
            if (!(error > wantedError) || steps == LongestAnnealing || Stop.MustStop())
                return (Real.LogSumExp(logs).Value - Math.Log(Runs), error);
            steps = (int)Math.Min(LongestAnnealing, steps * Math.Max(2, 1.5 * Math.Pow(error / wantedError, 2)));
        }
    }

    /// <summary>Every model's log likelihood and score. A rough pass shows which models deserve precision.</summary>
    public ModelTangents Tangents(Vec at, Rng rng, double looseness = 1)
    {
        var rough = Enumerable
            .Range(0, Models)
            .Select(m => Annealed(m, at, double.PositiveInfinity, rng.Split(m).Split(0)))
            .ToArray();

        // Short annealing underestimates, so each model is weighted as if its estimate were two deviations higher.
        var weights = Weights([.. rough.Select(one => one.Log + 2 * Math.Sqrt(Runs) * one.Error)]);
        var fine = rough
            .Select(
                (one, m) =>
                    looseness * WantedError / Math.Sqrt(weights[m]) is var wanted && one.Error > wanted
                        ? Annealed(m, at, wanted, rng.Split(m).Split(1))
                        : one
            )
            .ToArray();
        Vec logs = [.. fine.Select(one => one.Log)];
        return new(
            at,
            logs,
            [.. fine.Select(one => one.Error)],
            [
                .. Weights(logs)
                    .Select(
                        (weight, m) => MeanScore(m, at, 10 + (int)(200 * weight / looseness), rng.Split(m).Split(2))
                    ),
            ]
        );
    }

    /// <summary>
    /// Independent estimates of minus the Hessian of the objective, one from each chain, by central differences of its
    /// score on common random numbers.
    /// </summary>
    /// <param name="tangents">The point, and the models' weights around it.</param>
    /// <param name="steps">The step along each axis, or 0 for one that is held.</param>
    /// <param name="box">The bounds, within which each pair of points is shifted.</param>
    /// <param name="length">The steps of each chain, shared among the models.</param>
    /// <param name="rng">The common random numbers.</param>
    public IEnumerable<Matrix<double>> Information(
        ModelTangents tangents,
        Vec steps,
        (Vec Lower, Vec Upper) box,
        int length,
        Rng rng
    )
    {
        var (at, shares) = (tangents.At, Weights(tangents.Logs));

        // The objective's score by each chain in turn, end to end.
        Vec Scores(Vec point)
        {
            IReadOnlyList<Vec> OfModel(Vec known, int m) =>
                (int)(length * shares[m]) is > 0 and var own
                    ? ChainScores(m, point, own, rng.Split(m))
                    : [.. Enumerable.Repeat(known, Chains)];
            var (byModel, weights) = (tangents.Scores.Select(OfModel).ToArray(), Weights(tangents.LogsAt(point)));
            Vec OfChain(int chain) =>
                (tangents with { Scores = [.. byModel.Select(scores => scores[chain])] }).MeanScore(weights);
            return [.. Enumerable.Range(0, Chains).SelectMany(chain => OfChain(chain))];
        }
        Vec Columns(double step, int axis)
        {
            var centre = Math.Min(Math.Max(at[axis], box.Lower[axis] + step), box.Upper[axis] - step);
            return step > 0
                ? -1 * Differences.Along(Scores, at.With(axis, centre), axis, step)
                : Vec.Zeros(Chains * at.Count);
        }
        var columns = steps.Select(Columns).ToArray();
        return Enumerable
            .Range(0, Chains)
            .Select(chain =>
                Matrix<double>.Build.Dense(at.Count, at.Count, (i, j) => columns[j][chain * at.Count + i])
            );
    }

    /// <summary>
    /// Carries the models' tangents one short step to another point, by path sampling (Gelman and Meng, 1998): a log
    /// likelihood changes by the integral of its score, here by the trapezoid rule. Every step uses the same random
    /// numbers, so that the scores' errors vary smoothly.
    /// </summary>
    /// <remarks>
    /// A model that is too unlikely to sample is only extrapolated, and its error becomes infinite. If it gains weight
    /// later, its log likelihood is measured afresh by annealing. That may shift the weight to further models. A step
    /// over which the score changes sharply, as it does near σ = 0, is measured afresh too.
    /// </remarks>
    public ModelTangents Carried(ModelTangents from, Vec to, Rng rng)
    {
        var carried = new ModelTangents(
            to,
            from.LogsAt(to),
            from.Errors.Map(_ => double.PositiveInfinity),
            from.Scores
        );
        for (var left = ImmutableHashSet.CreateRange(Enumerable.Range(0, Models)); !left.IsEmpty; )
        {
            var weights = Weights(carried.Logs);
            var m = left.Order().MaxBy(model => weights[model]);
            if (!(weights[m] > LeastCarriedWeight))
                break;
            var score = MeanScore(m, to, (int)Math.Ceiling(CarriedLength * weights[m]), rng.Split(m));
            var wanted = CarriedLooseness * WantedError / Math.Sqrt(weights[m]);

            // The integral lies between the changes that the two ends' slopes predict.
            var (before, after) = (from.Scores[m].Dot(to - from.At), score.Dot(to - from.At));
            var (log, error) =
                from.Errors[m] > 2 * wanted || Math.Abs(after - before) > MostBend * wanted
                    ? Annealed(m, to, wanted, rng.Split(Models + m))
                    : (from.Logs[m] + (before + after) / 2, from.Errors[m]);
            carried = new(
                to,
                carried.Logs.With(m, log),
                carried.Errors.With(m, error),
                carried.Scores.SetItem(m, score)
            );
            left = left.Remove(m);
        }
        return carried;
    }

    private Vec MeanScore(int model, Vec at, int length, Rng rng) =>
        Moments.Of(ChainScores(model, at, length, rng)).Mean;

    /// <summary>Each chain's mean score.</summary>
    private IReadOnlyList<Vec> ChainScores(int model, Vec at, int length, Rng rng)
    {
        Vec OfChain(int index)
        {
            var chain = ChainAt(model, at);
            return States(chain, rng.Split(index)).Take(length).Select(chain.Score).Aggregate((a, b) => a + b) / length;
        }
        return Executor.Map(Chains, OfChain, Codec.Vector);
    }
}

using System.Numerics.Tensors;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// One run's supply of gradients, which that run owns: its place in the chain of Z, its estimator, and its spending.
/// Gradients are signed so that the run always minimises.
/// </summary>
internal sealed class GradientMeter(TunedApproximation settings, int dimension, Rng rng, IExecutor executor)
{
    private const int MostJobs = 64;

    // Less work than this many cheap draws is done sooner than threads are woken.
    private const int LeastSharedWork = 600;

    private static readonly Codec<ImmutableArray<Reading>> Wire = Reading.Wire.Many();

    private readonly IEnumerator<GradientDraw> chain = settings.Draws(rng.Split(0)).GetEnumerator();
    private long streams;

    public TunedApproximation Settings => settings;

    public IEstimator Estimator { get; set; } = settings.Estimator;

    /// <summary>The first failure since this was cleared.</summary>
    public Failure? Failure { get; set; }

    public long Cost { get; private set; }

    /// <summary>What each of the latest gradients cost.</summary>
    public double RecentCost { get; private set; } = 1;

    public long Gradients { get; private set; }

    /// <summary>By default, about the same arithmetic whatever the number of coordinates.</summary>
    public long Budget { get; } = settings.Budget ?? (long)(6e8 / (10 + dimension / 10.0));

    public long MostGradients { get; } =
        settings.MostGradients ?? (settings.Budget is null ? 3_000_000 : long.MaxValue);

    /// <summary>The share of the budget that is gone.</summary>
    public double Spent => Math.Max((double)Cost / Budget, (double)Gradients / MostGradients);

    public bool IsSpent => Spent >= 1;

    /// <summary>About how many more gradients the budget allows.</summary>
    public double Affordable => Math.Min((Budget - Cost) / RecentCost, MostGradients - Gradients);

    public Rng Fork() => rng.Split(++streams);

    public Vec Project(Vec xi) => settings.Projection is { } projection ? projection(xi) : xi;

    public Batch Next(int count)
    {
        var draws = ImmutableArray.CreateBuilder<GradientDraw>(count);
        while (draws.Count < count && chain.MoveNext())
            draws.Add(chain.Current);
        return new(draws.MoveToImmutable(), Fork());
    }

    /// <summary>The mean gradient of a batch.</summary>
    public Reading Read(Batch batch, Vec xi) => Reading.Merge(Read(batch, Math.Min(batch.Draws.Length, 8), _ => xi));

    /// <summary>The mean gradient of each of some equal groups of a batch, each at a point of its own.</summary>
    public ImmutableArray<Reading> Read(Batch batch, int groups, Func<int, Vec> point, IEstimator? other = null)
    {
        var count = batch.Draws.Length;
        var work = count * (RecentCost + 5) * (1 + dimension / 50.0);
        var jobs = work < LeastSharedWork ? 1 : Math.Min(groups, MostJobs);
        Reading Group(int group) =>
            Sum(batch, Share(group, groups, count), Share(group + 1, groups, count), point(group), other ?? Estimator);
        ImmutableArray<Reading> Job(int job) =>
            [
                .. Enumerable
                    .Range(Share(job, jobs, groups), Share(job + 1, jobs, groups) - Share(job, jobs, groups))
                    .Select(Group),
            ];

        ImmutableArray<Reading> readings = [.. executor.Map(jobs, Job, Wire).SelectMany(job => job)];
        var cost = readings.Sum(reading => reading.Cost);
        Failure ??= readings.FirstOrDefault(reading => reading.Failed > 0)?.Failure;
        Cost += cost;
        Gradients += count;
        if (other is null)
            RecentCost += Math.Min(1, count / 64.0) * (Math.Max(1, (double)cost / count) - RecentCost);
        return readings;
    }

    private static int Share(int part, int parts, int total) => (int)((long)part * total / parts);

    private Reading Sum(Batch batch, int first, int end, Vec xi, IEstimator estimator)
    {
        double[] sum = [];
        var count = 0;
        long cost = 0;
        Failure? failure = null;
        for (var i = first; i < end && failure?.Kind is null or FailureKind.NonFiniteGradient; i++)
        {
            if (
                !Estimate(batch.Draws[i], estimator, xi, batch.Streams.Split(i)).TryGet(out var estimate, out var error)
            )
            {
                failure ??= Failure.Of(error);
                cost += (long)RecentCost;
                continue;
            }
            sum = count++ == 0 ? new double[estimate.Value.Count] : sum;
            TensorPrimitives.Add(sum, estimate.Value.Span, sum);
            cost += estimate.Cost;
        }
        TensorPrimitives.Divide(sum, settings.Direction == Direction.Maximise ? -count : count, sum);
        return TensorPrimitives.IsFiniteAll<double>(sum) || count == 0
            ? new(Vec.Own(sum), count, cost, end - first - count, failure)
            : new([], 0, cost, end - first, new(FailureKind.NonFiniteGradient, "The gradient is not finite."));
    }

    private Fin<Estimate> Estimate(GradientDraw draw, IEstimator estimator, Vec xi, Rng stream)
    {
        try
        {
            return draw(estimator, xi).Run(stream);
        }
        catch (ArgumentOutOfRangeException refusal) when (Gradients > 0)
        {
            // The search may try a ξ that makes a law's parameter invalid. It then backs off.
            return new Failure(FailureKind.NonFiniteGradient, refusal.Message);
        }
    }
}

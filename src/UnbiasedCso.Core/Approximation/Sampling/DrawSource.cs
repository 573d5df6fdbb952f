using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>A run's position in its random numbers. No draw is used twice, so every sample is fresh.</summary>
/// <param name="Rng">The run's generator. Draw n uses its stream n.</param>
/// <param name="Outer">The place in the draws of Z, for the objective and for each limit.</param>
/// <param name="Draws">The draws so far.</param>
/// <param name="Cost">The inner draws and kernel steps so far.</param>
internal sealed record Cursor(Rng Rng, ImmutableArray<OuterCursor> Outer, long Draws, long Cost)
{
    /// <summary>The cursor after some draws. A chain of Z is run again up to there, since Z cannot be stored.</summary>
    public static Cursor At(AdaptiveApproximation solver, Rng rng, long draws = 0, long cost = 0)
    {
        const int Stride = 4096;
        OuterCursor Advanced(int function)
        {
            var outer = solver.OracleOf(function).Start(rng.Split(-1 - function));
            for (var left = draws; left > 0; left -= Stride)
                outer = outer.Take((int)Math.Min(left, Stride)).Next;
            return outer;
        }
        return new(rng, [.. Enumerable.Range(0, 1 + solver.Limits.Count).Select(Advanced)], draws, cost);
    }
}

/// <summary>
/// Threads the cursor through one step of the solver, as <see cref="RandomSource"/> threads a generator. It never
/// outlives that step, so the step is a pure function of the state.
/// </summary>
internal sealed class DrawSource(AdaptiveApproximation solver, Cursor start, IExecutor executor)
{
    // A job should cost at least this many inner draws, or handing it to a thread takes longer than doing it.
    private const int LeastJobCost = 128;

    public AdaptiveApproximation Solver => solver;

    public IExecutor Executor => executor;

    public Cursor Rest { get; private set; } = start;

    /// <summary>The mean cost of a draw so far.</summary>
    public double CostPerDraw => (double)Rest.Cost / Math.Max(Rest.Draws, 1);

    public QuadraticModel Model(SolverState state) => new(state.Set, state.Tuning.Metric, solver.Bounds);

    /// <summary>
    /// Draws independent standard normals. They depend on the cursor, so they change only after a sample is taken.
    /// </summary>
    public Vec Normals(int count) => Draw.Normals(count).Run(Rest.Rng.Split(Rest.Draws).Split(-2));

    /// <summary>
    /// The number of jobs for a sample whose standard error is not needed. It never depends on the number of threads.
    /// </summary>
    public int JobsFor(int count) => (int)Math.Clamp(count * CostPerDraw / LeastJobCost, 1, Schedule.Batches);

    /// <summary>A statistic over the next draws.</summary>
    public Sample Take(SolverState state, long count, Func<CommonDraw, Vec> statistic, int groups = Schedule.Batches) =>
        Reusable(state, (int)count, groups)(statistic);

    /// <summary>
    /// Reserves the next draws, and returns a function that evaluates any statistic on those same draws. With
    /// <paramref name="sweeps"/>, the objective's rows are taken in order instead of at random.
    /// </summary>
    public Func<Func<CommonDraw, Vec>, Sample> Reusable(
        SolverState state,
        int count,
        int groups = Schedule.Batches,
        bool sweeps = false
    )
    {
        var (rng, first, jobs) = (Rest.Rng, Rest.Draws, Math.Min(groups, count));
        var taken = Rest.Outer.Select(outer => outer.Take(count)).ToArray();
        Rest = Rest with { Outer = [.. taken.Select(each => each.Next)], Draws = first + count };
        var isExact = state.Tuning.Estimators.IsExact;
        Func<int, OuterDraw> DrawsOf(int function) =>
            solver.OracleOf(function).Table switch
            {
                { } table when isExact => _ => table.Whole,
                { } table when sweeps && function == 0 => i => table.At(i % table.Count),
                _ => taken[function].Draws,
            };
        var outers = Enumerable.Range(0, taken.Length).Select(DrawsOf).ToArray();
        CommonDraw DrawAt(int i) => new(solver, state, Array.ConvertAll(outers, each => each(i)), rng.Split(first + i));
        int Boundary(int job) => (int)((long)job * count / jobs);
        return statistic =>
        {
            var sample = new Sample(
                isExact
                    ? Repeated(DrawAt, statistic, jobs, job => Boundary(job + 1) - Boundary(job))
                    : executor.Map(jobs, job => Sum(DrawAt, statistic, Boundary(job), Boundary(job + 1)), Group.Wire)
            );
            Rest = Rest with { Cost = Rest.Cost + sample.Cost };
            return sample;
        };
    }

    /// <summary>
    /// Builds the groups of a sample when F is summed exactly. All draws are then equal, so one evaluation serves a
    /// whole group. It serves all groups, unless the statistic uses random numbers of its own.
    /// </summary>
    private IReadOnlyList<Group> Repeated(
        Func<int, CommonDraw> drawAt,
        Func<CommonDraw, Vec> statistic,
        int jobs,
        Func<int, int> size
    )
    {
        var draw = drawAt(0);
        var first = Sum(_ => draw, statistic, 0, 1);
        var rest = draw.HasUsedSpare
            ? executor.Map(jobs - 1, job => Sum(drawAt, statistic, job + 1, job + 2), Group.Wire)
            : Enumerable.Repeat(first with { Cost = 0 }, jobs - 1);
        return [.. rest.Prepend(first).Select((group, job) => group.Times(size(job)))];
    }

    private static Group Sum(Func<int, CommonDraw> drawAt, Func<CommonDraw, Vec> statistic, int start, int end)
    {
        var (count, sum, cost, failures) = (0, Array.Empty<double>(), 0L, Failures.None);
        for (var i = start; i < end; i++)
        {
            var draw = drawAt(i);
            var value = statistic(draw);
            cost += draw.Cost;
            if (draw.HasFailed)
                failures = failures.Count == 0 ? draw.Diagnose() : failures with { Count = failures.Count + 1 };
            else if (count++ == 0)
                sum = value.ToArray();
            else
                sum.AsSpan().AddMultiple(value.Span, 1);
        }
        return new(count, Vec.Own(sum), cost, failures);
    }
}

namespace UnbiasedCso.Core.Approximation;

/// <summary>The constants that several stages of the solver share, and the shape of an epoch.</summary>
internal static class Schedule
{
    /// <summary>The standard error that a run aims at, as a fraction of the answer.</summary>
    public const double Tolerance = 0.01;

    /// <summary>
    /// Unless the caller set a tolerance, a run that its budget or length ends may have this many times more.
    /// </summary>
    public const double Leniency = 10;

    /// <summary>Batch means estimate a standard error to 13% with this many batches.</summary>
    public const int Batches = 32;

    /// <summary>The fewest draws that give a root mean square to about 10%.</summary>
    public const int PilotDraws = 64;

    /// <summary>The first epoch's draws: eight for each of its steps.</summary>
    public const int FirstDraws = 256;

    /// <summary>No answer rests on fewer draws, or an event with a chance of 1 in 1,000 could well go unseen.</summary>
    public const int FewestDraws = 4096;

    /// <summary>The draws after which a run with the default budget ends.</summary>
    public const long MostDraws = 4_000_000;

    /// <summary>The inner draws after which a run settles for less than it aimed at.</summary>
    public const double AmpleCost = 5e6;

    /// <summary>A Hessian costs 16 k² gradients or more. Up to this k it is always measured.</summary>
    public const int AlwaysDense = 16;

    /// <summary>Up to this k it is measured once an epoch is long enough to pay for it.</summary>
    public const int LargestDense = 128;

    /// <summary>γ, as a share of a Newton step. It is stable even if the metric is eight times too small.</summary>
    public const double StepSize = 0.25;

    /// <summary>
    /// Standard errors rest on the Hessian, so no answer is accepted while that is more uncertain than this.
    /// </summary>
    public const double LargestCurvatureError = 0.35;

    /// <summary>The share of the first scaling that a diagonal metric keeps.</summary>
    public const double Damping = 0.1;

    /// <summary>The values of Z in each step of a run of fixed length, unless the caller says otherwise.</summary>
    public const int FixedBatch = 64;

    /// <summary>A trust region that has grown this much has met no minimum on its way.</summary>
    public const double RunawayRadius = 1e12;

    /// <summary>The chance that a check rejects a right answer.</summary>
    private const double FalseAlarm = 0.001;

    /// <summary>The standard errors by which any of some coordinates may differ (Bonferroni's bound).</summary>
    public static double Critical(int coordinates) =>
        MathNet.Numerics.Distributions.StudentT.InvCDF(0, 1, Batches - 1, 1 - FalseAlarm / (2 * coordinates));

    /// <summary>
    /// One row of a data set can move the optimum far. Ten draws for each row miss it once in 22,000 runs.
    /// </summary>
    public static long FewestDrawsFor(AdaptiveApproximation solver) =>
        Math.Max(Math.Min(10L * (solver.Objective.Rows ?? 0), MostDraws / 2), solver.FewestDraws);

    /// <summary>A draw's work grows with k, so the default budget of inner draws falls with it.</summary>
    public static long Budget(int coordinates) => (long)(6e8 / (10 + coordinates / 10.0));

    /// <summary>The work so far, as a share of what a run spends before it settles for less than it aimed at.</summary>
    public static double Effort(Cursor cursor) => Math.Max(cursor.Draws / 1e5, cursor.Cost / AmpleCost);

    /// <summary>Whether an epoch is long enough to pay for a first Hessian.</summary>
    public static bool AffordsHessian(SolverState state) => state.Size >= 32 * Math.Pow(state.Parameter.Count, 2);

    /// <summary>
    /// Divides an epoch's draws into steps. Newton steps need few. Under a diagonal metric the steps grow in number
    /// until the iterates forget their start, and from then on the batches grow.
    /// </summary>
    public static Tuning Divide(AdaptiveApproximation solver, SolverState state)
    {
        var tuning = state.Tuning;
        if (solver.Iterations is { } total)
        {
            var (batch, left) = (solver.Batch ?? FixedBatch, total - state.Iterations);
            var wanted = Math.Max(Batches, state.Size / batch);
            return tuning with { Batch = batch, Steps = (int)(left < 2 * wanted ? left : wanted) };
        }
        var steps =
            tuning.Metric.IsDense ? Batches
            : tuning.Shape == Shape.Determined ? tuning.Steps
            : Math.Max(Batches, (int)(Math.Pow(state.Size, 2.0 / 3) / 2));
        return tuning with { Batch = (int)Math.Max(1, state.Size / steps), Steps = steps };
    }

    /// <summary>
    /// γ under a dense metric. Iterates that wander less have less bias, so it is as small as still forgets the start.
    /// A batch of fewer than k draws shows a curvature that is too large by about that ratio.
    /// </summary>
    public static double NewtonStepSize(SolverState state) =>
        StepSize
        * Math.Min(
            1,
            Math.Min((double)Batches / state.Tuning.Steps, (double)state.Tuning.Batch / state.Parameter.Count)
        );
}

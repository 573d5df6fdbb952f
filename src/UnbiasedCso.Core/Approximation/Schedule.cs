using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The constants that several stages of the solver share, and the shape of an epoch.</summary>
internal static class Schedule
{
    /// <summary>The standard error that a run aims at, as a fraction of the answer.</summary>
    public const double Tolerance = 0.01;

    /// <summary>
    /// The factor by which the default tolerance is relaxed when the budget or a fixed number of steps ends the run.
    /// </summary>
    public const double Leniency = 10;

    /// <summary>The number of batch means in an epoch. This many estimate a standard error to about 13%.</summary>
    public const int Batches = 32;

    /// <summary>The size of a pilot sample: the fewest draws that estimate a root mean square to about 10%.</summary>
    public const int PilotDraws = 64;

    /// <summary>The first epoch's draws: eight for each of its steps.</summary>
    public const int FirstDraws = 256;

    /// <summary>
    /// The fewest draws that an answer rests on. Fewer could well miss an event of probability 1 in 1,000.
    /// </summary>
    public const int FewestDraws = 4096;

    /// <summary>The draws after which a run with the default budget ends.</summary>
    public const long MostDraws = 4_000_000;

    /// <summary>
    /// The number of inner draws after which a run counts as costly, and relaxes its target precision.
    /// </summary>
    public const double AmpleCost = 5e6;

    /// <summary>
    /// The largest dimension k at which the full Hessian is always measured. It costs 16 k² gradients or more.
    /// </summary>
    public const int AlwaysDense = 16;

    /// <summary>
    /// The largest k at which the full Hessian is measured at all, once an epoch is long enough to pay for it.
    /// </summary>
    public const int LargestDense = 128;

    /// <summary>
    /// The step size γ, as a fraction of a Newton step. It is stable even if the preconditioner underestimates the
    /// Hessian eightfold.
    /// </summary>
    public const double StepSize = 0.25;

    /// <summary>
    /// The largest relative error of the Hessian at which an answer is accepted. The standard errors depend on the
    /// Hessian.
    /// </summary>
    public const double LargestCurvatureError = 0.35;

    /// <summary>The weight of the initial scaling in each update of a diagonal metric.</summary>
    public const double Damping = 0.1;

    /// <summary>The values of Z in each step of a run of fixed length, unless the caller says otherwise.</summary>
    public const int FixedBatch = 64;

    /// <summary>The radius of the trust region beyond which F is taken to have no minimum.</summary>
    public const double RunawayRadius = 1e12;

    /// <summary>The chance that a check rejects a right answer.</summary>
    private const double FalseAlarm = 0.001;

    /// <summary>
    /// The critical value, in standard errors, of a two-sided t-test of several coordinates at once, with Bonferroni's
    /// correction.
    /// </summary>
    public static double Critical(int coordinates) =>
        MathNet.Numerics.Distributions.StudentT.InvCDF(0, 1, Batches - 1, 1 - FalseAlarm / (2 * coordinates));

    /// <summary>
    /// The fewest draws that this solver's answer may rest on. One row of a data set can move the optimum far, so ten
    /// draws are taken for each row. They miss a given row once in 22,000 runs.
    /// </summary>
    public static long FewestDrawsFor(AdaptiveApproximation solver) =>
        Math.Max(Math.Min(10L * (solver.Objective.Rows ?? 0), MostDraws / 2), solver.FewestDraws);

    /// <summary>
    /// The default budget of inner draws. It falls as k grows, because each draw then takes more work.
    /// </summary>
    public static long Budget(int coordinates) => (long)(6e8 / (10 + coordinates / 10.0));

    /// <summary>
    /// The work so far, scaled so that it reaches 1 when the run counts as costly and relaxes its target precision.
    /// </summary>
    public static double Effort(Cursor cursor) => Math.Max(cursor.Draws / 1e5, cursor.Cost / AmpleCost);

    /// <summary>Whether an epoch is long enough to pay for a first Hessian.</summary>
    public static bool AffordsHessian(SolverState state) => state.Size >= 32 * Pow(state.Parameter.Count, 2);

    /// <summary>
    /// Divides an epoch's draws into steps of equal batch size. Under a dense metric the steps are Newton steps, so few
    /// are needed. Under a diagonal metric their number grows until the iterates forget their start within an epoch,
    /// and from then on the batch size grows.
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
            : Math.Max(Batches, (int)(Pow(state.Size, 2.0 / 3) / 2));
        return tuning with { Batch = (int)Math.Max(1, state.Size / steps), Steps = steps };
    }

    /// <summary>
    /// The step size γ under a dense metric. Smaller steps give less bias, so γ is the smallest that still lets the
    /// iterates forget their start. It is reduced further for a batch of fewer than k draws, whose curvature can be too
    /// large by a factor of about k / batch.
    /// </summary>
    public static double NewtonStepSize(SolverState state) =>
        StepSize
        * Math.Min(
            1,
            Math.Min((double)Batches / state.Tuning.Steps, (double)state.Tuning.Batch / state.Parameter.Count)
        );
}

namespace UnbiasedCso.Core.Differentiation;

/// <summary>Ordinary differential equations whose solutions can be differentiated.</summary>
public static class Ode
{
    // A solution that needs more steps than these is stiff, or is about to blow up.
    private const int MostSteps = 5000;
    private const int MoreStepsForEachTime = 100;

    // Where the solution is flat, steps would otherwise grow until they skipped over a later forcing input.
    private const int FewestSteps = 64;

    // A recording chooses its steps for a tolerance that is this many times tighter, to leave a safety margin.
    private const double RoomToSpare = 30;

    // The relative precision to which times are known.
    private const double Rounding = 1e-15;

    // The Dormand–Prince embedded pair of orders 5 and 4. The last stage of a step is the first stage of the next.
    private static readonly Vec Nodes = [0.2, 0.3, 0.8, 8.0 / 9, 1, 1];
    private static readonly ImmutableArray<Vec> Weights =
    [
        [0.2],
        [3.0 / 40, 9.0 / 40],
        [44.0 / 45, -56.0 / 15, 32.0 / 9],
        [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729],
        [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656],
        [35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84],
    ];
    private static readonly Vec ErrorWeights =
    [
        71.0 / 57600,
        0,
        -71.0 / 16695,
        71.0 / 1920,
        -17253.0 / 339200,
        22.0 / 525,
        -1.0 / 40,
    ];

    /// <summary>
    /// Solves y′ = slope(t, y) by an adaptive Runge–Kutta method, for equations that are not stiff. The result has a
    /// row for each requested time, which is NaN if the solver cannot reach that time. Steps stop at every requested
    /// time, and cover at most 1/64 of the whole span. A forcing pulse shorter than 1/100 of the span may therefore be
    /// missed, unless one of the times lies within it.
    /// </summary>
    /// <param name="slope">The derivative of the state, given the time and the state.</param>
    /// <param name="initial">The state at the start.</param>
    /// <param name="times">The times at which the state is wanted, in order, and none before the start.</param>
    /// <param name="start">The time of the initial state.</param>
    /// <param name="tolerance">The relative error allowed in each entry of the state in one step.</param>
    public static RealMatrix Solve(
        Func<double, RealVec, RealVec> slope,
        RealVec initial,
        Vec times,
        double start = 0,
        double tolerance = 1e-6
    )
    {
        if (times.Count == 0 || !times.IsFinite || times.Where((t, i) => !(t >= (i == 0 ? start : times[i - 1]))).Any())
            throw new ArgumentException("The times must be finite and in order, and none before the start.");
        if (!(tolerance is >= 1e-14 and < 1))
            throw new ArgumentException(Invariant($"The tolerance must be from 1e-14 to below 1, not {tolerance}."));
        RealVec Slope(double t, RealVec y) =>
            slope(t, y) is var found && found.Count == y.Count
                ? found
                : throw new ArgumentException(
                    Invariant($"The state has {y.Count} entries, but the slope function returned {found.Count}.")
                );

        var rows = new Real[times.Count * initial.Count];
        Array.Fill(rows, double.NaN);
        var at = new Point(start, initial, Slope(start, initial));
        var longest = (times[^1] - start) / FewestSteps;
        var resolution = Rounding * Math.Max(Math.Abs(start), Math.Abs(times[^1]));
        var size = longest;
        var stepsLeft = MostSteps + (long)MoreStepsForEachTime * times.Count;
        for (var row = 0; row < times.Count; row++)
        {
            for (; at.Time < times[row]; stepsLeft--)
            {
                if (stepsLeft == 0 || at.Time + size == at.Time || !at.HasFiniteSlope || at.IsOverBudget)
                    return Unfinished(rows, at, times.Count);
                var (next, error) = Step(
                    Slope,
                    at,
                    Math.Min(at.Time + Math.Min(size, longest), times[row]),
                    tolerance,
                    resolution
                );
                var factor = double.IsNaN(error) ? 0.2 : Math.Clamp(0.9 * Math.Pow(error, -0.2), 0.2, 5);

                // A step that was shortened to land on a wanted time says little about the next one's size.
                size = Math.Max(factor * (next.Time - at.Time), error <= 1 && next.Time == times[row] ? size : 0);
                at = error <= 1 ? next : at;
            }
            for (var i = 0; i < initial.Count; i++)
                rows[row * initial.Count + i] = at.State[i];
        }
        return new(rows, times.Count, initial.Count);
    }

    /// <summary>One step, and its largest error as a multiple of what is allowed.</summary>
    private static (Point Next, double Error) Step(
        Func<double, RealVec, RealVec> slope,
        Point from,
        double end,
        double tolerance,
        double resolution
    )
    {
        var size = end - from.Time;
        var stages = new RealVec[Nodes.Count + 1];
        stages[0] = from.Slope;
        var entries = new Real[from.State.Count];
        var state = from.State;
        for (var stage = 0; stage < Nodes.Count; stage++)
        {
            var weights = Weights[stage].Span;
            for (var i = 0; i < entries.Length; i++)
            {
                var sum = from.State[i];
                for (var j = 0; j <= stage; j++)
                    sum += size * weights[j] * stages[j][i];
                entries[i] = sum;
            }
            state = RealVec.Of(entries);
            stages[stage + 1] = slope(from.Time + Nodes[stage] * size, state);
        }

        var worst = 0.0;
        for (var i = 0; i < entries.Length; i++)
        {
            var (error, steepest) = (0.0, 0.0);
            for (var j = 0; j < stages.Length; j++)
            {
                error += size * ErrorWeights[j] * stages[j].Span[i];
                steepest = Math.Max(steepest, Math.Abs(stages[j].Span[i]));
            }

            // If a jump in the slope moves an entry away from zero, its accuracy is limited by that of the jump's time.
            var scale = Math.Max(Math.Abs(from.State.Span[i]), Math.Abs(state.Span[i]));
            var allowed = tolerance * scale + resolution * steepest + RandomSource.Smallest;
            worst = Math.Max(worst, Math.Abs(error) / allowed);
        }
        if (Tape.Of(state.Tape, stages[^1].Tape)?.Trace is not { } trace)
            return (new(end, state, stages[^1]), worst);

        // A recording fixes these step sizes, so a replay must check that each step is still accurate enough. The
        // safety margin lets those checks pass over the bulk of a posterior.
        for (var i = 0; i < entries.Length && RoomToSpare * worst <= 1; i++)
        {
            Real error = 0;
            for (var j = 0; j < stages.Length; j++)
                error += size * ErrorWeights[j] / tolerance * stages[j][i];
            var scale = Real.Max(Real.Abs(from.State[i]), Real.Abs(state[i])) + RandomSource.Smallest;
            trace.ApproximateAboveZero(Real.Abs(error) / scale - 1);
        }
        trace.Adapts(tolerance);
        return (new(end, state, stages[^1]), RoomToSpare * worst);
    }

    private static RealMatrix Unfinished(Real[] rows, Point at, int count)
    {
        var tape = Tape.Of(at.State.Tape, at.Slope.Tape);
        tape?.Trace?.Obstruct(Replay.Obstacles.NotFinite);
        tape?.Report(
            Invariant($"A differential equation could not be solved beyond time {at.Time:G4}. ")
                + "It may be stiff, or its solution may blow up. Check the parameters, or loosen the tolerance.",
            isNumerical: at.HasFiniteSlope
        );
        return new(rows, count, at.State.Count);
    }

    private readonly record struct Point(double Time, RealVec State, RealVec Slope)
    {
        public bool HasFiniteSlope => System.Numerics.Tensors.TensorPrimitives.IsFiniteAll(Slope.Span);

        public bool IsOverBudget => Slope.Tape is { } tape && tape.Slots > tape.MostSlots;
    }
}

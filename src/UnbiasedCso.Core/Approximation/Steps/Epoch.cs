namespace UnbiasedCso.Core.Approximation;

/// <summary>A stretch of stochastic approximation under one frozen tuning.</summary>
/// <param name="Iterate">ξ_n.</param>
/// <param name="Previous">The last iterate at which the gradient could be estimated.</param>
internal sealed record Epoch(Vec Iterate, Vec Previous)
{
    public int Steps { get; init; }

    /// <summary>The steps that the trust region shortened.</summary>
    public int Limited { get; init; }

    /// <summary>
    /// The number of steps that reached a point where most draws fail, and were followed by a move halfway back.
    /// </summary>
    public int Retreats { get; init; }

    /// <summary>The steps that nearly reversed the one before.</summary>
    public int Reversals { get; init; }

    /// <summary>The longest step, as a fraction of what the trust region allows.</summary>
    public double Longest { get; init; }

    /// <summary>The means of the iterates and of their gradients, in consecutive batches of steps.</summary>
    public Average Average { get; init; } = Average.Empty;

    /// <summary>Whether the trust region held the iterates back in more than a quarter of the steps.</summary>
    public bool IsLimited => 4 * Limited > Steps;

    /// <summary>Whether the steps overshoot and bounce, as they do across a kink or a sharp bend.</summary>
    public bool IsOscillating => 4 * Reversals > 3 * Steps;

    /// <summary>ξ ← Π(ξ − γ B⁻¹ ĝ), with ĝ the mean gradient over the next values of Z.</summary>
    public Epoch Step(DrawSource source, SolverState state)
    {
        var (tuning, at) = (state.Tuning, Iterate);
        var batch = source.Reusable(
            state,
            tuning.Batch,
            source.JobsFor(tuning.Batch),
            Summing.Sweeps(source.Solver, tuning)
        );
        var sample = batch(draw => draw.Estimates(at));
        var mean = sample.IsUsable ? BatchMean.Of(sample, at, tuning.Estimators.Parts) : null;
        var model = source.Model(state);
        if (mean is null || model.Step(mean.Fine, tuning.StepSize).Point is not { IsFinite: true } wanted)
            return this with
            {
                Iterate = model.Feasible(0.5 * (Previous + at)),
                Steps = Steps + 1,
                Retreats = Retreats + 1,
                Average = Average.With(sample.Failures),
            };

        var length = state.Region.Length(wanted - at);
        return this with
        {
            Iterate = length > 1 ? model.Feasible(state.Region.Towards(at, wanted)) : wanted,
            Previous = at,
            Steps = Steps + 1,
            Limited = Limited + (length > 1 ? 1 : 0),
            Reversals = Reversals + (state.Region.Reverses(at - Previous, wanted - at) ? 1 : 0),
            Longest = Math.Max(Longest, Math.Min(length, 1)),
            Average = Average.Add(mean, (long)Steps * Schedule.Batches / tuning.Steps).With(sample.Failures),
        };
    }
}

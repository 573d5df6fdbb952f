using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso;

/// <summary>Saves a solver's state now and then, and once more however the run ends.</summary>
/// <param name="options">The caller's options, with the store.</param>
/// <param name="first">The state before the first step.</param>
/// <param name="seed">The run's seed.</param>
/// <param name="isCheck">Whether the run only checks its starting point.</param>
internal sealed class SolverCheckpoints(SolverOptions options, SolverState first, ulong seed, bool isCheck)
    : IDisposable
{
    private const string Kind = "kind";

    private readonly SaveTimer timer = new();
    private SolverState? unsaved;

    private Dictionary<string, string> Settings =>
        new()
        {
            [Kind] = isCheck ? "check" : "solve",
            ["seed"] = Invariant($"{seed}"),
            [nameof(options.Maximise)] = $"{options.Maximise}",
            [nameof(options.Tolerance)] = Invariant($"{options.Tolerance}"),
            [nameof(options.Budget)] = Invariant($"{options.Budget}"),
            [nameof(options.Iterations)] = Invariant($"{options.FixedIterations}"),
            [nameof(options.Replicates)] = Invariant($"{options.Replicates}"),
        };

    /// <summary>The stored state if there is one, and otherwise the first.</summary>
    public SolverState Resume(AdaptiveApproximation solver, Rng rng)
    {
        if (options.Checkpoint?.Load() is not { } stored)
            return first;
        foreach (var (name, value) in Settings)
            if (stored.Settings.GetValueOrDefault(name, "") is var was && was != value)
                throw new CheckpointException($"The checkpoint has '{was}' as its {name}, but this run has '{value}'.");
        if (stored.Data != first.Fingerprint)
            throw new CheckpointException("The checkpoint belongs to another problem, start, constraint or estimator.");
        return solver
            .Restore(stored.State.ToArray(), rng)
            .Match(state => state, error => throw new CheckpointException(error.Message));
    }

    public void Offer(SolverState state)
    {
        unsaved = state;
        if (timer.IsDue)
            Dispose();
    }

    public void Dispose()
    {
        if (unsaved is { } state && options.Checkpoint is { } store)
            timer.Time(() => store.Save(new(first.Fingerprint, Settings, state.HasEnded, state.Save())));
        unsaved = null;
    }
}

using System.Diagnostics;
using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso;

/// <summary>Saves a backtest's progress now and then. Any thread may ask for a save.</summary>
internal sealed class CheckpointKeeper(
    ICheckpointStore? store,
    string fingerprint,
    IReadOnlyDictionary<string, string> settings,
    int decisions,
    BacktestState start
)
{
    // Large checkpoints are saved less often, so that saving takes about 2% of the time at most.
    private const int WorkPerSave = 50;
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromSeconds(1),
        LongestInterval = TimeSpan.FromMinutes(1);

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private TimeSpan interval = ShortestInterval;
    private BacktestState latest = start,
        saved = start;

    /// <summary>Takes the newest state, and saves it if it is the first or a save is due.</summary>
    public void Offer(BacktestState state)
    {
        lock (gate)
        {
            latest = state;
            if (state.Decisions.Length == 1 || clock.Elapsed >= interval)
                Save();
        }
    }

    public void Save()
    {
        lock (gate)
        {
            clock.Restart();
            if (!ReferenceEquals(saved, latest))
                store?.Save(
                    new(fingerprint, settings, latest.Decisions.Length == decisions, BacktestState.Wire.Encode(latest))
                );
            saved = latest;
            interval = new(
                Math.Clamp(WorkPerSave * clock.Elapsed.Ticks, ShortestInterval.Ticks, LongestInterval.Ticks)
            );
            clock.Restart();
        }
    }

    /// <summary>Saves on a thread that has nobody to tell of a failure.</summary>
    public void TrySave()
    {
        try
        {
            Save();
        }
        catch (CsoException)
        {
            // The run's own thread tries again as it stops, and reports the failure.
        }
    }
}

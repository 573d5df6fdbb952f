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
    private readonly Lock gate = new();
    private readonly SaveTimer timer = new();
    private BacktestState latest = start,
        saved = start;

    /// <summary>Takes the newest state, and saves it if it holds the first decision or a save is due.</summary>
    public void Offer(BacktestState state)
    {
        lock (gate)
        {
            latest = state;
            if (state.Decisions.Length == 1 || timer.IsDue)
                Save();
        }
    }

    public void Save()
    {
        lock (gate)
        {
            if (!ReferenceEquals(saved, latest))
                timer.Time(() =>
                    store?.Save(
                        new(
                            fingerprint,
                            settings,
                            latest.Decisions.Length == decisions,
                            BacktestState.Wire.Encode(latest)
                        )
                    )
                );
            saved = latest;
        }
    }

    /// <summary>
    /// Saves and ignores any failure. It is for the cancellation callback, which has no caller to report to.
    /// </summary>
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

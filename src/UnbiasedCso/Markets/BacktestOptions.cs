using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>What happens to holdings between rebalances.</summary>
public enum Holding
{
    /// <summary>The holdings are not traded, so their weights drift with prices.</summary>
    Drift,

    /// <summary>
    /// The holdings are traded back to the chosen weights every period. This is the paper's constant mix.
    /// </summary>
    Fixed,
}

/// <summary>
/// The settings of a backtest. Each decision is fitted on all earlier data, or on a rolling window if
/// <see cref="PortfolioSettings.Window"/> is set.
/// </summary>
public sealed record BacktestOptions
{
    /// <summary>The number of periods, at the end of the data, on which the strategies are evaluated.</summary>
    public int Days { get; init; } = 252;

    /// <summary>The number of periods between rebalancing decisions.</summary>
    public int Rebalance { get; init; } = 1;

    /// <summary>
    /// The forecast horizon, in periods. By default it equals <see cref="Rebalance"/>. The horizon in
    /// <see cref="Portfolio"/> is not used.
    /// </summary>
    public int? Horizon { get; init; }

    /// <summary>Whether the holdings drift between decisions, or are kept at the chosen weights.</summary>
    public Holding Hold { get; init; }

    /// <summary>
    /// The cost of trading, in basis points of the amount bought plus the amount sold. Strategies that optimise take it
    /// into account when they choose weights.
    /// </summary>
    public double CostBps { get; init; }

    /// <summary>The strategies to run. All are evaluated on the same dates.</summary>
    public IReadOnlyList<Strategy> Strategies { get; init; } = [Strategy.Msv, Strategy.Equal, Strategy.Shrinkage];

    /// <summary>
    /// The settings of the model and of the optimisation. Later dates continue the first date's chains with fewer
    /// sweeps, unless <see cref="PortfolioSettings.Iterations"/> is set, in which case every date keeps that many.
    /// </summary>
    public PortfolioSettings Portfolio { get; init; } = new();
}

/// <summary>The saved progress of a backtest or a solver, with the data and settings that it is valid for.</summary>
/// <param name="Data">A fingerprint of the market or of the problem.</param>
/// <param name="Settings">The settings by name.</param>
/// <param name="IsFinished">Whether the run has ended.</param>
/// <param name="State">The state, encoded as numbers: a backtest's decisions and chains, or the solver's state.</param>
public sealed record Checkpoint(
    string Data,
    IReadOnlyDictionary<string, string> Settings,
    bool IsFinished,
    ReadOnlyMemory<double> State
);

/// <summary>Where a backtest or a solver keeps its progress.</summary>
public interface ICheckpointStore
{
    /// <summary>Returns the checkpoint to resume from, or null to start at the beginning.</summary>
    Checkpoint? Load();

    /// <summary>Replaces the stored checkpoint. If that fails, the old one must remain.</summary>
    void Save(Checkpoint checkpoint);
}

/// <summary>A checkpoint is damaged, or belongs to other data or settings.</summary>
public sealed class CheckpointException(string message) : InvalidInputException(message);

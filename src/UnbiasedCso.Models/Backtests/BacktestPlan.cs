using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Backtests;

/// <summary>A way to choose weights.</summary>
public enum Strategy
{
    /// <summary>The factor stochastic volatility model.</summary>
    Msv,

    /// <summary>Equal weights.</summary>
    Equal,

    /// <summary>The same objective on a Ledoit-Wolf covariance.</summary>
    Shrinkage,
}

/// <summary>A backtest's data and settings.</summary>
/// <param name="Panel">The log returns that models see.</param>
/// <param name="Earned">
/// The simple returns that a holder earns, shaped like the panel: zero in a gap, the whole move after it.
/// </param>
/// <param name="Days">The last rows, on which strategies are evaluated.</param>
/// <param name="Rebalance">The rows between decisions, and the forecast horizon unless one is set.</param>
/// <param name="Strategies">The strategies.</param>
/// <param name="Settings">The first fit's settings. Its iterations, if given, are those of every date.</param>
internal sealed record BacktestPlan(
    ReturnPanel Panel,
    Vec Earned,
    int Days,
    int Rebalance,
    ImmutableArray<Strategy> Strategies,
    PortfolioSettings Settings
)
{
    private const int WantedHistory = 60;
    private const int LongestSilence = 5;

    public int FirstWindow => Panel.Days - Days;

    public int Decisions => (Days - 1) / Rebalance + 1;

    /// <summary>How many returns are known at a decision. It earns from the next one on.</summary>
    public int KnownAt(int decision) => FirstWindow + decision * Rebalance;

    public Fin<Unit> Validate() =>
        from _ in Failure.Require(
            (Days >= 2, Invariant($"A backtest needs at least 2 days, not {Days}.")),
            (Rebalance >= 1, Invariant($"The days between rebalances must be at least 1, not {Rebalance}.")),
            (
                !Strategies.IsEmpty && Strategies.Distinct().Count() == Strategies.Length,
                "Name at least one strategy, and each only once."
            ),
            (
                Days < 2 || FirstWindow >= Limits.FewestReturns,
                Invariant($"Too few rows: there are {Panel.Days} returns, ")
                    + Invariant($"and {Days} days to evaluate need at least {(long)Days + Limits.FewestReturns}.")
            )
        )
        from __ in Settings.Validate()
        select Unit.Default;

    /// <summary>
    /// The assets with 60 returns (or the whole first window), not all zero, and one in the last 5 rows.
    /// </summary>
    public ImmutableArray<int> MembersAt(int known) =>
        [
            .. from asset in Enumerable.Range(0, Panel.Assets.Length)
            let seen = Enumerable.Range(0, known).Select(day => Panel[day, asset]).Where(value => !double.IsNaN(value))
            where seen.Skip(Math.Min(WantedHistory, FirstWindow) - 1).Any() && seen.Any(value => value != 0)
            where Enumerable.Range(known - LongestSilence, LongestSilence).Any(day => !double.IsNaN(Panel[day, asset]))
            select asset,
        ];
}

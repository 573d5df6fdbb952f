using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Backtests;

/// <summary>A strategy that chooses a backtest's weights.</summary>
public enum Strategy
{
    /// <summary>Weights optimised under the factor stochastic volatility model.</summary>
    Msv,

    /// <summary>Equal weights.</summary>
    Equal,

    /// <summary>
    /// Weights optimised on a Ledoit–Wolf shrinkage estimate of the covariance, with the same objective.
    /// </summary>
    Shrinkage,

    /// <summary>The mandate's benchmark, which pays no costs. A backtest adds it whenever there is one.</summary>
    Benchmark,
}

/// <summary>A backtest's data and settings.</summary>
/// <param name="Panel">The log returns that models see.</param>
/// <param name="Quotes">What holders earn, and when they can trade. Cash, if it may be held, comes last.</param>
/// <param name="Days">The last rows, on which strategies are evaluated.</param>
/// <param name="Rebalance">The rows between decisions, and the forecast horizon unless one is set.</param>
/// <param name="Strategies">The strategies.</param>
/// <param name="Settings">The first fit's settings. Its iterations, if given, are those of every date.</param>
internal sealed record BacktestPlan(
    ReturnPanel Panel,
    Quotes Quotes,
    int Days,
    int Rebalance,
    ImmutableArray<Strategy> Strategies,
    PortfolioSettings Settings
)
{
    /// <summary>A volatility needs two returns.</summary>
    public const int FewestDays = 2;

    private const int WantedHistory = 60;

    /// <summary>Whether holdings are traded back to the chosen weights every period.</summary>
    public bool ConstantMix { get; init; }

    /// <summary>The mandate for all the assets, without holdings.</summary>
    public required Terms Terms { get; init; }

    /// <summary>The cost of each amount bought or sold.</summary>
    public double CostRate { get; init; }

    public int FirstWindow => Panel.Days - Days;

    /// <summary>
    /// The number of returns that an asset needs before it can be held. A short rolling window need not be full.
    /// </summary>
    private int NeededHistory =>
        Math.Min(
            Math.Min(WantedHistory, FirstWindow),
            Math.Max(Limits.FewestReturns, Settings.Window / 2 ?? WantedHistory)
        );

    public int Decisions => (Days - 1) / Rebalance + 1;

    /// <summary>How many returns are known at a decision. It earns from the next one on.</summary>
    public int KnownAt(int decision) => FirstWindow + decision * Rebalance;

    /// <summary>The first return that a decision's window holds.</summary>
    public int FirstSeenAt(int decision) => Math.Max(0, KnownAt(decision) - Settings.Window ?? 0);

    public Fin<Unit> Validate() =>
        from _ in Failure.Require(
            (Days >= FewestDays, Invariant($"A backtest needs at least {FewestDays} days, not {Days}.")),
            (Rebalance >= 1, Invariant($"The days between rebalances must be at least 1, not {Rebalance}.")),
            (
                !Strategies.IsEmpty && Strategies.Distinct().Count() == Strategies.Length,
                "Name at least one strategy, and each only once."
            ),
            (
                Terms.Benchmark.Count > 0 || !Strategies.Contains(Strategy.Benchmark),
                "The strategy 'benchmark' needs the benchmark's weights."
            ),
            (
                Terms.Benchmark.Count == 0 || Terms.Benchmark.Sum() > 1 - Terms.Touching,
                "The benchmark holds cash, so the backtest needs a cash rate. Give one, even if it is 0."
            ),
            (
                Days < FewestDays || FirstWindow >= Limits.FewestReturns,
                Invariant($"Too few rows: there are {Panel.Days} returns, ")
                    + Invariant($"and {Days} days to evaluate need at least {(long)Days + Limits.FewestReturns}.")
            )
        )
        from __ in Settings.Validate()
        select Unit.Default;

    /// <summary>
    /// The assets that can be held at a decision, and their returns known by then. An asset needs 60 returns (fewer if
    /// the window is short), not all zero, and one in the last 5 rows. Halts are detected from those data alone.
    /// </summary>
    public (ImmutableArray<int> Members, ReturnPanel Window) SeenAt(int decision)
    {
        var assets = Enumerable.Range(0, Panel.Assets.Length).ToArray();
        var known = Panel.Window(KnownAt(decision), assets).WithoutHalts().Last(Settings.Window);
        var members = Holdable(known);
        return (members, members.Length == assets.Length ? known : known.Window(known.Days, members));
    }

    /// <summary>The assets that equal weights hold: those that can be held, and also those in a trading halt.</summary>
    public ImmutableArray<int> ListedAt(int decision) =>
        Holdable(
            Panel with
            {
                LogReturns = Vec.Of(Panel.LogReturns.Span[..(KnownAt(decision) * Panel.Assets.Length)]),
            }
        );

    private ImmutableArray<int> Holdable(ReturnPanel known) =>
        [
            .. from asset in Enumerable.Range(0, known.Assets.Length)
            let seen = Enumerable
                .Range(0, known.Days)
                .Select(day => known[day, asset])
                .Where(value => !double.IsNaN(value))
            where seen.Skip(NeededHistory - 1).Any() && seen.Any(value => value != 0)
            where !known.IsSilent(asset)
            select asset,
        ];
}

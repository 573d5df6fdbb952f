using System.Security.Cryptography;
using System.Text;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>
/// A backtest's settings as a checkpoint stores them. New names may be added, but existing names and spellings must
/// never change, or older checkpoints would not resume.
/// </summary>
internal static class CheckpointSettings
{
    private const string ModelKey = "model";

    /// <summary>
    /// Whether a checkpoint is of the older kind that has no model setting. Such a run used the paper's model,
    /// unaligned rows, and weights that ignored costs, and it resumes in the same way.
    /// </summary>
    public static bool NamesNoModel(Checkpoint? stored) => stored?.Settings.ContainsKey(ModelKey) == false;

    public static Dictionary<string, string> Describe(
        BacktestOptions options,
        BacktestPlan plan,
        ulong seed,
        bool namesNoModel
    )
    {
        var fit = plan.Settings;
        (string Name, object? Value)[] always =
        [
            ("seed", seed),
            ("days", options.Days),
            ("rebalance", options.Rebalance),
            ("hold", options.Hold),
            ("cost-bps", options.CostBps),
            ("strategy", string.Join(',', options.Strategies)),
            ("factors", fit.Factors),
            ("horizon", fit.Horizon),
            ("risk-aversion", fit.RiskAversion),
            ("max-weight", fit.MaxWeight),
            ("step", fit.Step),
            ("framework", fit.Framework.Number()),
            ("chains", fit.Chains),
            ("warmup", fit.Warmup),
            ("iterations", fit.Iterations),
            ("budget", fit.Budget),
            ("priors", fit.Priors is null ? null : string.Join(' ', fit.Priors.Numbers.Select(x => Invariant($"{x}")))),
        ];
        (string Name, object? Value)[] whenSet =
        [
            (ModelKey, namesNoModel && fit.ModelInUse == RiskModel.Paper ? null : fit.ModelInUse),
            ("preset", fit.Loop == WeightLoop.Paper ? fit.Loop : null),
            ("window", fit.Window),
            ("min-weight", fit.Mandate.MinWeight > 0 ? fit.Mandate.MinWeight : null),
            ("max-turnover", fit.Mandate.MaxTurnover),
            ("objective", fit.Objective == PortfolioObjective.MeanVariance ? null : fit.Objective),
            ("ambiguity-aversion", fit.Objective == PortfolioObjective.Ambiguity ? fit.AmbiguityAversion : null),
            ("level", fit.Level == TailRisk.Level ? null : fit.Level),
            ("cash-rate", fit.Mandate.CashRate),
            ("max-tracking-error", fit.Mandate.MaxTrackingError),
            ("benchmark", Digest(plan.Terms.Benchmark.Select(weight => Invariant($"{weight:G12}")))),
            ("groups", Digest(fit.Mandate.Groups.Select(member => $"{member.Asset}\0{member.Group}"))),
            (
                "limits",
                Digest(fit.Mandate.Limits.Select(limit => Invariant($"{limit.Name}\0{limit.Min}\0{limit.Max}")))
            ),
        ];
        return always
            .Concat(whenSet.Where(setting => setting.Value is not null))
            .ToDictionary(
                setting => setting.Name,
                setting => Invariant($"{setting.Value ?? "default"}").ToLowerInvariant()
            );
    }

    public static BacktestState Restore(
        Checkpoint stored,
        Market market,
        BacktestPlan plan,
        Dictionary<string, string> settings
    )
    {
        if (stored.Data != market.Fingerprint)
            throw new CheckpointException(
                "The checkpoint was made from other data: the assets, dates or values differ."
            );
        string[] differences =
        [
            .. from name in stored.Settings.Keys.Union(settings.Keys)
            let before = stored.Settings.GetValueOrDefault(name, "default")
            let now = settings.GetValueOrDefault(name, "default")
            where before != now
            select $"{name} was {(name == ModelKey && NamesNoModel(stored) ? "paper" : before)} and is now {now}",
        ];
        return differences.Length == 0
            ? Decode(stored, plan).Booked(plan)
            : throw new CheckpointException(
                $"The checkpoint was made with other settings: {string.Join("; ", differences)}."
            );
    }

    private static BacktestState Decode(Checkpoint stored, BacktestPlan plan)
    {
        var damaged = new CheckpointException("The checkpoint is damaged: its numbers do not describe this backtest.");
        try
        {
            return BacktestState.Wire.Decode(stored.State.ToArray()) is var state && state.Fits(plan)
                ? state
                : throw damaged;
        }
        catch (Exception exception) when (exception is IndexOutOfRangeException or ArgumentException)
        {
            throw damaged;
        }
    }

    private static string? Digest(IEnumerable<string> lines) =>
        lines.Any()
            ? Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', lines))))[..16]
            : null;
}

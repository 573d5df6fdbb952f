using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>The reasons in the verdicts of portfolios and of measured holdings.</summary>
internal static class PortfolioReasons
{
    public const string CashWinsMessage =
        "Without expected returns the assets earn little or nothing, so cash wins. "
        + "Give expected returns, or limit cash.";

    // A warning is given if the rounded trades miss the weights by more than this share of wealth, or breach a limit by
    // more than a tenth of it.
    private const double RoundingAllowed = 0.01;

    // The weights have settled if what is left to gain is within the sum of three allowances. The first is a share of
    // their gain over equal weights, since that gain is what the optimiser is for. The second, a share of the
    // objective, applies when equal weights are optimal. The third covers rounding when the objective is zero too.
    private const double GapShareOfGain = 0.01,
        GapShareOfObjective = 1e-7,
        GapFromRounding = 1e-15;

    // A portfolio is mostly cash above this weight.
    private const double MostlyCash = 0.5;

    /// <summary>Whether every reason concerns the data or the model's fit to it, and none the computation.</summary>
    public static bool AreAllAboutInputs(RunVerdict verdict) =>
        verdict.Reasons.All(reason => reason.Kind is ReasonKind.Data or ReasonKind.PoorFit);

    /// <summary>
    /// Whether the portfolio is mostly cash because no expected returns were given and nothing limits cash.
    /// </summary>
    public static bool CashWins(Terms terms, Mandate mandate, double cash) =>
        mandate is { CashRate: not null, ExpectedReturns: null, MaxTrackingError: null }
        && terms.Upper[^1] == 1
        && cash > MostlyCash;

    public static IEnumerable<Reason> OfChains(PortfolioFit fit, PortfolioSettings settings)
    {
        var agreement = fit.Agreement;
        if (agreement.Disagree)
            yield return new(
                ReasonKind.SlowMixing,
                Invariant($"The chains disagree: R-hat is {agreement.Convergence.RHat:0.000}, ")
                    + Invariant($"above {ChainAgreement.LargestRHat}. ")
                    + "Run more warm-up and iterations, or use fewer factors."
            );
        if (agreement.DependsOnSeed)
            yield return new(
                ReasonKind.Imprecise,
                Invariant($"The chains' own weights differ by {agreement.WeightDistance:0.000}, ")
                    + Invariant($"so another seed may move {100 * agreement.SeedDistance:0}% of the portfolio. ")
                    + "Run more iterations."
            );
        if (fit.Stopped == StopReason.BudgetSpent)
            yield return new(
                ReasonKind.Imprecise,
                Invariant($"The budget of {settings.Budget} sweeps a chain was spent before ")
                    + Invariant($"R-hat ≤ {ChainAgreement.TargetRHat}, {ChainAgreement.TargetEffectiveDraws} ")
                    + Invariant($"effective draws and a seed distance ≤ {ChainAgreement.TargetSeedDistance} all held. ")
                    + "The seed distance is the share of the portfolio that another seed would move. Set the number "
                    + "of iterations above that budget."
            );
        if (fit.CappedDraws > 0)
            yield return CappedVariance(fit.CappedDraws);
    }

    public static Reason CappedVariance(long draws) =>
        new(
            ReasonKind.Truncated,
            Invariant($"In {draws} draws an asset's predicted log-return variance was capped at 1 a period. ")
                + "That understates its risk. Check the prices for errors."
        );

    public static IEnumerable<Reason> OfOptimum(PortfolioResult result, PortfolioSettings settings)
    {
        if (result.Fit.Nested is { } nested)
            return nested.Verdict.Reasons;
        var (gap, gain) = (result.OptimalityGap, Math.Abs(result.Objective - result.EqualWeightObjective));
        var unsettled =
            Invariant($"The weights have not settled: up to {gap:G2} of the objective is left to gain. ")
            + (
                settings.Step == WeightStep.Softmax
                    ? "Run more iterations, or use the mirror step."
                    : "Run more iterations."
            );
        return gap > GapShareOfGain * gain + GapShareOfObjective * Math.Abs(result.Objective) + GapFromRounding
            ? [new(ReasonKind.NotStationary, unsettled)]
            : [];
    }

    public static IEnumerable<Reason> OfMandate(PortfolioResult result, Terms terms, Mandate mandate, bool[] untradable)
    {
        IEnumerable<string> Messages()
        {
            if (mandate is { CostBps: > 0, Holdings: null })
                yield return "The cost of trading changes nothing without the holdings to trade from. Give the "
                    + "current holdings.";
            if (
                mandate is { Holdings: not null, CashRate: null }
                && 1 - terms.Held.Dot(terms.Traded) is > Mandate.LeastCash and var cash
            )
                yield return Invariant($"The holdings leave {100 * cash:0.#}% in cash")
                    + (
                        terms.CashReturn is null
                            ? ", which the weights invest."
                            : Invariant(
                                $". The limit on turnover keeps {100 * result.Weights[^1]:0.#}% there, earning nothing."
                            )
                    );
            if (CashWins(terms, mandate, result.Weights[^1]))
                yield return CashWinsMessage;
            if (terms.Mean.Take(terms.Risky).Count(double.IsNaN) is > 0 and var unexpected)
                yield return Invariant($"No expected return was given for {unexpected} of the {terms.Risky} assets. ")
                    + "They keep the model's, which is zero or near it.";
            foreach (var (asset, _) in untradable.Index().Where(asset => asset.Item))
                yield return $"Asset '{result.Assets[asset]}' has no return in the last 5 rows, "
                    + "only repeats its close, or has lost all its value. It cannot be traded, "
                    + Invariant($"so its weight stays at {result.Weights[asset]:0.000}.");
        }

        return Messages().Select(message => new Reason(ReasonKind.Data, message));
    }

    /// <summary>
    /// Warns if rounding to whole shares, or the minimum trade, leaves the holdings far from the weights or beyond a
    /// limit.
    /// </summary>
    public static IEnumerable<Reason> OfOrders(PortfolioResult result, Terms terms, Mandate mandate)
    {
        if (mandate is not { InMoney: true, Holdings: not null })
            yield break;
        var after = (mandate.Wealth * terms.Held + result.Orders.Amounts) / (mandate.Wealth - result.Orders.Cost);
        var missed = (after - result.Fit.Weights).Take(terms.Risky).Sum(Math.Abs);
        if (missed > RoundingAllowed)
            yield return new(
                ReasonKind.Data,
                Invariant($"Whole shares, the smallest trade and the cost leave the book {missed:0.0%} of its value ")
                    + "away from the weights."
            );
        var tracking = terms.MaxTrackingError is null ? 0 : terms.TrackingError(after, result.MeasuredMoments);
        if (
            Binding.All(terms, after, tracking).Where(use => use.Breach > RoundingAllowed / 10).ToArray()
            is [_, ..] broken
        )
            yield return new(
                ReasonKind.Data,
                "The rounded trades breach these limits: "
                    + string.Join(", ", broken.Select(use => Invariant($"'{use.Name}' by {use.Breach:0.0%}")))
                    + "."
            );
    }
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>The measured risk of the current holdings.</summary>
public sealed record RiskResult
{
    private readonly Lazy<ReturnMoments> measured;

    internal RiskResult(
        Market market,
        ChainRunner runner,
        PortfolioFit fit,
        HeldBook book,
        Rng rng,
        IEnumerable<Reason> cutShort
    )
    {
        measured = new(() => runner.Outlook.Measured(fit.Moments));

        // Nothing is optimised, so every figure leaves out the extra variance that regularises the optimiser.
        Fit = fit with { Moments = MeasuredMoments };
        Assets = runner.Terms.Assets;
        PeriodsPerYear = market.PeriodsPerYear;
        Wealth = book.Wealth;
        Cash = book.Cash;
        GrossExposure = book.Weights.Sum(Math.Abs);
        Figures = RiskFigures.Of(runner, Fit, measured, rng.Split(1));
        Risk = RiskReport.Of(market, runner, Fit, Figures, rng.Split(0));
        var untradable = market.Untradable();
        Verdict = RunVerdict.Of([
            .. cutShort,
            .. market.Reasons,
            .. PortfolioReasons.OfChains(fit, runner.Settings),
            .. Figures.HistoryReasons(runner.Outlook.History, MeasuredMoments, PeriodsPerYear),
            .. from asset in market.Assets.Index()
            where untradable[asset.Index] && book.Weights[asset.Index] != 0
            select new Reason(
                ReasonKind.Data,
                $"Asset '{asset.Item}' has stopped trading, so its risk is that of its earlier prices."
            ),
        ]);
    }

    /// <summary>The assets' names. Cash comes last, if any is held or a cash rate was given.</summary>
    public IReadOnlyList<string> Assets { get; }

    /// <summary>The weights held, and what the model predicts for them.</summary>
    public RiskFigures Figures { get; }

    /// <summary>
    /// The breakdown of the risk by asset and group, the tail risk, and the history of the volatility.
    /// </summary>
    public RiskReport Risk { get; }

    /// <summary>The net value of the holdings, or 1 if they are weights.</summary>
    public double Wealth { get; }

    /// <summary>The share of wealth in cash. It is negative if the portfolio borrows.</summary>
    public double Cash { get; }

    /// <summary>The sum of the absolute values of the positions, long and short, as a share of wealth.</summary>
    public double GrossExposure { get; }

    /// <summary>The number of periods in a year, which annualises the figures.</summary>
    public double PeriodsPerYear { get; }

    /// <summary>The moments behind the volatility, the chains, their traces and their diagnostics.</summary>
    public PortfolioFit Fit { get; }

    /// <inheritdoc cref="PortfolioResult.MeasuredMoments"/>
    public ReturnMoments MeasuredMoments => measured.Value;

    /// <summary>Whether the result can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; }

    /// <summary>Whether the chains passed every check. Warnings about the inputs do not count.</summary>
    public bool Converged => PortfolioReasons.AreAllAboutInputs(Verdict);

    /// <summary>The warnings, as text: one message for each reason in <see cref="Verdict"/>.</summary>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>How a portfolio's weights were found.</summary>
public enum PortfolioMethod
{
    /// <summary>
    /// A quadratic programme on the posterior mean and covariance, solved exactly. No nested expectation was estimated.
    /// </summary>
    QuadraticProgramme,

    /// <summary>The general solver for nested expectations, run over the states of the posterior chains.</summary>
    StochasticApproximation,

    /// <summary>The paper's loop, which takes a step along a fresh gradient after each MCMC sweep.</summary>
    PaperLoop,
}

/// <summary>
/// An optimised portfolio, with its predicted risk, its trades and its diagnostics. Values of the objective are per
/// period.
/// </summary>
public sealed record PortfolioResult
{
    private const string MeasureAdvice =
        " This is the optimiser's figure: 'ucso risk', or Portfolio.Measure, "
        + "measures hedges and bill funds more closely.";

    private readonly Lazy<ReturnMoments> measured;

    internal PortfolioResult(Market market, ChainRunner runner, PortfolioFit fit, Rng rng, IEnumerable<Reason> cutShort)
    {
        var (settings, terms) = (runner.Settings, runner.Terms);
        double Net(Vec weights) =>
            fit.Moments.Objective(weights, settings.RiskAversion) - terms.Cost * terms.Turnover(weights);

        // All weights are measured on the same draws, so that their difference has little noise.
        RiskFigures Figures(Vec weights) =>
            RiskFigures.Of(runner, fit with { Weights = weights }, measured, rng.Split(1));
        IEnumerable<Reason> Compared(RiskFigures figures, string whose) =>
            figures.HistoryReasons(runner.Outlook.History, fit.Moments, market.PeriodsPerYear, whose, MeasureAdvice);
        var equal = terms.Invested(Allocation.Equal(terms.Risky));
        measured = new(() => runner.Outlook.Measured(fit.Moments));
        Assets = terms.Assets;
        HasCash = terms.CashReturn is not null;
        PeriodsPerYear = market.PeriodsPerYear;
        Fit = fit;
        Method = MethodOf(settings);
        Factors = fit.Chains[0].State.FactorCount;
        Objective = fit.Nested?.Value ?? Net(fit.Weights);
        EqualWeightObjective = fit.Nested?.EqualWeightValue ?? Net(equal);
        OptimalityGap = fit.OptimalityGap;
        Proposed = Figures(fit.Weights);
        Current = terms.Held.Count > 0 ? Figures(terms.Held) : null;
        EqualWeights = Figures(equal);
        Holdings = terms.Held.Count > 0 ? terms.Held : Vec.Zeros(equal.Count);
        Turnover = Weights.Zip(Holdings, (weight, held) => Math.Abs(weight - held)).Take(terms.Risky).Sum();
        Orders = Orders.For(terms, fit.Weights, settings.Mandate, market.LastPrices);
        Limits = [.. Binding.All(terms, fit.Weights, Proposed.Benchmark?.TrackingError)];
        Risk = RiskReport.Of(market, runner, fit, Proposed, rng.Split(0));
        Scenarios = fit.Law?.Scenarios(settings.Scenarios, rng.Split(2)) ?? [];
        Verdict = RunVerdict.Of([
            .. cutShort,
            .. market.Reasons,
            .. PortfolioReasons.OfChains(fit, settings),
            .. PortfolioReasons.OfOptimum(this, settings),
            .. PortfolioReasons.OfMandate(this, terms, settings.Mandate, market.Untradable()),
            .. PortfolioReasons.OfOrders(this, terms, settings.Mandate),
            .. Compared(Proposed, ""),
            .. Current is null ? [] : Compared(Current, " of the holdings"),
        ]);
    }

    /// <summary>The assets' names. Cash comes last, if it may be held.</summary>
    public IReadOnlyList<string> Assets { get; }

    /// <summary>
    /// Whether the last asset is the cash that the optimiser adds. A column of prices that is named cash is an ordinary
    /// asset.
    /// </summary>
    public bool HasCash { get; }

    /// <summary>A weight for each asset. They are not negative, and sum to 1.</summary>
    public IReadOnlyList<double> Weights => Fit.Weights;

    /// <inheritdoc cref="PortfolioFit.WeightErrors"/>
    public IReadOnlyList<double> WeightErrors => Fit.WeightErrors;

    /// <summary>How the weights were found.</summary>
    public PortfolioMethod Method { get; }

    /// <summary>The predicted return and risk of the optimised weights.</summary>
    public RiskFigures Proposed { get; }

    /// <summary>The predicted return and risk of the current holdings, or null if none were given.</summary>
    public RiskFigures? Current { get; }

    /// <summary>The predicted return and risk of equal weights.</summary>
    public RiskFigures EqualWeights { get; }

    /// <summary>The trades from the holdings to the weights, and their cost.</summary>
    public Orders Orders { get; }

    /// <summary>Each limit of the mandate, and whether it binds.</summary>
    public IReadOnlyList<LimitUse> Limits { get; }

    /// <summary>
    /// The mean and covariance that tracking errors and betas are computed from. Unlike the optimiser's moments, they
    /// leave out the extra variance that regularises the weights. Where recent returns contradict the model for some
    /// combination of assets, they follow the recent returns.
    /// </summary>
    public ReturnMoments MeasuredMoments => measured.Value;

    /// <summary>
    /// Draws of the assets' simple returns over the horizon, from the posterior predictive distribution. Their number
    /// is <see cref="PortfolioSettings.Scenarios"/>. They are drawn lazily, and are the same each time they are read.
    /// </summary>
    public IEnumerable<Vec> Scenarios { get; }

    /// <summary>
    /// The mean m and covariance C of returns, given each stored posterior state. States are stored only for a nested
    /// objective or for scenarios.
    /// </summary>
    public IEnumerable<ReturnMoments> StateMoments => Fit.Law?.States.Select(Fit.Law.MomentsGiven) ?? [];

    /// <summary>The number of periods in a year, which annualises the figures.</summary>
    public double PeriodsPerYear { get; }

    /// <summary>
    /// The maximised objective, net of the trading cost (cost / horizon) Σ|ω − h| from holdings h to weights ω. For
    /// mean-variance it is ωᵀm − (ζ/2) ωᵀCω, where ζ is the risk aversion. Under ambiguity it is the certainty
    /// equivalent of that, and for shortfall it is minus the expected shortfall divided by the horizon.
    /// </summary>
    public double Objective { get; }

    /// <summary>The objective of equal weights, on the same draws.</summary>
    public double EqualWeightObjective { get; }

    /// <summary>The predicted volatility of the optimised weights, annualised.</summary>
    public double AnnualVolatility => Proposed.AnnualVolatility;

    /// <summary>The predicted volatility of equal weights, annualised.</summary>
    public double EqualWeightAnnualVolatility => EqualWeights.AnnualVolatility;

    /// <summary>
    /// The most that any weights could add to the objective, on the same draws. For a nested objective it is an
    /// estimate from one more Newton step, and not a bound.
    /// </summary>
    public double OptimalityGap { get; }

    /// <summary>The weights h that were held before trading. They are zero if no holdings were given.</summary>
    public IReadOnlyList<double> Holdings { get; }

    /// <summary>
    /// The amount bought plus the amount sold, as a share of wealth: Σ|ω − h| over all assets except cash.
    /// </summary>
    public double Turnover { get; }

    /// <summary>
    /// The breakdown of the risk by asset and group, the tail risk, and the history of the volatility.
    /// </summary>
    public RiskReport Risk { get; }

    /// <summary>The number of factors used.</summary>
    public int Factors { get; }

    /// <summary>The predicted moments, the chains, their traces and their diagnostics.</summary>
    public PortfolioFit Fit { get; }

    /// <summary>Whether the result can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; }

    /// <summary>The warnings, as text: one message for each reason in <see cref="Verdict"/>.</summary>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;

    /// <summary>
    /// Whether the chains and the optimiser passed every check. Warnings about the inputs do not count.
    /// </summary>
    public bool Converged => PortfolioReasons.AreAllAboutInputs(Verdict);

    internal static PortfolioMethod MethodOf(PortfolioSettings settings) =>
        settings.IsNested ? PortfolioMethod.StochasticApproximation
        : settings.Loop == WeightLoop.Paper ? PortfolioMethod.PaperLoop
        : PortfolioMethod.QuadraticProgramme;
}

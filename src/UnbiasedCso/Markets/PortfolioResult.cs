using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>How a portfolio's weights were found.</summary>
public enum PortfolioMethod
{
    /// <summary>Exactly, from the posterior's mean and covariance. No nested expectation was estimated.</summary>
    QuadraticProgramme,

    /// <summary>By the general solver, over the states of the posterior chains.</summary>
    StochasticApproximation,

    /// <summary>By the paper's loop, with a fresh gradient after each sweep.</summary>
    PaperLoop,
}

/// <summary>A portfolio, with what is needed to judge it. Objectives are for one period.</summary>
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
            .. PortfolioReasons.OfOptimum(this),
            .. PortfolioReasons.OfMandate(this, terms, settings.Mandate, market.Untradable()),
            .. PortfolioReasons.OfOrders(this, terms, settings.Mandate),
            .. Compared(Proposed, ""),
            .. Current is null ? [] : Compared(Current, " of the holdings"),
        ]);
    }

    /// <summary>The assets' names, and last that of cash if it may be held.</summary>
    public IReadOnlyList<string> Assets { get; }

    /// <summary>Whether the last asset is cash. A column of prices called cash does not count.</summary>
    public bool HasCash { get; }

    /// <summary>A weight for each asset. They are not negative, and sum to 1.</summary>
    public IReadOnlyList<double> Weights => Fit.Weights;

    /// <inheritdoc cref="PortfolioFit.WeightErrors"/>
    public IReadOnlyList<double> WeightErrors => Fit.WeightErrors;

    /// <summary>How the weights were found.</summary>
    public PortfolioMethod Method { get; }

    /// <summary>What the model predicts for the weights.</summary>
    public RiskFigures Proposed { get; }

    /// <summary>The same for the holdings, if any were given.</summary>
    public RiskFigures? Current { get; }

    /// <summary>The same for equal weights.</summary>
    public RiskFigures EqualWeights { get; }

    /// <summary>The trades from the holdings to the weights, and their cost.</summary>
    public Orders Orders { get; }

    /// <summary>Each limit of the mandate, and whether it binds.</summary>
    public IReadOnlyList<LimitUse> Limits { get; }

    /// <summary>
    /// The moments behind tracking errors and betas. They lack the variance that steadies the optimiser, and follow
    /// the recent returns along any combination of assets where those contradict the model.
    /// </summary>
    public ReturnMoments MeasuredMoments => measured.Value;

    /// <summary>
    /// The scenarios that the settings ask for: the assets' simple returns over the horizon, from the posterior
    /// predictive law. They are drawn as they are read, and are the same each time.
    /// </summary>
    public IEnumerable<Vec> Scenarios { get; }

    /// <summary>
    /// m and C given each stored posterior state. States are stored only for a nested objective or for scenarios.
    /// </summary>
    public IEnumerable<ReturnMoments> StateMoments => Fit.Law?.States.Select(Fit.Law.MomentsGiven) ?? [];

    /// <summary>The periods in a year.</summary>
    public double PeriodsPerYear { get; }

    /// <summary>
    /// What was maximised, less (cost / horizon) Σ|ω − h|. That is ωᵀm − (ζ/2) ωᵀCω, or its certainty equivalent under
    /// ambiguity, or minus the expected shortfall divided by the horizon.
    /// </summary>
    public double Objective { get; }

    /// <summary>The objective of equal weights, on the same draws.</summary>
    public double EqualWeightObjective { get; }

    /// <summary>The predicted volatility.</summary>
    public double AnnualVolatility => Proposed.AnnualVolatility;

    /// <summary>The predicted volatility of equal weights.</summary>
    public double EqualWeightAnnualVolatility => EqualWeights.AnnualVolatility;

    /// <summary>
    /// The most that any weights could add to the objective, on the same draws. For a nested objective it is an
    /// estimate from one more Newton step, and not a bound.
    /// </summary>
    public double OptimalityGap { get; }

    /// <summary>h: the weights held before. They are zero if none were given.</summary>
    public IReadOnlyList<double> Holdings { get; }

    /// <summary>Σ|ω − h|, without cash.</summary>
    public double Turnover { get; }

    /// <summary>Where the risk lies, and how large a loss may be.</summary>
    public RiskReport Risk { get; }

    /// <summary>The number of factors used.</summary>
    public int Factors { get; }

    /// <summary>The predicted moments, the chains, their traces and their diagnostics.</summary>
    public PortfolioFit Fit { get; }

    /// <summary>Whether the result can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; }

    /// <summary>The messages of the verdict's reasons.</summary>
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

using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>One draw of the horizon, given a posterior state.</summary>
/// <param name="Market">The market's variance, as a multiple of its expectation.</param>
/// <param name="Scale">The multiple of one period's covariance that the whole horizon has.</param>
/// <param name="Returns">The assets' simple returns.</param>
/// <param name="Linearised">The same to first order in the shocks. Given the two multiples, they are normal.</param>
internal sealed record Future(double Market, double Scale, Vec Returns, Vec Linearised);

/// <summary>
/// The predictive law of returns, as a mixture over stored posterior states. One linear map T takes every state's
/// covariance A(Z) to C(Z) = T A(Z) Tᵀ. It is chosen so that their mean is the predicted C, including the forecast's
/// adjustments.
/// </summary>
internal sealed class PredictiveLaw
{
    private const int MostSweeps = 1000,
        MostStates = 2000;
    private const double MostNumbers = 3e7;

    private readonly int risky,
        horizon;
    private readonly bool isAdaptive;
    private readonly Vec map,
        meanVariances,
        meanSlopes;

    /// <param name="states">The states, chain after chain.</param>
    /// <param name="moments">The predicted moments. Cash may follow the risky assets.</param>
    /// <param name="meanSlopes">
    /// How much of each asset's mean is the model's own, and so grows with its variance.
    /// </param>
    /// <param name="horizon">The periods ahead.</param>
    /// <param name="isAdaptive">Whether returns are Student-t.</param>
    public PredictiveLaw(
        ImmutableArray<StateDraw> states,
        ReturnMoments moments,
        Vec meanSlopes,
        int horizon,
        bool isAdaptive
    )
    {
        (States, Moments, this.meanSlopes, this.horizon, this.isAdaptive) = (
            states,
            moments,
            meanSlopes,
            horizon,
            isAdaptive
        );
        risky = states[0].Own.Count;
        meanVariances = states.Select(state => state.Variances).Aggregate((a, b) => a + b) / states.Length;
        MeanReturns = moments.Mean.Map(mean => Math.Pow(1 + Math.Max(mean, -0.999), horizon) - 1);
        map = Map();
    }

    public ImmutableArray<StateDraw> States { get; }

    public ReturnMoments Moments { get; }

    /// <summary>The assets' expected simple returns over the horizon.</summary>
    public Vec MeanReturns { get; }

    private int Assets => Moments.Mean.Count;

    /// <summary>
    /// Continues a fit's chains for as many sweeps again, up to a limit, and stores evenly spaced states.
    /// </summary>
    public static Rand<PredictiveLaw> Of(ChainRunner runner, PortfolioFit fit)
    {
        var (chains, state) = (fit.Chains.Length, fit.Chains[0].State);
        var sweeps = Math.Min(fit.Traces[0].Count, runner.Stop.MustStop() ? ChainRunner.Round : MostSweeps);
        var affordable = Math.Min(MostStates, MostNumbers / (state.Noise.Count * (state.FactorCount + 2.0)));
        var spacing = (int)Math.Min(sweeps, Math.Ceiling(chains * sweeps / affordable));

        // The adaptive model takes its variances from the moving scales, and only its correlations from the state.
        StateDraw Take(VolatilityState next) =>
            StateDraw.Of(next, runner.Settings.Horizon) is var draw && runner.Outlook.IsAdaptive
                ? draw.Standardised()
                : draw;
        Rand<ImmutableArray<StateDraw>> Store(int chain) =>
            runner.States(fit.Chains[chain], sweeps / spacing, spacing, Take);
        var given = runner.Terms.Mean;
        var slopes = Vec.Tabulate(state.Noise.Count, i =>
            given.Count == 0 || double.IsNaN(given[i]) ? fit.Moments.Mean[i] : 0
        );
        return from byChain in runner.Executor.Each(chains, Store, StateDraw.Codec.Many())
            select new PredictiveLaw(
                [.. byChain.SelectMany(own => own)],
                fit.Moments,
                slopes,
                runner.Settings.Horizon,
                runner.Outlook.IsAdaptive
            );
    }

    /// <summary>m(Z).</summary>
    public Vec MeanGiven(StateDraw state) =>
        Vec.Tabulate(Assets, i =>
            Moments.Mean[i] + (i < risky ? meanSlopes[i] * (state.Variances[i] / meanVariances[i] - 1) : 0)
        );

    /// <summary>C(Z) ω, with the market's variance at a multiple of its expectation.</summary>
    public Vec Marginal(StateDraw state, Vec weights, double market = 1) =>
        Matrices.Times(map, state.Times(Matrices.TransposeTimes(map, weights, risky), market));

    public ReturnMoments MomentsGiven(StateDraw state) =>
        new(
            MeanGiven(state),
            [.. Enumerable.Range(0, Assets).SelectMany(i => Marginal(state, Vec.Tabulate(Assets, j => i == j ? 1 : 0)))]
        );

    /// <summary>
    /// Log returns are normal given the volatilities, with the drift that keeps their expected returns.
    /// </summary>
    public Future Draw(StateDraw state, RandomSource random)
    {
        var market = state.Market.Draw(random) / state.MarketMean;
        var scale = horizon * VolatilityAhead.Mixing(isAdaptive, random);
        var shocks = Math.Sqrt(scale) * Matrices.Times(map, state.Shock(market, random));
        var (returns, linearised) = (MeanReturns.ToArray(), MeanReturns.ToArray());
        for (var i = 0; i < risky; i++)
        {
            var share = (state.Variances[i] + (market - 1) * state.Roots[i] * state.Roots[i]) / meanVariances[i];
            var variance = scale * share * Moments.Covariance[i * Assets + i];
            returns[i] = (1 + MeanReturns[i]) * Math.Exp(shocks[i] - variance / 2) - 1;
            linearised[i] += shocks[i];
        }
        return new(market, scale, Vec.Own(returns), Vec.Own(linearised));
    }

    /// <summary>
    /// Simple returns over the horizon, spread evenly over the states. Scenario n draws from stream n.
    /// </summary>
    public IEnumerable<Vec> Scenarios(int count, Rng rng) =>
        Enumerable.Range(0, count).Select(n => Draw(StateFor(n, count), new(rng.Split(n))).Returns);

    /// <summary>The state for one of some draws. Neighbouring draws have neighbouring states.</summary>
    public StateDraw StateFor(int draw, int count) => States[(int)((long)draw * States.Length / count)];

    /// <summary>
    /// T, from the symmetric roots of the two correlation matrices. They depend on no order of the assets, and keep
    /// each asset's shocks mostly its own. The row of cash is zero.
    /// </summary>
    private Vec Map()
    {
        var sum = new double[risky * risky];
        foreach (var state in States)
        {
            for (var k = 0; k < state.Factors; k++)
                Matrices.AddOuter(sum, state.Roots.Span.Slice(k * risky, risky), 1.0 / States.Length);
        }

        Vec[] Root(Func<int, int, double> correlation, double power)
        {
            var eigen = Matrix<double>
                .Build.Dense(risky, risky, (i, j) => i == j ? 1 : correlation(Math.Max(i, j), Math.Min(i, j)))
                .Evd(Symmetricity.Symmetric);
            var scales = Vec.Tabulate(risky, k => Math.Pow(Math.Max(eigen.D[k, k], 1e-14), power / 2));
            var halves = Enumerable
                .Range(0, risky)
                .Select(i => Vec.Tabulate(risky, k => scales[k] * eigen.EigenVectors[i, k]))
                .ToArray();
            return Array.ConvertAll(halves, row => Vec.Tabulate(risky, j => row.Dot(halves[j])));
        }

        var from = Root((i, j) => sum[i * risky + j] / Math.Sqrt(meanVariances[i] * meanVariances[j]), -0.5);
        var to = Root(Moments.Correlation, 0.5);
        double Entry(int i, int j) =>
            Math.Sqrt(Moments.Covariance[i * Assets + i] / meanVariances[j]) * to[i].Dot(from[j]);
        return Vec.Tabulate(Assets * risky, at => at / risky < risky ? Entry(at / risky, at % risky) : 0);
    }
}

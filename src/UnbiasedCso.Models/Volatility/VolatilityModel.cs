using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Volatility;

/// <summary>A chain's state, in the model's scaled units, and its tuning.</summary>
/// <param name="State">Every unknown.</param>
/// <param name="Steps">
/// The tuned step sizes, between 0 and 1: first that of the angles Ψ, and then that of each log variance X.
/// </param>
public sealed record VolatilityChain(VolatilityState State, Vec Steps)
{
    internal static Codec<VolatilityChain> Codec { get; } =
        new(
            (to, chain) => to.Put(VolatilityState.Codec, chain.State).Put(chain.Steps),
            from => new(from.Take(VolatilityState.Codec), from.Vector())
        );
}

/// <summary>The posterior of the factor stochastic volatility model for a panel of returns, and its sampler.</summary>
public sealed class VolatilityModel
{
    private VolatilityModel(ReturnPanel panel, Vec scales, Observations data, VolatilityPriors priors)
    {
        Panel = panel;
        Scales = scales;
        Data = data;
        Priors = priors;
    }

    /// <summary>The data.</summary>
    public ReturnPanel Panel { get; }

    /// <summary>Each asset's root mean square log return. States and priors apply to returns divided by it.</summary>
    public Vec Scales { get; }

    /// <summary>The priors, which also fix the number of factors.</summary>
    public VolatilityPriors Priors { get; }

    internal Observations Data { get; }

    /// <summary>
    /// Creates the model for a panel. The priors default to <see cref="VolatilityPriors.Default"/>, and the number of
    /// factors is chosen from the data unless it is given.
    /// </summary>
    public static Fin<VolatilityModel> For(ReturnPanel panel, int? factors = null, VolatilityPriors? priors = null) =>
        For(panel, factors, priors, turns: true);

    internal static Fin<VolatilityModel> For(
        ReturnPanel panel,
        int? factors,
        VolatilityPriors? priors,
        bool turns,
        StopSignal? stop = null
    ) =>
        from scales in panel.Scales()
        let given = factors ?? priors?.Factors
        from _ in Failure.Require(
            (
                priors is null || priors.Factors == given,
                Invariant($"The priors are for {priors?.Factors} factors, not {given}.")
            ),
            (priors is null || priors.IsProper, "Every prior needs a finite, positive variance, shape and scale.")
        )
        from __ in Limits.Check(panel.Assets.Length, panel.Days, given ?? 1)
        let data = new Observations(
            Vec.Tabulate(panel.LogReturns.Count, at => panel.LogReturns[at] / scales[at % scales.Count]),
            scales.Count
        )
        let count = given ?? ChooseFactors(data, stop)
        select new VolatilityModel(
            panel,
            scales,
            data,
            priors ?? VolatilityPriors.Default(count) with { Turns = turns }
        );

    /// <summary>
    /// A dispersed start: the principal components of randomly weighted days, and series from the prior.
    /// </summary>
    public Rand<VolatilityChain> Start =>
        Rand.Using(random =>
        {
            var k = Priors.Factors;
            var components = PrincipalComponents.Of(Data, k, Vec.Tabulate(Data.Days, _ => random.Gamma(2, 2)), random);
            var loadings = Vec.Tabulate(Data.Assets * k, at =>
                components.Directions[at / k, at % k] * Math.Sqrt(components.Variances[at % k])
            );
            var state = random.Next(Simulator.State(Priors, Data.Assets, Data.Days)) with
            {
                Loadings = loadings,
                Noise = Vec.Tabulate(Data.Assets, _ => 0.3 + 0.7 * random.Uniform()),
            };
            return new VolatilityChain(state, Vec.Tabulate(k + 1, _ => 0.3));
        });

    /// <summary>
    /// Sweeps that tune the steps. They do not leave the posterior exactly invariant: keep none of their draws.
    /// </summary>
    public Kernel<VolatilityChain> WarmUp(int sweeps) => Sweeps(sweeps, SweepSchedule.Cold, warmingUp: true);

    /// <summary>Sweeps that leave the posterior invariant. n sweeps and then m more equal n + m, bit for bit.</summary>
    public Kernel<VolatilityChain> Sample(int sweeps) => Sweeps(sweeps, SweepSchedule.Cold, warmingUp: false);

    /// <summary>The covariance of log returns on one day, row by row, in the data's own units.</summary>
    public Vec Covariance(VolatilityState state, int day)
    {
        var scaled = state.Covariance(day);
        var p = Scales.Count;
        return Vec.Tabulate(p * p, at => scaled[at] * Scales[at / p] * Scales[at % p]);
    }

    internal Sweeper Open(VolatilityChain chain, StopSignal? stop = null) =>
        new(Data, Priors, chain) { Stop = stop ?? StopSignal.None };

    internal Kernel<VolatilityChain> Sweeps(
        int sweeps,
        SweepSchedule schedule,
        bool warmingUp,
        StopSignal? stop = null
    ) =>
        (chain, rng) =>
        {
            var sweeper = Open(chain, stop);
            for (var i = 0; i < sweeps; i++)
            {
                (var stream, rng) = Rand.Fork(rng);
                var firstDay = schedule.FirstDay(i, Data.Days);
                sweeper.Sweep(new RandomSource(stream), Moves.All, warmingUp, firstDay);
            }
            return (new(sweeper.Publish(), sweeps, sweeps), rng);
        };

    /// <summary>
    /// Counts the principal components whose variance exceeds both that of an average asset and the Marchenko–Pastur
    /// upper bound for the variance left after the first component.
    /// </summary>
    private static int ChooseFactors(Observations data, StopSignal? stop)
    {
        var most = Math.Clamp(Math.Min(data.Assets / 3, data.Days / 10), 1, 30);
        var variances = PrincipalComponents
            .Of(data, most, Vec.Tabulate(data.Days, _ => 1), new(Rng.FromSeed(0)), stop)
            .Variances;
        var total = data.ByAsset.SumsOfSquares.Sum() / data.Days;
        var edge = Math.Pow(1 + Math.Sqrt((double)data.Assets / data.Days), 2) * (total - variances[0]) / data.Assets;
        return Math.Max(1, variances.Count(variance => variance > Math.Max(edge, total / data.Assets)));
    }
}

using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>Moves all chains, a round of sweeps at a time, each chain a job with its own stream.</summary>
internal sealed record ChainRunner(Outlook Outlook, PortfolioSettings Settings, IExecutor Executor)
{
    /// <summary>
    /// The sweeps in a round: enough to make copying a state negligible, but few enough to report progress and obey a
    /// time limit.
    /// </summary>
    public const int Round = 100;

    private const int SweepsPerReplicate = 25;

    public required Terms Terms { get; init; }

    public StopSignal Stop { get; init; } = StopSignal.None;

    public VolatilityModel Model => Outlook.Posterior;

    public SweepSchedule SweepSchedule { get; init; } = SweepSchedule.Cold;

    public Chooser Chooser => new(Terms, Settings, Outlook.Measured, Stop) { History = Outlook.History };

    /// <summary>The moments to optimise, from the mean of some forecasts.</summary>
    public ReturnMoments Moments(ReturnMoments forecast) => Terms.Apply(Outlook.Moments(forecast));

    public Rand<ImmutableArray<VolatilityChain>> EachChain(Func<int, Rand<VolatilityChain>> job) =>
        Executor.Each(Settings.Chains, job, VolatilityChain.Codec);

    public Rand<ImmutableArray<VolatilityChain>> WarmUp(
        ImmutableArray<VolatilityChain> chains,
        int sweeps,
        Action<int> onSweeps
    ) =>
        rng =>
        {
            var current = chains;
            for (var done = 0; done < sweeps && !Stop.MustStop(); done += Round)
            {
                onSweeps(done);
                var kernel = Model.Sweeps(Math.Min(Round, sweeps - done), SweepSchedule, warmingUp: true, Stop);
                var before = current;
                (current, rng) = EachChain(chain => kernel.StepFrom(before[chain]).Select(step => step.State))(rng);
            }
            return (current, rng);
        };

    public Rand<Fin<Ensemble>> Sample(Ensemble ensemble, int sweeps) =>
        from runs in Executor.Each(Settings.Chains, chain => Keep(ensemble.Runs[chain].Chain, sweeps), ChainRun.Codec)
        from centred in Settings.Framework == Framework.WholeState || Outlook.IsAdaptive
            ? Rand.Return(Fin<ImmutableArray<ChainRun>>.Succ(runs))
            : Centre(runs, sweeps)
        select centred.Map(later => ensemble.FollowedBy(later, Moments));

    /// <summary>Continues a chain, and applies a function to evenly spaced states.</summary>
    public Rand<ImmutableArray<T>> States<T>(
        VolatilityChain chain,
        int count,
        int spacing,
        Func<VolatilityState, T> take
    ) =>
        Rand.Using(random =>
        {
            var sweeper = Model.Open(chain, Stop);
            T Next(int _)
            {
                for (var sweep = 0; sweep < spacing; sweep++)
                    sweeper.Sweep(random);
                return take(sweeper.Publish().State);
            }

            return Enumerable.Range(0, count).Select(Next).ToImmutableArray();
        });

    private Rand<ChainRun> Keep(VolatilityChain chain, int sweeps) =>
        Rand.Using(random =>
        {
            var sweeper = Model.Open(chain, Stop);
            var forecaster = new Forecaster(sweeper, Outlook.ScalesAhead);
            var trace = new double[sweeps];

            // A forecast's cost is quadratic in the assets, so with very many they are made more seldom.
            var spacing = Outlook.IsAdaptive ? 1 + Model.Data.Assets / (2 * Model.Data.Days) : 1;
            var forecasts = (sweeps + spacing - 1) / spacing * SweepSchedule.ForecastsPerSweep;
            for (var i = 0; i < sweeps; i++)
            {
                sweeper.Sweep(random, firstDay: SweepSchedule.FirstDay(i, Model.Data.Days));
                trace[i] = forecaster.EqualWeightVariance();
                if (i % spacing != 0)
                    continue;
                Forecast(forecaster, random);
                for (var again = 1; again < SweepSchedule.ForecastsPerSweep; again++)
                {
                    sweeper.Sweep(random, Moves.LogVariances, firstDay: SweepSchedule.FirstRecentDay(Model.Data.Days));
                    Forecast(forecaster, random);
                }
            }
            return new ChainRun(
                sweeper.Publish(),
                Vec.Own(trace),
                forecaster.Sums() / ((double)forecasts / sweeps),
                forecaster.Capped
            );
        });

    private void Forecast(Forecaster forecaster, RandomSource random)
    {
        var day = Forecaster.DayWithin(Settings.Horizon, random);
        if (Outlook.IsAdaptive)
            forecaster.AddLogCovariance(day, random);
        else if (Settings.Framework == Framework.WholeState)
            forecaster.AddPair(day, random);
        else
            forecaster.AddRawMoments(day, random);
    }

    /// <summary>
    /// Framework 2: turns sums of second moments into sums of covariances, with each replicate a job of its own.
    /// </summary>
    private Rand<Fin<ImmutableArray<ChainRun>>> Centre(ImmutableArray<ChainRun> runs, int sweeps)
    {
        var each = Math.Max(1, sweeps / SweepsPerReplicate);
        Rand<Fin<Vec>> Replicate(int job) =>
            InnerChain.SquaredMean(Model, runs[job / each].Chain, Settings.Horizon, Stop);
        return from replicates in Executor.Each(runs.Length * each, Replicate, Codec.Vector.OrFailure())
            select from squares in replicates.AllOrFirstFailure()
            let totals = squares.Chunk(each).Select(own => (double)sweeps / each * own.Aggregate((a, b) => a + b))
            select runs.Zip(totals, (run, total) =>
                    run with
                    {
                        Sums = run.Sums - [.. Vec.Zeros(Model.Scales.Count), .. total],
                    }
                )
                .ToImmutableArray();
    }
}

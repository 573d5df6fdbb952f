using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>A chain, and running sums over its kept sweeps. Only the trace grows with their number.</summary>
/// <param name="Chain">Where it is now.</param>
/// <param name="Trace">The equal-weight variance after each kept sweep.</param>
/// <param name="Sums">The sums of m and then of C.</param>
/// <param name="Capped">The future days drawn whose variance was capped.</param>
internal sealed record ChainRun(VolatilityChain Chain, Vec Trace, Vec Sums, int Capped)
{
    public static Codec<ChainRun> Codec { get; } =
        new(
            (to, run) => to.Put(VolatilityChain.Codec, run.Chain).Put(run.Trace).Put(run.Sums).Put(run.Capped),
            from => new(from.Take(VolatilityChain.Codec), from.Vector(), from.Vector(), from.Count())
        );

    public ReturnMoments Moments => ReturnMoments.Unpack(Sums / Trace.Count, Chain.State.Noise.Count);

    public static ChainRun At(VolatilityChain chain) => new(chain, [], [], 0);

    public ChainRun FollowedBy(ChainRun later) =>
        Trace.Count == 0
            ? later
            : new(later.Chain, [.. Trace, .. later.Trace], Sums + later.Sums, Capped + later.Capped);
}

/// <summary>All chains after the same number of kept sweeps, with the moments of their pooled draws.</summary>
internal sealed record Ensemble(ImmutableArray<ChainRun> Runs, ReturnMoments Moments)
{
    public int Sweeps => Runs[0].Trace.Count;

    public static Ensemble At(IEnumerable<VolatilityChain> chains) => new([.. chains.Select(ChainRun.At)], new([], []));

    public Ensemble FollowedBy(IEnumerable<ChainRun> later, Func<ReturnMoments, ReturnMoments> fromForecast)
    {
        ImmutableArray<ChainRun> runs = [.. Runs.Zip(later, (run, next) => run.FollowedBy(next))];
        var sums = runs.Select(run => run.Sums).Aggregate((a, b) => a + b);
        return new(
            runs,
            fromForecast(
                ReturnMoments.Unpack(sums / runs.Sum(run => (double)run.Trace.Count), runs[0].Chain.State.Noise.Count)
            )
        );
    }
}

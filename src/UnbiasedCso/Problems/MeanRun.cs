using LanguageExt;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>The quantities at a state, and the name of each.</summary>
internal sealed record Quantities<TX>(Func<TX, Vec> At, Func<int, string> Name);

/// <summary>
/// Draws replicates of some quantities and of their squares. A typical value is subtracted first, to avoid
/// cancellation. Two extra entries at the end flag a divergence and a late meeting.
/// </summary>
internal sealed class MeanRun<TX>
{
    // Single draws are kept for the tail test and for quantiles, within a bound on the memory that they take.
    private const int MostDraws = 16_384;
    private const int MostNumbers = 4_000_000;
    private const int DrawsOfOneChain = 40;

    // The variance of a square involves fourth powers, which can overflow or underflow. A quantity whose binary
    // exponent is beyond this is therefore rescaled.
    private const int LargestExponent = 100;

    private static readonly Codec<Fin<Kept>> Wire = new Codec<Kept>(
        (to, kept) => to.Put(kept.Estimate.Value).Put(kept.Estimate.Cost).Put(Codec.Vector.Many(), [.. kept.Draws]),
        from => new(new(from.Vector(), (long)from.Number()), from.Take(Codec.Vector.Many()))
    ).OrFailure();

    private readonly InnerLaw<TX> law;
    private readonly Quantities<TX> quantities;
    private readonly ILevelScheme scheme;
    private readonly TimedSample sample;
    private readonly Rng rng;
    private readonly Vec origin;
    private readonly Vec units;
    private readonly int stride;

    /// <param name="law">The law.</param>
    /// <param name="quantities">The quantities at a state.</param>
    /// <param name="scheme">The scheme that makes a replicate. A mean is linear, so only level 0 is needed.</param>
    /// <param name="sample">Runs the replicates.</param>
    /// <param name="rng">The generator that all streams are split from.</param>
    public MeanRun(InnerLaw<TX> law, Quantities<TX> quantities, ILevelScheme scheme, TimedSample sample, Rng rng)
    {
        (this.law, this.quantities, this.scheme, this.sample, this.rng) = (law, quantities, scheme, sample, rng);
        origin = quantities.At(law.Start.Run(rng)).Map(value => double.IsFinite(value) ? value : 0);
        units = origin.Map(value => value == 0 || Math.Abs(Math.ILogB(value)) < LargestExponent ? 1 : Math.Abs(value));
        Failures.Require(origin.Count > 0, "Name at least one quantity.");
        var states = scheme switch
        {
            CoupledScheme coupled => coupled.Plan.Length - coupled.Plan.BurnIn + 1,
            SingleChainScheme single => (single.Base + 1) / 2,
            _ => 1,
        };
        stride = Math.Max(1, states / DrawsOfOneChain);
        KeptReplicates = 1 + Math.Min(MostDraws, MostNumbers / origin.Count) / Math.Max(1, states / stride);
    }

    /// <summary>Whether the law's leapfrog step was shortened to be rid of divergences.</summary>
    public bool HasShortenedStep { get; init; }

    /// <summary>A replicate that costs more than this had a pair that met far later than the pilot's did.</summary>
    public long MostUsualCost { get; init; } = long.MaxValue;

    /// <summary>The number of replicates whose single draws are kept.</summary>
    public int KeptReplicates { get; }

    private int BatchSize => scheme is CoupledScheme ? law.PairsInJob : 1;

    /// <summary>This many replicates, or fewer if the time limit passes first.</summary>
    public MeanSample Draw(long count, int stream, string phase = "replicates")
    {
        var keep = (int)Math.Min(count, KeptReplicates);
        var first = sample
            .Each(Keeping(), keep, Wire, rng.Split(stream), new(phase, 0, count))
            .AllOrFirstFailure()
            .OrThrow();
        var all = new Replicates(
            Moments.Of(first.Select(kept => kept.Estimate.Value)),
            first.Sum(kept => kept.Estimate.Cost)
        );
        if (first.Length == keep && count > keep)
            all = sample.Extend(all, Plain(), count, rng.Split(stream).Split(-1), phase);
        return new(all, [.. first.SelectMany(kept => kept.Draws)]);
    }

    /// <summary>A sample with more replicates, up to a count in all.</summary>
    public MeanSample Extend(MeanSample drawn, long count, int stream) =>
        count <= drawn.Count ? drawn
        : drawn.Count < KeptReplicates ? drawn.And(Draw(count - drawn.Count, stream))
        : drawn with { Replicates = sample.Extend(drawn.Replicates, Plain(), count, rng.Split(stream), "replicates") };

    public Expectation Summary(MeanSample drawn)
    {
        var (all, count) = (drawn.Replicates, origin.Count);
        var (mean, errors) = (all.Moments.Mean, all.Moments.StandardError);
        Vec InUnits(Func<int, double> entry) => Vec.Tabulate(count, i => units[i] * entry(i));
        return new(
            origin + InUnits(i => mean[i]),
            InUnits(i => errors[i]),
            InUnits(i => Math.Sqrt(Math.Max(0, mean[count + i] - mean[i] * mean[i]))),
            all.Moments.Count,
            all.Cost
        )
        {
            Verdict = RunVerdict
                .Of(Divergences.Reasons(mean[^2], "the", HasShortenedStep))
                .And(LateMeetings.Reasons(mean[^1])),
        };
    }

    private Batch<Fin<Kept>> Keeping() => new(BatchSize, streams =>
        {
            List<Vec>[] draws = [.. streams.Select(_ => new List<Vec>())];
            Target<TX> KeepingIn(List<Vec> kept)
            {
                var seen = 0;
                return TargetOf(found =>
                {
                    if (seen++ % stride == 0)
                        kept.Add(found);
                });
            }

            var estimates = Estimates([.. draws.Select(KeepingIn).Zip(streams)]);
            return [.. estimates.Select((estimate, i) => estimate.Map(value => new Kept(value, draws[i])))];
        });

    private Batch<Fin<Estimate>> Plain()
    {
        var target = TargetOf(null);
        return new(BatchSize, streams => [.. Estimates([.. streams.Select(stream => (target, stream))])]);
    }

    private IEnumerable<Fin<Estimate>> Estimates((Target<TX> Target, Rng Rng)[] runs)
    {
        DensityScope.ForgetDivergences();
        var estimates = scheme is CoupledScheme coupled
            ? coupled.Pairs(runs)
            : runs.Select(run => new Linear(scheme).Estimate(run.Target).Run(run.Rng));
        return estimates.Select(estimate =>
            estimate.Map(found => found with { Value = [.. found.Value.Span, found.Cost > MostUsualCost ? 1 : 0] })
        );
    }

    private Target<TX> TargetOf(Action<Vec>? keep)
    {
        Failure? Write(TX state, Span<double> value)
        {
            value[^1] = DensityScope.TakeDivergence(state) ? 1 : 0;
            var found = quantities.At(state);
            if (found.Count != origin.Count)
                return Failure.Invalid(
                    Invariant($"There must always be {origin.Count} quantities, not {found.Count}.")
                );
            for (var i = 0; i < found.Count; i++)
            {
                value[i] = (found[i] - origin[i]) / units[i];
                value[found.Count + i] = value[i] * value[i];
                if (!double.IsFinite(value[found.Count + i]))
                    return Failure.Invalid(
                        Invariant($"The quantities must be {origin.Count} finite numbers, with finite squares, ")
                            + Invariant($"but {quantities.Name(i)} is {found[i]} at one draw.")
                    );
            }
            keep?.Invoke(found);
            return null;
        }

        return new(law, 2 * origin.Count + 1, Write, mean => mean) { IsLinear = true };
    }

    private sealed record Kept(Estimate Estimate, IReadOnlyList<Vec> Draws);
}

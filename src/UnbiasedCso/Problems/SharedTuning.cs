using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>
/// The tuning of every density that a law uses in one run, however their kernels are composed. A density that first
/// appears later, such as the one for another Z, reuses the pilot of a density with the same code.
/// </summary>
internal sealed class SharedTuning
{
    private const int Stream = 5;

    // A mixture of kernels may choose its density only now and then.
    private const int DiscoverySteps = 64;

    private readonly IReadOnlyList<DensityPilot> pilots;
    private readonly DensityScope scope;

    private SharedTuning(IReadOnlyList<DensityPilot> pilots)
    {
        this.pilots = pilots;
        scope = new(LawOf);
    }

    /// <summary>What the pilots found.</summary>
    public RunVerdict Verdict => pilots.Aggregate(new RunVerdict(), (all, pilot) => all.With(pilot.Tuned.Verdict));

    /// <summary>About how many gradients one step of the law takes. It is 0 if the law uses no density.</summary>
    public double GradientsPerStep => pilots.Sum(pilot => pilot.Tuned.GradientsPerStep);

    /// <summary>Whether a step was shortened to be rid of divergences.</summary>
    public bool HasShortenedStep => pilots.Any(pilot => pilot.Tuned.HasShortenedStep);

    public static SharedTuning From<TX>(InnerLaw<TX> law, RunOptions run, Deadline? deadline = null) =>
        new([
            .. DensitiesOf(law, run)
                .Select(
                    (each, i) =>
                        new DensityPilot(
                            each.Density,
                            each.Density.Tune(run.Rng.Split(Stream).Split(i), run, deadline),
                            each.Lasts
                        )
                ),
        ]);

    /// <summary>The same with shorter leapfrog steps, or null if none can be shortened.</summary>
    public SharedTuning? WithHalfStep()
    {
        TunedDensity?[] halved = [.. pilots.Select(pilot => pilot.Tuned.WithHalfStep())];
        return halved.All(tuned => tuned is null)
            ? null
            : new([.. pilots.Select((pilot, i) => pilot with { Tuned = halved[i] ?? pilot.Tuned })]);
    }

    public InnerLaw<TX> Apply<TX>(InnerLaw<TX> law) => pilots.Count == 0 ? law : scope.Around(law);

    /// <summary>
    /// Applies the tuning for a run of many pairs, with cancellation. If the law is a single density's, with no kernel
    /// wrapped around it, several pairs can run at once in SIMD lanes.
    /// </summary>
    public InnerLaw<TX> ForPairs<TX>(InnerLaw<TX> law, CancellationToken token)
    {
        void AfterStep(Vec state)
        {
            token.ThrowIfCancellationRequested();
            DensityScope.Notice(state);
        }

        var lanes = pilots is [var only] && law.Equals(only.Density.Law) ? only.Tuned.Lanes : null;
        return Apply(law).Cancellable(token) with
        {
            Lanes = lanes is null ? null : lanes with { AfterStep = AfterStep } as PairLanes<TX>,
        };
    }

    /// <summary>
    /// For each mode of a density that has several, its weight and some states of the law that lie in it.
    /// </summary>
    public IEnumerable<(double Weight, IEnumerable<TX> States)> Modes<TX>(InnerLaw<TX> law, Rng rng) =>
        from pilot in pilots
        where pilot.Tuned.Modes.Count() > 1
        from mode in pilot.Tuned.Modes
        let inMode = new InnerLaw<Vec>(mode.Draw) { Kernel = Kernel.From<Vec>(_ => mode.Draw) }
        let held = new DensityScope(density => density == pilot.Density ? inMode : LawOf(density)).Around(law)
        select (
            mode.Weight,
            held.Kernel!.Chain(held.Start.Run(rng), rng.Split(0)).Take(DiscoverySteps).Select(step => step.State)
        );

    public T Within<T>(Func<T> work) => scope.Within(work);

    /// <summary>
    /// Discovers the densities that a kernel uses, by taking steps in which each density is only recorded and leaves
    /// its state unchanged. A density that is reused between steps gets a pilot. Of those that a Gibbs step creates
    /// afresh, only the last of each kind does.
    /// </summary>
    private static IEnumerable<(PendingDensity Density, bool Lasts)> DensitiesOf<TX>(InnerLaw<TX> law, RunOptions run)
    {
        if (law is not { Exact: null, Kernel: { } kernel })
            return [];
        var uses = new List<PendingDensity>();
        InnerLaw<Vec> Standing(PendingDensity density)
        {
            uses.Add(density);
            return new(Rand.Return(density.Start)) { Kernel = Kernel.Identity<Vec>() };
        }

        // Each step has a scope of its own, so that a density is listed once for each step that uses it.
        var (state, rng) = new DensityScope(Standing).Within(() => law.Start(run.Rng.Split(Stream)));
        for (var step = 0; step < DiscoverySteps; step++)
        {
            run.Cancellation.ThrowIfCancellationRequested();
            ((state, _, _), rng) = new DensityScope(Standing).Within(() => kernel(state, rng));
        }
        var lasting = uses.CountBy(density => density)
            .Where(count => count.Value > 1)
            .Select(count => count.Key)
            .ToArray();
        var fresh = uses.GroupBy(Kind).Where(kind => !kind.Any(lasting.Contains)).Select(kind => kind.Last());
        return [.. lasting.Select(density => (density, true)), .. fresh.Select(density => (density, false))];
    }

    private static (System.Reflection.MethodInfo Code, int Dimension) Kind(PendingDensity density) =>
        (density.LogDensity.Method, density.Start.Count);

    private InnerLaw<Vec>? LawOf(PendingDensity density)
    {
        var like = pilots
            .Where(pilot => pilot.Tuned.Dimension == density.Start.Count)
            .OrderBy(pilot => (pilot.Density != density, pilots.Count > 1 && Kind(pilot.Density) != Kind(density)))
            .FirstOrDefault();
        if (like is null || like.Density == density)
            return like?.Tuned.Law;

        // Each density has captured its own Z, and so needs its own recording. One Gibbs step would not repay that.
        return like is { Lasts: true, Tuned.IsReplayed: true }
            ? like.Tuned.LawFor(RecordedFunction.Of(density.LogDensity, like.Tuned.UsualPoint), default, density.Start)
            : like.Tuned.LawFor(density.LogDensity, density.Start);
    }

    /// <summary>A density's pilot, and whether that density lasts from step to step.</summary>
    private sealed record DensityPilot(PendingDensity Density, TunedDensity Tuned, bool Lasts);
}

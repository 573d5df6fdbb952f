using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>
/// A density whose pilot runs when its law is first used. Making one costs nothing, so that a solver can take the
/// density for each Z and give them all one pilot's tuning.
/// </summary>
internal sealed class PendingDensity
{
    private readonly Lazy<TunedDensity> own;

    public PendingDensity(Func<RealVec, Real> logDensity, Vec start)
    {
        LogDensity = logDensity;
        Start = start;
        own = new(() => Tune(Rng.FromSeed(0).Split(-1)));
    }

    public Func<RealVec, Real> LogDensity { get; }

    public Vec Start { get; }

    public InnerLaw<Vec> Law => new(DrawStart) { Kernel = Move, Coupled = MoveBoth };

    public IEnumerable<string> Warnings => own.Value.Warnings;

    /// <summary>The density behind a law, unless the caller has since replaced a part of that law.</summary>
    public static PendingDensity? Behind<TX>(InnerLaw<TX> law) =>
        law.Kernel?.Target is PendingDensity pending && law.Equals(pending.Law) ? pending : null;

    public TunedDensity Tune(Rng rng) => TunedDensity.Tune(LogDensity, Start).Run(rng).OrThrow();

    private (Vec, Rng) DrawStart(Rng rng) => own.Value.Law.Start(rng);

    private (Step<Vec>, Rng) Move(Vec x, Rng rng) => own.Value.Law.Kernel!(x, rng);

    private (Pair<Vec>, Rng) MoveBoth(Vec x, Vec y, Rng rng) => own.Value.Law.Coupled!(x, y, rng);
}

/// <summary>One pilot's tuning, for every law of a run that comes from <see cref="Sampler.Density"/>.</summary>
internal sealed class SharedTuning
{
    private const int Stream = 5;

    private readonly PendingDensity? tunedOn;
    private readonly TunedDensity? tuned;

    private SharedTuning(PendingDensity? density, IEnumerable<string> ownWarnings, RunOptions run)
    {
        tunedOn = density;
        tuned = density?.Tune(run.Rng.Split(Stream));
        Warnings = [.. tuned?.Warnings ?? ownWarnings];
    }

    public IReadOnlyList<string> Warnings { get; }

    public static SharedTuning From<TX>(InnerLaw<TX> law, RunOptions run) =>
        new(PendingDensity.Behind(law), WarningsOf(law), run);

    /// <summary>The warnings of a law's own pilot, if it has one.</summary>
    public static IEnumerable<string> WarningsOf<TX>(InnerLaw<TX> law)
    {
        foreach (var warning in (law.Kernel?.Target as PendingDensity)?.Warnings ?? [])
            yield return warning;
    }

    public InnerLaw<TX> Apply<TX>(InnerLaw<TX> law)
    {
        if (PendingDensity.Behind(law) is not { } density || density.Start.Count != tuned?.Dimension)
            return law;
        var shared = density == tunedOn ? tuned.Law : tuned.LawFor(density.LogDensity, density.Start);
        return shared as InnerLaw<TX> ?? law;
    }
}

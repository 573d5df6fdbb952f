using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>
/// A density whose Hamiltonian sampler has not been tuned yet. It is cheap to create, so a solver can make one for each
/// Z. When its law is used, it takes its tuning from the run in progress. Outside any run it runs its own pilot.
/// </summary>
internal sealed class PendingDensity(Func<RealVec, Real> logDensity, Vec start, IReadOnlyList<string> names)
{
    private readonly Lock gate = new();
    private TunedDensity? own;
    private volatile Resolved? resolved;

    public Func<RealVec, Real> LogDensity => logDensity;

    public Vec Start => start;

    public InnerLaw<Vec> Law =>
        new(rng => Tuned.Start(rng))
        {
            Kernel = Move,
            Coupled = MoveBoth,
            UnnormalisedLogDensity = ValueAt,
        };

    private InnerLaw<Vec> Tuned
    {
        get
        {
            var scope = DensityScope.Current;
            if (resolved is { } known && known.Scope == scope)
                return known.Law;
            var law = scope?.LawOf(this) ?? OwnLaw();
            resolved = new(scope, law);
            return law;
        }
    }

    public TunedDensity Tune(Rng rng, RunOptions run, Deadline? deadline = null)
    {
        run.Observer("tuning", 0, 1);
        var options = new PilotOptions
        {
            Names = names,
            MustStop = deadline is null ? null : deadline.HasPassed,
            BeforeGradient = run.Cancellation.CanBeCanceled ? run.Cancellation.ThrowIfCancellationRequested : null,
            Replay = run.Replay,
        };
        return TunedDensity.Tune(logDensity, start, options).Run(rng).OrThrow();
    }

    /// <summary>
    /// The law for use outside a run. It is never replayed, since the variables that the density captured may change at
    /// any time.
    /// </summary>
    private InnerLaw<Vec> OwnLaw()
    {
        lock (gate)
            return (own ??= Tune(Rng.FromSeed(0).Split(-1), new() { Replay = false })).Law;
    }

    private double ValueAt(Vec x) => logDensity(x).Value;

    private (Step<Vec>, Rng) Move(Vec x, Rng rng)
    {
        var (step, next) = Tuned.Kernel!(x, rng);
        DensityScope.Notice(step.State);
        return (step, next);
    }

    private (Pair<Vec>, Rng) MoveBoth(Vec x, Vec y, Rng rng)
    {
        var (pair, next) = Tuned.Coupled!(x, y, rng);
        DensityScope.Notice(pair.First);
        return (pair, next);
    }

    private sealed record Resolved(DensityScope? Scope, InnerLaw<Vec> Law);
}

using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The output of a particle filter.</summary>
/// <param name="LogLikelihood">The log of an unbiased estimate of the likelihood.</param>
/// <param name="Path">One path, by backward sampling.</param>
public sealed record Filtered<TState>(double LogLikelihood, ImmutableArray<TState> Path);

/// <summary>
/// Particle methods for a model and a series. A chain's state is a path, or the failure that ended the chain.
/// </summary>
/// <param name="Model">The model.</param>
/// <param name="Observations">The series, with NaN where a value is missing.</param>
/// <param name="Particles">The number of particles, including the reference path.</param>
public sealed record Smoother<TState>(StateSpaceModel<TState> Model, Vec Observations, int Particles = 10)
{
    private const long MostParticleSteps = 200_000_000;

    /// <summary>The bootstrap particle filter.</summary>
    public Rand<Fin<Filtered<TState>>> Filter => FilterBy(new BootstrapLaws<TState>(Model, Observations));

    /// <summary>
    /// Whether sweeps use proposals that condition on the current and later observations. That is possible only for the
    /// paper's model with Gaussian noise. The paper's own sweeps do not use them.
    /// </summary>
    public bool LooksAhead { get; init; } = true;

    /// <summary>
    /// The smoothing law, reached by conditional SMC with backward sampling from a particle filter's path.
    /// </summary>
    public InnerLaw<Fin<ImmutableArray<TState>>> Law => LawBy(Laws);

    private InnerLaw<Fin<ImmutableArray<TState>>> LawBy(IParticleLaws<TState> laws) =>
        new(FilterBy(laws).Select(result => result.Map(filtered => filtered.Path)))
        {
            Kernel = Kernel.Using<Fin<ImmutableArray<TState>>>(
                (state, random) => state.TryGet(out var path, out _) ? Sweep(laws, path, random) : state
            ),
            Coupled = (first, second, rng) =>
                Rand.Using(random =>
                    (from x in first from y in second from pair in SweepBoth(laws, x, y, random) select pair).Match(
                        pair => new Pair<Fin<ImmutableArray<TState>>>(pair.First, pair.Second, pair.Met),
                        error => new(error, error, true)
                    )
                )(rng),
        };

    /// <summary>The score of the log likelihood: the smoothing mean of the complete-data score.</summary>
    public Target<Fin<ImmutableArray<TState>>> Score =>
        new(Law, Model.ParameterCount, AddScore, mean => mean) { IsLinear = true };

    internal StopSignal Stop { get; init; } = StopSignal.None;

    private IParticleLaws<TState> Laws =>
        LooksAhead
        && Model is NoisyAutoregression { Noise.DegreesOfFreedom: null } known
        && new LookAheadLaws(known.Parameters, Observations) is IParticleLaws<TState> ahead
            ? ahead
            : new BootstrapLaws<TState>(Model, Observations);

    internal Fin<ImmutableArray<TState>> Sweep(ImmutableArray<TState> reference, RandomSource random) =>
        Sweep(Laws, reference, random);

    private Fin<ImmutableArray<TState>> Sweep(
        IParticleLaws<TState> laws,
        ImmutableArray<TState> reference,
        RandomSource random
    )
    {
        using var system = Open(laws, reference);
        return system.Filter(random) ?? system.DrawPath(random);
    }

    private Fin<Pair<ImmutableArray<TState>>> SweepBoth(
        IParticleLaws<TState> laws,
        ImmutableArray<TState> x,
        ImmutableArray<TState> y,
        RandomSource random
    )
    {
        using var first = Open(laws, x);
        using var second = Open(laws, y);
        return CoupledSweep.Run(first, second, Observations.Count, random);
    }

    private Rand<Fin<Filtered<TState>>> FilterBy(IParticleLaws<TState> laws) =>
        Rand.Return(Validate())
            .Then(_ =>
                Rand.Using(random =>
                {
                    using var system = Open(laws, []);
                    var logLikelihood = 0.0;
                    return system.Filter(random, weights => logLikelihood += weights.LogTotal - Math.Log(Particles))
                        ?? system.DrawPath(random).Map(path => new Filtered<TState>(logLikelihood, path));
                })
            );

    private Failure? AddScore(Fin<ImmutableArray<TState>> state, Span<double> score)
    {
        if (!state.TryGet(out var path, out var error))
            return Failure.Of(error);
        for (var time = 0; time < path.Length; time++)
        {
            if (time == 0)
                Model.AddInitialScore(path[0], score);
            else
                Model.AddTransitionScore(path[time - 1], path[time], score);
            if (!double.IsNaN(Observations[time]))
                Model.AddObservationScore(path[time], Observations[time], score);
        }
        return null;
    }

    private Fin<Unit> Validate() =>
        from _ in Series.Validate(Observations)
        from __ in Particles >= 2 && (long)Particles * Observations.Count <= MostParticleSteps
            ? Fin<Unit>.Succ(default)
            : Failure.Invalid(
                Invariant($"At least 2 particles are needed, and at most {MostParticleSteps} over all times, ")
                    + Invariant($"not {Particles} at each of {Observations.Count}.")
            )
        from ___ in Model is NoisyAutoregression known ? known.Validate() : Unit.Default
        select Unit.Default;

    private ParticleSystem<TState> Open(IParticleLaws<TState> laws, ImmutableArray<TState> reference) =>
        new(laws, Observations.Count, Particles, reference, Stop);
}

internal static class Series
{
    public static Fin<Unit> Validate(Vec observations) =>
        Failure.Require(
            (observations.Any(y => !double.IsNaN(y)), "The series has no values."),
            (!observations.Any(double.IsInfinity), "The series has an infinite value.")
        );
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>Options for the pilot run that tunes a <see cref="TunedDensity"/>.</summary>
public sealed record PilotOptions
{
    /// <summary>A name for each coordinate, for messages. By default they are x[0], x[1] and so on.</summary>
    public IReadOnlyList<string> Names { get; init; } = [];

    /// <summary>
    /// A callback that is polled between Hamiltonian trajectories. Once it returns true, the pilot ends with the tuning
    /// that it has so far.
    /// </summary>
    public Func<bool>? MustStop { get; init; }

    /// <summary>
    /// A callback that runs before each of the pilot's gradients. It may throw to end the pilot at once.
    /// </summary>
    public Action? BeforeGradient { get; init; }

    /// <summary>Whether the density is recorded once and replayed. If not, each gradient calls it.</summary>
    public bool Replay { get; init; } = true;
}

/// <summary>
/// A coupled sampler for a log density, tuned by a pilot run and then frozen. Each step is a Langevin move, which lets
/// two chains meet, and a Hamiltonian move, which brings them closer. If there are several modes, tempered transitions
/// move between them. Chains start at draws of the pilot.
/// </summary>
public sealed class TunedDensity
{
    private const int DrawsToJudgeRecording = 16;

    private readonly RecordedFunction density;
    private readonly Pilot pilot;

    private TunedDensity(RecordedFunction density, Pilot pilot)
    {
        this.density = density;
        this.pilot = pilot;
        Law = pilot.Warp.Of(pilot.Modes.Law(pilot.Warp.Of(Forces.Of(density))));
    }

    /// <summary>The start, kernel and coupling of the chains for the density that was tuned.</summary>
    public InnerLaw<Vec> Law { get; }

    /// <summary>
    /// Runs several pairs of those chains at once, in SIMD lanes. It is null unless the density is replayed, has one
    /// mode and no heavy tails, and is small enough for eight evaluations to stay in the cache.
    /// </summary>
    public PairLanes<Vec>? Lanes =>
        pilot is { Warp.IsNone: true, Modes.All: [var only] } && density.InLanes is { } function
            ? only.InLanes(Forces.Of(density), function)
            : null;

    /// <summary>
    /// Whether the pilot found a reason why the chains may miss part of the law, and how the density is evaluated.
    /// </summary>
    public RunVerdict Verdict =>
        pilot.Verdict.And(density.HasChanged ? [Recording.Changed] : []) with
        {
            Paths = [density.Path with { Function = "the log density" }],
        };

    /// <summary>The messages of the verdict's reasons.</summary>
    public ImmutableArray<string> Warnings => [.. Verdict.Warnings];

    /// <summary>
    /// Whether the density is replayed from a recording. If so, a similar density is worth recording too.
    /// </summary>
    public bool IsReplayed => density.Path.Kind != PathKind.Tape;

    /// <summary>A typical point of the density, at which a similar density can be recorded.</summary>
    public Vec UsualPoint => pilot.Warp.Outward(pilot.Modes.All[0].Start.Run(default));

    /// <summary>The number of unknowns.</summary>
    public int Dimension => pilot.Modes.All[0].Whitening.Scales.Count;

    /// <summary>About how many gradients one step of the chain takes.</summary>
    public double GradientsPerStep => pilot.Modes.GradientsPerStep;

    /// <summary>
    /// For each mode, the pilot's estimate of its share of the mass, and a random pick from the pilot's draws in it.
    /// </summary>
    public IEnumerable<(double Weight, Rand<Vec> Draw)> Modes =>
        pilot.Modes.All.Select(mode => (mode.Weight, mode.Start.Select(pilot.Warp.Outward)));

    /// <summary>
    /// Whether the leapfrog step is shorter than the pilot first chose, because trajectories diverged.
    /// </summary>
    public bool HasShortenedStep => pilot.Halvings > 0;

    /// <summary>Whether the move that led to a chain's state was rejected because its trajectory diverged.</summary>
    public static bool HasDiverged(Vec state) => state.Memo is Phase { HasDiverged: true };

    /// <summary>
    /// Runs the pilot and returns the tuned sampler. The log density may omit a constant. Run this on a random stream
    /// that no estimate uses, so that the tuning causes no bias.
    /// </summary>
    public static Rand<Fin<TunedDensity>> Tune(Func<RealVec, Real> logDensity, Vec start) =>
        Tune(logDensity, start, new());

    /// <summary>
    /// Runs the pilot with options, such as names for the coordinates or a way to end early. Run this on a random
    /// stream that no estimate uses.
    /// </summary>
    public static Rand<Fin<TunedDensity>> Tune(Func<RealVec, Real> logDensity, Vec start, PilotOptions options)
    {
        if (start.Count == 0 || !start.IsFinite)
            return Rand.Fail<TunedDensity>(
                Failure.Invalid("The start must have at least one entry, and all entries must be finite.")
            );
        if (new Dynamics(Forces.Of(logDensity)).At(start) is { IsValid: false } first)
        {
            var refusal = double.IsFinite(first.Log)
                ? Invariant($"The log density is {first.Log:G3} at the start, and its gradient overflows there. ")
                    + "Start nearer to the mode, or rescale the unknowns."
                : Invariant(
                    $"The log density must be finite at the start, where it is {first.Log}. {first.Incident?.Message}"
                );
            return Rand.Fail<TunedDensity>(Failure.Invalid(refusal.TrimEnd()));
        }
        string Name(int i) => i < options.Names.Count ? options.Names[i] : Invariant($"x[{i}]");
        return rng =>
        {
            var density = options.Replay
                ? DensityRecordings.Near(logDensity, start)
                : RecordedFunction.OnTape(logDensity);
            RecordedFunction Near(Vec x) => x == start ? density : DensityRecordings.Again(density, logDensity, [x]);
            return Pilot
                .Run(Near, start, Name, new(options.MustStop, options.BeforeGradient))
                .Select(found =>
                    found.Map(pilot => new TunedDensity(
                        DensityRecordings.Again(density, logDensity, SomeDraws(pilot)),
                        pilot
                    ))
                )(rng);
        };
    }

    /// <summary>
    /// Returns this sampler with half the leapfrog step, for use when trajectories diverge. The result is null if the
    /// step is already a sixteenth of what the pilot first chose.
    /// </summary>
    public TunedDensity? WithHalfStep() => pilot.CanHalve ? new(density, pilot.Halved()) : null;

    /// <summary>
    /// Reuses this tuning for a similar density, such as the posterior for other data, without a new pilot. A few
    /// gradients shift the starting points to its bulk, and fit the step to its curvature. This adjustment is
    /// deterministic, so estimates stay unbiased.
    /// </summary>
    public InnerLaw<Vec> LawFor(Func<RealVec, Real> logDensity, Vec start) =>
        LawFor(RecordedFunction.OnTape(logDensity), default, start);

    /// <summary>
    /// Reuses this tuning for a similar density that has been recorded, without a new pilot. <paramref name="given"/>
    /// is the second argument of the recorded function.
    /// </summary>
    public InnerLaw<Vec> LawFor(RecordedFunction logDensity, Vec given, Vec start)
    {
        var plain = Forces.Of(logDensity, given);
        var warp = pilot.Warp.Following(Forces.Of(density), plain, pilot.Modes.All[0].Whitening);
        var other = warp.Of(plain);
        return warp.Of(pilot.Modes.Select(mode => mode.For(other, warp.Inward(start))).Law(other));
    }

    private static ImmutableArray<Vec> SomeDraws(Pilot pilot) =>
        pilot
            .Modes.All.MaxBy(mode => mode.Weight)!
            .Start.Select(pilot.Warp.Outward)
            .Repeat(DrawsToJudgeRecording)
            .Run(default);
}

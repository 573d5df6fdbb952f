using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>What a density's pilot needs to know beside the density.</summary>
public sealed record PilotOptions
{
    /// <summary>A name for each coordinate, for messages. By default they are x[0], x[1] and so on.</summary>
    public IReadOnlyList<string> Names { get; init; } = [];

    /// <summary>Is asked between paths. Once it says yes, the pilot ends with the tuning that it has.</summary>
    public Func<bool>? MustStop { get; init; }

    /// <summary>Is called before each of the pilot's gradients, and may throw to end it at once.</summary>
    public Action? BeforeGradient { get; init; }

    /// <summary>Whether the density is recorded once and replayed. If not, each gradient calls it.</summary>
    public bool Replay { get; init; } = true;
}

/// <summary>
/// A coupled sampler for a log density, tuned by a pilot and then frozen. Each step is a Langevin move, which lets
/// two chains meet, and a Hamiltonian move, which draws them together. Tempered transitions join the modes, if there
/// are several. Chains start at draws of the pilot.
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

    /// <summary>The law of the density that was tuned on.</summary>
    public InnerLaw<Vec> Law { get; }

    /// <summary>
    /// A way to run many pairs of that law's chains at once. It is null unless the density is replayed, has one mode
    /// and no heavy tails, and is small enough for eight points to stay in the cache.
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

    /// <summary>Whether the density is replayed, so that a like one is worth recording too.</summary>
    public bool IsReplayed => density.Path.Kind != PathKind.Tape;

    /// <summary>A point in the mass, at which a like density can be recorded.</summary>
    public Vec UsualPoint => pilot.Warp.Outward(pilot.Modes.All[0].Start.Run(default));

    /// <summary>The number of unknowns.</summary>
    public int Dimension => pilot.Modes.All[0].Whitening.Scales.Count;

    /// <summary>About how many gradients one step of the chain takes.</summary>
    public double GradientsPerStep => pilot.Modes.GradientsPerStep;

    /// <summary>Each mode's share of the mass, as far as the pilot could tell, and the pilot's draws in it.</summary>
    public IEnumerable<(double Weight, Rand<Vec> Draw)> Modes =>
        pilot.Modes.All.Select(mode => (mode.Weight, mode.Start.Select(pilot.Warp.Outward)));

    /// <summary>Whether paths diverged at the step that the pilot first chose, so that it was shortened.</summary>
    public bool HasShortenedStep => pilot.Halvings > 0;

    /// <summary>Whether the step that led to a chain's state was rejected because its path diverged.</summary>
    public static bool HasDiverged(Vec state) => state.Memo is Phase { HasDiverged: true };

    /// <summary>
    /// Runs the pilot, on a stream that no estimate should use. The density is known up to a constant.
    /// </summary>
    public static Rand<Fin<TunedDensity>> Tune(Func<RealVec, Real> logDensity, Vec start) =>
        Tune(logDensity, start, new());

    /// <summary>The same, with names for the coordinates or a way to end early.</summary>
    public static Rand<Fin<TunedDensity>> Tune(Func<RealVec, Real> logDensity, Vec start, PilotOptions options)
    {
        if (start.Count == 0 || !start.IsFinite)
            return Rand.Fail<TunedDensity>(Failure.Invalid("The start must have an entry, and be finite."));
        if (new Dynamics(Forces.Of(logDensity)).At(start) is { IsValid: false } first)
        {
            var refusal = double.IsFinite(first.Log)
                ? Invariant($"The log density is {first.Log:G3} at the start, and its gradient overflows there.")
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
    /// The same sampler with half the leapfrog step, for when paths diverge. It is null once the step is a sixteenth of
    /// what the pilot first chose.
    /// </summary>
    public TunedDensity? WithHalfStep() => pilot.CanHalve ? new(density, pilot.Halved()) : null;

    /// <summary>
    /// The law of a like density, such as the posterior for other data, with no new pilot. A few gradients move the
    /// starts to its mass and fit the step to its curvature. They draw nothing, so estimates stay unbiased.
    /// </summary>
    public InnerLaw<Vec> LawFor(Func<RealVec, Real> logDensity, Vec start) =>
        LawFor(RecordedFunction.OnTape(logDensity), default, start);

    /// <summary>The same for a density that has been recorded, with the second argument that it is given.</summary>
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

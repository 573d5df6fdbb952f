using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>An objective's recording for one run, or else why it has none.</summary>
internal sealed record Replays(RecordedProblem? Recorded, string Obstacle = "")
{
    private const int Stream = 6;
    private const int DrawsForEachZ = 8;

    private bool AreUsed => Recorded is { IsReplayed: true };

    public RunVerdict Verdict => Recorded?.Verdict ?? new() { Paths = [new("g", PathKind.Tape, Obstacle)] };

    /// <param name="functions">The objective's functions, if they take z and x as Reals.</param>
    /// <param name="inner">The inner law, whose pilots have run.</param>
    /// <param name="outer">Some usual values of Z. The last is the furthest from the start of its chain.</param>
    /// <param name="xi">The start.</param>
    /// <param name="run">The seed, and whether to replay.</param>
    public static Replays Of<TZ, TX>(
        VectorFunctions? functions,
        Func<TZ, Vec, InnerLaw<TX>> inner,
        TZ[] outer,
        Vec xi,
        RunOptions run
    )
    {
        if (functions is null)
            return new(null, "takes z and x as plain values. The Objective without type arguments can be recorded");
        if (!run.Replay)
            return new(null, "was not recorded, as the options ask");
        if (inner is not Func<Vec, Vec, InnerLaw<Vec>> vectors || outer is not Vec[] values)
            return new(null, "is weighted by a proposal");
        IEnumerable<(Vec, Vec)> Draws(Vec z, int index)
        {
            var (law, rng) = (vectors(z, xi), run.Rng.Split(Stream).Split(index));
            var kernel = law.Kernel ?? Kernel.From<Vec>(_ => law.Exact ?? law.Start);
            return kernel.Chain(law.Start.Run(rng), rng.Split(0)).Take(DrawsForEachZ).Select(step => (z, step.State));
        }
        return new(RecordedProblem.Of(functions, [.. values.SelectMany(Draws).Reverse()], xi));
    }

    /// <summary>Whether an inner draw costs far less than a draw of Z: it is exact, and g is replayed.</summary>
    public bool HasCheapDraws<TX>(InnerLaw<TX> law) => AreUsed && law.Exact is not null;

    public Func<TZ, Vec, Target<TX>> Gradients<TZ, TX>(Func<TZ, Vec, Target<TX>> onTape, bool withValue) =>
        Faster(onTape, vectors => Recorded!.Gradients(vectors, withValue));

    public Func<TZ, Vec, Target<TX>> Values<TZ, TX>(Func<TZ, Vec, Target<TX>> onTape) =>
        Faster(onTape, vectors => Recorded!.Values(vectors));

    private T Faster<T>(T onTape, Func<Func<Vec, Vec, Target<Vec>>, object> replayed) =>
        AreUsed && onTape is Func<Vec, Vec, Target<Vec>> vectors ? (T)replayed(vectors) : onTape;
}

using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Estimators;

/// <summary>The functions of a problem whose z and x are vectors, in the form that can be recorded.</summary>
/// <param name="G">g(z, x, ξ).</param>
/// <param name="F">f(z, u, ξ).</param>
public sealed record VectorFunctions(
    Func<RealVec, RealVec, RealVec, RealVec> G,
    Func<RealVec, RealVec, RealVec, Real> F
)
{
    /// <inheritdoc cref="DifferentiableProblem{TZ, TX}.InnerLogDensity"/>
    public Func<RealVec, RealVec, RealVec, Real>? InnerLogDensity { get; init; }

    /// <inheritdoc cref="DifferentiableProblem{TZ, TX}.InLogs"/>
    public bool InLogs { get; init; }
}

/// <summary>
/// Recordings of g and f that can be replayed in place of the tape. Each is recorded once with z as an input, so that
/// it serves every z. Replays make targets faster, and change their estimates only by rounding. If a replay fails, the
/// estimate is made on the tape from the same random numbers.
/// </summary>
public sealed class RecordedProblem
{
    // g is replayed only if that is quicker than the tape for an inner sample of this size.
    private const int UsualDraws = 8;

    // The nanoseconds that a call of g spends on each node of its trace, if it only adds and multiplies.
    private const int EffortOfNode = 3;

    private readonly VectorFunctions functions;
    private readonly (Vec Z, Vec X, Vec Xi, Vec G) origin;
    private readonly Recording inner;
    private readonly (InnerProgram Values, InnerProgram Gradients, RecordedFunction Outer)? replays;

    private RecordedProblem(VectorFunctions functions, (Vec Z, Vec X, Vec Xi, Vec G) origin, Recording inner)
    {
        (this.functions, this.origin, this.inner) = (functions, origin, inner);
        if (inner.Kind == PathKind.Tape)
            return;
        var size = origin.G.Count;
        InnerProgram Program(bool withJacobian) =>
            new(
                inner.Outputs[..size],
                functions.InnerLogDensity is null ? null : inner.Outputs[size],
                inner.Outputs[^1],
                (origin.Xi.Count, origin.Z.Count, origin.X.Count),
                functions.InLogs,
                withJacobian
            );
        var (values, gradients) = (Program(withJacobian: false), Program(withJacobian: origin.Xi.Count > 0));
        Vec mean =
        [
            .. functions.InLogs ? origin.G.Map(_ => 1) : origin.G,
            .. Enumerable.Repeat(1.0, gradients.Terms - size),
        ];
        var outer = RecordedFunction.Of(
            Outer,
            [.. mean, .. origin.Xi],
            [.. origin.Z, .. functions.InLogs ? origin.G : []]
        );
        replays = (values, gradients, outer);
    }

    /// <summary>Whether g is replayed, so that an inner draw costs far less than a draw of Z.</summary>
    public bool IsReplayed => replays is not null;

    /// <summary>How g and f are evaluated. It has a reason if g has changed since it was recorded.</summary>
    public RunVerdict Verdict =>
        replays is not var (_, _, outer)
            ? new() { Paths = [inner.PathOf("g")] }
            : new()
            {
                Reasons =
                    Plain(functions, origin.Z, origin.X, origin.Xi) != origin.G || outer.HasChanged
                        ? [Recording.Changed]
                        : [],
                Paths = [inner.PathOf("g"), outer.Path with { Function = "f" }],
            };

    /// <summary>
    /// Records g and f at the first of some typical draws. The recording is kept only if it reproduces g at all of
    /// them, and is faster than the tape.
    /// </summary>
    public static RecordedProblem Of(VectorFunctions functions, IReadOnlyList<(Vec Z, Vec X)> draws, Vec xi)
    {
        var (z, x) = draws[0];
        var origin = (z, x, xi, G: Plain(functions, z, x, xi));
        RecordedProblem Refused(Recording why) => new(functions, origin, why);
        var recording = Recording.Of(trace =>
        {
            var (lanes, at, given) = (
                trace.Lanes(InnerProgram.FirstCoordinate, x),
                trace.Input(InnerProgram.Xi, xi),
                trace.Input(InnerProgram.Z, z)
            );
            Real[] density = functions.InnerLogDensity is null ? [] : [functions.InnerLogDensity(given, lanes, at)];
            return [.. functions.G(given, lanes, at).Concat(density).Select(trace.NodeOf)];
        });
        if (recording.Kind == PathKind.Tape)
            return Refused(recording);
        var traced = recording.Outputs.Length - (functions.InnerLogDensity is null ? 1 : 2);
        if (traced != origin.G.Count || traced == 0 || Plain(functions, z, x, xi) != origin.G)
            return Refused(Recording.Refused(Obstacles.Unrepeatable));

        var recorded = new RecordedProblem(functions, origin, recording);
        var gradients = recorded.replays!.Value.Gradients;
        if (!gradients.IsComplete || IsTapeQuicker(gradients.Effort, functions, z, x, xi))
            return Refused(Recording.Refused(Obstacles.Costlier));
        foreach (var draw in draws)
        {
            if (!recorded.Fits(draw.Z, xi) || gradients.Over(draw.Z, xi, [new(draw.X, 1)]) is not { } block)
                return Refused(recording.Failing());
            var replayed = functions.InLogs ? block.Shift : block.Sum;
            if (Plain(functions, draw.Z, draw.X, xi) is var plain && plain.Count != traced)
                return Refused(recording.Failing());
            if (!recording.Agree([1, .. replayed.Span], [1, .. plain.Span]))
                return Refused(Recording.Refused(Obstacles.Rounding));
        }
        return recorded;
    }

    /// <summary>The targets of <see cref="DifferentiableProblem{TZ, TX}.Targets"/>, with replays.</summary>
    public Func<Vec, Vec, Target<Vec>> Gradients(Func<Vec, Vec, Target<Vec>> onTape, bool withValue) =>
        replays is not var (_, program, outer)
            ? onTape
            : (z, xi) =>
            {
                var target = onTape(z, xi);
                return Fits(z, xi)
                    ? new ReplayedGradient(program, outer, (z, xi), withValue, target.OfSample!).Added(target)
                    : target;
            };

    /// <summary>The targets of <see cref="DifferentiableProblem{TZ, TX}.ValueTargets"/>, with replays.</summary>
    public Func<Vec, Vec, Target<Vec>> Values(Func<Vec, Vec, Target<Vec>> onTape) =>
        replays is not var (program, _, _)
            ? onTape
            : (z, xi) =>
            {
                var target = onTape(z, xi);
                return Fits(z, xi)
                    ? target with
                    {
                        Replay = new(program, z, xi, block => target.Evaluate(block.Mean)),
                    }
                    : target;
            };

    private static Vec Plain(VectorFunctions functions, Vec z, Vec x, Vec xi) => functions.G(z, x, xi).Value;

    /// <summary>
    /// Whether the usual draws take less time on the tape than a replay of this effort. The tape's own count leaves out
    /// arithmetic on z and x, and chains of operations on one number. So a second estimate counts the nodes of a trace
    /// without lanes, in which an operation on a long vector is a single node. The larger estimate applies.
    /// </summary>
    private static bool IsTapeQuicker(long replayEffort, VectorFunctions functions, Vec z, Vec x, Vec xi)
    {
        void Evaluate(RealVec given, RealVec draw, RealVec at)
        {
            functions.G(given, draw, at);
            functions.InnerLogDensity?.Invoke(given, draw, at);
        }
        long Nodes() =>
            Recording.CountNodes(trace => Evaluate(trace.Input(0, z), trace.Input(1, x), trace.Input(2, xi)));
        using var tape = new Tape(xi);
        Evaluate(z, x, tape.Input);
        return replayEffort > UsualDraws * tape.Effort && replayEffort > UsualDraws * EffortOfNode * Nodes();
    }

    private bool Fits(Vec z, Vec xi) => z.Count == origin.Z.Count && xi.Count == origin.Xi.Count;

    /// <summary>
    /// Evaluates f from <paramref name="both"/>, the mean of the terms followed by ξ, and <paramref name="given"/>,
    /// which is z followed in logs by the shift.
    /// </summary>
    private Real Outer(RealVec both, RealVec given)
    {
        var (size, terms) = (origin.G.Count, both.Count - origin.Xi.Count);
        var u = terms == size ? both[..size] : both[..size] / both[size];
        return functions.F(
            given[..origin.Z.Count],
            functions.InLogs ? u.Log() + given[origin.Z.Count..] : u,
            both[terms..]
        );
    }
}

using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Estimators;

/// <summary>The replays that compute a target's sums and its Φ, at one z and ξ.</summary>
internal sealed record TargetReplay(InnerProgram Program, Vec Z, Vec Xi, Func<Block, Fin<Vec>> Phi)
{
    /// <summary>
    /// The failure of a replay. No caller sees it, since the estimate is then repeated on the tape, which reports any
    /// failure of its own.
    /// </summary>
    public static Failure Failed { get; } = new(FailureKind.NonFiniteGradient, "A replay did not hold.");
}

/// <summary>The gradient of f(z, E[g], ξ) from the replayed sums of g and of its Jacobian.</summary>
internal sealed class ReplayedGradient(
    InnerProgram program,
    RecordedFunction outer,
    (Vec Z, Vec Xi) at,
    bool withValue,
    SampleFunction<Vec> onTape
)
{
    private const int MostOnStack = 256;

    public Target<Vec> Added(Target<Vec> target) =>
        target with
        {
            OfSample = OfSample,
            Replay = new(program, at.Z, at.Xi, block => Phi(block, block.Count)),
        };

    /// <summary>
    /// Computes the gradient from stored states, such as those of a chain or the rows of a summed data set. It falls
    /// back to the tape if the replay fails.
    /// </summary>
    private Fin<Vec> OfSample(ReadOnlySpan<Weighted<Vec>> sample, double total) =>
        program.Over(at.Z, at.Xi, sample) is { } block && Phi(block, total) is { IsSucc: true } found
            ? found
            : onTape(sample, total);

    private Fin<Vec> Phi(Block block, double total)
    {
        var sums = block.Sum.Span;
        var (terms, shifts, k, outerLength) = (program.Terms, program.Shifts, at.Xi.Count, at.Z.Count);
        var length = 2 * (terms + k) + outerLength + shifts;
        var scratch = length <= MostOnStack ? stackalloc double[length] : new double[length];
        var both = scratch[..(terms + k)];
        var slopes = scratch.Slice(terms + k, terms + k);
        var given = scratch[(2 * (terms + k))..];
        for (var i = 0; i < terms; i++)
            both[i] = sums[i] / total;
        at.Xi.Span.CopyTo(both[terms..]);
        at.Z.Span.CopyTo(given);
        block.Shift.Span[..shifts].CopyTo(given[outerLength..]);
        if (!outer.TryReplay(both, given, slopes, out var value))
        {
            (value, var taped, _) = outer.Taped(Vec.Of(both), Vec.Of(given));
            taped.Span.CopyTo(slopes);
        }

        var gradient = new double[k + (withValue ? 1 : 0)];
        slopes[terms..].CopyTo(gradient);
        var (jacobian, share) = (program.Jacobian, 1 / total);
        for (var i = 0; i < jacobian.Length; i++)
            gradient[jacobian[i].Column] += slopes[jacobian[i].Row] * share * sums[terms + i];
        if (withValue)
            gradient[^1] = value;
        return Vec.Own(gradient) is { IsFinite: true } finite && double.IsFinite(value) ? finite : TargetReplay.Failed;
    }
}

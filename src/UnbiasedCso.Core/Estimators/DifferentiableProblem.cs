using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Estimators;

/// <summary>Optimise F(ξ) = E[f(Z, E[g(Z, X, ξ) | Z], ξ)], given f and g alone.</summary>
/// <param name="Inner">The law of X, given Z and ξ.</param>
/// <param name="G">g(z, x, ξ).</param>
/// <param name="F">f(z, u, ξ).</param>
public sealed record DifferentiableProblem<TZ, TX>(
    Func<TZ, Vec, InnerLaw<TX>> Inner,
    Func<TZ, TX, RealVec, RealVec> G,
    Func<TZ, RealVec, RealVec, Real> F
)
{
    /// <summary>The inner law's log density, up to a term free of x. It is needed if that law depends on ξ.</summary>
    public Func<TZ, TX, RealVec, Real>? InnerLogDensity { get; init; }

    /// <summary>Whether <see cref="G"/> gives log g, and <see cref="F"/> takes u = log E[g].</summary>
    public bool InLogs { get; init; }

    /// <summary>Whether f is linear in u.</summary>
    public bool IsLinear { get; init; }

    /// <summary>
    /// Returns a function from z and ξ to the gradient there, as a target for any estimator. With
    /// <paramref name="withValue"/>, f is appended as a last entry. The z and ξ given here serve only to find the size
    /// of g, by one call.
    /// </summary>
    public Func<TZ, Vec, Target<TX>> Targets(TZ z, Vec xi, bool withValue = false)
    {
        using var tape = new Tape(xi);
        var state = Inner(z, xi).Start.Run(default);
        var size = G(z, state, tape.Input).Count;
        InnerLogDensity?.Invoke(z, state, tape.Input);
        var slotsPerDraw = tape.Slots - xi.Count + size + 1;
        return (outer, at) => new NestedGradient<TZ, TX>(this, outer, at, size, slotsPerDraw, withValue).Target;
    }

    /// <summary>
    /// Whether g or f, at one z and ξ, branches on something that depends on ξ. It may then jump as ξ moves, and the
    /// gradient of each draw would leave that out. Max, Min and Abs never jump.
    /// </summary>
    public bool MayJump(TZ z, Vec xi) =>
        Replay.Recording.Decides(trace =>
        {
            var at = trace.Input(0, xi);
            F(z, G(z, Inner(z, xi).Start.Run(default), at), at);
        });

    /// <summary>
    /// Returns a function from z and ξ to the value of f, as a target. No derivative is recorded. If
    /// <see cref="InLogs"/> is set, only the built-in schemes can estimate these targets.
    /// </summary>
    public Func<TZ, Vec, Target<TX>> ValueTargets(TZ z, Vec xi)
    {
        var size = G(z, Inner(z, xi).Start.Run(default), xi).Count;
        return (outer, at) =>
        {
            Failure? Write(TX state, Span<double> value)
            {
                var g = G(outer, state, at);
                if (g.Count != size)
                    return Failure.Invalid(
                        Invariant($"g must keep its size, but gave {size} entries and then {g.Count}.")
                    );
                g.Span.CopyTo(value);
                return null;
            }

            // An indicator inside f could turn a NaN mean into a number, and so hide the failure.
            Vec Phi(Vec u) => [u.Span.Contains(double.NaN) ? double.NaN : F(outer, u, at).Value];
            return new(Inner(outer, at), size, Write, Phi) { InLogs = InLogs };
        };
    }
}

using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// The nested objective E[f(Z, E[g(Z, X, ξ) | Z])], with derivatives that you supply. g has d entries and the parameter
/// ξ has k. For automatic derivatives, use <see cref="Objective{TZ, TX}"/>.
/// </summary>
public sealed record Problem<TZ, TX>
{
    /// <summary>The sampler of the outer variable Z. Build it with <see cref="Sampler"/>.</summary>
    public required InnerLaw<TZ> Outer { get; init; }

    /// <summary>Returns the sampler of the inner variable X for a given Z.</summary>
    public required Func<TZ, InnerLaw<TX>> Inner { get; init; }

    /// <summary>The inner function g(z, x, ξ).</summary>
    public required Func<TZ, TX, Vec, double[]> G { get; init; }

    /// <summary>The Jacobian of g in ξ: d rows of k entries.</summary>
    public required Func<TZ, TX, Vec, double[][]> JacobianG { get; init; }

    /// <summary>The gradient of f(z, u) in u.</summary>
    public required Func<TZ, Vec, double[]> GradientF { get; init; }

    /// <summary>
    /// The outer function f(z, u), which is optional. If it is given, the solver also estimates the objective's value,
    /// and detects an inner mean outside the domain of f.
    /// </summary>
    public Func<TZ, Vec, double>? F { get; init; }

    /// <summary>Whether f is linear in u, which saves the coupled estimator work.</summary>
    public bool IsLinear { get; init; }

    /// <summary>
    /// Converts this to a problem of UnbiasedCso.Core, which the verification kit also takes. It calls g once, at
    /// <paramref name="xi"/>, to find the dimension d.
    /// </summary>
    public CsoProblem<TZ, TX> ToCore(Vec xi)
    {
        var probe = Outer.Start.Run(default);
        var outer = Outer.Kernel ?? throw new InvalidInputException("The outer sampler needs a kernel.");
        return new()
        {
            InnerDimension = G(probe, Inner(probe).Start.Run(default), xi).Length,
            OuterStart = Outer.Start,
            Outer = _ => outer,
            Inner = (z, _) => Inner(z),
            G = Write,
            GradientF = (z, u) =>
                GradientF(z, u) is var gradient && gradient.Length == u.Count
                    ? Vec.Of(gradient)
                    : throw new InvalidInputException(
                        Invariant($"GradientF has {gradient.Length} entries, but G has {u.Count}.")
                    ),
            IsLinear = IsLinear,
        };
    }

    /// <summary>The gradient for each z and ξ. With the value, f follows it as a last entry.</summary>
    internal Func<TZ, Vec, Target<TX>> Targets(Vec start, bool withValue)
    {
        var core = ToCore(start);
        if (F is null)
            return core.GradientAt;
        return (z, xi) =>
        {
            var target = core.GradientAt(z, xi);
            Vec Phi(Vec mean)
            {
                var value = F(z, Vec.Of(mean.Span[..core.InnerDimension]));
                return !double.IsFinite(value) ? [value]
                    : withValue ? [.. target.Phi(mean), value]
                    : target.Phi(mean);
            }
            return target with { Phi = Phi };
        };
    }

    private void Write(TZ z, TX x, Vec xi, Span<double> g, Span<double> jacobian)
    {
        var value = G(z, x, xi);
        var rows = JacobianG(z, x, xi);
        var fits = value.Length == g.Length && rows.Length == g.Length;
        foreach (var row in rows)
            fits &= row.Length == xi.Count;
        if (!fits)
            throw new InvalidInputException(
                Invariant($"G must always have {g.Length} entries, and JacobianG {g.Length} rows of {xi.Count}.")
            );
        value.CopyTo(g);
        for (var row = 0; row < rows.Length; row++)
            rows[row].CopyTo(jacobian[(row * xi.Count)..]);
    }
}

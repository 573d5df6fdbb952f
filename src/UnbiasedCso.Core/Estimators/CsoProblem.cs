using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Core.Estimators;

/// <summary>Writes g(z, x, ξ), and its d × k Jacobian in ξ row by row. Both spans arrive as zeros.</summary>
public delegate void InnerFunction<in TZ, in TX>(TZ z, TX x, Vec xi, Span<double> g, Span<double> jacobian);

/// <summary>Optimise F(ξ) = E[f(Z, E[g(Z, X, ξ) | Z])], where g has d entries and ξ has k.</summary>
public sealed record CsoProblem<TZ, TX>
{
    /// <summary>The number d of entries of g.</summary>
    public required int InnerDimension { get; init; }

    /// <summary>Where the chain of Z starts.</summary>
    public required Rand<TZ> OuterStart { get; init; }

    /// <summary>The kernel of Z. It may depend on ξ.</summary>
    public required Func<Vec, Kernel<TZ>> Outer { get; init; }

    /// <summary>The law of X given Z. It may depend on ξ, but the gradient H ignores that dependence.</summary>
    public required Func<TZ, Vec, InnerLaw<TX>> Inner { get; init; }

    /// <summary>g and ∇g.</summary>
    public required InnerFunction<TZ, TX> G { get; init; }

    /// <summary>∇f(z, u), the gradient in u.</summary>
    public required Func<TZ, Vec, Vec> GradientF { get; init; }

    /// <summary>Whether f is linear in u.</summary>
    public bool IsLinear { get; init; }

    /// <summary>H(z, ξ) = E[∇g | z]ᵀ ∇f(z, E[g | z]), as a target for any estimator.</summary>
    public Target<TX> GradientAt(TZ z, Vec xi)
    {
        var d = InnerDimension;
        var k = xi.Count;
        var g = G;
        Failure? Statistic(TX x, Span<double> value)
        {
            g(z, x, xi, value[..d], value[d..]);
            return null;
        }

        Vec Phi(Vec mean)
        {
            var outer = GradientF(z, Vec.Of(mean.Span[..d]));
            if (outer.Count != d)
                throw new ArgumentException(Invariant($"∇f has {outer.Count} entries, but g has {d}."));
            var gradient = new double[k];
            for (var row = 0; row < d; row++)
            for (var column = 0; column < k; column++)
                gradient[column] += mean[d + row * k + column] * outer[row];
            return Vec.Own(gradient);
        }

        return new(Inner(z, xi), d + d * k, Statistic, Phi) { IsLinear = IsLinear };
    }
}

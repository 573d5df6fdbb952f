namespace UnbiasedCso.Verification;

/// <summary>A problem with a known gradient and a known minimum, and a point at which estimators are checked.</summary>
public sealed record Toy<TZ, TX>
{
    /// <summary>Its name in reports.</summary>
    public required string Name { get; init; }

    /// <summary>
    /// The problem. Its inner law has a kernel, a coupling and exact draws, and its chains start away from
    /// stationarity.
    /// </summary>
    public required CsoProblem<TZ, TX> Problem { get; init; }

    /// <summary>f(z, u).</summary>
    public required Func<TZ, Vec, double> F { get; init; }

    /// <summary>The exact H(z, ξ).</summary>
    public required Func<TZ, Vec, Vec> Gradient { get; init; }

    /// <summary>A ξ that minimises the objective.</summary>
    public required Vec Optimum { get; init; }

    /// <summary>The z at which estimators are checked.</summary>
    public required TZ Z { get; init; }

    /// <summary>The ξ at which estimators are checked.</summary>
    public required Vec Xi { get; init; }

    /// <summary>
    /// The gradient at <see cref="Z"/> and <see cref="Xi"/>, as the target on which an estimator is run.
    /// </summary>
    public Target<TX> Target => Problem.GradientAt(Z, Xi);

    /// <summary>The exact value of <see cref="Target"/>, which is the mean of an unbiased estimator.</summary>
    public Vec H => Gradient(Z, Xi);

    /// <summary>The exact mean of Φ over some segments of chain, where it can be enumerated.</summary>
    internal Func<ImmutableArray<Segment>, Option<Vec>> Enumerate { get; init; } = _ => default;
}

/// <summary>
/// A segment of a freshly started chain: the number of initial states dropped, and the number kept after them.
/// </summary>
internal readonly record struct Segment(int Dropped, int Kept);

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The preconditioner B, which approximates the Hessian. It is stored as a matrix W with B⁻¹ = W Wᵀ, whose columns are
/// called axes. F has about unit curvature along each axis, and coordinates in this basis are called whitened.
/// </summary>
/// <param name="Lengths">The diagonal of W, if the metric is diagonal.</param>
/// <param name="Axes">The columns of W, if it is dense.</param>
/// <param name="Duals">The rows of W⁻¹, if it is dense.</param>
internal sealed record Metric(Vec Lengths, ImmutableArray<Vec> Axes, ImmutableArray<Vec> Duals)
{
    public bool IsDense => !Axes.IsEmpty;

    /// <summary>The trace of a dense B, which bounds its eigenvalues.</summary>
    public double Trace => Duals.Sum(dual => dual.Dot(dual));

    /// <summary>
    /// The square roots of the diagonal of B⁻¹: how far each coordinate goes in a move of unit length.
    /// </summary>
    public Vec Reach => IsDense ? Math.Sqrt(Axes.Length) * VecAlgebra.RootMeanSquare(Axes) : Lengths;

    public static Metric Diagonal(Vec lengths) => new(lengths, [], []);

    public Metric ToDense() => IsDense ? this : new([], Columns(Lengths), Columns(Lengths.Map(length => 1 / length)));

    /// <summary>Wᵀ g, a gradient in whitened coordinates.</summary>
    public Vec Whiten(Vec gradient) => IsDense ? Products(Axes, gradient) : Lengths.Times(gradient);

    /// <summary>W z, the change of ξ for a whitened move.</summary>
    public Vec Move(Vec whitened) => IsDense ? Combination(Axes, whitened) : Lengths.Times(whitened);

    /// <summary>W⁻¹ d, a change of ξ in whitened coordinates.</summary>
    public Vec Coordinates(Vec change) => IsDense ? Products(Duals, change) : change.Over(Lengths);

    public double Length(Vec change) => Coordinates(change).Norm();

    /// <summary>B⁻¹ g.</summary>
    public Vec Solve(Vec gradient) => Move(Whiten(gradient));

    /// <summary>B d, for a dense metric.</summary>
    public Vec Times(Vec change) => Combination(Duals, Coordinates(change));

    /// <summary>The dense metric for a Hessian with these whitened eigenvectors and eigenvalues.</summary>
    public Metric Updated(IReadOnlyList<Vec> eigenvectors, Vec eigenvalues) =>
        new(
            [],
            [.. eigenvectors.Select((vector, j) => Combination(Axes, vector) / Math.Sqrt(eigenvalues[j]))],
            [.. eigenvectors.Select((vector, j) => Math.Sqrt(eigenvalues[j]) * Combination(Duals, vector))]
        );

    private static ImmutableArray<Vec> Columns(Vec diagonal) =>
        [.. diagonal.Select((value, j) => Vec.Tabulate(diagonal.Count, i => i == j ? value : 0))];

    private static Vec Products(ImmutableArray<Vec> vectors, Vec other) =>
        Vec.Tabulate(vectors.Length, j => vectors[j].Dot(other));

    private static Vec Combination(ImmutableArray<Vec> vectors, Vec weights) => VecAlgebra.Combine(vectors, weights);
}

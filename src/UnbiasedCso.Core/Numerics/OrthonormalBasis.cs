namespace UnbiasedCso.Core.Numerics;

/// <summary>An orthonormal basis that grows by Gram–Schmidt orthogonalisation.</summary>
/// <param name="Metric">
/// Multiplies a vector by the symmetric matrix M, for the inner product uᵀ M v. If it is null, M is the identity.
/// </param>
public sealed record OrthonormalBasis(Func<Vec, Vec>? Metric = null)
{
    /// <summary>The basis vectors, in the order in which they were added.</summary>
    public ImmutableArray<Vec> Vectors { get; private init; } = [];

    /// <summary>M times each basis vector.</summary>
    private ImmutableArray<Vec> Duals { get; init; } = [];

    /// <summary>The length of a vector in the metric.</summary>
    public double LengthOf(Vec vector) => Metric is null ? vector.Norm() : Math.Sqrt(vector.Dot(Metric(vector)));

    /// <summary>Splits a vector into its coefficients on the basis, and a residual orthogonal to the basis.</summary>
    public (Vec Coefficients, Vec Residual) Project(Vec vector)
    {
        var (coefficients, residual) = (new double[Vectors.Length], vector.ToArray());

        // The second pass removes what rounding left in the first.
        for (var pass = 0; pass < 2; pass++)
        for (var j = 0; j < Vectors.Length; j++)
        {
            var along = Dense.Dot(residual, Duals[j].Span);
            coefficients[j] += along;
            Dense.AddScaled(residual, Vectors[j].Span, -along);
        }
        return (Vec.Own(coefficients), Vec.Own(residual));
    }

    /// <summary>
    /// Adds the direction of a vector's residual. If that residual is no longer than <paramref name="negligible"/>, the
    /// vector depends on the basis, and nothing is added.
    /// </summary>
    public OrthonormalBasis Extended(Vec vector, double negligible) =>
        WithResidual(Project(vector).Residual, negligible);

    /// <summary>The same as <see cref="Extended"/>, given the residual that <see cref="Project"/> found.</summary>
    internal OrthonormalBasis WithResidual(Vec residual, double negligible)
    {
        if (LengthOf(residual) is not (var length and > 0) || length <= negligible)
            return this;
        var unit = residual / length;
        return this with { Vectors = Vectors.Add(unit), Duals = Duals.Add(Metric?.Invoke(unit) ?? unit) };
    }
}

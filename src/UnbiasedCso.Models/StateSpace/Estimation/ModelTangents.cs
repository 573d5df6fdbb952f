using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Each noise model's log likelihood to first order about a point.</summary>
/// <param name="At">The point.</param>
/// <param name="Logs">The log likelihoods there.</param>
/// <param name="Errors">Their Monte Carlo errors, which are zero for an exact likelihood.</param>
/// <param name="Scores">Their gradients.</param>
internal sealed record ModelTangents(Vec At, Vec Logs, Vec Errors, ImmutableArray<Vec> Scores)
{
    public Vec LogsAt(Vec point) => Logs + Vec.Tabulate(Logs.Count, m => Scores[m].Dot(point - At));

    public Vec MeanScore(Vec weights) =>
        Scores.Zip(weights, (score, weight) => weight * score).Aggregate((a, b) => a + b);

    public Matrix<double> ScoreCovariance(Vec weights)
    {
        var mean = MeanScore(weights);
        var rows = Matrix<double>.Build.DenseOfRowArrays(
            Scores.Zip(weights, (score, weight) => (Math.Sqrt(weight) * (score - mean)).ToArray())
        );
        return rows.TransposeThisAndMultiply(rows);
    }
}

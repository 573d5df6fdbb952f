using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The value and the derivatives of a <see cref="Profile"/>'s objective along one walk from its top. The information
/// follows the gradients by the damped BFGS update (Powell, 1978), so a point costs one pass of the smoother. It is
/// mutable, and belongs to one walk.
/// </summary>
internal sealed class SecantModel(Profile profile)
{
    // An update keeps at least this share of the curvature along its step, so the matrix stays positive definite.
    private const double LeastShare = 0.2;

    private ModelTangents accepted = profile.Top;
    private (Vec At, ModelTangents? Found) latest = (profile.Top.At, profile.Top);
    private Matrix<double> information = profile.Information;

    public double Value(Vec at) =>
        TangentsAt(at) is { } found ? profile.Likelihood.Objective(found.Logs) : double.NegativeInfinity;

    public (Vec Gradient, Matrix<double> Information) Derivatives(Vec at)
    {
        if (TangentsAt(at) is not { } found)
            return (at.Map(_ => double.NaN), information);
        var (step, fall) = (at - accepted.At, Gradient(accepted) - Gradient(found));
        Vec expected = [.. information * Vector<double>.Build.Dense(step.ToArray())];
        var (before, measured) = (step.Dot(expected), step.Dot(fall));
        if (before > 0)
        {
            var share = measured < LeastShare * before ? (1 - LeastShare) * before / (before - measured) : 1;
            var damped = share * fall + (1 - share) * expected;
            var after = step.Dot(damped);
            information = information.Mapped(
                (i, j, entry) => entry + damped[i] * damped[j] / after - expected[i] * expected[j] / before
            );
        }
        accepted = found;
        return (Gradient(found), information);
    }

    private Vec Gradient(ModelTangents tangents) => tangents.MeanScore(profile.Likelihood.Weights(tangents.Logs));

    private ModelTangents? TangentsAt(Vec at) =>
        at == accepted.At ? accepted
        : at == latest.At ? latest.Found
        : (latest = (at, profile.Move(accepted, at))).Found;
}

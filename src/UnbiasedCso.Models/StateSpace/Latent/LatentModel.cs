using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A state-space model with continuous states, given by its log densities alone. States and parameters are
/// unconstrained, times start at 0, and a constant left out of a density is left out of the log likelihood.
/// </summary>
public sealed record LatentModel
{
    /// <summary>The entries of a state.</summary>
    public int States { get; init; } = 1;

    /// <summary>The log density of the first state, from (state, parameters).</summary>
    public required Func<RealVec, RealVec, Real> Initial { get; init; }

    /// <summary>The log density of a later state, from (time, previous state, state, parameters).</summary>
    public required Func<int, RealVec, RealVec, RealVec, Real> Transition { get; init; }

    /// <summary>
    /// The log density of an observation, from (time, state, observation, parameters). One that is all NaN is skipped.
    /// </summary>
    public required Func<int, RealVec, Vec, RealVec, Real> Observation { get; init; }

    /// <summary>The log density of a normal law, for writing the three above.</summary>
    public static Real LogNormal(Real x, Real mean, Real logDeviation) =>
        -Real.Square((x - mean) * Real.Exp(-logDeviation)) / 2 - logDeviation - MathNet.Numerics.Constants.LogSqrt2Pi;

    /// <summary>The log density of a whole path and the series, in which a missing observation is empty.</summary>
    internal Real LogJoint(RealVec path, ImmutableArray<Vec> series, RealVec parameters)
    {
        var sum = Initial(path[..States], parameters);
        for (var t = 0; t < series.Length; t++)
        {
            var state = path.Slice(t * States, States);
            if (t > 0)
                sum += Transition(t, path.Slice((t - 1) * States, States), state, parameters);
            if (series[t].Count > 0)
                sum += Observation(t, state, series[t], parameters);
        }
        return sum;
    }
}

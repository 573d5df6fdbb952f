using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A state-space model with continuous states, given by its log densities alone. States and parameters are
/// unconstrained, times start at 0, and a constant left out of a density is left out of the log likelihood.
/// </summary>
public sealed record LatentModel
{
    /// <summary>The number of entries in the state vector.</summary>
    public int States { get; init; } = 1;

    /// <summary>
    /// Computes the last entries of each state after the first, if they have no noise of their own, from (time,
    /// previous state, parameters). Lagged copies of other entries are the usual case. <see cref="Transition"/> is then
    /// the density of the other entries only, while <see cref="Initial"/> is still the density of all of them.
    /// </summary>
    public Func<int, RealVec, RealVec, RealVec>? Deterministic { get; init; }

    /// <summary>The log density of the first state, from (state, parameters).</summary>
    public required Func<RealVec, RealVec, Real> Initial { get; init; }

    /// <summary>The log density of a later state, from (time, previous state, state, parameters).</summary>
    public required Func<int, RealVec, RealVec, RealVec, Real> Transition { get; init; }

    /// <summary>
    /// The log density of an observation, from (time, state, observation, parameters). One that is all NaN is skipped.
    /// </summary>
    public required Func<int, RealVec, Vec, RealVec, Real> Observation { get; init; }

    /// <summary>The log density of a normal law, as a helper for writing a model's densities.</summary>
    public static Real LogNormal(Real x, Real mean, Real logDeviation) =>
        -Real.Square((x - mean) * Real.Exp(-logDeviation)) / 2 - logDeviation - MathNet.Numerics.Constants.LogSqrt2Pi;

    /// <summary>The entries of a later state that have noise.</summary>
    internal int RandomEntries(Vec parameters) =>
        States - (Deterministic?.Invoke(1, Vec.Zeros(States), parameters).Count ?? 0);

    /// <summary>
    /// The state at each time. A path holds the first state, and then the random entries of each later one.
    /// </summary>
    internal IEnumerable<RealVec> StatesOf(RealVec path, int length, RealVec parameters)
    {
        var (state, random) = (path[..States], (path.Count - States) / Math.Max(1, length - 1));
        yield return state;
        for (var t = 1; t < length; t++)
        {
            var drawn = path.Slice(States + (t - 1) * random, random);
            yield return state = Deterministic is null ? drawn : [.. drawn, .. Deterministic(t, state, parameters)];
        }
    }

    /// <summary>The log density of a whole path and the series, in which a missing observation is empty.</summary>
    internal Real LogJoint(RealVec path, ImmutableArray<Vec> series, RealVec parameters)
    {
        var (sum, before) = ((Real)0, default(RealVec));
        foreach (var (t, state) in StatesOf(path, series.Length, parameters).Index())
        {
            sum += t == 0 ? Initial(state, parameters) : Transition(t, before, state, parameters);
            if (series[t].Count > 0)
                sum += Observation(t, state, series[t], parameters);
            before = state;
        }
        return sum;
    }
}

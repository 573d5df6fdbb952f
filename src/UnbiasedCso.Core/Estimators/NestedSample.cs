using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The draws behind one unbiased estimate of f(E[g(X)]), for any g and f. Since they are fixed, the estimate can be
/// differentiated in whatever g and f depend on, and its derivative is unbiased too.
/// </summary>
public sealed class NestedSample<TX>
{
    private readonly LevelLaw levels;

    // Block 0 is level 0's sample, and each later block doubles the sample.
    private readonly IReadOnlyList<(Weighted<TX>[] States, double Total)> blocks;

    internal NestedSample(LevelLaw levels, IReadOnlyList<(Weighted<TX>[], double)> blocks) =>
        (this.levels, this.blocks) = (levels, blocks);

    /// <summary>The antithetic estimate of f(E[g(X)]), in summed form.</summary>
    public Real Estimate(Func<TX, RealVec> g, Func<RealVec, Real> f)
    {
        RealVec Mean(int block)
        {
            var (states, total) = blocks[block];
            var sum = states[0].Weight / total * g(states[0].State);
            foreach (var (state, weight) in states.AsSpan(1))
                sum = sum.AddScaled(g(state), weight / total);
            return sum;
        }

        var mean = Mean(0);
        var whole = f(mean);
        var estimate = whole;
        for (var level = 1; level < blocks.Count; level++)
        {
            var (earlier, current) = (whole, Mean(level));
            mean = 0.5 * (mean + current);
            whole = f(mean);
            estimate += (whole - 0.5 * (earlier + f(current))) / levels.AtLeast(level);
        }
        return estimate;
    }
}

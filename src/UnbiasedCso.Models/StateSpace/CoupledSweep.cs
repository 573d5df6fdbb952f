using LanguageExt.Common;
using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Two conditional SMC sweeps, coupled as by Karjalainen, Lee, Singh and Vihola (arXiv 2312.17572). Each particle is
/// drawn from a maximal coupling of the two predictive mixtures, and the backward indices are then coupled maximally
/// too.
/// </summary>
internal static class CoupledSweep
{
    public static Fin<Pair<ImmutableArray<TState>>> Run<TState>(
        ParticleSystem<TState> first,
        ParticleSystem<TState> second,
        int length,
        RandomSource random
    )
    {
        for (var time = 0; time < length; time++)
        {
            if (Advance(first, second, time, random) is { } failure)
                return failure;
            if (!(first.Weigh(time) && second.Weigh(time)))
                return ParticleSystem<TState>.Collapse(time);
        }

        TState[] x = new TState[length],
            y = new TState[length];
        for (var time = length - 1; time >= 0; time--)
        {
            if (
                time < length - 1
                && !(first.WeighBackwards(time, x[time + 1]) && second.WeighBackwards(time, y[time + 1]))
            )
                return ParticleSystem<TState>.Collapse(time);
            var indices = Coupling.Discrete(first.Weights.Relative, second.Weights.Relative, random);
            (x[time], y[time]) = (first.At(time)[indices.First], second.At(time)[indices.Second]);
        }
        return new Pair<ImmutableArray<TState>>([.. x], [.. y], x.SequenceEqual(y));
    }

    private static Error? Advance<TState>(
        ParticleSystem<TState> first,
        ParticleSystem<TState> second,
        int time,
        RandomSource random
    )
    {
        if (time == 0 || first.At(time - 1).SequenceEqual(second.At(time - 1)))
        {
            first.Advance(time, random);
            first.At(time).CopyTo(second.At(time));
            return null;
        }

        Func<bool, TState> draw = isFirst => (isFirst ? first : second).DrawPredictive(time, random);
        Func<TState, double> logRatio = state => second.LogPredictive(time, state) - first.LogPredictive(time, state);
        for (var i = 0; i < first.Free; i++)
        {
            if (!Coupling.ByRejectionFrom(draw, logRatio, random).TryGet(out var pair, out var error))
                return error;
            (first.At(time)[i], second.At(time)[i], _) = pair;
        }
        return null;
    }
}

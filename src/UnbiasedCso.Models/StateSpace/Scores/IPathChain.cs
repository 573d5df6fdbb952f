using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>A Markov chain on the latent variables of a series, at one value of the parameters.</summary>
internal interface IPathChain<TState>
{
    /// <summary>A draw near the chain's law.</summary>
    TState Start(RandomSource random);

    TState Step(TState state, RandomSource random);

    /// <summary>A step of two chains, each with the law of <see cref="Step"/>, after which they may be equal.</summary>
    Pair<TState> StepBoth(TState first, TState second, RandomSource random);

    /// <summary>A statistic whose mean under the chain's law is the gradient of the log likelihood.</summary>
    Vec Score(TState state);

    /// <summary>
    /// The log of an unbiased estimate of the likelihood, by annealed importance sampling (Neal, 2001) from a Gaussian
    /// model in this many steps.
    /// </summary>
    double AnnealedLog(int steps, RandomSource random);
}

namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>The Metropolis rule of every move. It is a parameter so that tests can plant a wrong one.</summary>
internal delegate bool AcceptanceRule(double logRatio, RandomSource random);

/// <summary>The moves of a sweep. Each leaves the posterior invariant on its own.</summary>
[Flags]
internal enum Moves
{
    Factors = 1,
    Shears = 2,
    Scales = 4,
    Loadings = 8,
    LogVariances = 16,
    Spreads = 32,
    Angles = 64,
    Laws = 128,
    All = 255,

    /// <summary>Framework 2's inner chain holds the AR parameters fixed.</summary>
    GivenLaws = All & ~Spreads & ~Laws,
}

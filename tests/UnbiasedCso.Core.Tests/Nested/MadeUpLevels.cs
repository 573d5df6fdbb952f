using UnbiasedCso.Core.Values;

namespace UnbiasedCso.Core.Tests;

/// <summary>Samples with chosen means and errors, for the rules that read them.</summary>
internal static class MadeUpLevels
{
    /// <summary>
    /// Increments whose mean and size follow given functions of the level, each with a relative error.
    /// </summary>
    public static LevelSample[] Of(
        int count,
        Func<int, double> mean,
        Func<int, double> size,
        double error = 0.001,
        long draws = 1000
    ) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(level =>
                {
                    Vec means =
                    [
                        1,
                        mean(level),
                        1 + mean(level),
                        2 * mean(level) - mean(level - 1),
                        2 * mean(level - 1) - mean(level - 2),
                        size(level),
                        size(level - 2),
                    ];
                    var own = error * size(level);
                    Vec errors = [0.01, own, 0.01, 2 * own, 2 * own, own, error * size(level - 2)];
                    return new LevelSample(
                        new(draws, means, draws * (draws - 1.0) * errors.Times(errors)),
                        means - errors,
                        means + errors,
                        draws << level
                    );
                }),
        ];

    public static Func<int, double> Falling(double first, double factor) => level => first / Math.Pow(factor, level);

    public static LevelSample[] Smooth(int count, double error = 0.001) =>
        Of(count, Falling(-0.8, 2), Falling(0.8, 2), error);

    public static LevelSample[] Jump(int count, double error = 0.001) =>
        Of(count, Falling(0.016, 2), Falling(0.16, Math.Sqrt(2)), error);
}

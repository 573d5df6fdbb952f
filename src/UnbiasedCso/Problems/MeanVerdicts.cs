using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>Findings about estimated means, apart from those about their tails and their paths.</summary>
internal static class MeanVerdicts
{
    // With fewer replicates than this, the Student-t quantiles are well above the normal ones.
    private const int FewReplicates = 30;

    /// <summary>The largest standard error, in standard deviations.</summary>
    public static double Imprecision(Expectation result) =>
        result.StandardError.Select((error, i) => error > 0 ? error / result.StandardDeviation[i] : 0).Max();

    /// <summary>
    /// Notes on standard errors that may mislead: those that are zero, or that come from few replicates.
    /// </summary>
    public static IEnumerable<Reason> Notes(Expectation result, int draws, Func<int, string> name)
    {
        const int MostNamed = 5;
        string[] names =
        [
            .. Enumerable
                .Range(0, result.Mean.Count)
                .Where(i => result.StandardError[i] == 0)
                .Take(MostNamed)
                .Select(name),
        ];
        if (names.Length > 0)
            yield return new(
                ReasonKind.Unchecked,
                $"No draw varied in {string.Join(", ", names)}, so the standard error of 0 says nothing about events "
                    + Invariant($"rarer than about 3 in {Math.Max(draws, result.Replicates)}.")
            );
        if (result.Replicates < FewReplicates)
            yield return new(
                ReasonKind.Imprecise,
                Invariant($"A standard error from {result.Replicates} replicates can itself be far off.")
                    + " Use more replicates."
            );
    }

    /// <summary>
    /// Warns of a distant mode of small mass, which can shift a mean although the chains almost never visit it. It is
    /// detected as a contribution to the variance that is larger than the variance the run saw.
    /// </summary>
    /// <param name="result">The means.</param>
    /// <param name="modes">The weight of each mode, and the means of the quantities in it.</param>
    /// <param name="name">The name of each quantity.</param>
    public static IEnumerable<Reason> RareModes(
        Expectation result,
        IEnumerable<(double Weight, Vec Mean)> modes,
        Func<int, string> name
    ) =>
        (
            from mode in modes
            from i in Enumerable.Range(0, result.Mean.Count)
            let gap = Math.Abs(mode.Mean[i] - result.Mean[i])
            let rounding = 1e-12 * Math.Abs(result.Mean[i])
            where mode.Weight * gap > result.StandardError[i] + rounding
            where Math.Sqrt(mode.Weight) * gap > 1.5 * result.StandardDeviation[i]
            select new Reason(
                ReasonKind.Multimodal,
                Invariant($"A mode with {mode.Weight:G2} of the mass was too rare for this run, yet it moves the mean ")
                    + Invariant($"of {name(i)} by about {mode.Weight * gap:G2}. Ask for far more replicates.")
            )
        ).Take(1);

    /// <summary>
    /// Warns if floating-point rounding confines a continuous unknown to a grid that is coarse compared with its
    /// standard error. That biases its mean, as when its limits are 1e15 standard deviations apart.
    /// </summary>
    public static IEnumerable<Reason> Rounding(Marginal unknown)
    {
        // Among n continuous draws, the chance that no two are within c / n² deviations is below exp(−c / 4).
        const int MostDraws = 1024;
        const double Unlikely = 200;
        var draws = unknown.Draws.Span[..Math.Min(unknown.Draws.Count, MostDraws)].ToArray();
        var moves = draws.Skip(1).Where((draw, i) => draw != draws[i]).Count();
        Array.Sort(draws);
        var gap = draws.Skip(1).Select((draw, i) => draw - draws[i]).Where(step => step > 0).DefaultIfEmpty().Min();
        if (gap > Math.Max(unknown.StandardError / 10, Unlikely * unknown.StandardDeviation / moves / moves))
            yield return new(
                ReasonKind.FailedDraws,
                Invariant($"Rounding holds {unknown.Name} to steps of {gap:G2}, which can bias its mean. ")
                    + "Narrow its limits, or declare its distance from a nearby value."
            );
    }

    public static Reason ToppedUp(Expectation first, Expectation last)
    {
        var shifts = last.StandardError.Select(
            (error, i) => error > 0 ? Math.Abs(last.Mean[i] - first.Mean[i]) / error : 0
        );
        return new(
            ReasonKind.OptionalStopping,
            Invariant($"The first {first.Replicates} replicates missed the tolerance, so more were added. ")
                + "That leaves a bias of the order of one over their number. "
                + Invariant($"It moved no mean by more than {shifts.Max():F1} standard errors. ")
                + "Set Replicates for a mean that is exactly unbiased."
        );
    }
}

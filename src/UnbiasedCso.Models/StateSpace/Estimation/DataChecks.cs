using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Finds data that a law cannot produce, or that leave its maximum undefined or misleading.</summary>
internal static class DataChecks
{
    // A run of zeros gets a warning if its probability, given the rate of zeros elsewhere, is below this.
    private const double RareRun = 1e-3;

    public static Fin<Unit> Validate(Vec series, FitSettings settings)
    {
        if (settings.Observation is ObservationKind.Noisy or ObservationKind.Volatility)
            return Unit.Default;
        static bool IsCount(double value) => double.IsInteger(value) && value is >= 0 and < 1e9;
        int[] seen = [.. Enumerable.Range(0, series.Count).Where(t => !double.IsNaN(series[t]))];
        int FirstWhere(Func<int, bool> isFaulty) => seen.FirstOrDefault(isFaulty, -1);
        if (FirstWhere(t => !IsCount(series[t])) is >= 0 and var row)
            return Failure.Invalid(
                Invariant($"Counts must be whole numbers from 0 to 1e9, but value {row + 1} is {series[row]}.")
            );
        if (settings.Trials is not { } trials)
            return from _ in EmptySeason(series, settings.Seasonal, t => series[t] == 0, "is zero")
                from __ in EndlessSlope(settings, seen, t => series[t] == 0, _ => false)
                select Unit.Default;
        if (trials.Count != series.Count)
            return Failure.Invalid(
                Invariant($"There are {series.Count} counts, but {trials.Count} numbers of trials.")
            );
        if (FirstWhere(t => !IsCount(trials[t]) || trials[t] < series[t]) is >= 0 and var bad)
            return Failure.Invalid(
                "The trials must be whole numbers below 1e9, and no fewer than their successes, "
                    + Invariant($"but value {bad + 1} is {series[bad]} out of {trials[bad]}.")
            );
        return from _ in EmptySeason(series, settings.Seasonal, t => series[t] == 0, "is zero")
            from __ in EmptySeason(series, settings.Seasonal, t => series[t] == trials[t], "equals its trials")
            from ___ in EndlessSlope(settings, seen, t => series[t] == 0, t => series[t] == trials[t])
            select Unit.Default;
    }

    /// <summary>
    /// Warns of an improbable run of zero returns. The likelihood of a zero grows without bound as the variance falls,
    /// so such a run pulls the fitted volatility down.
    /// </summary>
    public static Reason? RunOfZeros(Vec series)
    {
        var (longest, end, current) = (0, 0, 0);
        foreach (var (t, y) in series.Index().Where(one => !double.IsNaN(one.Item)))
        {
            current = y == 0 ? current + 1 : 0;
            (longest, end) = current > longest ? (current, t) : (longest, end);
        }
        var share = (series.Count(y => y == 0) - longest + 1.0) / series.Count;
        return longest >= 3 && series.Count * Math.Pow(share, longest) < RareRun
            ? new(
                ReasonKind.Data,
                Invariant($"The series has a run of {longest} zeros that ends at value {end + 1}. A return of exactly ")
                    + "zero looks like no volatility at all, so the fit is distorted. If trading was halted or the "
                    + "price is stale, mark these values as missing."
            )
            : null;
    }

    /// <summary>
    /// Warns if the coefficients absorb much of the noise. With p of them and n values, maximum likelihood understates
    /// a variance by the share p / n. That exceeds the variance's own relative error, √(2 / n), once p² is above 2 n.
    /// </summary>
    public static Reason? ManyCoefficients(int coefficients, int values) =>
        (double)coefficients * coefficients > 2.0 * values
            ? new(
                ReasonKind.PoorFit,
                Invariant($"{coefficients} coefficients are many for {values} values, and absorb part of the noise. ")
                    + "So the variances and their intervals are too low, and the other errors and intervals should be "
                    + Invariant($"about {Math.Sqrt(values / (double)(values - coefficients)):0.00} times as wide, ")
                    + "or more. Use fewer covariates, or more data."
            )
            : null;

    /// <summary>
    /// Refuses a slope if time separates the counts: they are at one limit up to some time, and at the other after it.
    /// The likelihood then has no maximum at a finite slope.
    /// </summary>
    private static Fin<Unit> EndlessSlope(
        FitSettings settings,
        int[] seen,
        Func<int, bool> isLeast,
        Func<int, bool> isMost
    )
    {
        bool Rise(IEnumerable<int> times) => times.SkipWhile(isLeast).Skip(1).All(isMost);
        return Failure.Require(
            (
                settings.Trend != TrendKind.Slope || !(Rise(seen) || Rise(Enumerable.Reverse(seen))),
                "Time separates the counts: they are all zero on one side of some time, and all successes or absent on "
                    + "the other. So a slope has no finite estimate."
            )
        );
    }

    /// <summary>
    /// Under a flat prior, the effect of a season whose counts are all at one limit has no finite value.
    /// </summary>
    private static Fin<Unit> EmptySeason(Vec series, int period, Func<int, bool> isAtLimit, string limit)
    {
        var seasons = Enumerable
            .Range(0, series.Count)
            .Where(t => !double.IsNaN(series[t]))
            .GroupBy(t => t % Math.Max(period, 1));
        return seasons.FirstOrDefault(times => times.All(isAtLimit)) is not { } empty ? Unit.Default
            : period == 0 ? Failure.Invalid($"Every count {limit}, so there is nothing to fit.")
            : Failure.Invalid(
                Invariant($"Every count in the same season as row {empty.Key + 1} {limit}, so that season's effect ")
                    + "has no finite estimate. Leave those rows out and give fewer seasons, or join seasons in a "
                    + "covariate."
            );
    }
}

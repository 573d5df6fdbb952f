using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Verification;

/// <summary>
/// A two-sample test of the joint laws of two feature vectors, which compares the means of many test functions. The
/// functions are scaled to a pilot sample from a separate stream, so the check works in any units.
/// </summary>
internal sealed class LawComparison
{
    private const int PilotSize = 2000;
    private const int MostPairs = 200;
    private const int Waves = 12;
    private const string Wave = "the joint shape of the features";

    // Standard scores are clamped to this size, so that no test function has a heavy tail.
    private const double LargestScore = 4;

    private static readonly ImmutableArray<double> Shares = [0.002, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.998];

    private static readonly ImmutableArray<string> PlainMoments = ["mean", "mean square"];

    private readonly Vec centres;
    private readonly Vec spreads;
    private readonly ImmutableArray<(string Name, Function Of)> functions;

    internal LawComparison(ImmutableArray<Vec> pilot, Func<int, string> name, Rng rng)
    {
        double[][] columns = [.. pilot[0].Select((_, i) => pilot.Select(row => row[i]).Order().ToArray())];
        centres = [.. columns.Select(SortedArrayStatistics.Median)];
        spreads = [.. columns.Select(Spread)];
        functions =
        [
            .. columns.SelectMany((column, i) => OfOne(i, column, name(i))),
            .. OfSeveral(columns.Length, name, rng),
        ];
    }

    /// <summary>A function of the features and their standard scores.</summary>
    private delegate double Function(double[] features, double[] scores);

    internal IEnumerable<string> Names => functions.Select(function => function.Name);

    /// <summary>Checks that the two vectors in each pair that a trial gives have the same law.</summary>
    /// <param name="check">The name of the check.</param>
    /// <param name="trial">One pair for each side that is checked.</param>
    /// <param name="plain">
    /// Maps the number of features to the number of leading ones whose raw means and mean squares are compared too.
    /// </param>
    /// <param name="name">A feature's name, given the side, its index, and the number of features.</param>
    /// <param name="options">The numbers of replicates and the false-alarm rate.</param>
    public static CheckResult Run(
        string check,
        Rand<(Vec Found, Vec Wanted)[]> trial,
        Func<int, int> plain,
        Func<int, int, int, string> name,
        CheckOptions options
    )
    {
        var pilot = trial.Repeat(Math.Min(PilotSize, options.Valid().Replicates / 4 + 1)).Run(options.Rng.Split(1));
        var count = pilot[0][0].Wanted.Count;
        if (
            count == 0
            || pilot.SelectMany(sides => sides).Any(pair => pair.Found.Count != count || pair.Wanted.Count != count)
        )
            throw new ArgumentException("The features must always have the same number of entries, and at least one.");
        var first = plain(count);
        LawComparison[] laws =
        [
            .. pilot[0]
                .Select(
                    (_, side) =>
                        new LawComparison(
                            [.. pilot.Select(sides => sides[side].Wanted)],
                            i => name(side, i, count),
                            options.Rng.Split(2)
                        )
                ),
        ];
        string[] names =
        [
            .. from side in Enumerable.Range(0, laws.Length)
            from moment in PlainMoments
            from i in Enumerable.Range(0, first)
            select $"the {moment} of {name(side, i, count)}",
            .. laws.SelectMany(law => law.Names),
        ];

        Fin<Vec> Differences((Vec Found, Vec Wanted)[] sides)
        {
            var all = new double[names.Length];
            var at = 0;
            foreach (var (found, wanted) in sides)
            {
                for (var i = 0; i < first; i++)
                {
                    all[at + i] = found[i] - wanted[i];
                    all[at + first + i] = found[i] * found[i] - wanted[i] * wanted[i];
                }
                at += 2 * first;
            }
            for (var side = 0; side < sides.Length; side++)
                at = laws[side].Write(sides[side].Found, sides[side].Wanted, all, at);
            return Vec.Own(all);
        }

        var test = new SequentialTest(check, trial.Select(Differences), null) { Resolved = 2 * first * laws.Length };
        return Explained(test.Run(options).Mean, names, test.Resolved);
    }

    private static CheckResult Explained(CheckResult result, string[] names, int plain)
    {
        if (result.Bias.Count == 0)
            return result;

        // A random sinusoid says little about where the fault is, so it is named only if no other function is
        // significant.
        var worst = names
            .Select(
                (name, i) =>
                    (
                        Name: name,
                        Bias: result.Bias[i],
                        Score: result.Bias[i] == 0 ? 0 : Math.Abs(result.Bias[i]) / result.DetectableBias[i]
                    )
            )
            .MaxBy(entry => (entry.Score >= 1 && entry.Name != Wave, entry.Score));
        var detail =
            result.Verdict == Verdict.Fail
                ? Invariant($"the laws differ most in {worst.Name}, by {worst.Bias:G2}")
                : Invariant($"{names.Length} functions agree on {result.Replicates} replicates");
        return result with
        {
            Detail = detail,
            Bias = Vec.Of(result.Bias.Span[..plain]),
            DetectableBias = Vec.Of(result.DetectableBias.Span[..plain]),
        };
    }

    private static double Spread(double[] sorted)
    {
        double Range(double share) =>
            SortedArrayStatistics.Quantile(sorted, 1 - share) - SortedArrayStatistics.Quantile(sorted, share);
        return new[] { Range(0.16) / 2, Range(0) / 2 }.FirstOrDefault(range => range > 0, 1);
    }

    private static IEnumerable<(string, Function)> OfOne(int i, double[] sorted, string name)
    {
        yield return ($"the centre of {name}", (_, z) => z[i]);
        yield return ($"the spread of {name}", (_, z) => z[i] * z[i]);
        yield return ($"the skew of {name}", (_, z) => z[i] * (z[i] * z[i] - 3));
        yield return ($"the tails of {name}", (_, z) => z[i] * z[i] * (z[i] * z[i] - 6));
        foreach (var cut in Shares.Select(share => sorted[(int)(share * sorted.Length)]).Distinct())
            yield return (Invariant($"the chance that {name} is at most {cut:G3}"), (x, _) => x[i] <= cut ? 1 : 0);
    }

    /// <summary>
    /// The test functions of several features: products of pairs, with the closest indices first; triple interactions;
    /// and sinusoids in random directions for any other dependence.
    /// </summary>
    private static IEnumerable<(string, Function)> OfSeveral(int count, Func<int, string> name, Rng rng)
    {
        var pairs =
            from gap in Enumerable.Range(1, count - 1)
            from i in Enumerable.Range(0, count - gap)
            select (i, i + gap);
        foreach (var (rank, (i, j)) in pairs.Take(16 * MostPairs).Index())
        {
            var both = $"{name(i)} and {name(j)}";
            yield return ($"the correlation of {both}", (_, z) => z[i] * z[j]);
            if (rank >= MostPairs)
                continue;
            yield return ($"the joint extremes of {both}", (_, z) => Math.Abs(z[i] * z[j]));
            yield return ($"the joint skew of {both}", (_, z) => z[i] * Math.Abs(z[j]));
            yield return ($"the joint skew of {both}", (_, z) => z[j] * Math.Abs(z[i]));
            if (j > i + 1)
                yield return ($"the interaction of {name(i + 1)} with {both}", (_, z) => z[i] * z[i + 1] * z[j]);
        }
        foreach (var (index, direction) in Draw.Normals(count).Repeat(Waves).Run(rng).Index())
        {
            var frequencies = (1 + index / 2.0) / Math.Sqrt(count) * direction;
            yield return (Wave, (_, z) => Math.Sin(index + frequencies.Dot(Vec.Own(z))));
        }
    }

    internal int Write(Vec found, Vec wanted, double[] differences, int at)
    {
        double[] Scores(Vec x) =>
            Vec.Tabulate(x.Count, i => Math.Clamp((x[i] - centres[i]) / spreads[i], -LargestScore, LargestScore))
                .ToArray();
        var (x, y) = (found.ToArray(), wanted.ToArray());
        var (u, v) = (Scores(found), Scores(wanted));
        foreach (var (_, of) in functions)
            differences[at++] = of(x, u) - of(y, v);
        return at;
    }
}

using UnbiasedCso.Core;
using UnbiasedCso.Verification;

namespace UnbiasedCso.IO;

/// <summary>Writes report.html for the checks of a table of replicates.</summary>
public static class ReplicateReport
{
    private const int MostCoordinates = 6;

    /// <summary>
    /// Writes the verdicts, each coordinate's running mean and tail, and the levels if there are any.
    /// </summary>
    public static void Write(
        OutputFolder folder,
        ReplicateTable table,
        Vec? truth,
        IReadOnlyList<CheckResult> checks,
        LevelProfile? profile,
        Provenance provenance
    )
    {
        var page = new Page("A verdict on an estimator", provenance.Data)
            .Cards([.. checks.Select(check => ($"{check.Check}: {check.Detail}", check.Verdict.ToString()))])
            .Warnings([], provenance.Warnings);
        double[][] columns =
        [
            .. table.Names.Take(MostCoordinates).Select((_, i) => table.Rows.Select(row => row[i]).ToArray()),
        ];

        page.Section(
            "Running mean",
            "With two standard errors on either side. Jumps that keep coming are a sign of infinite variance."
        );
        foreach (var (i, column) in columns.Index())
            page.Chart(RunningMean(table.Names[i], column, truth?[i]));
        page.Section(
                "Tails",
                "A finite variance needs the far end of each line to fall more steeply than the dashed one, "
                    + "whose index is 2."
            )
            .Chart(Tails(table.Names, columns));
        if (profile is not null)
            AddLevels(page, table.Levels ?? [], profile);
        provenance.Publish(
            folder,
            page,
            [
                ("Replicates", table.Rows.Count),
                ("Truth", truth?.ToString() ?? "not given"),
                ("False-alarm rate", checks[0].FalseAlarmRate),
            ]
        );
    }

    private static Chart RunningMean(string name, double[] values, double? truth)
    {
        var points = new List<(double Count, double Mean, double Error)>();
        var mean = 0.0;
        var squares = 0.0;
        for (var n = 1; n <= values.Length; n++)
        {
            var gap = values[n - 1] - mean;
            mean += gap / n;
            squares += gap * (values[n - 1] - mean);
            if (n > Math.Max(1, values.Length / 50) && n % (1 + values.Length / 500) == 0)
                points.Add((n, mean, Math.Sqrt(squares / n / (n - 1))));
        }
        Line Shifted(string? label, int errors) =>
            new(label, points.Select(p => (p.Count, p.Mean + errors * p.Error))) { Colour = 0, Dashed = errors != 0 };
        Line[] known = truth is { } value ? [new("truth", points.Select(p => (p.Count, value))) { Colour = 1 }] : [];
        return new("replicates", name, [Shifted("mean", 0), Shifted(null, 2), Shifted(null, -2), .. known])
        {
            Height = 230,
        };
    }

    private static Chart Tails(IReadOnlyList<string> names, double[][] columns)
    {
        var count = columns[0].Length;
        int[] ranks = [.. Enumerable.Range(0, 200).Select(step => (int)Math.Pow(count / 2.0, step / 199.0)).Distinct()];
        Line Tail(double[] values, int i)
        {
            var median = values.Order().ElementAt(count / 2);
            double[] distances = [.. values.Select(value => Math.Abs(value - median)).OrderDescending()];
            var unit = distances[count / 20] > 0 ? distances[count / 20] : Math.Max(distances[0], double.Epsilon);
            return new(names[i], ranks.Select(rank => (distances[rank - 1] / unit, (double)rank / count)));
        }

        var border = ranks
            .Where(rank => rank <= count / 20)
            .Select(rank => (Math.Sqrt(count / 20.0 / rank), (double)rank / count));
        return new(
            "distance from the median, over that which 5% exceed",
            "share further out",
            [.. columns.Select(Tail), new("index 2", border) { Colour = 8, Dashed = true }]
        )
        {
            X = Scale.Logarithmic,
            Y = Scale.Logarithmic,
        };
    }

    private static void AddLevels(Page page, IReadOnlyList<int> levels, LevelProfile profile)
    {
        var first = levels.Min();
        var counts = levels.CountBy(level => level).ToDictionary();
        page.Section(
                "Levels",
                Invariant($"Each row is taken for one increment over its level's probability. Second ")
                    + Invariant($"moments fall at a rate of {profile.SecondMomentRate.Value:0.00}, ")
                    + Invariant($"and costs rise at {-profile.CostRate.Value:0.00}. The best law ")
                    + Invariant($"falls at {profile.BestRate:0.00}.")
            )
            .Chart(
                new(
                    "level",
                    "second moment of the increment",
                    [Line.Indexed(null, profile.Levels.Select(level => level.SecondMoment), first)]
                )
                {
                    Y = Scale.Logarithmic,
                    Height = 260,
                }
            )
            .Table(
                ["Level", "Second moment", "Cost", "Share of rows", "Best share"],
                profile.Levels.Select(
                    (level, l) =>
                        new[]
                        {
                            Invariant($"{first + l}"),
                            Invariant($"{level.SecondMoment:G3}"),
                            Invariant($"{level.Cost:G3}"),
                            Invariant($"{(double)counts[first + l] / levels.Count:0.00%}"),
                            Invariant($"{profile.BestLaw[l]:0.00%}"),
                        }
                )
            );
    }
}

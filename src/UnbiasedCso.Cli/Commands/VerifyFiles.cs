using UnbiasedCso.Verification;

namespace UnbiasedCso.Cli;

/// <summary>The tables and plots of verify.</summary>
internal static class VerifyFiles
{
    public static void Write(OutputFolder folder, IReadOnlyList<Findings> findings, string[][] rows)
    {
        folder.WriteCsv("checks.csv", ["problem", "subject", "check", "verdict", "detail"], rows);
        var profiles = (
            from found in findings
            where found.Profile is not null
            select (found.Problem, found.Subject, found.Profile!.Levels)
        ).ToArray();
        folder.WriteCsv(
            "levels.csv",
            ["problem", "estimator", "level", "mean_norm", "second_moment", "cost"],
            profiles.SelectMany(p =>
                p.Levels.Select(
                    (level, l) =>
                        new object[]
                        {
                            p.Problem,
                            p.Subject,
                            l,
                            Math.Sqrt(level.Mean.Dot(level.Mean)),
                            level.SecondMoment,
                            level.Cost,
                        }
                )
            )
        );

        (string File, string Title, Func<LevelStatistics, double> Of)[] plots =
        [
            ("means", "size of the level mean", level => Math.Sqrt(level.Mean.Dot(level.Mean))),
            ("second-moments", "second moment of the increment", level => level.SecondMoment),
        ];
        foreach (var (toy, plot) in from toy in profiles.GroupBy(p => p.Problem) from plot in plots select (toy, plot))
        {
            var chart = new Chart(
                "level",
                plot.Title,
                [.. toy.Select(p => Line.Indexed(p.Subject, p.Levels.Select(plot.Of), first: 0))]
            );
            folder.WriteText(
                $"{toy.Key}-{plot.File}.svg",
                (chart with { Title = toy.Key, Y = Scale.Logarithmic, Width = 640, Height = 420 }).ToSvg()
            );
        }
    }
}

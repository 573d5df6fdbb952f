using System.Globalization;

namespace UnbiasedCso.Tests;

/// <summary>ssm fit with trends, seasons, and columns beside the values.</summary>
public class ComponentTests : Workspace
{
    private static readonly Vec Noise = Draw.Normals(40).Run(Expect.Seed);
    private static readonly Vec Quarterly = Vec.Tabulate(40, t =>
        0.1 * t + Math.Sin(t / 3.0) + 2 * (t % 4) + 0.3 * Noise[t]
    );

    [Fact]
    public void A_trend_with_seasons_gives_dated_forecasts_and_components_that_add_up()
    {
        WriteRows("quarter,y", t => Invariant($"{2000 + t / 4}Q{t % 4 + 1},{Quarterly[t]}"));
        var json = Run(
            "ssm fit ~/y.csv --trend slope --seasonal 4 --models gaussian --forecast 2 --json --out ~/o"
        ).Json;
        Assert.Equal(["level_variance", "slope_variance", "seasonal_variance", "sigma"], Names(json, "estimate"));
        Assert.Equal(
            ("kalman", true),
            (json.GetProperty("method").GetString(), json.GetProperty("converged").GetBoolean())
        );
        Assert.Equal(
            2 * (9 - json.GetProperty("log_likelihood").GetDouble()),
            json.GetProperty("aic").GetDouble(),
            1e-9
        );
        var forecast = json.GetProperty("forecast")[1];
        Assert.Equal("2010Q2", forecast.GetProperty("time").GetString());
        Assert.Equal(
            forecast.GetProperty("upper").GetDouble(),
            forecast.GetProperty("mean").GetDouble() + 1.96 * forecast.GetProperty("sd").GetDouble(),
            1e-3
        );

        var lines = File.ReadAllLines(In("o/components.csv"));
        Assert.Equal((41, "time,signal,level,slope,seasonal,residual"), (lines.Length, lines[0]));
        var last = lines[^1].Split(',');
        Vec parts = [.. last.Skip(1).Select(double.Parse)];
        Assert.Equal("2009Q4", last[0]);
        Expect.Close([parts[1] + parts[3], 3], [parts[0], Math.Round(parts[3])], 1e-6);
        var report = File.ReadAllText(In("o/report.html"));
        Assert.All(["Components", ">seasonal<", ">slope<", ">autocorrelation<", ">200", "2010Q1", "diffuse"], words =>
            Assert.Contains(words, report, StringComparison.Ordinal)
        );
    }

    [Fact]
    public void A_missed_season_and_an_outlier_are_warnings_in_the_terminal_and_the_json()
    {
        WriteRows("t,y", t => Invariant($"{t},{Quarterly[t]}"));
        var missed = Run("ssm fit ~/y.csv --trend level --models gaussian --json");
        Assert.Contains("Try --seasonal 4.", missed.Errors, StringComparison.Ordinal);
        Assert.Contains(
            "Try --seasonal 4.",
            missed.Json.GetProperty("warnings")[0].GetString(),
            StringComparison.Ordinal
        );
        Assert.False(missed.Json.GetProperty("converged").GetBoolean());

        WriteRows("t,y", t => Invariant($"{t},{(t == 20 ? 15 : Noise[t])}"));
        var outlying = Run("ssm fit ~/y.csv --trend level --models gaussian --json").Json;
        Assert.Contains("Student-t noise", outlying.GetProperty("warnings")[0].GetString(), StringComparison.Ordinal);
        Assert.Contains("level_variance = 0", outlying.GetProperty("notes")[0].GetString(), StringComparison.Ordinal);
        Assert.True(outlying.GetProperty("converged").GetBoolean());
    }

    [Theory]
    [InlineData("population", false, "the log of population is added", null)]
    [InlineData("log_population", true, "log_population is added", null)]
    [InlineData("offset", true, "; offset is added", null)]
    [InlineData("logins", false, "the log of logins is added", null)]
    [InlineData("size", true, "the log of size is added", "follow the column itself better")]
    [InlineData("offset", false, "; offset is added", "follow its log better")]
    public void An_offset_is_read_by_its_heading_and_checked_against_the_counts(
        string heading,
        bool isLog,
        string reading,
        string? warning
    )
    {
        double Exposure(int t) => 2 + 9 * (t % 3);
        WriteRows(
            $"t,y,{heading}",
            t => Invariant($"{t},{5 * Exposure(t)},{(isLog ? Math.Log(Exposure(t)) : Exposure(t))}"),
            12
        );
        var outcome = Run($"ssm fit ~/y.csv --observation poisson --trend level --offset {heading} --out ~/o");
        Assert.Contains(reading, outcome.Output, StringComparison.Ordinal);
        Assert.Equal(
            warning is not null,
            outcome.Errors.Contains(warning ?? "the counts follow", StringComparison.Ordinal)
        );
        if (warning is null)
            Assert.Equal(
                Math.Log(5),
                double.Parse(File.ReadAllLines(In("o/states.csv"))[1].Split(',')[1], CultureInfo.InvariantCulture),
                0.01
            );
    }

    [Fact]
    public void Words_and_declared_numbers_are_categories_and_follow_their_rows_when_these_are_sorted()
    {
        string[] words = ["none", "Sale", "=tv"];
        WriteRows("t,y,promo,month", row =>
            39 - row is var t
                ? Invariant(
                    $"{t},{10 * (t % 3) + 3 * (t % 2) + 0.1 * Noise[t]},{(t == 4 ? "sale" : words[t % 3])},{t % 2 + 7}"
                )
                : ""
        );
        var json = Run(
            "ssm fit ~/y.csv --trend level --models gaussian --covariates promo --categorical month --json"
        ).Json;
        Assert.Equal(["level_variance", "promo=Sale", "promo==tv", "month=8", "sigma"], Names(json, "estimate"));
        Expect.Close(
            [10, 20, 3],
            json.GetProperty("estimate").EnumerateObject().Skip(1).Take(3).Select(one => one.Value.GetDouble()),
            0.15
        );
    }

    [Fact]
    public void A_category_of_one_row_is_warned_of()
    {
        WriteRows("t,y,promo", t => Invariant($"{t},{Noise[t]},{(t == 7 ? "tv." : t % 2 == 0 ? "tv" : "radio")}"));
        var warnings = Run("ssm fit ~/y.csv --trend level --models gaussian --covariates promo --json")
            .Json.GetProperty("warnings");
        Assert.StartsWith(
            "Only one row has the category 'tv.' of 'promo'.",
            Assert.Single(warnings.EnumerateArray()).GetString(),
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData(0)]
    [InlineData(7)]
    public void A_category_that_has_no_value_is_named_whether_or_not_it_is_the_reference(int row)
    {
        WriteRows("t,y,promo", t => t == row ? $"{t},NA,web" : Invariant($"{t},{Noise[t]},tv{t % 2}"));
        Assert.Contains(
            "The category 'web' of 'promo' is only in rows that have no value",
            Run("ssm fit ~/y.csv --trend level --covariates promo").Errors,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Binomial_counts_are_forecast_for_the_trials_of_their_rows()
    {
        WriteRows("t,y,n", t => t == 39 ? "39,,1000"
            : t == 5 ? "5,0,0"
            : Invariant($"{t},{5 + t % 3 - 1},20"));
        var json = Run(
            "ssm fit ~/y.csv --observation binomial --trials n --trend level --forecast 1 --json --out ~/o"
        ).Json;
        var forecast = json.GetProperty("forecast")[0];
        Assert.Equal(
            ("grid", "39"),
            (json.GetProperty("method").GetString(), forecast.GetProperty("time").GetString())
        );
        Assert.Equal(250, forecast.GetProperty("mean").GetDouble(), 3.0);
    }

    [Theory]
    [InlineData("--observation binomial", "--trials go together")]
    [InlineData("--trials n", "--trials go together")]
    [InlineData("--offset word", "'word' must hold numbers")]
    [InlineData("--covariates same", "'same' has only one category")]
    [InlineData("--covariates other", "no single column")]
    [InlineData("--covariates mixed", "is not a number")]
    [InlineData("--observation poisson --offset n", "is 0 where a count is not")]
    [InlineData("--start 1,2", "three numbers")]
    [InlineData("--trend level --stationary", "no stationary law")]
    public void Columns_and_flags_that_do_not_fit_are_refused(string flags, string words)
    {
        WriteRows("t,y,n,word,same,mixed", t => Invariant($"{t},{1 + t % 3},{t},w{t % 2},a,{(t == 9 ? "x" : "1")}"));
        var outcome = Run($"ssm fit ~/y.csv --column y {flags}");
        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(words, outcome.Errors, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--estimator coupled --intercept", "unbiased-scores")]
    [InlineData("--estimator coupled --iterations 4", "stochastic-approximation")]
    public void The_coupled_estimator_is_obeyed(string flags, string method)
    {
        WriteSeries("y.csv", ReferenceSeries.ForAveraging);
        Assert.Equal(
            method,
            Run($"ssm fit ~/y.csv --models gaussian --json {flags}").Json.GetProperty("method").GetString()
        );
    }

    [Fact]
    public void Iterations_run_from_their_start_even_if_the_maximum_is_on_a_boundary()
    {
        WriteSeries("y.csv", ReferenceSeries.MaximumAtSigmaZero);
        var outcome = Run("ssm fit ~/y.csv --models gaussian --iterations 4 --runs 2 --start 9,0.1,7 --json --out ~/o");
        Assert.Equal(4, outcome.Json.GetProperty("iterations").GetInt32());
        Assert.InRange(
            double.Parse(File.ReadAllLines(In("o/trace.csv"))[1].Split(',')[2], CultureInfo.InvariantCulture),
            2,
            9
        );
        Assert.Contains("can only approach", outcome.Errors, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("1990 1992 1996 1998", "1994 2000")]
    [InlineData("0.5 1 1.5 2", "1.5 2.5")]
    [InlineData("2023-Q2 2023-Q3 2024-Q1 2024-Q2", "2023-Q4 2024-Q3")]
    [InlineData("2023-10 2023-11 2023-12 2024-01", "2023-12 2024-02")]
    [InlineData("2023-10-31 2023-11-30 2023-12-31 2024-01-31", "2023-12-31 2024-02-29")]
    [InlineData("2023-10-15 2023-11-15 2024-01-15 2024-02-15", "2023-12-15 2024-03-15")]
    [InlineData("2023-01-02 2023-02-01 2023-03-01 2023-04-03", "2023-03-01 2023-05")]
    [InlineData("2024-03-01 2024-03-08 2024-03-15 2024-03-22 2024-03-28", "2024-03-15 2024-04-05")]
    [InlineData("2024-03-04 2024-03-05 2024-03-06 2024-03-07 2024-03-08", "2024-03-06 2024-03-11")]
    [InlineData("2000/01 2001/02 2002/03 2003/04", "2002/03 ")]
    [InlineData("1 2 3.5 9", "3.5 ")]
    public void A_calendar_carries_on_the_series_own_spacing_or_gives_no_time(string times, string thirdAndNext)
    {
        var table = SeriesFiles.Read(
            Write("y.csv", "time,y\n" + string.Concat(times.Split(' ').Select(time => $"{time},0.25\n")))
        );
        var all = table.Calendar.Times(table.Values.Count + 1);
        Assert.Equal(thirdAndNext, $"{all[2]} {all[^1]}");
        Assert.Equal(["1", "2"], SeriesCalendar.Rows.Times(2));
    }

    private static IEnumerable<string> Names(System.Text.Json.JsonElement json, string field) =>
        json.GetProperty(field).EnumerateObject().Select(entry => entry.Name);

    private void WriteRows(string header, Func<int, string> row, int count = 40) =>
        Write("y.csv", string.Join('\n', Enumerable.Range(0, count).Select(row).Prepend(header)));
}

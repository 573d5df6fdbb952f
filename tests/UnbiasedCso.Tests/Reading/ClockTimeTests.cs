namespace UnbiasedCso.Tests;

/// <summary>Series with several rows a day are spaced by their times of day.</summary>
public class ClockTimeTests
{
    [Theory]
    [InlineData("2024-02-29 22:00|2024-02-29 23:00|2024-03-01|2024-03-01 01:00", "2024-03-01 02:00")]
    [InlineData("2024-02-29 22:00|2024-02-29 23:00|2024-02-29 24:00|2024-03-01 1:00", "2024-03-01 02:00")]
    [InlineData("1/13/2024 11:30 AM|1/13/2024 12:00 PM|1/13/2024 12:30 pm|1/13/2024 1:00 PM", "2024-01-13 13:30")]
    [InlineData("1/13/2024 11:00 PM|1/14/2024 12:00 AM|1/14/2024 1:00 AM|1/14/2024 2:00 AM", "2024-01-14 03:00")]
    [InlineData("13.01.2024 6:00|13.01.2024 18:00|14.01.2024 6:00|14.01.2024 18:00", "2024-01-15 06:00")]
    [InlineData("2024-01-01T21:00Z|2024-01-01T22:00Z|2024-01-01T23:00Z|2024-01-02T00:00Z", "2024-01-02 01:00Z")]
    [InlineData("2024-01-01 9:00:59.5|2024-01-01 9:00:59.75|2024-01-01 9:01:00", "2024-01-01 09:01:00.25")]
    [InlineData("2024-01-01 9:00:15|2024-01-01 9:00:30", "2024-01-01 09:00:45")]
    [InlineData("2024-10-27T01:00+02:00|2024-10-27T02:00+02:00|2024-10-27T02:00+01:00", "2024-10-27 03:00+01:00")]
    [InlineData("2024-03-10 00:00 -0500|2024-03-10 01:00 -0500|2024-03-10 03:00 -0400", "2024-03-10 04:00 -0400")]
    [InlineData("2024-01-01 10:00+05:30|2024-01-01 05:30+00|2024-01-01 06:30 UTC", "2024-01-01 07:30 UTC")]
    public void Even_times_leave_nothing_missing_and_are_continued(string times, string next)
    {
        var (series, count) = (Read(times), times.Split('|').Length);

        Assert.Equal(Enumerable.Range(0, count).Select(i => i + 0.5), series.Values);
        Assert.Empty(series.Warnings);
        Assert.True(series.Calendar.HasDates);
        Assert.Equal([.. times.Split('|'), next], series.Calendar.Times(count + 1));
    }

    [Fact]
    public void Rows_are_sorted_and_an_absent_hour_is_missing()
    {
        var series = Read("2024-01-01 12:00|2024-01-01 09:00|2024-01-01 10:00");

        Assert.Equal([1.5, 2.5, double.NaN, 0.5], series.Values);
        Assert.Equal("2024-01-01 11:00", series.Calendar.Times(4)[2]);
        Assert.Equal(2, series.Warnings.Count);
    }

    [Fact]
    public void Uneven_times_get_a_warning_and_are_not_continued()
    {
        var series = Read("2024-01-01 09:00|2024-01-01 09:07|2024-01-01 11:30|2024-01-01 11:43");

        Assert.Contains("unevenly spaced", Assert.Single(series.Warnings), StringComparison.Ordinal);
        Assert.Equal("", series.Calendar.Times(5)[^1]);
    }

    [Fact]
    public void A_chart_places_the_rows_at_fractions_of_a_day() =>
        Expect.Close(
            Vec.Of(0.25, 0.5, 0.75).Map(part => new DateOnly(2024, 1, 1).DayNumber + part),
            Read("2024-01-01 06:00|2024-01-01 12:00").Calendar.Places(3)
        );

    [Theory]
    [InlineData("2024-01-01 9:00|2024-01-01 24:01", "line 3: '2024-01-01 24:01' has no time of day")]
    [InlineData("2024-01-01 9:00|2024-01-01 13:00 PM", "has no time of day")]
    [InlineData("2024-01-01 9:00|2024-01-01 0:30 AM", "has no time of day")]
    [InlineData("2024-01-01 9:00|2024-01-01 9:60", "has no time of day")]
    [InlineData("2024-01-01 9:00 EST|2024-01-01 10:00 EST", "has no time of day")]
    [InlineData("2024-01-01 9:00Z|2024-01-01 10:00", "line 3: some times have a time zone")]
    [InlineData("2024-10-27 1:00|2024-10-27 2:00|2024-10-27 2:00", "a duplicate time")]
    [InlineData("2024-01-01 16:00|2024-01-02 16:00|2024-01-03 9:00|2024-01-03 16:00|2024-01-04", "a duplicate time")]
    public void Times_that_cannot_be_ordered_are_refused(string times, string message) =>
        Refusal.Says(message, () => Read(times));

    private static SeriesTable Read(string times) =>
        SeriesFiles.Parse(
            ReaderTests.Bytes("time,y|" + string.Join('|', times.Split('|').Select((t, i) => Invariant($"{t},{i}.5")))),
            "f.csv"
        );
}

namespace UnbiasedCso.Tests;

/// <summary>A series with absent rows is the same as one whose rows are there and say that they are missing.</summary>
public class SeriesCalendarTests
{
    private static readonly DateOnly Monday = new(2024, 1, 1);

    private static readonly Dictionary<string, Func<int, DateOnly>> Calendars = new()
    {
        ["every day"] = Monday.AddDays,
        ["every other day"] = i => Monday.AddDays(2 * i),
        ["Monday to Friday"] = i => Monday.AddDays(i / 5 * 7 + i % 5),
        ["Sunday to Thursday"] = i => Monday.AddDays(i / 5 * 7 + i % 5 - 1),
        ["Monday to Saturday"] = i => Monday.AddDays(i / 6 * 7 + i % 6),
        ["three days a week"] = i => Monday.AddDays(i / 3 * 7 + i % 3 * 2),
        ["weekly, early on holidays"] = i => Monday.AddDays(7 * i - (i % 9 == 4 ? 1 : 0)),
        ["twice a month"] = i => Monday.AddMonths(i / 2).AddDays(14 * (i % 2)),
        ["month ends"] = i => Monday.AddMonths(i + 1).AddDays(-1),
        ["month ends, late at times"] = i => Monday.AddMonths(i + 1).AddDays(i % 9 == 4 ? 0 : -1),
        ["quarterly"] = i => Monday.AddMonths(3 * i),
    };

    public static TheoryData<string> Names => [.. Calendars.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_whole_calendar_has_nothing_missing_and_a_third_of_it_absent_is_missing(string calendar)
    {
        static bool IsAbsent(int i) => i % 11 is 3 or 4 or 8 || i is >= 100 and < 108;
        int[] all = [.. Enumerable.Range(0, 200)];
        var whole = Read(all, Calendars[calendar]);
        var gappy = Read(all.Where(i => !IsAbsent(i)), Calendars[calendar]);

        Assert.Equal(all.Select(i => (double)i), whole.Values);
        Assert.Equal(calendar == "three days a week" ? 1 : 0, whole.Warnings.Count);
        Assert.Equal(all.Select(i => IsAbsent(i) ? double.NaN : i), gappy.Values);
        Assert.Equal(
            Invariant($"f.csv: {all.Count(IsAbsent)} times have no row, and were taken as missing values."),
            Assert.Single(gappy.Warnings.Except(whole.Warnings))
        );
        Assert.Equal(0, whole.Holidays + gappy.Holidays);
    }

    [Theory]
    [InlineData("Monday to Friday", 300)]
    [InlineData("Sunday to Thursday", 300)]
    [InlineData("Monday to Saturday", 300)]
    [InlineData("Monday to Friday", 30)]
    [InlineData("Sunday to Thursday", 30)]
    public void A_markets_holidays_are_not_missing(string calendar, int days)
    {
        int[] open = [.. Enumerable.Range(0, days).Where(i => i % 21 != 7 && i is < 10 or > 15)];
        var series = Read(open, Calendars[calendar]);

        Assert.Equal(open.Select(i => (double)i), series.Values);
        Assert.Equal((days - open.Length, 0), (series.Holidays, series.Warnings.Count));
    }

    [Fact]
    public void A_gap_that_is_too_long_for_a_closure_is_missing()
    {
        var series = Read(
            Enumerable.Range(0, 99).Where(i => i is (< 40 or >= 60) and not 7),
            Calendars["Monday to Friday"]
        );

        Assert.Equal((98, 20, 1), (series.Values.Count, series.Values.Count(double.IsNaN), series.Holidays));
        Assert.Equal([39, double.NaN], series.Values.Skip(38).Take(2));
    }

    [Fact]
    public void Local_midnights_written_in_utc_keep_a_markets_week_across_summer_time()
    {
        var times = Enumerable
            .Range(0, 200)
            .Select(i => Calendars["Monday to Friday"](i).ToDateTime(TimeOnly.MinValue).AddHours(i < 100 ? 0 : -1));
        var file = string.Join('|', times.Select(time => Invariant($"{time:s}Z,1.5")));
        var series = SeriesFiles.Parse(ReaderTests.Bytes(file), "f.csv");

        Assert.Equal((200, 0), (series.Values.Count, series.Holidays));
    }

    [Fact]
    public void Steps_are_regular_if_at_least_a_quarter_of_them_are_the_shortest()
    {
        Assert.Equal([1, 2, 3, 2], DateSpacing.OfSteps([5, 10, 15, 10]).Periods);
        Assert.Null(DateSpacing.OfSteps([5, 10, 15, 10, 10]));
    }

    [Fact]
    public void One_absent_day_is_missing_where_weekends_have_values() =>
        Assert.Equal([3, 4, double.NaN, 6, 7], Read([3, 4, 6, 7], Monday.AddDays).Values);

    [Fact]
    public void Dates_of_no_frequency_are_taken_as_equal_steps_with_a_warning()
    {
        var series = Read([0, 9, 26, 31, 55, 68, 110, 117], Monday.AddDays);

        Assert.Equal(8, series.Values.Count);
        Assert.Equal(
            "f.csv: the times are unevenly spaced, but the rows were taken as equal steps.",
            Assert.Single(series.Warnings)
        );
    }

    [Theory]
    [InlineData("date,y|45295,1|45296,2|45299,3", 3)]
    [InlineData("timestamp,y|1704326400,1|1704412800,2|1704672000,3", 3)]
    [InlineData("t,y|45295,1|45296,2|45299,3", 5)]
    [InlineData("time,y|1704326400,1|1704330000,2|1704337200,3", 4)]
    [InlineData("date,y|2024-01-15,1", 1)]
    public void Serial_days_and_Unix_times_have_weekends_under_a_heading_for_dates(string file, int length) =>
        Assert.Equal(length, SeriesFiles.Parse(ReaderTests.Bytes(file), "f.csv").Values.Count);

    private static SeriesTable Read(IEnumerable<int> periods, Func<int, DateOnly> dateOf) =>
        SeriesFiles.Parse(
            ReaderTests.Bytes(string.Join('|', periods.Select(i => Invariant($"{dateOf(i):O},{i}")).Prepend("date,y"))),
            "f.csv"
        );
}

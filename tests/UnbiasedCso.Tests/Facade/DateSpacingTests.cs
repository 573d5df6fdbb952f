namespace UnbiasedCso.Tests;

/// <summary>How dates are counted in periods, and how assets on different dates are aligned.</summary>
public class DateSpacingTests
{
    private const double Gap = double.NaN;

    private static readonly DateOnly Monday = new(2024, 1, 1);

    [Fact]
    public void One_date_a_month_is_monthly_whatever_its_day()
    {
        DateOnly[] dates = [new(2023, 11, 3), new(2023, 12, 27), new(2024, 1, 8), new(2024, 3, 30), new(2024, 4, 11)];
        Assert.Equal([1, 1, 2, 1], DateSpacing.Of(dates).Periods);
        Assert.Empty(DateSpacing.Of([Monday]).Periods);
    }

    [Fact]
    public void Consecutive_days_are_not_months_even_across_the_end_of_one()
    {
        var spacing = DateSpacing.Of([new(2024, 1, 31), new(2024, 2, 1), new(2024, 3, 1)]);
        Assert.Equal(1, spacing.Periods[0]);
        Assert.True(spacing.Periods[1] > 10);
    }

    [Theory]
    [InlineData(18, true, 19, 9)]
    [InlineData(17, false, 19, 9)]
    [InlineData(4, true, 16, 12)]
    [InlineData(19, false, 5)]
    public void Dates_are_fortnightly_if_nine_steps_in_ten_are_within_three_days_of_that(
        int exact,
        bool isRegular,
        params int[] others
    ) =>
        Assert.Equal(
            isRegular ? Enumerable.Repeat(1L, exact + others.Length) : null,
            DateSpacing.Of(Spaced([.. Enumerable.Repeat(14, exact), .. others]))?.Periods
        );

    [Theory]
    [InlineData(true, 4, 9, 9, 9)]
    [InlineData(false, 4, 9, 9, 9, 4, 9, 9, 9, 23)]
    public void Sparse_dates_are_daily_if_a_quarter_of_their_steps_are_short(bool isDaily, params int[] steps) =>
        Assert.Equal(isDaily, DateSpacing.Of(Spaced(steps)) is not null);

    [Fact]
    public void One_saturday_does_not_make_the_others_holidays()
    {
        DateOnly[] dates = [.. Days(84, day => day % 7 < 5 || day == 12)];
        Assert.Equal(0, DateSpacing.Of(dates).Holidays);
        Assert.All(DateSpacing.Of(dates).Periods, periods => Assert.Equal(1, periods));
    }

    [Fact]
    public void Monthly_rows_merge_within_their_month_and_take_its_last_date()
    {
        DateOnly[] dates =
        [
            .. Enumerable
                .Range(1, 12)
                .SelectMany(month => new DateOnly[] { new(2024, month, month == 5 ? 18 : 24), new(2024, month, 28) }),
        ];
        var market = Table(dates, 2, (row, asset) => row % 2 == asset ? 100 + row : Gap);
        Assert.Equal(dates.Where(date => date.Day == 28), market.Dates);
        Assert.Contains("up to 10 days apart", Assert.Single(market.Notes));
    }

    [Fact]
    public void A_daily_asset_is_read_on_any_day_that_another_trades_and_on_weekdays_outside_their_span()
    {
        // The second asset trades on days 7 to 46, with a holiday on day 15. The third has that one and day 22 too.
        double Price(int day, int asset) =>
            asset == 0 || day is >= 7 and <= 46 && day % 7 < 5 && day != 15 && (asset, day) != (2, 22)
                ? 100 + day
                : Gap;
        var market = Table([.. Days(56, _ => true)], 3, Price);
        Assert.Equal(Days(56, day => day % 7 < 5 && day != 15), market.Dates);
    }

    [Fact]
    public void A_monthly_asset_does_not_stop_a_daily_one_from_being_aligned()
    {
        double Price(int day, int asset) =>
            asset == 0 || day % 7 < 5 && (asset == 1 || day % 28 == 0) ? 100 + day : Gap;
        Assert.Equal(Days(90, day => day % 7 < 5), Table([.. Days(90, _ => true)], 3, Price).Dates);
    }

    [Fact]
    public void Only_a_span_that_includes_missing_rows_is_annualised_by_its_dates()
    {
        DateOnly[] dates = [.. Days(182, day => day % 7 < 5 && day is < 70 or >= 98)];
        var calendar = Table(dates, 2, (row, _) => 100 + row).Calendar;
        Assert.Equal(252, calendar.PeriodsPerYearOver(59));
        Assert.Equal(60 * 365.25 / (179 - 67), calendar.PeriodsPerYearOver(60), 1e-9);
    }

    [Fact]
    public void Each_of_three_frequencies_is_measured_on_its_own_dates()
    {
        var dates = Spaced([.. Enumerable.Repeat(28, 10), .. Enumerable.Repeat(14, 10), .. Enumerable.Repeat(7, 30)]);
        var notes = Table(dates, 2, (row, _) => 100 + row).Notes;
        Assert.Contains("from 12 periods a year to 26.", notes[0]);
        Assert.Contains("from 26 periods a year to 52.", notes[1]);
    }

    [Theory]
    [InlineData(4, false)]
    [InlineData(5, true)]
    public void A_rest_is_a_holiday_only_if_over_a_fifth_of_the_assets_take_it(int assets, bool isRegular)
    {
        var market = Table([.. Days(176, day => day % 7 < 5)], assets, (row, asset) =>
            (row, asset) == (50, 1) ? Gap : 100 + row
        );
        Assert.Equal(isRegular, market.Calendar.PeriodsPerYearOver(125) == 252);
    }

    [Fact]
    public void A_rest_on_the_second_row_is_a_holiday_too()
    {
        var market = Table([.. Days(176, day => day % 7 < 5)], 2, (row, asset) =>
            (row, asset) == (1, 1) ? Gap : 100 + row
        );
        Assert.Equal(125 * 365.25 / 175, market.Calendar.PeriodsPerYearOver(125), 1e-9);
    }

    [Fact]
    public void Returns_have_no_last_prices_and_an_asset_that_never_moved_cannot_be_traded()
    {
        var market = Table([.. Days(40, _ => true)], 2, (row, asset) => asset * Math.Sin(row) / 100, InputKind.Returns);
        Assert.Empty(market.LastPrices);
        Assert.Equal([true, false], market.Untradable());
    }

    private static IEnumerable<DateOnly> Days(int count, Func<int, bool> isKept) =>
        Enumerable.Range(0, count).Where(isKept).Select(Monday.AddDays);

    private static DateOnly[] Spaced(int[] steps) =>
        [.. Enumerable.Range(0, steps.Length + 1).Select(count => Monday.AddDays(steps.Take(count).Sum()))];

    private static Market Table(
        DateOnly[] dates,
        int assets,
        Func<int, int, double> value,
        InputKind kind = InputKind.Prices
    ) =>
        new(
            [.. dates.Select((_, row) => Vec.Tabulate(assets, asset => value(row, asset)).ToArray())],
            dates: dates,
            kind: kind
        );
}

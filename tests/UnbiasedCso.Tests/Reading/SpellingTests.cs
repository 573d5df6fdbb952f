using System.Globalization;

namespace UnbiasedCso.Tests;

/// <summary>Single cells. In each list, | parts the spellings.</summary>
public class SpellingTests
{
    [Theory]
    [InlineData('.', 1234.5, "1234.5|1,234.5|1 234.5|1'234.5|1’234.5|+1234.5|1.2345e3|12.345E+2|$1,234.50|1234.5 €")]
    [InlineData(',', 1234.5, "1234,5|1.234,5|1\u00A0234,5|1\u202F234,5|1\u2009234,5|12345e−1|kr.1234,5|1234,5%")]
    [InlineData('.', -0.5, "-.5|−.5|–0.5|(0.5)|0.5-|($0.5)|-$.5|(0.5%)")]
    [InlineData(',', 0.5, ",5|€,5|+,5")]
    [InlineData('.', 12_345_678.0, "12,345,678|1,23,45,678")]
    [InlineData('.', 100_200.0, "100,200")]
    [InlineData(
        '.',
        null,
        "|1,23|1,2345|0,123|1234,567|,123|1,2,345|1,2345,678|1.2,3|1.2.3|(5|5)|--5|(-5)|-5-|5x|x5|$$5|1e999|1a234"
    )]
    [InlineData(',', null, "1.5|1,2.3|1e1.0")]
    public void A_number_has_many_spellings(char mark, double? value, string cells) =>
        Assert.All(cells.Split('|'), cell =>
            Assert.Equal(value, NumberSpelling.TryParse(cell, mark, out var x) ? x : null)
        );

    [Fact]
    public void Currencies_are_passed_over_and_long_numbers_have_a_limit()
    {
        const string Currencies =
            "USD EUR GBP GBX CHF JPY CNY HKD CAD AUD NZD SEK NOK DKK PLN CZK HUF SAR AED INR KRW BRL MXN ZAR TRY SGD "
            + "kr kr. zł Kč Ft Fr. Rs Rs. SR R$ US$ C$ CA$ A$ AU$ HK$ NZ$ S$";
        Assert.All(Currencies.Split(' '), word => Assert.True(NumberSpelling.IsNumber($"{word} 5")));
        Assert.Equal(
            (true, false),
            (NumberSpelling.IsNumber($"${new string('1', 64)}"), NumberSpelling.IsNumber($"${new string('1', 65)}"))
        );
        Assert.False(NumberSpelling.IsNumber(new string('9', 400)));
    }

    [Theory]
    [InlineData(
        true,
        false,
        @"|NA|n/a|N.A.|n.a|NaN|null|None|nil|missing|#N/A|#NA|#NV|#N/D|<NA>|\N|ND|-|--|---|–|—|.|..|?"
    )]
    [InlineData(true, true, "#N/A N/A")]
    [InlineData(false, true, "#DIV/0!|#NAME?|#N/A Invalid Security|Err:502|inf|-Infinity|+∞")]
    [InlineData(false, false, "0|# really?|#1|Err:5|infinite")]
    public void A_cell_may_be_missing_or_broken(bool missing, bool broken, string cells) =>
        Assert.All(cells.Split('|'), cell =>
            Assert.Equal((missing, broken), (NumberSpelling.IsMissing(cell), NumberSpelling.IsBroken(cell)))
        );

    [Theory]
    [InlineData(true, "ok|NA|Q1")]
    [InlineData(true, "Q1")]
    [InlineData(false, "NA|")]
    [InlineData(false, "fine|1")]
    [InlineData(false, "fine|#REF!")]
    [InlineData(false, "123x|missing|a")]
    public void Remarks_are_mostly_letters_and_never_numbers(bool remarks, string cells) =>
        Assert.Equal(remarks, NumberSpelling.AreRemarks(cells.Split('|')));

    [Theory]
    [InlineData(
        "2024-03-25",
        "2024-03-25|2024/3/25|20240325|20240325.0|25.03.2024|3/25/2024|'2024-03-25|25Mar2024|25 Mrz 2024|25-Mar-24"
    )]
    [InlineData(
        "2024-03-25",
        "Mon, March 25th, 2024|2024 Mar 25|2024-03-25T09:30:00Z|20240325 09:30|45376|45376.0|1711324800|1711324800000"
    )]
    [InlineData("2024-04-01", "2024Q2|2024-q2|202404|2024-04|04/2024|2024.04|04.2024|Apr 2024")]
    [InlineData("2049-01-01", "2049|1 Jan 49")]
    [InlineData("1950-01-01", "1 Jan 50")]
    [InlineData("1500-01-01", "1500-01-01")]
    [InlineData("2300-12-31", "2300-12-31")]
    [InlineData("1973-03-03", "100000000|1e11")]
    public void A_date_has_many_spellings(string date, string cells) =>
        Assert.All(cells.Split('|'), cell => Assert.Equal(date, Dated(cell)));

    [Theory]
    [InlineData(false, false, "1499-12-31|2301-01-01|2024-00-01|2024-13-01|2024-01-00|2023-02-29")]
    [InlineData(false, false, "1 Ma 2024|1 Foo 2024|123/1/2024|1234567|1e10|1e19|9e7|1-2")]
    [InlineData(true, false, "2024|45376|2024.04|04.2024|1711324800")]
    [InlineData(true, true, "2024-04|04/2024|202404|Apr 2024")]
    public void Some_cells_are_dates_only_under_a_heading(bool headed, bool bare, string cells) =>
        Assert.All(cells.Split('|'), cell =>
            Assert.Equal((headed, bare), (DateSpelling.IsDate(cell, true), DateSpelling.IsDate(cell, false)))
        );

    [Theory]
    [InlineData("English")]
    [InlineData("German")]
    [InlineData("French")]
    [InlineData("Spanish")]
    public void Months_are_known_in_four_languages(string language)
    {
        var months = language switch
        {
            "German" => "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
            "French" => "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
            "Spanish" => "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
            _ => "January February March April May June July August September October November December",
        };
        Assert.All(months.Split(' '), (month, i) =>
            Assert.Equal(Invariant($"2024-{i + 1:00}-09"), Dated($"9 {month} 2024"))
        );
    }

    [Theory]
    [InlineData(true, "1/12/2024|1/13/2024|2/1/2024")]
    [InlineData(true, "2024-01-01")]
    [InlineData(false, "2024-01-03|2024-01-02|2024-01-01|2024-01-04")]
    public void Dates_rise_if_most_steps_do(bool rise, string cells) =>
        Assert.Equal(rise, DateSpelling.Rise(cells.Split('|')));

    // The days run from a Sunday if the first is 7, and from a Monday if it is 8.
    [Theory]
    [InlineData(7, 5, "23:00", "23:00")]
    [InlineData(7, 5, "22:00", "22:00")]
    [InlineData(7, 5, "18:30:00Z", "18:30")]
    [InlineData(7, 5, "18:15:00+00:00", "18:15")]
    [InlineData(7, 5, "13:00 UTC", "13:00")]
    [InlineData(7, 5, "11:00Z", "11:00")]
    [InlineData(7, 5, "12:00Z", null)]
    [InlineData(7, 5, "21:00", null)]
    [InlineData(7, 5, "18:45Z", null)]
    [InlineData(8, 5, "23:00Z", null)]
    [InlineData(8, 4, "23:00Z", "23:00")]
    [InlineData(7, 5, "11:00 PM", "23:00")]
    [InlineData(7, 5, "11:00 AM", null)]
    [InlineData(8, 4, "23:00", null)]
    [InlineData(8, 4, "23:30Z", null)]
    [InlineData(8, 4, "21:00Z", null)]
    public void A_late_time_is_the_next_days_midnight_if_that_fits_the_week(
        int first,
        int days,
        string time,
        string? named
    )
    {
        DateOnly[] dates = [.. Enumerable.Range(first, days).Select(day => new DateOnly(2024, 1, day))];
        List<string> warnings = [];
        var local = Midnights.Localise(
            new("f", ',', null!),
            dates.Select(date => Invariant($"{date:O} {time}")),
            dates,
            warnings
        );
        Assert.Equal(dates.Select(date => date.AddDays(named is null ? 0 : 1)), local);
        Assert.Equal(
            named is null
                ? []
                : [$"f: times of {named} were read as local midnights written in UTC, and dated the next day."],
            warnings
        );
    }

    [Theory]
    [InlineData(nameof(Field.Return), "RET|Daily Return")]
    [InlineData(nameof(Field.AdjustedClose), "Adj. Close|5. adjusted close|Cierre ajustado")]
    [InlineData(nameof(Field.Close), "Close/Last|Clôture|PX_CLOSE")]
    [InlineData(nameof(Field.Price), "PX_LAST|NAV")]
    [InlineData(nameof(Field.Bar), "1. open|9. low|Máximo|PX_HIGH|开盘")]
    [InlineData(nameof(Field.Volume), "Volume|VWAP")]
    [InlineData(nameof(Field.Ticker), "Symbol|ts_code")]
    [InlineData(nameof(Field.Date), "<DATE>|observation_date")]
    [InlineData(nameof(Field.Other), "|AAPL|0. open")]
    public void Headings_are_known_whatever_their_case_and_marks(string field, string headings) =>
        Assert.All(headings.Split('|'), heading => Assert.Equal(field, $"{Headings.Of(heading)}"));

    [Theory]
    [InlineData("BRK.B Adj Close", "BRK.B", "Adj Close")]
    [InlineData("('Close', 'KO')", "KO", "Close")]
    [InlineData("Volume_KO", "KO", "Volume")]
    [InlineData("Adj Close", null, null)]
    [InlineData("KO.Date", null, null)]
    public void A_heading_may_hold_an_asset_and_a_field(string heading, string? asset, string? field) =>
        Assert.Equal((asset, field), (Headings.Split(heading)?.Asset, Headings.Split(heading)?.Field));

    [Fact]
    public void Headings_match_by_their_letters_or_if_they_have_none_exactly() =>
        Assert.Equal(
            [true, true, true, false, true, true, false],
            [
                Headings.Matches("4. close", "Close"),
                Headings.Matches("4. close", "4 close"),
                Headings.Matches("%", "%"),
                Headings.Matches("#", "%"),
                Headings.IsUnnamed(""),
                Headings.IsUnnamed("unnamed: 0"),
                Headings.IsUnnamed("A"),
            ]
        );

    private static string Dated(string cell) =>
        DateSpelling
            .ParseColumn(new("f", ',', null!), [(1, cell)], null)[0]
            .ToString("O", CultureInfo.InvariantCulture);
}

namespace UnbiasedCso.Tests;

/// <summary>Which columns of a series' file are read, and which times follow its last row. | ends a line.</summary>
public class SeriesColumnTests
{
    [Theory]
    [InlineData("2020-01-31 2020-02-29 2020-03-31 2020-04-30", "2020-05-31 2020-06-30")]
    [InlineData("2020-01-28 2020-02-28 2020-03-28", "2020-04-28 2020-05-28")]
    [InlineData("2020-01-31 2020-02-28 2020-03-31 2020-04-30", "2020-05 2020-06")]
    [InlineData("2016-06-15 2018-06-15 2020-06-15", "2022-06-15 2024-06-15")]
    [InlineData("2020-01-01 2020-01-29 2020-02-26 2020-03-25", "2020-04-22 2020-05-20")]
    [InlineData("0.1 0.2 0.3", "0.4 0.5")]
    public void The_calendar_goes_on_as_its_rows_do(string times, string next)
    {
        var rows = times.Split(' ');
        var calendar = Read("time,y|" + string.Join('|', rows.Select(time => $"{time},1.5"))).Calendar;
        Assert.Equal($"{times} {next}", string.Join(' ', calendar.Times(rows.Length + 2)));
    }

    [Fact]
    public void A_series_with_no_times_numbers_its_rows() =>
        Assert.Equal(["1", "2", "3"], SeriesCalendar.Rows.Times(3));

    [Theory]
    [InlineData("Prices,EUR|date,y|Source,mine|2024-01-01,1.5|2024-01-02,2.5")]
    [InlineData("t,y|1,1.5|,|2,2.5")]
    [InlineData("T|1.5|2.5")]
    public void The_values_are_found_among_titles_and_empty_rows(string file) =>
        Assert.Equal([1.5, 2.5], Read(file).Values);

    [Fact]
    public void A_heading_such_as_T_names_the_values_if_any_is_not_whole_and_they_are_in_no_order() =>
        Assert.Equal([20, 21.5, 19], Read("n,T|1,20|2,21.5|3,19").Values);

    [Fact]
    public void Columns_of_remarks_that_are_left_out_are_named()
    {
        var warning = Assert.Single(Read("t,y,note,flag|1,1.5,,p|2,2.5,revised,q").Warnings);
        Assert.Equal("f.csv: the values are 'y'. Not used: 'note', 'flag'.", warning);
    }

    [Fact]
    public void A_covariate_that_is_spelt_exactly_is_preferred_to_one_in_another_case()
    {
        var table = Read("t,y,x,X|1,1.5,3,7|2,2.5,1,4", new() { Column = "y", Covariates = ["X"] });
        Assert.Equal([7, 4], table.Covariates[0]);
    }

    [Fact]
    public void Skipped_empty_lines_are_reported_once() => Assert.Single(Read("y|1.5||2.5|3.5|4.5").Warnings);

    [Fact]
    public void A_row_of_dashes_with_no_data_below_it_is_refused_by_its_line() =>
        Refusal.Says("line 2", () => Read("t,y|,NA|Q,-1"));

    private static SeriesTable Read(string file, ReadOptions? options = null) =>
        SeriesFiles.Parse(ReaderTests.Bytes(file), "f.csv", options);
}

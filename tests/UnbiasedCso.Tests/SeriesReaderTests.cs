namespace UnbiasedCso.Tests;

/// <summary>In these files, | ends a line.</summary>
public class SeriesReaderTests
{
    [Theory]
    [InlineData("0.5|NA|-1.25")]
    [InlineData("y|0.5|\"\"|-1.25|")]
    [InlineData("0,5|NA|-1,25")]
    [InlineData("y,Remarks|0.5,ok|NA,lost|1.25-,ok")]
    [InlineData("y|0.5|   |NA|-1.25")]
    [InlineData("A title||y|0,5|NA|-1,25")]
    [InlineData("year,volume|1873,-1.25|1872,|1871,0.5")]
    [InlineData("\"\";\"x\"|\"1\";0,5|\"2\";NA|\"3\";-1,25")]
    [InlineData(",date,y|0,2024-01-15,0.5|1,2024-01-16,|2,2024-01-17,(1.25)")]
    public void A_series_is_read_in_every_shape(string text) =>
        Assert.Equal([0.5, double.NaN, -1.25], Series(text).Values);

    [Fact]
    public void A_series_keeps_skipped_times_missing_and_refuses_what_is_unclear()
    {
        Assert.Equal([1, 2, double.NaN, 4, 5], Series("t,y|1,1|2,2|4,4|5,5").Values);
        (string Text, string Words)[] cases =
        [
            ("a,b|0.5,1|0.2,3|0.9,2", "--column among 'a', 'b'"),
            ("t,y|1,1|1,2", "duplicate time"),
            ("y|1|oops|2", "line 3: 'oops'"),
            ("y", "no row of numbers"),
            ("y|inf|1|2", "line 2: 'inf'"),
            ("date,y|2024-01-15,lost|2024-01-16,1|2024-01-17,2", "line 2: 'lost'"),
            ("date,y|Monday,0.5|Tuesday,0.25|2024-01-17,2|2024-01-18,1", "line 2: 'Monday'"),
            ("y|about 0.5|1|2", "line 2: 'about 0.5'"),
            ("year,y|1871,|1872,|1873,", "no values"),
        ];
        Assert.All(cases, item =>
            Assert.Contains(
                item.Words,
                Assert.Throws<InputFileException>(() => Series(item.Text)).Message,
                StringComparison.Ordinal
            )
        );
    }

    [Theory]
    [InlineData("2024-01-15,lost|2024-01-16,1|2024-01-17,2", "line 1: it resembles the rows below")]
    [InlineData("Latitude,45.3|2024-01-16,1|2024-01-17,2", "line 1: it resembles the rows below")]
    [InlineData("y|lost|1|2", "line 2: 'lost' was taken as a heading")]
    public void A_row_that_may_be_data_is_not_skipped_in_silence(string text, string words)
    {
        var series = Series(text);
        Assert.Equal([1, 2], series.Values);
        Assert.Contains(words, Assert.Single(series.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("Name,Motors|Code,7203|2024-01-16,1|2024-01-17,2")]
    [InlineData("Station,North|date,PM2.5|2024-01-16,1|2024-01-17,2")]
    [InlineData("Latitude,45.3|date,y|2024-01-16,1|2024-01-17,2")]
    public void Numbers_in_headings_and_notes_are_no_data(string text)
    {
        var series = Series(text);
        Assert.Equal([1, 2], series.Values);
        Assert.Empty(series.Warnings);
    }

    private static SeriesTable Series(string text) => SeriesFiles.Parse(ReaderTests.Bytes(text), "f.csv");
}

namespace UnbiasedCso.Tests;

public class ReplicateFileTests : Workspace
{
    [Theory]
    [InlineData("a,b\n0.5,-1\n2,3e-2\n4,5\n")]
    [InlineData("0.5,-1\r\n2,3e-2\r\n\r\n4,5")]
    [InlineData("\"\",\"V1\",\"V2\"\n\"1\",0.5,-1\n\"2\",2,0.03\n\"3\",4,5\n")]
    [InlineData("\"V1\" \"V2\"\n\"1\" 0.5 -1\n\"2\" 2 0.03\n\"3\" 4 5\n")]
    [InlineData(",0,1\n0,0.5,-1\n1,2,0.03\n2,4,5\n")]
    [InlineData("# a b\n5.0e-01 -1.0e+00\n2.0e+00  3.0e-02\n4.0e+00 5.0e+00\n")]
    [InlineData("seed;a;Level;b;cost\n17;0,5;0;-1;1\n4;2;3;0,03;8\n99;4;1;5;2\n")]
    [InlineData("\uFEFFa\tb\t\n0.5\t-1\t\n2\t0.03\t\n4\t5\t\n")]
    public void Tables_are_read_as_people_save_them(string text)
    {
        Write("r.csv", text);
        Assert.Equal(
            [
                [0.5, -1],
                [2, 0.03],
                [4, 5],
            ],
            ReplicateFiles.Read(In("r.csv")).Rows
        );
    }

    [Theory]
    [InlineData("a,note\n0.5,fine\n2.5,fine\n4.5,fine\n")]
    [InlineData("note,a\nfine,0.5\nfine,2.5\nfine,4.5\n")]
    [InlineData("a,note\n0.5,slow\n2.5,\n4.5,\n")]
    [InlineData("a,note\n0.5,\n2.5,\n4.5,\n")]
    public void A_column_without_numbers_is_left_out_by_name_and_no_row_with_it(string text)
    {
        Write("r.csv", text);
        var table = ReplicateFiles.Read(In("r.csv"));
        Assert.Equal(["a"], table.Names);
        Assert.Equal([0.5, 2.5, 4.5], table.Rows.Select(row => row[0]));
        Assert.Contains("'note' has no numbers", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void One_column_with_decimal_commas_is_one_coordinate()
    {
        Write("r.csv", "h\n0,5\n-1,25\n3\n");
        Assert.Equal(
            [
                [0.5],
                [-1.25],
                [3],
            ],
            ReplicateFiles.Read(In("r.csv")).Rows
        );
    }

    [Theory]
    [InlineData("a,b\n1.5,2\nNA,3\n", "", "line 3: 'NA' under 'a' is missing")]
    [InlineData("a\n1.5\nInf\n", "", "line 3")]
    [InlineData("a,b\nabout 1.5,2.5\n2,3\n4,5\n", "", "line 2: 'about 1.5'")]
    [InlineData("seed,a\n17,failed\n18,failed\n19,0.5\n20,1.5\n", "", "line 2: 'failed'")]
    [InlineData("a\nabout 1.5\n2\n3\n", "", "line 2: 'about 1.5'")]
    [InlineData("a\n1.5\nfailed\n2\n", "", "line 3")]
    [InlineData("a,level\n1.5,0.5\n2,1\n", "", "not a level")]
    [InlineData("level,cost\n1,1\n3,1\n", "", "no column of values")]
    [InlineData("a,b\n1.5,2\n2,3\n", "--truth 1", "the file has 2 coordinates: a, b")]
    [InlineData("a\n1.5\n", "", "At least 2")]
    [InlineData("a\n1.5\n2\n", "--problem vector", "do not go with a file")]
    public void What_cannot_be_judged_is_refused(string text, string flags, string words)
    {
        Write("r.csv", text);
        var outcome = Run($"verify ~/r.csv {flags}".Trim());
        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(words, outcome.Errors, StringComparison.Ordinal);
    }

    [Fact]
    public void A_file_gets_a_verdict_its_rates_and_a_report()
    {
        WriteReplicates("r.csv");
        var sound = Run("verify ~/r.csv --truth 1 --json --out ~/v");
        Assert.Equal(0, sound.ExitCode);
        Assert.Equal(
            ["unbiased", "finite variance"],
            sound.Json.GetProperty("checks").EnumerateArray().Select(check => check.GetProperty("check").GetString())
        );
        Assert.Equal(1.5, sound.Json.GetProperty("levels").GetProperty("best_rate").GetDouble(), 0.2);
        Assert.Contains("Best share", File.ReadAllText(In("v/report.html")), StringComparison.Ordinal);
        Assert.Equal(1, Run("verify ~/r.csv --truth -1").ExitCode);
        Assert.Equal(1, Run("verify ~/r.csv --json").Json.GetProperty("checks").GetArrayLength());
    }
}

namespace UnbiasedCso.Tests;

/// <summary>Calendars on either side of each rule. Days count from a Monday.</summary>
public class FrequencyTests
{
    private const double Gap = double.NaN;

    [Fact]
    public void Periods_have_their_own_names() =>
        Assert.Equal(
            ["1 day", "2 days", "3 weeks", "4 months", "5 quarters", "6 years", "7 periods"],
            Vec.Of(252, 365, 52, 12, 4, 1, 26).Select((inAYear, i) => Frequency.Describe(i + 1, inAYear))
        );

    [Theory]
    [InlineData(52, 7)]
    [InlineData(26, 14)]
    [InlineData(12, 30, 31, 53)]
    [InlineData(365.25 * 3 / 113, 30, 31, 52)]
    [InlineData(365.25 / 10, 10)]
    [InlineData(365.25 / 5, 5)]
    [InlineData(365.25 / 4, 4)]
    [InlineData(365, 1)]
    [InlineData(365, 1, 1, 1, 16)]
    [InlineData(365.25 * 4 / 18, 1, 1, 1, 15)]
    [InlineData(252, 1, 1, 1, 1, 3)]
    [InlineData(365.25 * 6 / 7, 1, 1, 1, 1, 1, 2)]
    public void A_year_has_the_periods_of_the_spacing_without_its_holes(double periods, params int[] steps) =>
        Assert.Equal(
            periods,
            Frequency.PeriodsPerYear(Spaced([.. Enumerable.Repeat(steps, 20).SelectMany(step => step)])),
            1e-9
        );

    [Theory]
    [InlineData(6, 1, 252)]
    [InlineData(7, 1, 365)]
    [InlineData(27, 2, 252)]
    [InlineData(28, 2, 365.25 / 2)]
    public void A_few_daily_dates_are_taken_for_trading_days(int steps, int days, double periods) =>
        Assert.Equal(periods, Frequency.PeriodsPerYear(Spaced([.. Enumerable.Repeat(days, steps)])));

    [Theory]
    [InlineData(false, 4, 15)]
    [InlineData(true, 4, 16)]
    [InlineData(false, 10, 17)]
    [InlineData(true, 10, 18)]
    [InlineData(false, 100, 100)]
    [InlineData(true, 30, 1, 30)]
    public void A_hole_is_judged_by_the_dates_before_it(bool isHole, params int[] steps) =>
        Assert.Equal(isHole ? [steps.Length] : [], Frequency.Holes(Spaced(steps)));

    [Theory]
    [InlineData(4)]
    [InlineData(10)]
    [InlineData(20)]
    [InlineData(45)]
    [InlineData(135)]
    public void Eight_spacings_of_another_kind_start_a_regime(int longest)
    {
        IReadOnlyList<int> Starts(int next, int count) =>
            Frequency.Regimes(Spaced([.. Enumerable.Repeat(longest, 9), .. Enumerable.Repeat(next, count)]));
        Assert.Equal([0, 9], Starts(longest + 1, 8));
        Assert.Equal([0], Starts(longest + 1, 7));
        Assert.Equal([0], Starts(longest - 1, 8));
    }

    [Fact]
    public void A_change_of_frequency_rescales_the_earlier_returns()
    {
        var dates = Spaced([.. Enumerable.Repeat(28, 8), .. Enumerable.Repeat(7, 8)]);
        var market = new Market([.. dates.Select(_ => new[] { 0.1 })], dates: dates, kind: InputKind.LogReturns);
        Assert.Equal(
            [
                "The frequency changes on 2024-08-12, from 12 periods a year to 52. "
                    + "Returns were rescaled to the latest frequency for the model.",
            ],
            market.Notes
        );
        Expect.Close(Vec.Tabulate(17, row => 0.1 * Math.Sqrt(row <= 8 ? 12.0 / 52 : 1)), market.Panel.LogReturns);
        Expect.Close(
            [16 * 365.25 / 280, 52],
            [market.Calendar.PeriodsPerYearOver(16), market.Calendar.PeriodsPerYearOver(17)]
        );
    }

    [Theory]
    [InlineData(3, 10)]
    [InlineData(4, 20)]
    public void Weekly_rows_up_to_three_days_apart_are_merged(int apart, int rows)
    {
        var market = Table(
            Spaced([.. Enumerable.Range(0, 19).Select(row => row % 2 == 0 ? apart : 14 - apart)]),
            (row, asset) => row % 2 == asset ? row + 1 : Gap
        );
        Assert.Equal(rows, market.Dates.Count);
        string[] merged =
        [
            "Assets end their periods up to 3 days apart, so 20 rows were merged into 10, each dated by its last day.",
        ];
        Assert.Equal(rows == 10 ? merged : [], market.Notes);
        Assert.Equal(rows == 10 ? 20 : null, market.Unaligned?.Dates.Count);
    }

    [Theory]
    [InlineData(InputKind.Returns, 0.1, 0.331)]
    [InlineData(InputKind.PercentReturns, 10, 0.331)]
    [InlineData(InputKind.LogReturns, 0.1, 0.3498588075760032)]
    public void A_weekends_returns_are_compounded_into_mondays(InputKind kind, double daily, double monday)
    {
        var market = Table(
            Spaced([.. Enumerable.Repeat(1, 34)]),
            (row, asset) => asset == 1 && (row % 7 > 4 || row == 0) ? Gap : daily,
            kind
        );
        Assert.Equal(
            [
                "1 of the assets trade on days when the rest do not. "
                    + "Their moves on 10 such days were added to the next trading day's.",
            ],
            market.Notes
        );
        Expect.Close([25, monday, kind.Growth(daily) - 1], [market.Dates.Count, market.Earned[10], market.Earned[11]]);
    }

    [Fact]
    public void Each_asset_skips_its_own_weekend_and_one_on_other_dates_is_named()
    {
        var dates = Spaced([.. Enumerable.Repeat(1, 69)]);
        var market = Table(dates, (row, asset) => (row + asset) % 7 > 4 || row == 9 ? Gap : 100 + row);
        Assert.Equal(
            ["The assets have different weekends. Each one's returns follow its own trading days."],
            market.Notes
        );
        Assert.Equal(
            (252, Math.Log(107.0 / 104), Gap),
            (market.PeriodsPerYear, market.Panel[6, 0], market.Panel[9, 0])
        );

        var sparse = Table(dates, (row, asset) => asset == 1 && row % 6 > 0 ? Gap : 100 + row);
        const string Mismatch =
            "Asset 'asset 2' has a value about every 6 days, on dates that the other assets do not share, "
            + "so its returns cannot be aligned with theirs. "
            + "Give all assets at one frequency and on the same weekday, or leave it out.";
        Assert.Equal([Mismatch], sparse.Notes);
        Assert.Equal(Mismatch, Assert.Throws<InvalidInputException>(() => Portfolio.Optimise(sparse)).Message);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(1, false)]
    [InlineData(3, false)]
    [InlineData(6, true)]
    public void Short_rests_of_some_assets_are_holidays_and_then_a_year_follows_the_dates(int rest, bool regular)
    {
        var dates = Spaced([.. Enumerable.Range(0, 125).Select(row => row % 5 == 4 ? 3 : 1)]);
        var market = Table(dates, (row, asset) => asset == 1 && row >= 50 && row < 50 + rest ? Gap : 100 + row);
        Assert.Equal(regular ? 252 : 125 * 365.25 / 175, market.Calendar.PeriodsPerYearOver(125), 1e-9);
    }

    [Fact]
    public void A_total_loss_is_earned_and_then_there_is_nothing_to_trade()
    {
        double[][] rows =
        [
            [0.1, 0.1],
            [-1, -1],
            [0, Gap],
            [0, 0.2],
        ];
        var market = new Market(rows, kind: InputKind.Returns);
        Assert.Equal([true, true, false, false, false, false, false, true], market.Priced.ToArray());
        Assert.Equal([true, false], market.Untradable());
        Assert.Equal(("row 2", -1, Gap), (market.LabelAfter(2), market.Earned[2], market.Panel[2, 0]));
    }

    [Fact]
    public void A_market_names_what_is_wrong_with_its_table()
    {
        (Func<Market> Make, string Words)[] refused =
        [
            (() => new([]), "there are none"),
            (
                () =>
                    new([
                        [1, 2],
                        [1],
                    ]),
                "needs 2 values"
            ),
            (
                () =>
                    new(
                        [
                            [1, 2],
                        ],
                        ["a", "a"]
                    ),
                "same name"
            ),
            (
                () =>
                    new(
                        [
                            [1],
                        ],
                        dates: Spaced([1])
                    ),
                "needs a date"
            ),
            (
                () =>
                    new(
                        [
                            [1],
                            [1],
                            [1],
                        ],
                        dates: Spaced([1, 0])
                    ),
                "rising order"
            ),
            (
                () =>
                    new([
                        [1],
                        [0],
                    ]),
                "Asset 'asset 1' has 0 at row 2, but a price must be above zero and be finite."
            ),
            (
                () =>
                    new(
                        [
                            [-1.1],
                        ],
                        dates: Spaced([]),
                        kind: InputKind.Returns
                    ),
                "at 2024-01-01, but a return cannot lose"
            ),
            (
                () =>
                    new(
                        [
                            [double.NegativeInfinity],
                        ],
                        kind: InputKind.LogReturns
                    ),
                "be finite"
            ),
            (() => Market.Simulated(1), "2 to 5000 assets"),
            (() => Market.Simulated(5001, 1), "2 to 5000 assets"),
            (() => Market.Simulated(2, 0), "1 to 20000 returns"),
            (() => Market.Simulated(2, 20_001), "1 to 20000 returns"),
        ];
        Assert.All(refused, row =>
            Assert.Contains(row.Words, Assert.Throws<InvalidInputException>(row.Make).Message, StringComparison.Ordinal)
        );
        var simulated = Market.Simulated(2, 6);
        Assert.Equal(
            ("SIM02", new DateOnly(2001, 1, 9), 1),
            (simulated.Assets[1], simulated.Dates[6], Market.Simulated(2, 1).Panel.Days)
        );
    }

    [Fact]
    public void A_change_from_quarterly_to_yearly_dates_starts_a_regime()
    {
        DateOnly[] dates =
        [
            .. Enumerable.Range(0, 60).Select(i => new DateOnly(1950, 1, 1).AddMonths(i < 30 ? 3 * i : 12 * i - 270)),
        ];
        Assert.Equal([0, 30], Frequency.Regimes(dates));
    }

    private static DateOnly[] Spaced(int[] steps) =>
        [
            .. Enumerable
                .Range(0, steps.Length + 1)
                .Select(count => new DateOnly(2024, 1, 1).AddDays(steps.Take(count).Sum())),
        ];

    private static Market Table(DateOnly[] dates, Func<int, int, double> value, InputKind kind = InputKind.Prices) =>
        new([.. dates.Select((_, row) => new[] { value(row, 0), value(row, 1) })], dates: dates, kind: kind);
}

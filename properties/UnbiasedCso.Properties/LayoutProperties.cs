using System.Text;
using UnbiasedCso.IO;

namespace UnbiasedCso.Properties;

public class LayoutProperties
{
    private static readonly string[] Assets = ["AAA", "BBB", "CCC"];
    private static readonly double[] Zones = [-10, -8, -5, -3, 0, 1, 2, 3, 5.5, 8, 9, 10];

    [Seeded(40)]
    public void A_panel_is_the_same_in_every_layout_and_time_zone(Rng rng)
    {
        var market = Market.Simulated(Assets.Length, 40, rng.Key);
        var dates = market.Dates.Skip(1).ToArray();
        var zones = Assets
            .Select((_, i) => TimeSpan.FromHours(Zones[rng.Split(i).Key % (ulong)Zones.Length]))
            .ToArray();
        var days = Enumerable.Range(0, dates.Length).ToArray();
        double Price(int day, int asset) =>
            Math.Round(100 * (asset + 1) * Math.Exp(days.Take(day + 1).Sum(t => market.Panel[t, asset])), 4);
        DateTimeOffset Midnight(int day, int asset) => new(dates[day], TimeOnly.MinValue, zones[asset]);
        string Cells(Func<int, string> cell) => string.Join(',', Enumerable.Range(0, Assets.Length).Select(cell));

        Func<int, int, string>[] stamps =
        [
            (day, _) => $"{dates[day]:yyyy-MM-dd}",
            (day, asset) => $"{Midnight(day, asset):yyyy-MM-dd HH:mm:sszzz}",
            (day, asset) => $"{Midnight(day, asset).UtcDateTime:yyyy-MM-ddTHH:mm:ss}Z",
            (day, asset) => $"{Midnight(day, asset).ToUnixTimeSeconds()}",
            (day, asset) => $"{Midnight(day, asset).ToUnixTimeMilliseconds()}000000",
        ];
        IEnumerable<string>[] Layouts(Func<int, int, string> stamp) =>
            [
                [$"Date,{Cells(i => Assets[i])}", .. days.Select(t => $"{stamp(t, 0)},{Cells(i => $"{Price(t, i)}")}")],
                [
                    "Date,Ticker,Close",
                    .. Assets.SelectMany((name, i) => days.Select(t => $"{stamp(t, i)},{name},{Price(t, i)}")),
                ],
                [Cells(i => $"Date,{Assets[i]}"), .. days.Select(t => Cells(i => $"{stamp(t, i)},{Price(t, i)}"))],
            ];
        string[] across =
        [
            $",{string.Join(',', days.Select(t => stamps[2](t, 0)))}",
            .. Assets.Select((name, i) => $"{name},{string.Join(',', days.Select(t => Price(t, i)))}"),
        ];

        Assert.All(stamps.SelectMany(Layouts).Append(across), lines =>
        {
            var table = PriceFiles.Parse(new MemoryStream(Encoding.UTF8.GetBytes(string.Join('\n', lines))), "f.csv");
            Assert.Equal(Assets, table.Assets);
            Assert.Equal(dates, table.Dates);
            Assert.Equal(days.SelectMany(t => Assets.Select((_, i) => Price(t, i))), table.Rows.SelectMany(row => row));
        });
    }
}

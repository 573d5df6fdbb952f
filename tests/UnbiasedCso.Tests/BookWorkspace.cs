using System.Globalization;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

/// <summary>A folder with prices, a benchmark, holdings and limits, and ways to read what ucso writes there.</summary>
public abstract class BookWorkspace : Workspace
{
    protected const string ShortRun = "--chains 2 --warmup 4 --iterations 8";

    protected BookWorkspace()
    {
        Write("p.csv", Prices(40, "A", "B", "C"));
        Write("index.csv", "asset,weight\nA,50%\nB,25%\nC,25%");
        Write("held.csv", "asset,shares\nA,100\nC,900\ncash,5000");
        Write("limits.csv", "name,min,max\ncash,,10%");
    }

    /// <summary>Four stocks, and funds that are combinations of them plus noise of a known volatility.</summary>
    protected static Market Funds()
    {
        static double[] Day(double[] z)
        {
            var x = Vec.Tabulate(4, i => 0.01 * (z[4] + z[i]));
            double Noise(int at, double annual) => annual / Math.Sqrt(252) * z[at];
            return
            [
                .. x,
                .. Vec.Tabulate(3, i => x[0] + Noise(5 + i, 0.01)),
                x.Average() + Noise(8, 0.002),
                -x[0] + Noise(9, 0.003),
                .. Vec.Tabulate(2, i => 0.04 / 252 + Noise(10 + i, 0.001)),
                x[3],
            ];
        }

        return new(
            [.. Draw.Normals(12 * 252).Run(Expect.Seed).Chunk(12).Select(Day)],
            ["A", "B", "C", "D", "A2", "A3", "A4", "index", "inverse", "bill", "bill2", "copy"],
            kind: InputKind.Returns
        );
    }

    protected static PortfolioSettings Briefly(Mandate mandate, RiskModel model = RiskModel.Adaptive) =>
        new()
        {
            Model = model,
            Chains = 1,
            Warmup = 40,
            Iterations = 40,
            Mandate = mandate,
        };

    protected static Dictionary<string, double> Shares(params (string, double)[] shares) => shares.ToDictionary();

    protected static Vec Numbers(JsonElement json, params string[] names) =>
        [.. names.Select(name => json.GetProperty(name).GetDouble())];

    protected static Vec Values(JsonElement json, string name) =>
        [.. json.GetProperty(name).EnumerateObject().Select(one => one.Value.GetDouble())];

    /// <summary>The numbers of a file, without its header and its first column.</summary>
    protected double[][] Table(string name, int skip = 1) =>
        [
            .. File.ReadLines(In(name))
                .Skip(1)
                .Select(line =>
                    line.Split(',')
                        .Skip(skip)
                        .Select(cell => cell is "" ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture))
                        .ToArray()
                ),
        ];
}

using System.Globalization;
using System.Xml.Linq;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Tests;

public class CommandTests : Workspace
{
    private const string Brief = "--warmup 30 --iterations 60";

    public CommandTests()
    {
        Write("prices.csv", Prices(100, "A", "B", "C", "D"));
        WriteSeries("series.csv", ReferenceSeries.ForAveraging);
    }

    [Fact]
    public void The_sample_is_labelled_and_says_what_was_chosen()
    {
        var outcome = Run("portfolio --sample");
        Assert.Equal(
            (0, ""),
            (
                outcome.ExitCode,
                string.Concat(
                    outcome.Errors.Split('\n').Where(line => line.StartsWith("warning", StringComparison.Ordinal))
                )
            )
        );
        Assert.All(
            ["Simulated market", "factors (chosen from the data)", "diagnostics met", "quadratic programme"],
            words => Assert.Contains(words, outcome.Output, StringComparison.Ordinal)
        );
    }

    [Fact]
    public void A_portfolio_has_its_fields_and_its_diagnostics_are_those_of_its_trace()
    {
        var json = Run($"portfolio ~/prices.csv {Brief} --max-weight 0.4 --json --out ~/out").Json;
        var weights = json.GetProperty("weights")
            .EnumerateObject()
            .ToDictionary(weight => weight.Name, weight => weight.Value.GetDouble());
        Assert.Equal(["A", "B", "C", "D"], weights.Keys);
        Expect.Close([1, 0.4, 0.4], [weights.Values.Sum(), weights.Values.Max(), weights["A"]], 1e-9);
        Assert.InRange(
            json.GetProperty("optimality_gap").GetDouble(),
            0,
            0.01 * (json.GetProperty("objective").GetDouble() - json.GetProperty("equal_weight_objective").GetDouble())
        );
        Assert.InRange(json.GetProperty("annual_volatility").GetDouble(), 0.05, 0.2);
        Assert.Equal(
            weights.Select(weight => Invariant($"{weight.Key},{weight.Value}")).Prepend("asset,weight"),
            File.ReadLines(In("out/weights.csv"))
        );

        var trace = File.ReadAllLines(In("out/trace.csv"));
        var diagnostics = Convergence
            .Of([
                .. trace
                    .Skip(1)
                    .Select(line => double.Parse(line.Split(',')[2], CultureInfo.InvariantCulture))
                    .Chunk(60)
                    .Select(chain => Vec.Of(chain)),
            ])
            .Ok();
        Assert.Equal(("chain,iteration,equal_weight_variance", 241), (trace[0], trace.Length));
        Assert.Equal(
            diagnostics,
            new(
                json.GetProperty("diagnostics").GetProperty("rhat").GetDouble(),
                json.GetProperty("diagnostics").GetProperty("ess").GetDouble()
            )
        );
    }

    [Fact]
    public void Chains_that_disagree_are_a_warning() =>
        Assert.Contains(
            "The chains disagree",
            Run("portfolio --sample --warmup 0 --iterations 8").Errors,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData($"portfolio ~/prices.csv {Brief}")]
    [InlineData($"portfolio ~/prices.csv {Brief} --framework 2 --json")]
    [InlineData($"backtest ~/prices.csv {Brief} --days 6 --rebalance 2 --json")]
    [InlineData("ssm score ~/series.csv --at 0.3,0.9,0.2 --dof 4 --replicates 50 --json")]
    [InlineData("ssm fit ~/series.csv --iterations 6 --json")]
    [InlineData("verify --estimator antithetic --problem vector --replicates 2000 --json")]
    public void Threads_change_no_byte_and_the_seed_does(string command)
    {
        var one = Run($"{command} --threads 1").Output;
        Assert.Equal(one, Run($"{command} --threads 3").Output);
        Assert.NotEqual(one, Run($"{command} --seed 2").Output);
    }

    [Theory]
    [InlineData("portfolio ~/absent.csv", "absent.csv: no such file")]
    [InlineData("portfolio", "--sample")]
    [InlineData("portfolio ~/prices.csv --sample", "not both")]
    [InlineData("portfolio ~/prices.csv --factors 5", "more factors (5) than assets (4)")]
    [InlineData("portfolio ~/prices.csv --factors five", "five")]
    [InlineData("portfolio ~/prices.csv --max-weight 0.2", "The smallest that would do is 0.25")]
    [InlineData("portfolio ~/prices.csv --max-weight NaN", "cap")]
    [InlineData("portfolio ~/prices.csv --risk-aversion -1", "risk aversion")]
    [InlineData("portfolio ~/prices.csv --framework 3", "--framework takes 1, 2")]
    [InlineData("portfolio ~/prices.csv --threads 0", "1 thread")]
    [InlineData("portfolio ~/prices.csv --chains 0", "chains")]
    [InlineData("portfolio ~/prices.csv --fators", "no flag --fators")]
    [InlineData("portfolio ~/prices.csv --out ~/prices.csv/out", "cannot be written to")]
    [InlineData("backtest ~/prices.csv", "Too few rows: there are 99 returns, and 252 days")]
    [InlineData("backtest ~/prices.csv --days 5 --rebalance 0", "at least 1")]
    [InlineData("backtest ~/prices.csv --days 5 --strategy best", "--strategy takes msv, equal, shrinkage")]
    [InlineData("backtest ~/prices.csv --days 5 --resume", "--resume needs --out")]
    [InlineData("ssm score ~/series.csv", "--at SIGMA,MU,VARIANCE")]
    [InlineData("ssm score ~/series.csv --at 0,0.5,1", "must be positive")]
    [InlineData("ssm score ~/series.csv --at 1,0.5,1 --estimator antithetic", "needs exact draws")]
    [InlineData("ssm score ~/series.csv --at 1,0.5,1 --estimator restart --max-level 99", "last level")]
    [InlineData("ssm fit ~/series.csv --models 0", "Degrees of freedom")]
    [InlineData("ssm fit ~/prices.csv", "--column")]
    [InlineData("verify --problem none", "two-state")]
    [InlineData("reproduce everything", "everything")]
    [InlineData("", "--help")]
    public void Bad_input_exits_with_2_and_names_the_cause(string command, string words) =>
        Run(command).IsRefused(words);

    [Fact]
    public void Too_few_rows_are_refused()
    {
        Write("short.csv", Prices(10, "A", "B"));
        Run("portfolio ~/short.csv").IsRefused("Too few rows: there are 9 returns");
    }

    [Fact]
    public void Standard_input_is_read_whatever_the_locale()
    {
        var process = Start("inspect - --json", null, ("LC_ALL", "de_DE.UTF-8"));
        process.StandardInput.Write("Date,A,B\n2024-01-16,1.5,\n2024-01-15,2.25,3\n");
        process.StandardInput.Close();
        var json = Finish(process).Json;
        Assert.Equal(
            """[["A","B"],["2024-01-15","2024-01-16"],[[2.25,3],[1.5,null]]]""",
            JsonSerializer.Serialize(
                new[] { json.GetProperty("assets"), json.GetProperty("dates"), json.GetProperty("values") }
            )
        );
    }

    [Fact]
    public void Asset_names_stay_text_everywhere()
    {
        Write("names.csv", Prices(80, "=1+1", "<b>&", "[red]", "a\u001B[2Jb", "x^{2}"));
        var printed =
            Run($"portfolio ~/names.csv {Brief} --out ~/p").Output
            + Run("inspect ~/names.csv").Output
            + Run($"backtest ~/names.csv {Brief} --days 4 --out ~/b").Output;
        Assert.All(["=1+1", "<b>&", "[red]", "a\uFFFD[2Jb"], name =>
            Assert.Contains(name, printed, StringComparison.Ordinal)
        );
        Assert.DoesNotContain('\u001B', printed);
        Assert.StartsWith("'=1+1,", File.ReadAllLines(In("p/weights.csv"))[1], StringComparison.Ordinal);
        Assert.StartsWith(
            "strategy,date,'=1+1,<b>&,[red],",
            File.ReadAllText(In("b/weights.csv")),
            StringComparison.Ordinal
        );
        foreach (var report in new[] { "p", "b" }.Select(folder => File.ReadAllText(In($"{folder}/report.html"))))
        {
            Assert.Contains("&lt;b&gt;&amp;", report, StringComparison.Ordinal);
            Assert.DoesNotMatch("<b>&|<script|src=|href=|\u001B", report);
        }
    }

    [Fact]
    public void Verify_passes_a_sound_estimator_draws_its_levels_and_fails_the_printed_one()
    {
        var sound = Run("verify --estimator antithetic --problem two-state --json --out ~/v");
        Assert.Equal(
            (0, true, 4),
            (
                sound.ExitCode,
                sound.Json.GetProperty("passed").GetBoolean(),
                sound.Json.GetProperty("checks").GetArrayLength()
            )
        );
        Assert.Contains(
            "antithetic",
            XElement.Load(In("v/two-state-second-moments.svg")).Value,
            StringComparison.Ordinal
        );

        var printed = Run("verify --estimator as-printed --problem two-state --replicates 20000 --json");
        Assert.Equal(
            (1, false, "fail"),
            (
                printed.ExitCode,
                printed.Json.GetProperty("passed").GetBoolean(),
                printed.Json.GetProperty("checks")[0].GetProperty("verdict").GetString()
            )
        );
    }

    [Fact]
    public void Reproduce_draws_every_figure_with_its_numbers()
    {
        var experiments = Run("reproduce --quick --json --out ~/figures")
            .Json.GetProperty("experiments")
            .EnumerateObject()
            .ToArray();
        Assert.Equal(
            ["score", "convergence", "objective", "tables"],
            experiments.Select(experiment => experiment.Name)
        );
        foreach (
            var file in experiments
                .SelectMany(experiment => experiment.Value.GetProperty("files").EnumerateArray())
                .Select(name => In($"figures/{name}"))
        )
            Assert.True(
                file.EndsWith(".csv", StringComparison.Ordinal)
                    ? File.ReadAllLines(file).Length > 6
                    : XElement.Load(file).Descendants().Count(e => e.Name.LocalName == "polyline") > 3,
                file
            );

        // An iteration of coupled takes six estimates of dozens of sweeps; one of the paper's takes five of about
        // twenty.
        var first = File.ReadLines(In("figures/convergence.csv"))
            .First(line => line.StartsWith("coupled", StringComparison.Ordinal));
        Assert.InRange(double.Parse(first.Split(',')[3], CultureInfo.InvariantCulture), 1.5, 10);
    }
}

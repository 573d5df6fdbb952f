using System.Text.RegularExpressions;
using UnbiasedCso.Cli;

namespace UnbiasedCso.Tests;

/// <summary>What ucso prints and writes in short seeded runs. Other tests say whether it is right.</summary>
public class TranscriptTests : Workspace
{
    private const string Short = "--chains 2 --warmup 4 --iterations 8";
    private const string Mandate = "--groups ~/groups.csv --limits ~/limits.csv --min-weight 0.05 --max-turnover 0.9";

    public TranscriptTests()
    {
        Write("p.csv", Prices(28, "A", "B", "C"));
        Write("groups.csv", "A,pair\nB,pair");
        Write("limits.csv", "pair,0.2,0.7");
        static object Count(int t) => t is 5 or 14 ? "" : Math.Round(6 + 3 * Math.Sin(t / 2.0) + 2 * Math.Sin(t * t));
        var rows = Enumerable.Range(1, 14).Select(t => Invariant($"{2000 + t},{Count(t)},{t % 3}\n"));
        Write("y.csv", "t,y,x\n" + string.Concat(rows));
    }

    [Fact]
    public void Help() =>
        Pinned.Reads(
            "Help",
            string.Concat(
                new[]
                {
                    "",
                    "portfolio",
                    "risk",
                    "backtest",
                    "inspect",
                    "ssm score",
                    "ssm fit",
                    "verify",
                    "reproduce",
                }.Select(command =>
                    string.Join(
                        '\n',
                        Run($"{command} --help")
                            .Output.Split('\n')
                            .Where(line => !line.Contains("[options]", StringComparison.Ordinal))
                            .Select(line => string.Join(' ', line.Split(' ', StringSplitOptions.RemoveEmptyEntries)))
                    )
                )
            )
        );

    [Fact]
    public void Portfolio() =>
        Pin(
            "Portfolio",
            $"portfolio ~/p.csv {Short} --out ~/out",
            "portfolio ~/p.csv --chains 1 --warmup 4 --iterations 8 --json"
        );

    [Fact]
    public void Decision()
    {
        Write("held.csv", "A,600\nB,300\ncash,100");
        Write("means.csv", "A,5%\nB,10%\nC,7%");
        const string Command = $"portfolio ~/p.csv {Short} {Mandate} --model paper --factors 2 --window 22 --horizon 2";
        const string Own = "--holdings ~/held.csv --expected-returns ~/means.csv --cost-bps 1";
        Pin("Decision", $"{Command} {Own} --out ~/out", $"{Command} {Own} --json");
    }

    [Fact]
    public void Real_book()
    {
        Write("held.csv", "asset,shares\nA,6\nB,30\ncash,100");
        Write("index.csv", "A,0.4\nB,0.3\nC,0.3");
        Write("caps.csv", "name,min,max\ncash,1%,5%\npair,,80%\nC,25%,");
        const string Command =
            $"portfolio ~/p.csv {Short} --holdings ~/held.csv --benchmark ~/index.csv --groups ~/groups.csv "
            + "--limits ~/caps.csv --cash-rate 2% --max-tracking-error 3% --cost-bps 1 --min-trade 50 --level 0.9";
        Pin("Book", $"{Command} --out ~/out", $"{Command} --json", $"portfolio ~/p.csv {Short} --cash-rate 2%");
    }

    [Fact]
    public void Risk()
    {
        Write("held.csv", "asset,value\nA,9000\nB,-3000\ncash,-1000");
        Write("index.csv", "A,0.5\nC,0.5");
        const string Command =
            $"risk ~/p.csv {Short} --holdings ~/held.csv --benchmark ~/index.csv --groups ~/groups.csv";
        Pin("Risk", $"{Command} --horizon 1 --out ~/out", $"{Command} --cash-rate 3% --json");
    }

    [Fact]
    public void Many_assets()
    {
        Write("wide.csv", Prices(22, [.. Enumerable.Range(1, 22).Select(i => Invariant($"S{i}"))]));
        Pin("Wide", $"portfolio ~/wide.csv {Short} --min-weight 0.01 --cost-bps 1");
    }

    [Fact]
    public void Backtest()
    {
        const string Command = $"backtest ~/p.csv {Short} {Mandate} --days 5 --rebalance 2 --cost-bps 2";
        Pin(
            "Backtest",
            $"{Command} --out ~/out",
            $"{Command} --out ~/out --resume --json",
            $"{Command} --out ~/out --resume --hold fixed --seed 2"
        );
    }

    [Fact]
    public void Baselines() =>
        Pin("Baselines", "backtest ~/p.csv --days 2 --strategy equal,shrinkage --max-weight 0.4 --out ~/out");

    [Fact]
    public void Baselines_against_a_benchmark()
    {
        Write("index.csv", "A,0.6\nB,0.3\ncash,0.1");
        const string Command =
            "backtest ~/p.csv --days 3 --strategy shrinkage --benchmark ~/index.csv --cash-rate 3% "
            + "--max-tracking-error 2% --objective shortfall --cost-bps 5";
        Pin("Benchmark", $"{Command} --out ~/out", $"{Command} --json", "inspect ~/p.csv --benchmark ~/index.csv");
    }

    [Fact]
    public void Inspect()
    {
        Write("D.csv", "Date;Close\n02.01.2024;1,5\n04.01.2024;1,6");
        Write("r.csv", "Date,E\n01/02/24,\"0,01\"");
        Pin(
            "Inspect",
            "inspect ~/D.csv ~/p.csv",
            "inspect ~/r.csv --json --input log-returns --date-order mdy --decimal comma"
        );
    }

    [Fact]
    public void Inspect_side_files()
    {
        Write("held.csv", "Symbol,Shares,Score\na,10,1\nB,30,2\ncash,1000,");
        Write("means.csv", "asset,Return (%)\nA,5");
        Write("caps.csv", "name,Upper limit\nPAIR,0.6");
        Pin(
            "Side",
            "inspect ~/p.csv ~/held.csv ~/means.csv ~/caps.csv --groups ~/groups.csv",
            "inspect --holdings ~/held.csv --expected-returns ~/means.csv --groups ~/groups.csv "
                + "--limits ~/caps.csv --json",
            "inspect ~/held.csv",
            "inspect ~/caps.csv --limits ~/limits.csv",
            "inspect ~/groups.csv"
        );
    }

    [Theory]
    [InlineData("--max-weight 40% --min-weight 2000bps --max-turnover 50% --cost-bps 0.25%")]
    [InlineData("--max-weight 4000BP --min-weight 20% --max-turnover 5e3bps --cost-bps 25bps")]
    public void Flags_take_units_as_files_do(string flags)
    {
        const string Command = "backtest ~/p.csv --days 4 --strategy shrinkage --json";
        var plain = Run($"{Command} --max-weight 0.4 --min-weight 0.2 --max-turnover 0.5 --cost-bps 25");

        Assert.Equal((0, plain.Output), (plain.ExitCode, Run($"{Command} {flags}").Output));
        Assert.NotEqual(plain.Output, Run(Command).Output);
    }

    [Fact]
    public void A_run_says_what_it_took_for_holidays_and_for_labels()
    {
        Write("s.csv", "date,y\n2024-01-01,1\n2024-01-02,-1\n2024-01-05,2");
        Write("r.csv", "seed,h\n" + string.Concat(Enumerable.Range(0, 200).Select(i => Invariant($"{i},{i % 7}\n"))));

        Assert.StartsWith(
            "s.csv: 3 values, 0 missing; 2 weekdays with no row were taken as holidays",
            Run("ssm score ~/s.csv --at 1,0.5,1 --replicates 2").Output,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "Not used, as labels of the rows: seed.",
            Run("verify ~/r.csv").Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Fit()
    {
        const string Command = "ssm fit ~/y.csv --models gaussian --intercept --stationary --covariates x --forecast 1";
        Pin("Fit", $"{Command} --out ~/out", $"{Command} --json");
    }

    [Theory]
    [InlineData("poisson", "--forecast 2")]
    [InlineData("volatility", "--stationary --forecast 1")]
    public void Other_observations(string kind, string flags) =>
        Pin(kind, $"ssm fit ~/y.csv --column y --observation {kind} {flags} --out ~/out");

    [Fact]
    public void Stochastic_fit() =>
        Pin(
            "Stochastic",
            "ssm fit ~/y.csv --column y --center --preset paper --models 5,gaussian "
                + "--iterations 4 --runs 2 --particles 3 --out ~/out"
        );

    [Fact]
    public void Score()
    {
        const string Command = "ssm score ~/y.csv --column y --at 2,0.5,3 --replicates 4";
        Pin("Score", $"{Command} --center --out ~/out", $"{Command} --estimator restart --max-level 2 --dof 4 --json");
    }

    [Fact]
    public void Verdict_on_a_file()
    {
        double Row(int i) => (i % 4 == 0 ? 4 : 0) + Math.Sin(i * i) / (1 << i % 4);
        Write(
            "r.csv",
            "h,level,cost\n"
                + string.Concat(
                    Enumerable.Range(0, 400).Select(i => Invariant($"{Row(i):0.0000},{i % 4},{1 << i % 4}\n"))
                )
        );
        Pin("File", "verify ~/r.csv --truth 1 --resolution 0.5 --out ~/out", "verify ~/r.csv --json");
    }

    [Fact]
    public void Verdict_on_our_own() =>
        Pin("Own", "verify --problem gaussian-chain --estimator antithetic --replicates 200 --out ~/out");

    [Fact]
    public void Reproduced_tables()
    {
        Write("two.csv", Prices(42, "A", "B"));
        Pin("Tables", "reproduce tables --quick --prices ~/two.csv --out ~/out");
    }

    /// <summary>Over 400 sweeps the processor's last digits change the draws, so no number is pinned.</summary>
    [Fact]
    public void Reproduced_objective()
    {
        Write("two.csv", Prices(21, "A", "B"));
        var outcome = Run("reproduce objective --quick --prices ~/two.csv --out ~/out --json");
        var curves = File.ReadLines(In("out/objective.csv")).CountBy(line => string.Join(',', line.Split(',')[..2]));
        var chart = Transcripts.OfMarkup(File.ReadAllText(In("out/objective-curves.svg")));
        var words = chart.Split('\n')[0].Split(" | ").Where(text => char.IsLetter(text[0]));
        Pinned.Reads(
            "Objective",
            string.Join<object>('\n', [JsonSerializer.Serialize(outcome.Json), .. curves, .. words])
        );
    }

    [Fact]
    public void Refusals() =>
        Pin(
            "Refusals",
            "portfolio",
            "portfolio ~/p.csv --sample",
            "inspect",
            "inspect --fast",
            "portfolio ~/p.csv --model best",
            "portfolio ~/p.csv --risk-aversion 2,5",
            "portfolio ~/p.csv --out --json",
            "backtest ~/p.csv --resume",
            "backtest ~/p.csv --strategy equal,best",
            "ssm score ~/y.csv --at 1,2",
            "ssm score ~/y.csv --at 1,x,2",
            "ssm score ~/y.csv --at 0,0,1",
            "ssm fit ~/y.csv --estimator antithetic",
            "ssm fit ~/y.csv --max-level 3",
            "ssm fit ~/y.csv --observation poisson --models 3",
            "ssm fit ~/y.csv --models x",
            "ssm fit ~/y.csv --column y --forecast -1",
            "ssm fit ~/y.csv --column y --observation volatility --runs 1",
            "verify --resolution 0",
            "verify --resolution x",
            "verify --truth 1",
            "verify --truth x",
            "verify --replicates 9",
            "verify --fast",
            "verify ~/y.csv --replicates 10",
            "verify ~/y.csv --estimator coupled",
            "inspect ~/p.csv --seed 2"
        );

    [Fact]
    public void Tables_align_by_the_width_that_a_terminal_shows()
    {
        using var output = new StringWriter { NewLine = "\n" };
        new Terminal(output, TextWriter.Null).Table(
            ["Name", "", "n"],
            [
                ["株価", "a", "10"],
                ["\a", "bc", ""],
            ],
            leftAligned: 2
        );
        Assert.Equal("Name       n\n株価  a   10\n\uFFFD     bc\n", output.ToString());
    }

    private void Pin(string name, params string[] commands)
    {
        string Transcript(string command)
        {
            var outcome = Run(command);
            var output = outcome.Output.StartsWith('{')
                ? $"{JsonSerializer.Serialize(outcome.Json)}\n"
                : outcome.Output;
            var errors = outcome
                .Errors.Split('\n')
                .Where(line =>
                    line.Split(':')[0] is "error" or "warning" || line.StartsWith("Add", StringComparison.Ordinal)
                );
            var notes = string.Concat(errors.Select(line => $"{line}\n"));
            return Invariant($"$ ucso {command}\n{output}{notes}exit {outcome.ExitCode}\n\n");
        }

        var printed = string.Concat(commands.Select(Transcript));
        var written = Directory.Exists(In("out")) ? Transcripts.OfFolder(In("out")) : "";
        var text = (printed + written).Replace(Folder + Path.DirectorySeparatorChar, "~/", StringComparison.Ordinal);

        // A table's padding follows the length of the folder's name.
        Pinned.Reads(name, Transcripts.Rounded(Regex.Replace(text, " {3,}", "   ")));
    }
}

using System.Globalization;
using System.Text.RegularExpressions;
using UnbiasedCso;
using UnbiasedCso.Core.Differentiation;

namespace Manual;

public partial class Tutorial
{
    [Fact]
    public void The_program_prints_what_the_page_shows()
    {
        // This variable hides the real console, so the page's code prints to it unchanged.
        using var Console = new StringWriter(CultureInfo.InvariantCulture);

        var objective = new Objective
        {
            Outer = Sampler.Normal(mean: [0.5], deviation: 0.5),
            Inner = z => Sampler.Normal(mean: z, deviation: 1),
            G = (z, x, xi) => [Real.Exp(-xi[0] * x[0])],
            F = (z, u, xi) => Real.Log(u[0]),
        };

        var solution = Solver.Solve(objective, start: [0]);
        Console.WriteLine($"position {solution.Parameter[0]:F3} ± {solution.StandardError[0]:F3}");
        Console.WriteLine($"converged: {solution.Converged}, estimator: {solution.Estimator}");

        var check = Solver.Check(objective, solution.Parameter, run: new RunOptions { Seed = 2 });
        Console.WriteLine($"confirmed: {check.Converged}, off by {check.StandardError[0]:F2}");

        var risk = Solver.Value(objective, solution.Parameter, tolerance: 0.001);
        Console.WriteLine($"risk {risk.Mean[0]:F3} ± {risk.StandardError[0]:F3}, converged: {risk.Converged}");

        var plugIn = new EstimatorOptions { Kind = EstimatorKind.PlugIn, ChainLength = 4 };
        var biased = Solver.Solve(objective, start: [0], new SolverOptions { Estimator = plugIn });
        Console.WriteLine($"position {biased.Parameter[0]:F3} ± {biased.StandardError[0]:F3}");
        Console.WriteLine($"converged: {biased.Converged}");
        foreach (var reason in biased.Verdict.Reasons)
            Console.WriteLine($"{reason.Kind}: {reason.Message}");

        var audit = Solver.Check(objective, biased.Parameter);
        Console.WriteLine($"confirmed: {audit.Converged}, off by {audit.StandardError[0]:F2}");
        Console.WriteLine(audit.Verdict.Reasons[0].Kind);

        Agreement.Within([0.5], solution.Parameter, solution.StandardError);
        Agreement.Within([-0.125], risk.Mean, risk.StandardError);
        AssertAlike(OutputOnThePage(), Console.ToString().ReplaceLineEndings("\n"));
    }

    /// <summary>
    /// The words must be equal, except in a warning's message, which a later version may reword. Another processor can
    /// change a run's path, so a number may differ by 5% and two units of its last digit. For the estimates, that is at
    /// least 4.5 standard errors of the difference between two runs.
    /// </summary>
    private static void AssertAlike(string shown, string printed)
    {
        static string Words(string output) => Number().Replace(Message().Replace(output, ""), "#");
        static double Value(Match number) => double.Parse(number.Value, CultureInfo.InvariantCulture);
        Assert.Equal(Words(shown), Words(printed));
        foreach (var (expected, found) in Enumerable.Zip(Number().Matches(shown), Number().Matches(printed)))
        {
            var lastDigit = Math.Pow(10, -expected.Groups["decimals"].Length);
            Assert.Equal(Value(expected), Value(found), tolerance: 0.05 * Math.Abs(Value(expected)) + 2 * lastDigit);
        }
    }

    private static string OutputOnThePage()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "docs/tutorial.md")))
            folder = folder.Parent;
        var page = File.ReadAllText(Path.Combine(folder.FullName, "docs/tutorial.md")).ReplaceLineEndings("\n");
        return string.Concat(TextBlock().Matches(page).Select(block => block.Groups[1].Value));
    }

    [GeneratedRegex("```text\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex TextBlock();

    [GeneratedRegex(@"-?\d+\.(?<decimals>\d+)")]
    private static partial Regex Number();

    [GeneratedRegex(@"(?<=^[A-Z]\w+): .*", RegexOptions.Multiline)]
    private static partial Regex Message();
}

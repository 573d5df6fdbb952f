namespace UnbiasedCso.Tests;

public class FitTests : Workspace
{
    [Theory]
    [InlineData("marginal", 1.0, 0.2703, 0.7963, 0.0785)]
    [InlineData("prior-average", 1000.0, 0.2169, 0.7433, 0.1041)]
    public void Default_fits_come_within_three_percent_of_the_exact_maximiser_at_any_scale(
        string objective,
        double scale,
        double sigma,
        double mu,
        double variance
    )
    {
        WriteSeries("y.csv", scale * ReferenceSeries.ForAveraging);
        var json = Run($"ssm fit ~/y.csv --objective {objective} --json --out ~/out").Json;
        Expect.Close(
            [1, 1, 1],
            [
                json.GetProperty("sigma").GetDouble() / sigma / scale,
                json.GetProperty("mu").GetDouble() / mu,
                json.GetProperty("variance").GetDouble() / variance / scale / scale,
            ],
            0.03
        );
        Assert.Equal(
            1,
            json.GetProperty("model_probabilities").EnumerateObject().Sum(model => model.Value.GetDouble()),
            1e-12
        );
        Assert.Equal(
            (3, 0),
            (json.GetProperty("monte_carlo_error").GetArrayLength(), json.GetProperty("warnings").GetArrayLength())
        );
        Assert.Contains("Noise models", File.ReadAllText(In("out/report.html")), StringComparison.Ordinal);
    }

    [Fact]
    public void A_fit_that_runs_towards_an_edge_ends_early_and_says_so()
    {
        WriteSeries("zero.csv", ReferenceSeries.MaximumAtSigmaZero);
        WriteSeries("trend.csv", Enumerable.Range(0, 30).Select(t => t + Math.Sin(t * t)));
        foreach (var (file, edge) in new[] { ("zero", "sigma = 0"), ("trend", "|mu| = 1") })
        {
            var outcome = Run($"ssm fit ~/{file}.csv --json --out ~/{file}");
            Assert.Contains(edge, outcome.Errors, StringComparison.Ordinal);
            Assert.InRange(outcome.Json.GetProperty("iterations").GetInt32(), 0, 100);
        }
    }

    [Fact]
    public void A_series_far_from_zero_gets_a_hint_and_centring_removes_its_mean()
    {
        var centred = ReferenceSeries.ForScores.Map(y => y - ReferenceSeries.ForScores.Average());
        WriteSeries("far.csv", centred.Map(y => y + 2));
        WriteSeries("near.csv", centred);
        const string Score = "--at 0.5,0.9,1 --replicates 10 --json";
        IEnumerable<double> Exact(Outcome outcome) =>
            outcome.Json.GetProperty("exact_score").EnumerateArray().Select(x => x.GetDouble());
        Assert.Contains("--center", Run($"ssm score ~/far.csv {Score}").Errors, StringComparison.Ordinal);
        Expect.Close(
            [.. Exact(Run($"ssm score ~/near.csv {Score}"))],
            Exact(Run($"ssm score ~/far.csv {Score} --center")),
            1e-9
        );
    }

    [Theory]
    [InlineData("--center --forecast 2", true)]
    [InlineData("--center", false)]
    [InlineData("--intercept --forecast 2", false)]
    public void Forecasts_of_a_centred_series_say_that_they_leave_out_its_mean(string flags, bool warns)
    {
        WriteSeries("y.csv", ReferenceSeries.ForScores);
        var errors = Run($"ssm fit ~/y.csv --models gaussian {flags}").Errors;
        Assert.Equal(warns, errors.Contains("leave out its mean", StringComparison.Ordinal));
    }

    [Fact]
    public void The_papers_estimator_and_preset_say_that_they_are_truncated()
    {
        WriteSeries("y.csv", ReferenceSeries.ForScores);
        var score = Run(
            "ssm score ~/y.csv --at 0.3,0.95,0.2 --estimator restart --max-level 0 --replicates 20 --json"
        ).Json;
        Assert.Equal(
            (true, 2.0),
            (score.GetProperty("truncated").GetBoolean(), score.GetProperty("mean_cost").GetDouble())
        );
        Assert.Contains(
            "restart estimator is truncated",
            Run("ssm fit ~/y.csv --preset paper --iterations 10").Errors,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Counts_with_a_covariate_give_named_estimates_states_and_forecasts()
    {
        var random = new RandomSource(Expect.Seed);
        var state = 0.0;
        string Row(int t)
        {
            state = 0.7 * state + 0.5 * random.Normal();
            var count = random.Next(Core.Chains.Densities.Poisson(Math.Exp(1 + t % 2 + state)).Draw);
            return Invariant($"{1800 + t},{(t < 150 ? count : null)},{t % 2}\n");
        }

        Write("y.csv", "year,cases,odd\n" + string.Concat(Enumerable.Range(0, 152).Select(Row)));
        var json = Run(
            "ssm fit ~/y.csv --observation poisson --intercept --stationary --covariates odd --forecast 2 --json "
                + "--out ~/o"
        ).Json;
        Vec Values(string field) =>
            [.. json.GetProperty(field).EnumerateObject().Select(entry => entry.Value.GetDouble())];
        Assert.Equal(
            ["mu", "variance", "intercept", "odd"],
            json.GetProperty("estimate").EnumerateObject().Select(entry => entry.Name)
        );
        Assert.True(json.GetProperty("converged").GetBoolean());
        Expect.WithinErrors([0.7, 0.25, 1, 1], Values("estimate"), Values("standard_error"));
        Assert.Equal(2, json.GetProperty("forecast").GetArrayLength());
        var states = File.ReadAllLines(In("o/states.csv"));
        Assert.Equal((153, "time,mean,sd", "1800"), (states.Length, states[0], states[1].Split(',')[0]));
        Assert.Contains("Ljung-Box", File.ReadAllText(In("o/report.html")), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("poisson", "count or variance is 1.")]
    [InlineData("poisson --offset n", "count or variance is set by the offset alone.")]
    [InlineData("binomial --trials n", "chance of success is one half.")]
    [InlineData("binomial --trials n --offset x", "chance of success is set by the offset alone.")]
    public void The_warning_about_a_missing_intercept_allows_for_an_offset(string flags, string words)
    {
        var rows = Enumerable.Range(0, 12).Select(t => Invariant($"{2000 + t},{2 + t * t % 7},{10 + t % 3},{t % 2}\n"));
        Write("y.csv", "year,y,n,x\n" + string.Concat(rows));
        var outcome = Run($"ssm fit ~/y.csv --column y --observation {flags}");
        Assert.Equal(0, outcome.ExitCode);
        Assert.Contains($"the model's typical {words}", outcome.Errors, StringComparison.Ordinal);
    }

    [Fact]
    public void Runs_that_a_fit_does_not_use_get_a_warning_and_change_nothing()
    {
        const string Fit = "ssm fit ~/y.csv --models gaussian --json",
            Warning = "--runs has no effect";
        WriteSeries("y.csv", ReferenceSeries.ForAveraging);
        var (plain, given) = (Run(Fit).Json, Run($"{Fit} --runs 3 --out ~/out").Json);
        Assert.Empty(plain.GetProperty("warnings").EnumerateArray());
        var warning = Assert.Single(given.GetProperty("warnings").EnumerateArray());
        Assert.StartsWith(Warning, warning.GetString(), StringComparison.Ordinal);
        Assert.Contains(Warning, File.ReadAllText(In("out/report.html")), StringComparison.Ordinal);
        Assert.True(given.GetProperty("converged").GetBoolean());
        Assert.Equal(plain.GetProperty("estimate").GetRawText(), given.GetProperty("estimate").GetRawText());

        var stochastic = Run($"{Fit} --runs 3 --iterations 4");
        Assert.Equal("stochastic-approximation", stochastic.Json.GetProperty("method").GetString());
        Assert.DoesNotContain(Warning, stochastic.Errors, StringComparison.Ordinal);
    }

    [Fact]
    public void Stochastic_runs_that_stop_short_of_the_maximum_say_so()
    {
        var settings = new Models.StateSpace.FitSettings
        {
            Start = new(1, 0.1, 1),
            Steps = [1e-4, 1e-4, 1e-4],
            Iterations = 4,
            Runs = 2,
        };
        Assert.Contains(StateSpace.Fit(ReferenceSeries.ForAveraging, settings).Warnings, warning =>
            warning.Contains("below the highest", StringComparison.Ordinal)
        );
    }
}

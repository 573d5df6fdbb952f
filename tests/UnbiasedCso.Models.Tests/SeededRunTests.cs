using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.StateSpace;
using UnbiasedCso.Models.Volatility;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// Steps and schedules change a sampler's speed and not its law, so only a seeded run notices when one is altered.
/// Other tests say whether the samplers are right.
/// </summary>
public class SeededRunTests
{
    [Theory]
    [InlineData(RiskModel.Adaptive, Framework.WholeState, WeightLoop.RunningMeans)]
    [InlineData(RiskModel.Paper, Framework.Parameters, WeightLoop.RunningMeans)]
    [InlineData(RiskModel.Paper, Framework.WholeState, WeightLoop.Paper)]
    public void Portfolio(RiskModel model, Framework framework, WeightLoop loop)
    {
        var panel = Panel(21, 9, (day, asset) => day % 7 == asset && day == 3 ? double.NaN : 10 * Wave(day, asset));
        var settings = Tiny with { Model = model, Framework = framework, Loop = loop, Factors = 3, MaxWeight = 0.3 };
        var fit = PortfolioOptimiser.Fit(panel, settings, new SerialExecutor()).Run(Expect.Seed).Ok();
        Pinned.Matches(
            $"{model}.{framework}",
            [.. fit.Traces[1], .. fit.Moments.Covariance.Take(9), .. fit.Chains[1].Steps, .. fit.Objectives.Take(8)],
            $"{fit.Stopped}"
        );
    }

    [Fact]
    public void Risk()
    {
        var runner = PortfolioOptimiser
            .Prepare(Waves(20), Tiny with { Factors = 2, Horizon = 17 }, new SerialExecutor(), 252)
            .Ok();
        var fit = PortfolioOptimiser.Fit(runner, null).Run(Expect.Seed).Ok() with { Weights = [0.5, 0.3, 0.2] };
        var risk = new PortfolioRisk(runner, fit);
        var history = risk.History().Run(Expect.Seed);
        var tail = risk.Tail().Run(Expect.Seed);
        Pinned.Matches(
            "Risk",
            [history.Lower[7], history.Median[7], history.Upper[7], tail.ValueAtRisk, tail.ExpectedShortfall]
        );
    }

    [Fact]
    public void Carried_chains()
    {
        var plan = Plan(Waves(112, 2), 2, Tiny with { Model = RiskModel.Paper, Factors = 2, Chains = 1 });
        var state = plan.Decide(2).Carried.Chains[0].State;
        Pinned.Matches("Carried", [.. state.Loadings, .. state.LogVariances.On(110), .. state.Angles.On(110)]);
    }

    [Fact]
    public void Many_factors()
    {
        var model = VolatilityModel.For(Waves(20, 10), 10).Ok();
        var state = model.Start.Bind(model.WarmUp(2).StepFrom).Run(Expect.Seed).State.State;
        Pinned.Matches("Wide", [.. state.LogVariances.On(19), .. model.Covariance(state, 19).Skip(90)]);
    }

    [Theory]
    [InlineData("Default")]
    [InlineData("Given")]
    public void Stochastic_fit(string steps)
    {
        var settings = new FitSettings
        {
            Models = [Noise.Gaussian, new(2)],
            Iterations = 5,
            Runs = 2,
            Particles = 4,
            Start = new(1, 0.5, 1),
        };
        var given = settings with
        {
            Steps = [0.1, 0.2, 0.3],
            Estimator = new PlugIn(2),
            SweepsPerMove = 2,
            Replicates = 2,
            Iterations = 27,
            Objective = AveragingObjective.PriorAverage,
        };
        var fit = StateSpaceFit
            .Run(
                [0.5, 1.9, 0.8, double.NaN, 2.6, 0.1, -0.2, -1.8, -0.4],
                steps == "Given" ? given : settings,
                new SerialExecutor()
            )
            .Run(Expect.Seed)
            .Ok();
        Pinned.Matches(
            steps,
            [
                .. fit.Estimate.AsVector,
                .. fit.MonteCarloError,
                .. fit.ModelProbabilities,
                .. fit.Traces[1][^1].AsVector,
                fit.Cost,
                .. fit.Objectives.SelectMany(at => Vec.Of(at.Iteration, at.Value)),
                fit.Inference!.LogLikelihood,
            ],
            $"{fit.Boundary}"
        );
    }
}

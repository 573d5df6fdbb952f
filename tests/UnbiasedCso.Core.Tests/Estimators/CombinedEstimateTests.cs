using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Estimators that combine levels, groups or replicates, on the exact draws 0, 1, 2, ….</summary>
[Trait("Category", "Quick")]
public class CombinedEstimateTests
{
    [Fact]
    public void Estimators_that_stop_at_a_fixed_level_say_that_they_are_truncated()
    {
        Assert.True(new AllLevels(new AntitheticScheme(), 3).IsTruncated);
        Assert.True(new Extrapolated(new AntitheticScheme()).IsTruncated);
    }

    [Fact]
    public void Extrapolation_without_the_coarse_estimate_adds_the_last_increment_to_the_whole()
    {
        // The four draws have the mean 1.5, and their halves 0.5 and 2.5. The increment is 2.25 − (0.25 + 6.25) / 2.
        var estimator = new Extrapolated(new AntitheticScheme(), WithCoarse: false);
        Assert.Equal(new Estimate([2.25 - 1], 4), estimator.Estimate(SchemeTests.Square).Run(default).Ok());
    }

    [Fact]
    public void The_linear_estimator_refuses_a_function_that_is_not_linear() =>
        new Linear(new AntitheticScheme())
            .Estimate(SchemeTests.Square)
            .Run(default)
            .Fails(FailureKind.InvalidInput, "The linear estimator needs a linear Φ");

    [Fact]
    public void A_level_past_the_work_limit_explains_why_it_is_not_dropped() =>
        (Estimator.Antithetic() with { LevelLimit = -1 })
            .Estimate(SchemeTests.Square)
            .Run(default)
            .Fails(FailureKind.WorkLimit, "would bias the mean: raise the limit");

    [Fact]
    public void An_outer_family_without_parameters_gives_the_mean_value_of_its_group_at_their_total_cost()
    {
        var drawn = 0;
        var family = new OuterFamily<int>(_ => rng => (++drawn, rng), (_, _) => 0);
        var estimate = family.Estimate(default, [], z => Rand.Return<Fin<Estimate>>(new Estimate([z], 10 * z)));
        Assert.Equal(new Estimate([2.5], 100), estimate.Run(default).Ok());
    }

    [Fact]
    public void Replicates_are_shared_evenly_among_the_jobs_of_an_executor()
    {
        var executor = new CountingExecutor();
        Replicates.Run(Rand.Return<Fin<Estimate>>(new Estimate([1], 1)), 5, executor).Run(default).Ok();
        Assert.Equal([1, 1, 1, 1, 1], executor.Counts);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Importance_weights_carry_the_dependence_of_the_law_on_the_parameter(bool inLogs)
    {
        // X is 0 or 1 with odds e^ξ, and g is 1 or 3. At ξ = 0 the mean of g is 2, and its slope is 2 · ¼.
        var problem = new DifferentiableProblem<int, int>(
            (_, _) => InnerLaw.Of(Rand.Return(0)) with { LogDensity = _ => Math.Log(0.5) },
            (_, x, _) => [inLogs ? Math.Log(1 + 2 * x) : 1 + 2 * x],
            (_, u, _) => inLogs ? Real.Exp(u[0]) : u[0]
        )
        {
            InLogs = inLogs,
            InnerLogDensity = (_, x, xi) => x * xi[0],
        };

        // The sample has 1 twice as often as 0, and weights that make up for this but are not normalised.
        var target = Importance.Of(problem, (_, _, _) => null).Targets(0, [0], withValue: true)(0, [0]);
        var (rare, common) = (new ImportanceDraw<int>(0, Math.Log(6)), new ImportanceDraw<int>(1, Math.Log(3)));
        Expect.Close([0.5, 2], target.OfSample!([new(rare, 1), new(common, 1), new(common, 1)], 3).Ok());
    }

    [Fact]
    public void Importance_sampling_refuses_a_law_without_a_density()
    {
        var problem = new DifferentiableProblem<int, int>(
            (_, _) => InnerLaw.Of(Rand.Return(0)),
            (_, _, xi) => xi,
            (_, u, _) => u[0]
        );
        Assert.Contains(
            "needs exact draws and their density",
            Assert.Throws<ArgumentException>(() => Importance.Of(problem, (_, _, _) => null).Inner(0, [0])).Message,
            StringComparison.Ordinal
        );
    }

    /// <summary>Runs jobs in order, and notes how many replicates each one summarised.</summary>
    private sealed class CountingExecutor : IExecutor
    {
        public List<long> Counts { get; } = [];

        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
        {
            var results = new SerialExecutor().Map(count, job, codec);
            Counts.AddRange(results.Cast<Fin<Replicates>>().Select(group => group.Ok().Moments.Count));
            return results;
        }
    }
}

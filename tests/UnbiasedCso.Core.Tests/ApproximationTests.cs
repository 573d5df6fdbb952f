using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class ApproximationTests
{
    private static readonly StepRule Rule = new(Direction.Maximise, [2, 6], Offset: 1, Decay: 1);

    /// <summary>Z counts 1, 2, 3, …, and the gradient is (Z, 1) at a cost of 5.</summary>
    private static readonly StochasticApproximation<int> Counting = new(
        _ => Kernel.From<int>(z => Rand.Return(z + 1)),
        (z, _) => Rand.Return(Fin<Estimate>.Succ(new([z, 1], 5))),
        Rule
    );

    private static readonly Iterate<int> Start = new(0, [0, 0]);

    [Fact]
    public void Steps_fall_per_coordinate_and_go_in_the_stated_direction()
    {
        var last = Counting.Run(Start, 3, default).Ok();
        Expect.Close([2 * (1 / 2.0 + 2 / 3.0 + 3 / 4.0), 3 + 2 + 1.5], last.Parameter);
        Assert.Equal(
            (3, 3L, 15L, Vec.Of(3, 1), last.Parameter),
            (last.Outer, last.Iteration, last.Cost, last.Gradient, last.Average)
        );
        Expect.Close(
            -1 * last.Parameter,
            (Counting with { Rule = Rule with { Direction = Direction.Minimise } })
                .Run(Start, 3, default)
                .Ok()
                .Parameter
        );
        Assert.Equal(Start, Counting.Run(Start, 0, default).Ok());
    }

    [Fact]
    public void Iterates_are_projected_and_then_averaged()
    {
        var loop = Counting with { Rule = Rule with { Projection = StepRule.Box([1.5, 0], [9, 7]), AverageFrom = 2 } };
        var trace = loop.Trace(Start, default).Take(4).Select(iterate => iterate.Ok()).ToArray();
        Expect.Close([1.5, 3, 5, 6.5, 7], trace.Select(iterate => iterate.Parameter[1]).Prepend(trace[0].Parameter[0]));
        Expect.Close([3, 5, 5.75, 18.5 / 3], trace.Select(iterate => iterate.Average[1]));
    }

    [Fact]
    public void Iteration_n_draws_from_stream_n_and_the_kernel_sees_the_parameter()
    {
        var loop = new StochasticApproximation<double>(
            xi => Kernel.From<double>(_ => Draw.Uniform.Select(u => u + xi[0])),
            (_, _) => Rand.Return(Fin<Estimate>.Succ(new([0], 0))),
            new(Direction.Minimise, [0], Decay: 0)
        );
        Assert.Equal(7 + Draw.Uniform.Run(Expect.Seed.Split(3)), loop.Run(new(0, [7]), 3, Expect.Seed).Ok().Outer);
    }

    [Fact]
    public void A_failure_ends_the_trace()
    {
        var broken = Counting with
        {
            Gradient = (z, _) => Rand.Return(Fin<Estimate>.Succ(new([z == 2 ? double.PositiveInfinity : 1, 1], 0))),
        };
        Assert.Equal(2, broken.Trace(Start, default).Take(9).Count());
        (broken with { Rule = Rule with { Projection = StepRule.Box([0, 0], [1, 1]) } })
            .Run(Start, 9, default)
            .Fails(FailureKind.NonFiniteGradient, "at iteration 2");
        (Counting with { Rule = Rule with { Projection = _ => [0, double.NaN] } })
            .Run(Start, 9, default)
            .Fails(FailureKind.NonFiniteGradient, "at iteration 1");
    }

    [Fact]
    public void Bad_settings_are_named()
    {
        (StepRule Rule, Vec Start, string Words)[] cases =
        [
            (Rule with { Scale = [] }, [], "must have an entry"),
            (Rule, [0, double.NaN], "be finite"),
            (Rule, [0], "2 step sizes for 1 coordinates"),
            (Rule with { Scale = [1, -1] }, [0, 0], "not negative"),
            (Rule with { Scale = [1, double.PositiveInfinity] }, [0, 0], "must be finite and"),
            (Rule with { Offset = -1 }, [0, 0], "offset"),
            (Rule with { Decay = 1.1 }, [0, 0], "decay"),
            (Rule with { Decay = -0.1 }, [0, 0], "decay"),
        ];
        Assert.All(cases, item =>
            (Counting with { Rule = item.Rule })
                .Run(new(0, item.Start), 1, default)
                .Fails(FailureKind.InvalidInput, item.Words)
        );
    }

    [Fact]
    public void A_problem_averages_its_replicates()
    {
        var toy = Toys.Gaussian(new());
        var first = StochasticApproximation
            .For(toy.Problem, new PlugIn(7), new(Direction.Minimise, [1]), 3, new SerialExecutor())
            .Run(new(toy.Z, toy.Xi), 1, default)
            .Ok();
        Assert.Equal(21, first.Cost);
        Assert.Equal(toy.Xi - first.Gradient, first.Parameter);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(9001)]
    public void Replicate_i_runs_on_stream_i_however_they_are_grouped(int count)
    {
        var all = Replicates
            .Run(Draw.Uniform.Select(u => Fin<Estimate>.Succ(new([u], 3))), count, new ThroughCodec())
            .Run(Expect.Seed)
            .Ok();
        Assert.Equal((count, 3.0), (all.Moments.Count, all.MeanCost));
        Assert.Equal(
            Enumerable.Range(0, count).Average(i => Draw.Uniform.Run(Expect.Seed.Split(0).Split(i))),
            all.Moments.Mean[0],
            1e-12
        );
    }

    [Fact]
    public void One_failed_replicate_fails_them_all()
    {
        var rarely = Draw.Uniform.Select(u =>
            u < 0.05 ? new Failure(FailureKind.WorkLimit, "too long") : Fin<Estimate>.Succ(new([u], 1))
        );
        Replicates.Run(rarely, 500, new ThroughCodec()).Run(Expect.Seed).Fails(FailureKind.WorkLimit, "too long");
        Replicates.Run(rarely, 0, new SerialExecutor()).Run(Expect.Seed).Fails(FailureKind.InvalidInput, "not 0");
    }

    private sealed class ThroughCodec : IExecutor
    {
        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
        {
            Assert.InRange(count, 1, 4096);
            return [.. Enumerable.Range(0, count).Select(index => codec.Decode(codec.Encode(job(index))))];
        }
    }
}

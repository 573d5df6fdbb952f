using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Tests;

/// <summary>Recordings of small functions, on a law whose every draw is 2.</summary>
[Trait("Category", "Quick")]
public class ReplayedTargetTests
{
    private static readonly Vec X = [2];
    private static readonly Vec Z = [1];
    private static readonly InnerLaw<Vec> Two = InnerLaw.Of(Rand.Return(X));
    private static readonly VectorFunctions Product = new((_, x, xi) => [x[0] * xi[0]], (_, u, _) => u[0] * u[0]);

    [Fact]
    public void Only_the_entries_of_the_jacobian_that_can_differ_from_zero_are_summed()
    {
        var sparse = Product with { G = (_, x, xi) => [x[0] * xi[0], x[0], x[0] * xi[4]] };
        var program = Gradient(sparse, [1, 2, 3, 4, 5, 6, 7, 8]).Replay!.Program;
        Assert.Equal([(0, 0), (2, 4)], program.Jacobian);
        Assert.Equal([2.0, 2, 10, 2, 2], program.Over(Z, [1, 2, 3, 4, 5, 6, 7, 8], [new(X, 1)])!.Value.Sum);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(3, 2)]
    [InlineData(20, 0)]
    [InlineData(20, 4)]
    public void The_replayed_gradient_of_a_sum_of_squares_covers_just_the_parameters_in_it(int count, int first)
    {
        var xi = Vec.Tabulate(count, i => i + 1);
        var squares = new VectorFunctions((_, x, at) => [x[0] * at[first..].Dot(at[first..])], (_, u, _) => u[0]);
        Expect.Close(Vec.Tabulate(count, i => i < first ? 0 : 4 * xi[i]), Replayed(Gradient(squares, xi), xi));
    }

    [Fact]
    public void A_g_that_is_free_of_the_parameter_leaves_only_the_gradient_of_f()
    {
        var functions = new VectorFunctions((_, x, _) => x, (_, u, xi) => u[0] * xi[0]);
        Expect.Close([2], Replayed(Gradient(functions, [5]), [5]));
    }

    [Fact]
    public void A_sample_that_exactly_fills_the_lanes_is_replayed_with_no_empty_run()
    {
        var (program, counts, rng) = (
            Gradient(Product with { InLogs = true }, [3]).Replay!.Program,
            new List<int>(),
            Expect.Seed
        );
        var law = Two with { Bulk = TallyTests.Twos(1, counts) };
        var drawn = program.Draw(Z, [3], law, Program.MostDraws, ref rng);
        var stored = program.Over(Z, [3], [.. Enumerable.Repeat(new Weighted<Vec>(X, 1), Program.MostDraws)]);
        Assert.Equal([Program.MostDraws], counts);
        Assert.All([drawn, stored], block => Assert.Equal(6, block!.Value.Mean[0], 1e-12));
    }

    [Fact]
    public void A_replayed_value_has_a_mean_of_the_size_of_g_even_if_the_law_depends_on_the_parameter()
    {
        var functions = Product with { F = (_, u, _) => u.Sum(), InnerLogDensity = (_, x, xi) => x[0] * xi[0] };
        var values = RecordedProblem.Of(functions, [(Z, X)], [3]).Values(OnTape(functions).ValueTargets(Z, [3]));
        Expect.Close([6], Replayed(values(Z, [3]), [3]));
        Assert.Null(values([1, 1], [3]).Replay);
        Assert.Null(values(Z, [3, 3]).Replay);
    }

    [Fact]
    public void A_copy_of_a_replayed_target_with_another_function_is_estimated_by_that_function() =>
        Assert.Equal(
            [7.0],
            new AntitheticScheme().Run(Gradient(Product, [3]) with { Phi = _ => [7] }, 0, 0).Run(default).Ok().Values[0]
        );

    [Fact]
    public void A_long_g_of_few_parameters_is_worth_replaying()
    {
        var nested = Product with
        {
            G = (_, x, xi) => [Enumerable.Range(0, 30).Aggregate(x[0], (inner, _) => Real.Sin(inner * xi[0] + xi[1]))],
        };
        Assert.Equal(new("g", PathKind.Replay), RecordedProblem.Of(nested, [(Z, X)], [1, 2]).Verdict.Paths[0]);
    }

    [Fact]
    public void A_g_that_gives_another_result_while_it_is_recorded_stays_on_the_tape()
    {
        static EvaluationPath Path(Func<RealVec, RealVec> recorded) =>
            Assert.Single(
                RecordedProblem
                    .Of(Product with { G = (_, x, _) => x.Tape is null ? x : recorded(x) }, [(Z, X)], [1])
                    .Verdict.Paths
            );
        Assert.Equal(new("g", PathKind.Tape, Obstacles.Unrepeatable), Path(x => [x[0], x[0]]));
        Assert.Equal(new("g", PathKind.Tape, Obstacles.Rounding), Path(x => [1.001 * x[0]]));
    }

    [Fact]
    public void The_gradient_of_a_small_replayed_problem_does_not_copy_z_to_the_heap()
    {
        var z = Vec.Zeros(150);
        var onTape = OnTape(Product).Targets(z, [3]);
        var replay = RecordedProblem.Of(Product, [(z, X)], [3]).Gradients(onTape, false)(z, [3]).Replay!;
        var block = replay.Program.Over(z, [3], [new(X, 1)])!.Value;
        Expect.Close([24], replay.Phi(block).Ok());
        Assert.InRange(TallyTests.LeastAllocated(() => replay.Phi(block)), 0, z.Count * sizeof(double));
    }

    [Fact]
    public void A_tally_that_replays_has_no_running_sums_of_its_own()
    {
        var replay = Gradient(Product, [3]).Replay;
        var wide = new Target<Vec>(Two, 10_000, (_, _) => null, mean => mean) { InLogs = true };
        Assert.InRange(TallyTests.LeastAllocated(() => new Tally<Vec>(wide, default, replay).Dispose()), 0, wide.Size);
    }

    private static DifferentiableProblem<Vec, Vec> OnTape(VectorFunctions functions) =>
        new((_, _) => Two, (z, x, xi) => functions.G(z, x, xi), (z, u, xi) => functions.F(z, u, xi))
        {
            InLogs = functions.InLogs,
        };

    private static Target<Vec> Gradient(VectorFunctions functions, Vec xi) =>
        RecordedProblem.Of(functions, [(Z, X)], xi).Gradients(OnTape(functions).Targets(Z, xi), false)(Z, xi);

    /// <summary>Φ of one draw by the replay alone, so that the tape cannot stand in for it.</summary>
    private static Vec Replayed(Target<Vec> target, Vec xi) =>
        target.Replay!.Phi(target.Replay.Program.Over(Z, xi, [new(X, 1)])!.Value).Ok();
}

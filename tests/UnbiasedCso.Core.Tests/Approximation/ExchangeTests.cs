using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

public class ExchangeTests
{
    // Each point is informative near 1 or near 5, and the second place counts twice. So of six points, two belong in
    // the first place and four in the second, but every other way to share them is a local optimum too.
    private static readonly AdaptiveApproximation Design = Plain(6, (z, xi) =>
        -Real.Log(Information(xi, 1)) - 2 * Real.Log(Information(xi, 5)) + 0.002 * xi.Dot(z)
    );

    private static readonly Vec Uneven = [1, 1, 1, 1, 1, 5];

    [Fact]
    public void Points_move_between_clusters_until_they_are_best_shared()
    {
        var answer = Design.Run(Uneven + [0.1, -0.1, 0.2, 0, -0.2, 0.1]);
        Assert.Equal([1, 1, 5, 5, 5, 5], answer.Parameter.Select(point => Math.Round(point, 1)).Order());
        Assert.True(answer.Assessment.Verdict.Converged);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void No_point_moves_at_the_best_design_or_in_a_check_or_if_the_coordinates_differ_in_kind()
    {
        static Vec? Better(AdaptiveApproximation solver, Vec at) =>
            solver.First(at) is var state ? Exchange.Better(solver.Source(state, Serial), state) : null;
        Assert.Equal([1, 1, 1, 1, 5, 5], Better(Design, Uneven).Value.Order());
        Assert.Null(Better(Design, [5, 1, 5, 5, 1, 5]));
        Assert.Null(Better(Design, [1, 1, 1, 1, 1, 1]));
        Assert.Null(Better(Design.Judging(new(Uneven)), Uneven));
        Assert.Null(Better(Design with { Constraint = Constraint.Box(Vec.Zeros(6), [2, 9, 9, 9, 9, 9]) }, Uneven));
        Assert.Null(Better(Plain(1, (_, xi) => xi[0] - 2 * Real.Log(Information(xi, 5))), Uneven));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void An_exchange_is_due_before_a_run_ends_and_when_a_costly_one_stalls()
    {
        var first = Design.First(Uneven);
        var costly = first with { Cursor = first.Cursor with { Cost = 5_000_000 } };
        Assert.True(Exchange.IsDue(first, costly));
        Assert.True(Exchange.IsDue(first, first with { Ending = Ending.Passed }));
        Assert.False(Exchange.IsDue(first, first));
        Assert.False(Exchange.IsDue(first, costly with { Gain = 1 }));
        Assert.False(Exchange.IsDue(first, costly with { Ending = Ending.Spent }));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void After_an_exchange_the_run_goes_on_with_shorter_epochs_and_no_bound_on_its_gain()
    {
        var ended = Design.First(Uneven) with { Ending = Ending.AtRest, RemainingGain = 0, Size = 100_000 };
        var next = Exchange.Restarted(ended, [1, 1, 1, 1, 5, 5]);
        Assert.True(next is { HasEnded: false, RemainingGain: double.PositiveInfinity, Size: > 1000 and < 100_000 });
        Assert.Equal([1, 1, 1, 1, 5, 5], next.Parameter);
    }

    [Fact]
    public void A_costly_run_leaves_a_poor_local_optimum_before_it_refines_it()
    {
        var (solver, first) = (Design with { Budget = null }, Design.First(Uneven));
        var settled = solver.Steps(first, Serial).First(state => state.Epoch is null);
        var next = solver
            .Steps(settled with { Cursor = settled.Cursor with { Cost = 5_000_000 } }, Serial)
            .First(state => state.Epoch is null);
        Assert.Equal([1, 1, 1, 1, 1, 5], settled.Parameter.Select(point => Math.Round(point)).Order());
        Assert.Equal([1, 1, 1, 1, 5, 5], next.Parameter.Select(point => Math.Round(point)).Order());
        Assert.True(next is { Pool.IsEmpty: true, Estimate: null, RemainingGain: double.PositiveInfinity });
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Clusters_are_told_apart_by_their_distance_in_errors_wherever_they_lie()
    {
        var shifted = Plain(1, (_, xi) => -Real.Log(Information(xi, 101)) - 2 * Real.Log(Information(xi, 105)));
        var at = Uneven.Map(point => point + 100);
        var (first, zeros) = (shifted.First(at), Vec.Zeros(6));
        Vec? Better(double error) =>
            Exchange.Better(
                shifted.Source(first, Serial),
                first with
                {
                    Estimate = new(at, [], [0, 0, 0, 0, 0, error], zeros, zeros, 1000),
                }
            );
        Assert.NotNull(Better(error: 0.25));
        Assert.Null(Better(error: 0.75));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Points_on_the_bounds_are_shared_evenly_in_the_d_optimal_design_for_a_line()
    {
        var line = Plain(1, (_, xi) => -Real.Log(7 * (1 + xi.Dot(xi)) - Real.Square(xi.Sum()))) with
        {
            Constraint = Constraint.Box(Vec.Tabulate(6, _ => -1), Vec.Tabulate(6, _ => 1)),
        };
        var state = line.First([-1, 1, 1, 1, 1, 1]);
        Expect.Close([-1, -1, 1, 1, 1, 1], Exchange.Better(line.Source(state, Serial), state).Value.Order(), 1e-9);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_gain_that_noise_hides_at_first_is_found_with_more_draws_before_a_run_ends()
    {
        // Moving a point from 1 to 5 gains 0.1, and one draw of that gain has a standard deviation of 1.
        var noisy = Plain(1, (z, xi) => (0.025 + z[0] / 4) * -xi.Sum());
        var first = noisy.First([1, 1, 5]);
        Vec? Better(long size, Ending ending) =>
            Exchange.Better(noisy.Source(first, Serial), first with { Size = size, Ending = ending });
        Assert.Null(Better(256, Ending.None));
        Assert.Equal([1, 5, 5], Better(1024, Ending.Passed).Value.Order());
    }

    private static Real Information(RealVec points, double place) => (-(points - place).Square()).Exp().Sum();
}

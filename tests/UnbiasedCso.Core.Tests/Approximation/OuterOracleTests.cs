using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Posteriors;
using static UnbiasedCso.Core.Tests.ScriptedDraws;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>What each kind of oracle knows about its draws of Z.</summary>
[Trait("Category", "Quick")]
public class OuterOracleTests
{
    private static readonly ExactSum Sum = new();

    // Its inner law has two rows, and its estimate is a gradient of 1 and a value of 2.
    private static readonly Target<double> Pair = new(Rows(0.0, 1.0), 1, (_, _) => null, _ => [1, 2]);

    [Fact]
    public void A_sequence_of_gradients_is_read_in_order_and_is_treated_as_a_chain()
    {
        var oracle = Oracle.Over(_ => Enumerable.Range(0, 9).Select(n => (GradientDraw)((_, _) => Success([n]))), Sum);
        var first = oracle.Start(default).Take(2);
        OuterDraw[] draws = [first.Draws(0), first.Draws(1), first.Next.Take(1).Draws(0)];
        Assert.Equal([0, 1, 2], draws.Select(draw => draw.Gradient(Sum, [0]).Run(default).Ok().Value[0]));
        Assert.Empty(draws[0].Locate([0]));
        Assert.True(oracle.IsMarkovian);
    }

    [Fact]
    public void A_family_has_values_and_no_row_to_blame()
    {
        var family = new OuterFamily<double>(_ => Draw.Normal, (z, xi) => z * xi[0]);
        var oracle = Oracle.ForFamily(family, (_, _) => Pair, Sum);
        Assert.True(oracle.HasValues);
        Assert.Empty(oracle.Start(default).Take(1).Draws(0).Locate([0]));
    }

    [Fact]
    public void Every_replicate_is_run_and_paid_for()
    {
        static Estimate Of(int replicates) => Oracle.At(0, (_, _) => Pair, replicates)(Sum, [0]).Run(default).Ok();
        Assert.Equal(new(Of(1).Value, 3 * Of(1).Cost), Of(3));
    }

    [Fact]
    public void Divergences_add_up_along_the_chain()
    {
        var diverged = new Phase(null, [0], 0, [0], [0]) { HasDiverged = true }.State;
        var law = new InnerLaw<Vec>(Rand.Return(diverged)) { Kernel = Kernel.From<Vec>(Rand.Return) };
        Assert.Equal(5, Oracle.For(law, (_, _) => Pair, Sum).Start(default).Take(2).Next.Take(3).Next.Divergences);
    }

    [Fact]
    public void Two_tosses_of_a_biased_coin_collide_with_the_sum_of_the_squared_probabilities()
    {
        // By the delta method, with each half of the run estimating the probability 0.9 from 256 tosses.
        var error = 0.8 * Math.Sqrt(2 * 0.9 * 0.1 / 256);
        var oracle = Oracle.For(Exact(Draw.Uniform.Select(u => u < 0.9)), (_, _) => Pair, Sum);
        Expect.WithinErrors([0.81 + 0.01], [oracle.Collision(Expect.Seed)], [error]);
    }

    [Fact]
    public void Three_outer_rows_with_two_inner_rows_each_are_a_sum_of_six_terms()
    {
        var table = Oracle.For(Rows(1, 2, 3), (_, _) => Pair, Sum).Table;
        Assert.Equal([6, 7], Enumerable.Range(0, 8).Where(terms => table.IsSumOfAtMost(terms, [0])));
    }

    [Fact]
    public void A_failure_of_the_whole_sum_names_its_row_only_once()
    {
        var whole = Oracle.For(Rows(1.0, double.NaN), (z, _) => Pair with { Phi = _ => [z] }, Sum).Table.Whole;
        whole.Gradient(Sum, [0]).Run(default).Fails(FailureKind.NonFiniteGradient, "row 1 of the outer data");
        Assert.Empty(whole.Locate([0]));
    }
}

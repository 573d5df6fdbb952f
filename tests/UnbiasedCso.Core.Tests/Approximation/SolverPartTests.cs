using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>Single parts of the solver, on inputs whose answers can be worked out by hand.</summary>
[Trait("Category", "Quick")]
public class SolverPartTests
{
    private static readonly AdaptiveApproximation Bowl = Plain(1, (z, x) => Square(x[0] - 1 + z[0]) / 2);

    [Fact]
    public void A_cursor_is_restored_by_running_the_chain_again()
    {
        var counting = new InnerLaw<int>(Rand.Return(0)) { Kernel = Kernel.From<int>(n => Rand.Return(n + 1)) };
        var solver = Over(counting, (n, x) => n * x[0]);
        var state = solver.First([0]) with { Cursor = Cursor.At(solver, default, draws: 9000) };
        Assert.Equal([9002], solver.Source(state, Serial).Take(state, 3, draw => draw.Gradient([0])).Mean);
    }

    [Fact]
    public void Failures_add_up_and_name_one_that_no_larger_sample_cures()
    {
        Failures unlucky = new(2, FailureKind.NonFiniteGradient, "unlucky", 1, 0, []),
            lasting = new(1, FailureKind.WorkLimit, "lasting", 0, 1, []);
        Assert.Equal(lasting with { Count = 3, Cured = 1 }, unlucky.And(lasting));
        Assert.Equal(lasting with { Count = 3, Cured = 1 }, lasting.And(unlucky));
        Assert.Equal("unlucky", unlucky.And(unlucky with { Message = "later" }).Message);
        Assert.Equal(
            [true, true, false, false],
            new[] { unlucky, unlucky.And(lasting), lasting, Failures.None }.Select(all => all.IsCurable)
        );
        Assert.Equal(
            [true, false, false],
            [unlucky.AreNegligibleIn(1600), unlucky.AreNegligibleIn(1500), lasting.AreNegligibleIn(1_000_000)]
        );
        Assert.StartsWith("1 estimates failed, and leaving", Reasons.Failed(lasting).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_failure_names_the_one_inner_row_that_is_to_blame()
    {
        static string Located(params double[] rows)
        {
            var target = new Target<double>(
                Exact(Rand.Return(0.0)) with
                {
                    Rows = rows,
                },
                1,
                (x, h) =>
                {
                    h[0] = x;
                    return null;
                },
                mean => mean
            );
            return Oracle
                .For(Exact(Draw.Normal), (_, _) => target, Estimator.Antithetic())
                .Start(default)
                .Take(1)
                .Draws(0)
                .Locate([0]);
        }
        Assert.Equal(" This happened on row 1 of the inner data, counting from 0.", Located(1, double.NaN, 2));
        Assert.Equal(["", ""], [Located(1, 2), Located(double.NaN, double.NaN)]);
    }

    [Fact]
    public void Batches_that_follow_a_trend_or_one_outlier_are_recognised()
    {
        var state = Bowl.First([0]);
        OptimumEstimate Of(Func<int, double> gradient, OptimumEstimate earlier = null)
        {
            BatchMean Batch(int b) => new(100, new([0], [gradient(b), 0]), [gradient(b), 0]);
            var before = state with { Estimate = earlier, Tuning = state.Tuning with { Noise = 1 } };
            return OptimumEstimate.Of(
                new([.. Enumerable.Range(0, 32).Select(Batch)], Failures.None),
                Bowl.Source(state, Serial),
                before
            );
        }
        var noise = Draw.Normals(32).Run(Expect.Seed);
        var (plain, wild) = (Of(b => noise[b]), Of(b => b == 7 ? 100 : noise[b]));
        Assert.True(plain is { IsTrending: false, IsCorrelated: false, IsDominated: false });
        Assert.True(Of(b => b) is { IsTrending: true, IsCorrelated: true });
        Assert.True(Of(b => b / 3 % 2 + b / 16.0) is { IsTrending: false, IsCorrelated: true });
        Assert.True(wild.IsDominated && Of(b => noise[b], earlier: wild).IsDominated);
    }

    [Theory]
    [InlineData(0.5, 0, 1.2)]
    [InlineData(0.5, 0.15, 0.96)]
    [InlineData(0.3, 0.2, 0.1)]
    public void The_bias_bound_follows_the_gap_to_the_coarse_estimate(double gap, double noise, double bias)
    {
        // Under a unit metric the gap is the mean of the coarse gradients, and their standard error is the noise.
        var first = Bowl.First([0]);
        var state = first with { Tuning = first.Tuning with { Metric = Metric.Diagonal([1]).ToDense() } };
        BatchMean Batch(int b) => new(100, new([0], [0, 0]), [gap + (b % 2 * 2 - 1) * noise * Math.Sqrt(31), 0]);
        var average = new Average([.. Enumerable.Range(0, 32).Select(Batch)], Failures.None);
        Expect.Close([bias], OptimumEstimate.Of(average, Bowl.Source(state, Serial), state).Bias, 1e-9);
    }

    [Fact]
    public void Surroundings_tell_a_valley_from_a_plateau_and_find_a_lower_point()
    {
        static Surroundings Around(Func<Differentiation.RealVec, Differentiation.Real> f)
        {
            var solver = Plain(1, (_, x) => f(x));
            var first = solver.First([0, 0]);
            var state = first with
            {
                Region = new([1, 1]),
                ValueSpread = 1,
                Tuning = first.Tuning with
                {
                    FlatDirections =
                    [
                        [0, 1],
                    ],
                },
            };
            return Surroundings.Of(solver.Source(state, Serial), state);
        }
        Assert.Equal(new(null, IsPlateau: false), Around(x => Square(x[0])));
        Assert.Equal(new(null, IsPlateau: true), Around(x => Square(x[0]) + Max(x[1] - 1, 0)));
        Assert.Equal(new(null, IsPlateau: true), Around(x => Square(x[0]) + Max(-x[1] - 1, 0)));
        Assert.Equal(new(null, IsPlateau: true), Around(_ => 0));

        // The trust region reaches √2 along one of two axes, and that is the first distance beyond the bend.
        Expect.Close([0, Math.Sqrt(2)], Around(x => Square(x[0]) - Max(x[1] - 1, 0)).Lower.Value);
    }

    [Fact]
    public void Every_finding_has_a_message_of_its_own()
    {
        var all = typeof(Reasons).GetProperties().Select(property => (Reason)property.GetValue(null));
        Reason[] worded =
        [
            Reasons.NotStationary([1, 2, 3, 4, 5, 6, 7]),
            Reasons.CouldGain(0.123),
            Reasons.LimitUnmet(2),
            Reasons.Truncated("plug-in"),
        ];
        Pinned.Reads(
            "messages",
            string.Join(
                '\n',
                all.Concat(worded).Select(reason => $"{reason.Kind}: {reason.Message}").Order(StringComparer.Ordinal)
            )
        );
    }

    [Fact]
    public void A_state_in_the_middle_of_an_epoch_survives_saving()
    {
        var state = Bowl.Steps(Bowl.First([0]), Serial).ElementAt(70);
        var restored = Bowl.Restore(state.Save(), Expect.Seed).Ok();
        Assert.Equal(state.Save(), restored.Save());
        Assert.Equal(
            (state.Estimate, state.Tuning.IsSmooth, state.UsesValues, ""),
            (restored.Estimate, restored.Tuning.IsSmooth, restored.UsesValues, restored.Fingerprint)
        );
        Assert.Equal(state.History.ToArray(), restored.History.ToArray());
    }
}

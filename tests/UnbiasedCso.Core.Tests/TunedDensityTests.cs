using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests;

public class TunedDensityTests
{
    [Fact]
    public void A_far_correlated_law_in_odd_units_is_found_and_whitened()
    {
        var tuned = Tune(x => Correlated(x[0] / 1000 - 50, 1000 * x[1] + 7), [0, 0]);
        Assert.Empty(tuned.Warnings);
        Holds(null, tuned.Law, [50_000, -0.007], mostMeetingTime: 4);
    }

    [Fact]
    public void A_skewed_law_and_one_with_a_wall_are_kept()
    {
        Holds("skewed", Tune(x => 2 * x[0] - Real.Exp(x[0]), [0]).Law, [0.42278433509846713], 5);
        Holds("wall", Tune(x => x[0] < 0 ? double.NaN : -x[0] * x[0] / 2, [0.1]).Law, [Math.Sqrt(2 / Math.PI)], 8);
    }

    [Fact]
    public void A_tuning_carries_over_to_a_law_that_is_shifted_and_narrower()
    {
        var tuned = Tune(x => Correlated(x[0], x[1]), [0, 0]);
        Holds("shifted", tuned.LawFor(x => Correlated(30 * (x[0] - 9), 30 * (x[1] + 4)), [0, 0]), [9, -4], 4);
        Holds(
            "uneven",
            tuned.LawFor(x => Correlated(x[0], x[1]) - 20 * Real.Square(x[0] + x[1] - 2), [0, 0]),
            [0.99376, 0.99376],
            30
        );
    }

    [Fact]
    public void Divergences_that_outlast_a_shorter_step_are_reported()
    {
        var cliff = Tune(x => -x[0] * x[0] / 2 - 1e9 * Real.Square(Real.Max(x[0] - 1, 0)), [0]);
        Assert.Equal(ReasonKind.Divergences, Assert.Single(cliff.Verdict.Reasons).Kind);
        Assert.Contains("of the pilot's 384 last paths diverged, even at 1/16 of the step", cliff.Warnings[0]);
        Assert.True(cliff.HasShortenedStep);
        Assert.Null(cliff.WithHalfStep());
        Assert.Contains(cliff.Law.Kernel!.Chain([0], Expect.Seed).Take(300), step =>
            TunedDensity.HasDiverged(step.State)
        );
    }

    [Fact]
    public void A_smooth_density_keeps_its_step_and_can_halve_it_four_times()
    {
        var tuned = Tune(x => -x.Dot(x) / 2, [0, 0]);
        Assert.Equal((false, 2), (tuned.HasShortenedStep, tuned.Dimension));
        Assert.DoesNotContain(tuned.Law.Kernel!.Chain([0, 0], Expect.Seed).Take(50), step =>
            TunedDensity.HasDiverged(step.State)
        );
        var shortest = tuned.WithHalfStep()!.WithHalfStep()!.WithHalfStep()!.WithHalfStep()!;
        Assert.InRange((shortest.GradientsPerStep - 1) / (tuned.GradientsPerStep - 1), 10, 24);
        Assert.Null(shortest.WithHalfStep());
    }

    [Fact]
    public void What_is_no_law_is_refused()
    {
        static Fin<TunedDensity> Try(Func<RealVec, Real> logDensity, Vec start) =>
            TunedDensity.Tune(logDensity, start).Run(Expect.Seed);
        Try(x => Real.Log(x[0]), [-1]).Fails(FailureKind.InvalidInput, "finite at the start, where it is NaN");
        Try(x => Real.Sqrt(x[0]), [0]).Fails(FailureKind.InvalidInput, "does not fall as x[0] grows");
        Try(x => LogDensity.Normal(0, 0, x[0]), [-1])
            .Fails(FailureKind.InvalidInput, "deviation must be positive and finite, but is -1.");
        Try(_ => 0, []).Fails(FailureKind.InvalidInput, "must have at least one entry");
        Try(_ => 0, [double.NaN]).Fails(FailureKind.InvalidInput, "be finite");
    }

    [Theory]
    [InlineData(3, 16)]
    [InlineData(401, 96)]
    public void A_strong_direction_is_learnt_from_draws_and_gradients(int count, int draws)
    {
        // The law's deviation is 30 along the diagonal, and 1 across it.
        var along = Vec.Zeros(count).Map(_ => 1 / Math.Sqrt(count));
        var dynamics = new Dynamics(x => (0, (1 - 1 / 900.0) * x.Dot(along) * along - x));
        var chain = Draw.Normals(count)
            .Select(x => dynamics.At(x + 29 * x.Dot(along) * along))
            .Repeat(draws)
            .Run(Expect.Seed);
        var whitening = WhiteningFit.Of([chain], new(along), mayBeDense: true);
        Expect.Close(along, whitening.Whiten(whitening.Displacement(along)), 1e-9);
        if (count == 3)
            Assert.Equal(Math.Log(30), whitening.LogVolume, 1e-6);
        var diagonal = WhiteningFit.Of([chain], new(along), mayBeDense: false);
        Assert.InRange(whitening.Whiten(30 * along).Norm(), 0.99, diagonal.Whiten(30 * along).Norm() / 2);
        Pinned.Matches($"fit-{count}", [whitening.LogVolume, whitening.Whiten(along).Norm()]);
    }

    [Fact]
    public void Transforms_have_their_Jacobians()
    {
        foreach (
            var transform in new Func<Real, (Real Value, Real LogJacobian)>[]
            {
                Transform.Positive,
                x => Transform.Bounded(x, 2, 5),
            }
        )
            Assert.Equal(
                Math.Log(Derivative.Of(x => transform(x[0]).Value, [0.4]).Gradient[0]),
                transform(0.4).LogJacobian.Value,
                1e-12
            );
        Assert.Equal(3.5, Transform.Bounded(0, 2, 5).Value.Value);

        Vec at = [0.3, -1];
        var rows = Enumerable
            .Range(0, 2)
            .Select(i => Derivative.Of(x => Transform.Simplex(x).Value[i], at).Gradient)
            .ToArray();
        var (shares, logJacobian) = Transform.Simplex(at);
        Assert.Equal(Math.Log(rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]), logJacobian.Value, 1e-12);
        Assert.Equal(1, shares.Sum().Value, 1e-12);
    }

    [Fact]
    public void A_stretched_metric_turns_a_gradient_into_a_force_and_back()
    {
        // The direction (0.6, 0.8) is stretched threefold, after scaling by 2 and 4.
        var metric = new Whitening([2, 4], new([0.6, 0.8], [3]));
        Expect.Close([1.8, 2.4], metric.Force([0.3, 0.2]));
        Expect.Close([0.3, 0.2], metric.Gradient([1.8, 2.4]));
        var force = new double[2];
        metric.WriteForce([0.3, 0.2], new double[2], force);
        Expect.Close([1.8, 2.4], force);
    }

    /// <summary>Two standard normals with a correlation of 0.99.</summary>
    private static Real Correlated(Real x, Real y) => -(x * x - 1.98 * x * y + y * y) / (2 * (1 - 0.99 * 0.99));

    private static TunedDensity Tune(Func<RealVec, Real> logDensity, Vec start) =>
        TunedDensity.Tune(logDensity, start).Run(Expect.Seed).Ok();

    internal static void Holds(
        string name,
        InnerLaw<Vec> law,
        Vec mean,
        double mostMeetingTime,
        Func<Vec, Vec> quantities = null
    )
    {
        var times = MeetingTimes.Measure(law, 2, 20, 300, new SerialExecutor()).Run(Expect.Seed).Ok();
        Assert.InRange(times.Mean, 1, mostMeetingTime);
        var target = new Target<Vec>(
            law,
            mean.Count,
            (x, value) => (quantities?.Invoke(x) ?? x).Span.TryCopyTo(value) ? null : Failure.Invalid(""),
            m => m
        )
        {
            IsLinear = true,
        };
        var found = Replicates
            .Run(Estimator.Coupled(new(3, 3, 12) { MaxMeetingTime = 300 }).Estimate(target), 50, new SerialExecutor())
            .Run(Expect.Seed)
            .Ok();
        Expect.WithinErrors(mean, found.Moments.Mean, found.Moments.StandardError);
        if (name is not null)
            Pinned.Matches(name, [times.Mean, .. found.Moments.Mean, .. found.Moments.StandardError]);
    }
}

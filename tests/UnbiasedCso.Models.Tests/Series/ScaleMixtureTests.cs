using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>What is computed from draws of a chain, against the Kalman smoother given each draw.</summary>
public class ScaleMixtureTests
{
    private static readonly Vec Series = [1.2, 0.4, double.NaN, 2.5, 1.9, 3.1, 2.2, 4.4, 3.7, 2.9, 4.1, 5.0];
    private static readonly Vec Offsets = [0, 1, 0, -1, 0.5, 0, 1, 2, 0, 0, 1, 0];
    private static readonly FitSettings Student = new() { Trend = TrendKind.Level, Models = [new(4)] };

    [Fact]
    public void The_minorant_averages_the_draws_log_likelihoods_and_meets_the_given_one()
    {
        var likelihood = SeriesLikelihood.Of(Series, Student).Ok();
        Vec at = likelihood.PointAt(new(1, 0.3, 0, 0, 0.5)),
            other = likelihood.PointAt(new(1, 0.8, 0, 0, 0.2));
        double Kalman(Vec point, double weight) =>
            likelihood.Model(point, Noise.Gaussian) is var model
                ? KalmanSmoother.Run(model, model.EvenNoise / weight, Effort.Value)!.Log
                : 0;
        double Mean(Vec point) => (Kalman(point, 0.5) + Kalman(point, 3)) / 2;

        var minorant = new StudentStart(
            likelihood,
            at,
            [
                [Even(0.5), Even(3)],
            ]
        ).Minorant([-7]);
        Expect.Close([-7, -7 + Mean(other) - Mean(at)], [minorant.Value(at), minorant.Value(other)], 1e-9);
        Assert.Equal(0.5 / 1.75, minorant.Smooth(at, Effort.Gradient)!.Value[0].EquivalentNoise!.Value[0], 1e-9);
    }

    [Fact]
    public void Under_gaussian_noise_the_start_is_the_exact_maximum_even_from_far_away()
    {
        var (series, settings) = Wandering(ObservationKind.Noisy, null, 16);
        var likelihood = SeriesLikelihood.Of(series, settings).Ok();
        var exact = MaximumSearch.Run(likelihood, new SerialExecutor()).Ok();
        var start = StudentStart.Of(
            likelihood,
            [
                [60, 60],
            ],
            new SerialExecutor(),
            Expect.Seed
        );

        Assert.Equal(exact.Top.Value, likelihood.Value(start.At), 0.02);
        Assert.Equal((0, 1), (start.Models.Length, start.Weights[0].Length));
    }

    [Fact]
    public void Once_the_time_is_up_each_model_keeps_its_best_start()
    {
        var likelihood = SeriesLikelihood.Of(Series, Student with { Models = [new(4), Noise.Gaussian] }).Ok();
        Vec good = likelihood.PointAt(new(1, 0.3, 0, 0, 0.49)),
            poor = likelihood.PointAt(new(1, 900, 0, 0, 900));
        var start = StudentStart.Of(
            likelihood with
            {
                Stop = CountingSignal.Stopped(),
            },
            [poor, good],
            new SerialExecutor(),
            Expect.Seed
        );

        Assert.Equal(good, start.At);
        Expect.Close([0.7, 0.7], start.Models.Select(own => own.Sigma), 1e-9);
        Assert.Equal([24, 2], start.Weights.Select(draws => draws.Length));
    }

    [Theory]
    [InlineData(null, 1, 1)]
    [InlineData(4.0, 1, 257)]
    [InlineData(4.0, 0.25, 65)]
    public void Equal_weights_smooth_as_gaussian_noise_does_with_draws_in_proportion_to_the_model(
        double? dof,
        double share,
        int draws
    )
    {
        var model = Model(new(ObservationKind.Noisy, new(dof), 0.6));
        var state = new ScaleMixtureChain(model, _ => [], []).At(Even(2));
        var found = DrawnSmoothers.OfWeights(model, Enumerable.Repeat(state, 1000), share);
        var exact = Model(new(ObservationKind.Noisy, Noise.Gaussian, 0.3)).Smooth(Effort.Everything)!;

        Expect.Close(exact.Paths!.States.Flat(), found.Paths!.States.Flat(), 1e-9);
        Assert.Equal(draws, found.Paths.Ahead(1).Length);
        Assert.Equal(1, found.Paths.Ahead(1).Sum(part => part.Weight), 1e-9);
    }

    [Fact]
    public void Gaussian_noise_has_the_ranks_of_the_kalman_filter_and_none_where_it_has_no_prediction()
    {
        var model = Model(new(ObservationKind.Noisy, Noise.Gaussian, 0.6));
        var state = new ScaleMixtureChain(model, _ => [], []).At(Even(1));
        var (found, exact) = (
            DrawnSmoothers.OfWeights(model, [state], 1).Ranks,
            model.Smooth(Effort.Everything)!.Ranks
        );

        Assert.Equal([0, 2], Enumerable.Range(0, 12).Where(t => double.IsNaN(found[t])));
        Expect.Close([.. exact.Skip(3)], found.Skip(3), 1e-3);
    }

    [Fact]
    public void A_chain_starts_from_any_of_its_draws()
    {
        var chain = new ScaleMixtureChain(Model(new(ObservationKind.Noisy, new(4), 0.6)), _ => [], [Even(1), Even(3)]);
        Expect.Mean([2], Rand.Using(random => Vec.Of(chain.Start(random).Weights[0])), 400);
    }

    [Theory]
    [InlineData(1.01, 0.9, 1)]
    [InlineData(1.5, 0.3, 0.9)]
    [InlineData(300, 0, 0.02)]
    public void Two_chains_meet_in_a_step_the_more_often_the_closer_they_are(double weight, double least, double most)
    {
        var chain = new ScaleMixtureChain(Model(new(ObservationKind.Noisy, new(4), 0.6)), _ => [], []);
        var pairs = Rand.Using(random => chain.StepBoth(chain.At(Even(1 / weight)), chain.At(Even(1)), random))
            .Repeat(200)
            .Run(Expect.Seed);
        Assert.InRange(pairs.Count(pair => pair.Met) / 200.0, least, most);
    }

    [Fact]
    public void With_fixed_states_the_heaviest_tails_fit_the_scale_of_the_ordinary_values()
    {
        var series = Vec.Tabulate(20, t => t == 7 ? 50 : 3 + (t % 2 == 0 ? 0.5 : -0.5));
        var likelihood = SeriesLikelihood.Of(series, Student with { Models = [Noise.Gaussian, new(2)] }).Ok();
        var found = likelihood.Parameters(StudentStart.WithFixedStates(likelihood, [5, 5], Expect.Seed).At);

        // Gaussian noise would have a deviation of 10.
        Assert.Equal(0, found[0]);
        Assert.InRange(found[1], 0.4, 0.7);
    }

    private static Vec Even(double weight) => Series.Map(y => weight + 0 * y);

    private static HiddenModel Model(ObservationLaw law) =>
        new(Series, Offsets, new(TrendKind.Level, 0, false) { Variance = 0.3 }, law) { Horizon = 1 };
}

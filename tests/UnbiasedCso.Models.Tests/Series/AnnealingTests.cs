namespace UnbiasedCso.Models.Tests;

/// <summary>How long annealing runs, when a run's log has a variance that falls as one over its steps.</summary>
public class AnnealingTests
{
    [Theory]
    [InlineData(0.1, 1, 32, 32)]
    [InlineData(8, 3, 128, 1024)]
    [InlineData(800, 2, 2048, 2048)]
    public void Annealing_is_lengthened_in_few_rounds_to_the_wanted_error_or_its_limit(
        double noise,
        int rounds,
        int shortest,
        int longest
    )
    {
        var model = Noisy(noise, height: -3);
        var (log, error) = QuadraticModel.Chains(model).Annealed(0, [0], 0.05, Expect.Seed);

        Expect.WithinErrors([-3], [log], [error]);
        Assert.Equal(shortest < 2048, error <= 0.05);
        Assert.InRange(model.Annealings.Distinct().Count(), 1, rounds);
        Assert.InRange(model.Annealings[^1], shortest, longest);
    }

    [Fact]
    public void Annealing_is_not_lengthened_once_the_time_is_up()
    {
        var model = Noisy(800, height: 0);
        (QuadraticModel.Chains(model) with { Stop = CountingSignal.Stopped() }).Annealed(0, [0], 0.05, Expect.Seed);
        Assert.Equal([32], model.Annealings.Distinct());
    }

    [Fact]
    public void Precision_goes_to_the_models_that_have_weight_or_may_have_it()
    {
        // The second model's runs have a deviation of 4, so they put it about 8 below its true height.
        QuadraticModel[] models = [Noisy(0.01, 0), Noisy(512, 1), Noisy(8, -12)];
        var tangents = QuadraticModel.Chains(models).Tangents([0], Expect.Seed);

        Assert.Equal([32, 2048, 32], models.Select(model => model.Annealings.Max()));
        Expect.WithinErrors([0, 1, -12], tangents.Logs, tangents.Errors);
    }

    [Theory]
    [InlineData(0.15, 1.5, false)]
    [InlineData(0.25, 1.5, true)]
    [InlineData(0.15, 2.5, true)]
    public void A_step_is_annealed_afresh_if_its_start_is_rough_or_its_slope_changes_much(
        double error,
        double to,
        bool isAnnealed
    )
    {
        var model = Noisy(0, height: 0);
        var start = QuadraticModel.Tangents([1], model) with { Errors = [error] };
        QuadraticModel.Chains(model).Carried(start, [to], Expect.Seed);
        Assert.Equal(isAnnealed, model.Annealings.Count > 0);
    }

    private static QuadraticModel Noisy(double noise, double height) =>
        new([0], [1]) { AnnealingNoise = noise, Height = height };
}

namespace UnbiasedCso.Verification;

/// <summary>A Bayesian model from which the unknowns and the data can be simulated.</summary>
/// <param name="Prior">Draws the unknowns from their prior.</param>
/// <param name="Simulate">Draws data, given the unknowns.</param>
/// <param name="Features">
/// The statistics that are compared. Include one that depends on both the unknowns and the data, such as the log
/// likelihood.
/// </param>
public sealed record SimulatedModel<TUnknown, TData>(
    Rand<TUnknown> Prior,
    Func<TUnknown, Rand<TData>> Simulate,
    Func<TUnknown, TData, Vec> Features
);

/// <summary>Checks of a posterior sampler that need no draw from the posterior.</summary>
public static class PosteriorChecks
{
    /// <summary>
    /// Geweke's joint-distribution test. Alternately updating the unknowns given the data, and redrawing the data given
    /// the unknowns, must preserve their joint law. The test runs short independent chains that start from that law, so
    /// its standard errors need no correction for autocorrelation. By default there are 20,000 chains.
    /// </summary>
    public static CheckResult Geweke<TUnknown, TData>(
        SimulatedModel<TUnknown, TData> model,
        Func<TData, Kernel<TUnknown>> kernel,
        CheckOptions options,
        int rounds = 5
    )
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(rounds, 1);
        var trial = Rand.Using(random =>
        {
            var unknown = random.Next(model.Prior);
            var data = random.Next(model.Simulate(unknown));
            var before = model.Features(unknown, data);
            for (var round = 0; round < rounds; round++)
            {
                data = round == 0 ? data : random.Next(model.Simulate(unknown));
                unknown = random.Next(kernel(data).StepFrom(unknown)).State;
            }
            return new[] { (model.Features(unknown, data), before) };
        });
        return LawComparison.Run(
            "joint distribution",
            trial,
            count => count,
            (_, i, _) => KernelChecks.Feature(i),
            options.Dearer(10)
        );
    }

    /// <summary>
    /// Simulation-based calibration, which tests the whole sampler, including its start and burn-in. The rank of the
    /// true unknowns among the sampler's draws must have the same law as the rank of any one of those draws. Thin the
    /// draws until they are nearly independent. By default there are 4,000 simulated data sets.
    /// </summary>
    public static CheckResult Calibrated<TUnknown, TData>(
        SimulatedModel<TUnknown, TData> model,
        Func<TData, Rand<ImmutableArray<TUnknown>>> sampler,
        CheckOptions options
    )
    {
        var trial = Rand.Using(random =>
        {
            var truth = random.Next(model.Prior);
            var data = random.Next(model.Simulate(truth));
            var draws = random.Next(sampler(data));
            if (draws.Length < 2)
                throw new ArgumentException("Calibration needs at least 2 draws for each data set.", nameof(sampler));
            Vec[] all = [.. draws.Prepend(truth).Select(unknown => model.Features(unknown, data))];
            Vec Ranks(Vec one) =>
                Vec.Tabulate(one.Count, i => all.Average(other => (1.0 + one[i].CompareTo(other[i])) / 2));
            return new[] { (Ranks(all[0]), Ranks(all[1 + (int)(random.Uniform() * draws.Length)])) };
        });
        return LawComparison.Run(
            "calibration",
            trial,
            count => count,
            (_, i, _) => $"the rank of {KernelChecks.Feature(i)}",
            options.Dearer(50)
        );
    }
}

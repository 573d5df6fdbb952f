using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A Gibbs sampler for Student-t noise, which is Gaussian with variance σ² / λ given a gamma weight λ at each time. It
/// draws the noise given the weights, and then the weights given the noise. Given the weights, the Kalman smoother has
/// the exact score, so the states add no noise to it.
/// </summary>
/// <param name="model">A noisy model. Gaussian noise has weights of 1.</param>
/// <param name="gradient">Turns a smoother's derivatives into the gradient that is wanted.</param>
/// <param name="starts">Some weights that are near the chain's law. They are NaN where a value is missing.</param>
internal sealed class ScaleMixtureChain(HiddenModel model, Func<Smoothed, Vec> gradient, ImmutableArray<Vec> starts)
    : IPathChain<ScaleMixtureChain.State>
{
    // Until fewer than about this many weights are expected to fail a maximal coupling, the two chains use common
    // random numbers, which brings them closer.
    private const double CloseEnough = 1;

    private readonly Vec series = model.Series - model.Offsets;
    private readonly double scale = model.Law.Scale;

    public State Start(RandomSource random) => At(starts[(int)(random.Uniform() * starts.Length)]);

    /// <summary>The state with these weights.</summary>
    public State At(Vec weights)
    {
        model.Stop.ThrowIfCancelled();
        var noise = new double[weights.Count];
        System.Numerics.Tensors.TensorPrimitives.Divide(scale, weights.Span, noise);
        return new(weights, new(model.Dynamics, Vec.Own(noise)));
    }

    public State Step(State state, RandomSource random) =>
        model.Law.Noise.DegreesOfFreedom is { } dof
            ? At(DrawWeights(Rates(state, Normals(random), dof), dof, random))
            : state;

    public Pair<State> StepBoth(State first, State second, RandomSource random)
    {
        if (model.Law.Noise.DegreesOfFreedom is not { } dof)
            return new(first, first, true);
        var (normals, shape) = (Normals(random), (dof + 1) / 2);
        var (rates, others) = (Rates(first, normals, dof), Rates(second, normals, dof));

        // The total variation between two gamma laws is about √(shape / 2π) times the log of their rates' ratio.
        var distance = 0.0;
        for (var t = 0; t < rates.Count; t++)
            distance += double.IsNaN(rates[t]) ? 0 : 2 * Math.Abs(rates[t] - others[t]) / (rates[t] + others[t]);
        var isClose = distance * Math.Sqrt(shape / (2 * Math.PI)) < CloseEnough;
        var weights = DrawWeights(rates, dof, random);
        var coupled = Vec.Tabulate(rates.Count, t =>
            isClose && !double.IsNaN(rates[t])
                ? MaximallyCoupled(weights[t], shape, (rates[t], others[t]), random)
                : weights[t] * rates[t] / others[t]
        );
        var moved = At(weights);
        return coupled == weights ? new(moved, moved, true) : new(moved, At(coupled), false);
    }

    public Vec Score(State state) =>
        state.Score ??= gradient(new KalmanSmoother(state.Filter).Score(state.Filter.Innovations(series), scale));

    /// <summary>
    /// Anneals from a Gaussian model that already discounts the outliers. At a fraction β of the way, the noise has ν /
    /// β degrees of freedom, and its squared scale has moved that far towards σ² from the one that the starts' mean
    /// weights give.
    /// </summary>
    public double AnnealedLog(int steps, RandomSource random)
    {
        var state = At(starts.Aggregate((a, b) => a + b) / starts.Length);
        var (reference, log) = (state.Filter.Noise, state.Filter.LogLikelihood(state.Filter.Innovations(series)));
        if (model.Law.Noise.DegreesOfFreedom is not { } dof)
            return log;
        Vec ScalesAt(double share) => (1 - share) * reference + share * model.EvenNoise;
        var (before, scalesBefore) = (Noise.Gaussian, reference);
        for (var step = 1; step <= steps; step++)
        {
            var noise = SimulationSmoother.Noise(state.Filter, series, Normals(random));
            var (degrees, scales) = (dof * steps / step, ScalesAt((double)step / steps));
            log += LogDensity(noise, scales, new(degrees)) - LogDensity(noise, scalesBefore, before);
            var rates = Vec.Tabulate(noise.Count, t => (degrees * scales[t] + noise[t] * noise[t]) / (2 * scale));
            (state, before, scalesBefore) = (At(DrawWeights(rates, degrees, random)), new(degrees), scales);
        }
        return log;
    }

    /// <summary>The second of two gamma draws with one shape, which equals the first as often as can be.</summary>
    private static double MaximallyCoupled(
        double first,
        double shape,
        (double First, double Second) rates,
        RandomSource random
    )
    {
        var logOfRates = shape * Math.Log(rates.Second / rates.First);
        double LogRatio(double weight) => logOfRates - (rates.Second - rates.First) * weight;
        if (random.Uniform() <= Math.Exp(LogRatio(first)))
            return first;
        while (true)
            if (random.Gamma(shape, rates.Second) is var second && random.Uniform() > Math.Exp(-LogRatio(second)))
                return second;
    }

    [MethodImpl(HotLoop)]
    private static Vec DrawWeights(Vec rates, double dof, RandomSource random)
    {
        var weights = new double[rates.Count];
        for (var t = 0; t < weights.Length; t++)
            weights[t] = double.IsNaN(rates[t]) ? double.NaN : random.Gamma((dof + 1) / 2, 1) / rates[t];
        return Vec.Own(weights);
    }

    /// <summary>The log density of the noise, given each time's squared scale.</summary>
    [MethodImpl(HotLoop)]
    private static double LogDensity(Vec noise, Vec scales, Noise law)
    {
        var (sum, normaliser) = (0.0, law.LogNormaliser);
        for (var t = 0; t < noise.Count; t++)
            if (noise[t] * noise[t] / scales[t] is var square && !double.IsNaN(square))
                sum +=
                    normaliser
                    - (
                        Math.Log(scales[t])
                        + (law.DegreesOfFreedom is { } dof ? (dof + 1) * Math.Log(1 + square / dof) : square)
                    ) / 2;
        return sum;
    }

    private Vec Normals(RandomSource random) =>
        random.Normals(series.Count * SimulationSmoother.NormalsAtEachTime(model.Dynamics));

    /// <summary>The rate of each weight's gamma law, given a draw of the noise.</summary>
    private Vec Rates(State state, Vec normals, double dof) =>
        SimulationSmoother.Noise(state.Filter, series, normals).Map(noise => (dof + noise * noise / scale) / 2);

    /// <summary>The weights, and the filter of the Gaussian model that they give. One chain owns it.</summary>
    internal sealed record State(Vec Weights, KalmanFilter Filter)
    {
        /// <summary>The cached score, since a chain under Gaussian noise never moves.</summary>
        public Vec? Score { get; set; }
    }
}

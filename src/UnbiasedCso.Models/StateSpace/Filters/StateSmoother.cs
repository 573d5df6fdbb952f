using static UnbiasedCso.Models.StateSpace.StateMatrix;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The means and deviations of the components given all the values, by the exact initial state smoother (Durbin and
/// Koopman, §5.3). With a first variance κ, r and N are expanded in powers of 1 / κ, and one call owns those terms.
/// </summary>
internal sealed class StateSmoother(Dynamics dynamics)
{
    private readonly int stride = StrideOf(dynamics);
    private readonly double[][] gradients = [new double[StrideOf(dynamics)], new double[StrideOf(dynamics)]];
    private readonly StateMatrix[] curvatures = [new(dynamics), new(dynamics), new(dynamics)];

    /// <summary>The paths behind a series, less its offsets, and for some steps beyond its end.</summary>
    public static StatePaths Run(Dynamics dynamics, Vec noise, Vec series, int horizon)
    {
        var (length, count) = (noise.Count + horizon, dynamics.Size == 1 ? 1 : 4);
        var predictions = new Prediction[length][];
        var filter = new KalmanFilter(
            dynamics,
            [.. noise, .. Enumerable.Repeat(double.NaN, horizon)],
            (t, finite, diffuse) =>
                predictions[t] = [.. Parts(dynamics, t).Take(count).Select(part => new Prediction(part, finite, diffuse))]
        );
        var means = new Vec[length];
        var innovations = filter.Innovations(
            series,
            (t, mean) => means[t] = [.. predictions[t].Select(one => Dot(one.Part, mean))]
        );

        var smoother = new StateSmoother(dynamics);
        var beliefs = new Belief[length][];
        for (var t = length - 1; t >= 0; t--)
        {
            smoother.GoBack(filter, t, innovations[t], predictions[t][0]);
            beliefs[t] = [.. predictions[t].Select((one, i) => smoother.Smoothed(one, means[t][i]))];
            predictions[t] = [];
        }
        ImmutableArray<Belief> Path(int part) => [.. beliefs.Take(noise.Count).Select(all => all[part])];
        return new(Path(0), step => [(1, beliefs[noise.Count + step - 1][0])])
        {
            Level = count > 1 ? Path(1) : Path(0),
            Slope = dynamics.HasSlope ? Path(2) : [],
            Seasonal = dynamics.Period > 0 ? Path(3) : [],
        };
    }

    /// <summary>The weights that give the signal, the level, the slope and the seasonal effect from the state.</summary>
    private static IEnumerable<double[]> Parts(Dynamics dynamics, int time)
    {
        var signal = new double[StrideOf(dynamics)];
        AddSignal(signal, dynamics.WalksAt(time), 1);
        yield return signal;
        yield return [1, .. new double[signal.Length - 1]];
        yield return [0, 1, .. new double[signal.Length - 2]];
        yield return [0, .. signal[1..]];
    }

    private Belief Smoothed(Prediction one, double predictedMean)
    {
        var (finite, diffuse) = (one.Finite, one.Diffuse);
        var explained = Dot(finite, Times(0, finite));
        if (diffuse is null)
            return new(
                predictedMean + Dot(finite, gradients[0]),
                Math.Sqrt(Math.Max(0, Dot(one.Part, finite) - explained))
            );
        explained += 2 * Dot(diffuse, Times(1, finite)) + Dot(diffuse, Times(2, diffuse));
        return new(
            predictedMean + Dot(finite, gradients[0]) + Dot(diffuse, gradients[1]),
            Math.Sqrt(Math.Max(0, Dot(one.Part, finite) - explained))
        );
    }

    /// <summary>Takes in the step after a time, and then its value.</summary>
    private void GoBack(KalmanFilter filter, int time, double innovation, Prediction signal)
    {
        // The terms in 1 / κ are zero until the way back reaches the diffuse times.
        var orders = signal.Diffuse is null ? 1 : 3;
        foreach (var curvature in curvatures[..orders])
            curvature.Advance(backwards: true);
        foreach (var gradient in gradients)
            if (dynamics.HasSlope)
                gradient[1] += gradient[0];
            else
                gradient[0] *= dynamics.Mu;
        if (double.IsNaN(filter.Noise[time]))
            return;

        // The gain is K₀ + K₁ / κ, and the innovation's precision is p₀ + p₁ / κ + p₂ / κ².
        var at = dynamics.WalksAt(time);
        var (gain, correction) = (filter.Gain(time).ToArray(), new double[stride]);
        double[] precision = [filter.Precisions[time], 0, 0];
        if (precision[0] == 0 && signal.Diffuse is { } diffuse)
        {
            var variance = Signal(signal.Finite, at) + filter.Noise[time];
            precision[1] = 1 / Signal(diffuse, at);
            precision[2] = -variance * precision[1] * precision[1];
            AddScaled(correction, signal.Finite, precision[1]);
            AddScaled(correction, gain, -variance * precision[1]);
        }

        var mixed = innovation * precision[1] - Dot(gain, gradients[1]) - Dot(correction, gradients[0]);
        AddSignal(gradients[1], at, mixed);
        AddSignal(gradients[0], at, innovation * precision[0] - Dot(gain, gradients[0]));
        for (var order = orders - 1; order >= 0; order--)
        {
            var product = Times(order, gain);
            var corner = precision[order] + Dot(gain, product);
            if (order > 0 && Times(order - 1, correction) is var cross)
            {
                corner += 2 * Dot(gain, cross) + (order == 2 ? Dot(correction, Times(0, correction)) : 0);
                AddScaled(product, cross, 1);
            }
            curvatures[order].AddAlongSignal(at, product, corner);
        }
    }

    private double[] Times(int order, double[] vector) => Product(curvatures[order], vector);

    private static double[] Product(StateMatrix matrix, double[] vector)
    {
        var product = new double[vector.Length];
        matrix.Times(vector, product);
        return product;
    }

    /// <summary>The covariance of one part with the state, given the values before a time.</summary>
    /// <param name="Part">The part's weights.</param>
    /// <param name="Finite">The finite term.</param>
    /// <param name="Diffuse">The term in κ, or null once the first state is determined.</param>
    private sealed record Prediction(double[] Part, double[] Finite, double[]? Diffuse)
    {
        public Prediction(double[] part, StateMatrix finite, StateMatrix diffuse)
            : this(part, Product(finite, part), diffuse.IsZero ? null : Product(diffuse, part)) { }
    }
}

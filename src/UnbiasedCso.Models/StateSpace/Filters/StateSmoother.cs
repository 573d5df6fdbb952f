using static UnbiasedCso.Models.StateSpace.StateMatrix;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The means and deviations of the components given all the values, by the exact initial state smoother (Durbin and
/// Koopman, §5.3). With a first variance κ, r and N are expanded in powers of 1 / κ. The deviations do not depend on
/// the values, so one smoother serves any number of series.
/// </summary>
internal sealed class StateSmoother
{
    private readonly Dynamics dynamics;
    private readonly int rows;
    private readonly KalmanFilter filter;

    // For each time, the signal and then the level, the slope and the seasonal effect.
    private readonly Prediction[][] predictions;
    private readonly Expansion[] expansions;
    private readonly Vec[] deviations;

    /// <param name="dynamics">The law of the state.</param>
    /// <param name="noise">The variance of each observation's noise, or NaN where there is no observation.</param>
    /// <param name="horizon">The steps beyond the series' end that may be asked for.</param>
    public StateSmoother(Dynamics dynamics, Vec noise, int horizon)
    {
        (this.dynamics, rows) = (dynamics, noise.Count);
        predictions = new Prediction[rows + horizon][];
        filter = new(dynamics, [.. noise, .. Enumerable.Repeat(double.NaN, horizon)], (t, finite, diffuse) =>
            predictions[t] = [.. Parts(t).Select(part => new Prediction(part, finite, diffuse))]
        );
        expansions = [.. predictions.Select((all, t) => ExpansionAt(t, all[0]))];
        deviations = new Vec[predictions.Length];
        StateMatrix[] curvatures = [new(dynamics), new(dynamics), new(dynamics)];
        for (var t = predictions.Length - 1; t >= 0; t--)
        {
            GoBack(curvatures, t);
            deviations[t] = [.. predictions[t].Select(one => one.Deviation(curvatures))];
        }
    }

    /// <summary>The paths behind a series, less its offsets.</summary>
    public StatePaths Paths(Vec series)
    {
        Belief[][] paths = [.. predictions[0].Select(_ => new Belief[predictions.Length])];
        void Predicted(int time, double[] mean)
        {
            for (var part = 0; part < paths.Length; part++)
                paths[part][time] = new(Dot(predictions[time][part].Part, mean), deviations[time][part]);
        }
        var innovations = filter.Innovations(series, Predicted);
        var (first, second) = (new double[StrideOf(dynamics)], new double[StrideOf(dynamics)]);
        for (var t = predictions.Length - 1; t >= 0; t--)
        {
            GoBack(first, second, t, innovations[t]);
            for (var part = 0; part < paths.Length; part++)
            {
                var (_, finite, diffuse) = predictions[t][part];
                var shift = Dot(finite, first) + (diffuse is null ? 0 : Dot(diffuse, second));
                paths[part][t] = paths[part][t] with { Mean = paths[part][t].Mean + shift };
            }
        }
        ImmutableArray<Belief> Path(int part) => ImmutableArray.Create(paths[part], 0, rows);
        var ahead = paths[0][rows..];
        return new(Path(0), step => [(1, ahead[step - 1])])
        {
            Level = Path(Math.Min(1, paths.Length - 1)),
            Slope = dynamics.HasSlope ? Path(2) : [],
            Seasonal = dynamics.Period > 0 ? Path(3) : [],
        };
    }

    private static double[] Product(StateMatrix matrix, ReadOnlySpan<double> vector)
    {
        var product = new double[vector.Length];
        matrix.Times(vector, product);
        return product;
    }

    /// <summary>The weights that give each part from the state. A single state is its own level.</summary>
    private double[][] Parts(int time)
    {
        var signal = new double[StrideOf(dynamics)];
        AddSignal(signal, dynamics.WalksAt(time), 1);
        return dynamics.Size == 1
            ? [signal]
            :
            [
                signal,
                [1, .. new double[signal.Length - 1]],
                [0, 1, .. new double[signal.Length - 2]],
                [0, .. signal[1..]],
            ];
    }

    private Expansion ExpansionAt(int time, Prediction signal)
    {
        var correction = new double[signal.Diffuse is null ? 0 : signal.Finite.Length];
        if (signal.Diffuse is null || filter.Precisions[time] > 0 || double.IsNaN(filter.Noise[time]))
            return new(correction, [filter.Precisions[time], 0, 0]);
        var (variance, precision) = (
            Dot(signal.Part, signal.Finite) + filter.Noise[time],
            1 / Dot(signal.Part, signal.Diffuse)
        );
        AddScaled(correction, signal.Finite, precision);
        AddScaled(correction, filter.Gain(time), -variance * precision);
        return new(correction, [0, precision, -variance * precision * precision]);
    }

    /// <summary>Takes the two terms of r back over the step after a time, and then over its value.</summary>
    private void GoBack(double[] first, double[] second, int time, double innovation)
    {
        foreach (var gradient in (ReadOnlySpan<double[]>)[first, second])
            if (dynamics.HasSlope)
                gradient[1] += gradient[0];
            else
                gradient[0] *= dynamics.Mu;
        if (double.IsNaN(filter.Noise[time]))
            return;
        var (at, (correction, precision)) = (dynamics.WalksAt(time), expansions[time]);
        AddSignal(second, at, innovation * precision[1] - Dot(filter.Gain(time), second) - Dot(correction, first));
        AddSignal(first, at, innovation * precision[0] - Dot(filter.Gain(time), first));
    }

    /// <summary>
    /// The same for the three terms of N. Those in 1 / κ are zero until the diffuse times are reached.
    /// </summary>
    private void GoBack(StateMatrix[] curvatures, int time)
    {
        var (correction, precision) = expansions[time];
        var gain = filter.Gain(time);
        var orders = correction.Length == 0 ? 1 : 3;
        foreach (var curvature in curvatures[..orders])
            curvature.Advance(backwards: true);
        for (var order = orders - 1; order >= 0 && !double.IsNaN(filter.Noise[time]); order--)
        {
            var product = Product(curvatures[order], gain);
            var corner = precision[order] + Dot(gain, product);
            if (order > 0 && Product(curvatures[order - 1], correction) is var cross)
            {
                corner += 2 * Dot(gain, cross) + (order == 2 ? Dot(correction, Product(curvatures[0], correction)) : 0);
                AddScaled(product, cross, 1);
            }
            curvatures[order].AddAlongSignal(dynamics.WalksAt(time), product, corner);
        }
    }

    /// <summary>The gain is K₀ + K₁ / κ, and the innovation's precision is p₀ + p₁ / κ + p₂ / κ².</summary>
    /// <param name="Correction">K₁, which is empty once the first state is determined.</param>
    /// <param name="Precision">p₀, p₁ and p₂.</param>
    private readonly record struct Expansion(double[] Correction, double[] Precision);

    /// <summary>The covariance of one part with the state, given the values before a time.</summary>
    /// <param name="Part">The part's weights.</param>
    /// <param name="Finite">The finite term.</param>
    /// <param name="Diffuse">The term in κ, or null once the first state is determined.</param>
    private sealed record Prediction(double[] Part, double[] Finite, double[]? Diffuse)
    {
        public Prediction(double[] part, StateMatrix finite, StateMatrix diffuse)
            : this(part, Product(finite, part), diffuse.IsZero ? null : Product(diffuse, part)) { }

        /// <summary>The part's deviation given all the values, from the terms of N at its time.</summary>
        public double Deviation(StateMatrix[] curvatures)
        {
            var explained = Dot(Finite, Product(curvatures[0], Finite));
            if (Diffuse is not null)
                explained +=
                    2 * Dot(Diffuse, Product(curvatures[1], Finite)) + Dot(Diffuse, Product(curvatures[2], Diffuse));
            return Math.Sqrt(Math.Max(0, Dot(Part, Finite) - explained));
        }
    }
}

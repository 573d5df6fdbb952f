using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>A log density, less its <see cref="ObservationLaw.Constant"/>, and its derivatives, in lanes.</summary>
/// <param name="Log">The log density.</param>
/// <param name="BySignal">Its derivative in the signal.</param>
/// <param name="Curvature">Minus its second derivative. For Student-t noise it is the mean of that.</param>
/// <param name="ByScale">Its derivative in the law's scale.</param>
internal readonly record struct DensityTerms(V Log, V BySignal, V Curvature, V ByScale);

/// <summary>The law of an observation given its signal.</summary>
/// <param name="Kind">Its family.</param>
/// <param name="Noise">The noise of a noisy series.</param>
/// <param name="Scale">σ² for a noisy series, and the overdispersion for negative binomial counts.</param>
internal sealed record ObservationLaw(ObservationKind Kind, Noise Noise, double Scale)
{
    // Counts are no larger than this, so that a draw fits in an int.
    private const double LargestMean = 9e8;

    /// <summary>For binomial counts, the trials at each time.</summary>
    public Vec Trials { get; init; }

    public bool IsGaussian => Kind == ObservationKind.Noisy && Noise == Noise.Gaussian;

    private bool IsOverdispersed => Kind == ObservationKind.NegativeBinomial && Scale > 0;

    public double TrialsAt(int time) => Trials.Count > 0 ? Trials[time] : 0;

    /// <summary>The scale on which the likelihood of the signal varies, at its sharpest.</summary>
    public double Sharpness(Vec series) =>
        Kind switch
        {
            ObservationKind.Noisy => 0.8 * Math.Sqrt(Scale),
            ObservationKind.Volatility => 0.6,
            _ => 1 / Math.Sqrt(3 + series.Select((y, t) => y > 0 ? Information(y, TrialsAt(t)) : 0).Max()),
        };

    /// <summary>The signal that an observation suggests on its own.</summary>
    /// <param name="y">The observation.</param>
    /// <param name="time">Its time.</param>
    /// <param name="meanSquare">That of the series. A return of zero is taken to have a small share of it.</param>
    public double RoughSignal(double y, int time, double meanSquare) =>
        Kind switch
        {
            ObservationKind.Noisy => y,

            // The mean of log χ² with one degree of freedom is −1.27.
            ObservationKind.Volatility => Math.Log(y * y + 0.02 * meanSquare) + 1.27,
            ObservationKind.Binomial => Math.Log((y + 0.5) / (Trials[time] - y + 0.5)),
            _ => Math.Log(y + 0.5),
        };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public DensityTerms Terms(V y, V trials, V signal) =>
        Kind switch
        {
            ObservationKind.Noisy => OfNoise(y - signal),
            ObservationKind.Volatility => OfReturn(y, signal),
            ObservationKind.Binomial => OfSuccesses(y, trials, signal),
            _ => OfCount(y, signal),
        };

    /// <summary>The part of the log density that the signal does not enter, and its derivative in the scale.</summary>
    public (double Log, double ByScale) Constant(double y, int time) =>
        Kind switch
        {
            ObservationKind.Noisy => (Noise.LogNormaliser - Math.Log(Scale) / 2, -0.5 / Scale),
            ObservationKind.Volatility => (-Constants.LogSqrt2Pi, 0),
            ObservationKind.Binomial => (SpecialFunctions.BinomialLn((int)Trials[time], (int)y), 0),
            ObservationKind.Poisson => (-SpecialFunctions.FactorialLn((int)y), 0),
            _ => OverdispersedConstant(y),
        };

    /// <summary>The sum of <see cref="Constant"/> over a series. For noise, every term is the same.</summary>
    public (double Log, double ByScale) SumOfConstants(Vec series)
    {
        var (log, byScale, shared) = (0.0, 0.0, Kind == ObservationKind.Noisy ? Constant(0, 0) : default);
        for (var t = 0; t < series.Count; t++)
        {
            var term =
                double.IsNaN(series[t]) ? default
                : Kind == ObservationKind.Noisy ? shared
                : Constant(series[t], t);
            (log, byScale) = (log + term.Log, byScale + term.ByScale);
        }
        return (log, byScale);
    }

    /// <summary>
    /// The distribution function at y, as a function of the signal. For a count it is randomised, so that the result is
    /// still uniform (Dunn and Smyth, 1996). The randomisation depends only on the time, and not on any seed.
    /// </summary>
    public Func<double, double> Rank(double y, int time) =>
        Kind switch
        {
            ObservationKind.Volatility => signal => Normal.CDF(0, 1, y * Math.Exp(-signal / 2)),
            ObservationKind.Noisy when Noise.DegreesOfFreedom is { } dof => signal =>
                StudentT.CDF(signal, Math.Sqrt(Scale), dof, y),
            ObservationKind.Noisy => signal => Normal.CDF(signal, Math.Sqrt(Scale), y),
            _ => CountRank(y, time, Core.Randomness.Draw.Uniform.Run(default(Rng).Split(time))),
        };

    public double Draw(int time, double signal, RandomSource random) =>
        Kind switch
        {
            ObservationKind.Noisy => signal
                + Math.Sqrt(Scale) * (Noise.DegreesOfFreedom is { } dof ? random.StudentT(dof) : random.Normal()),
            ObservationKind.Volatility => Math.Exp(signal / 2) * random.Normal(),
            ObservationKind.Binomial => random.Binomial((int)Trials[time], SpecialFunctions.Logistic(signal)),
            _ => DrawCount(Math.Exp(signal) * (IsOverdispersed ? random.Gamma(1 / Scale, 1 / Scale) : 1), random),
        };

    /// <summary>Beyond the range of an int, a Poisson count is normal for all purposes.</summary>
    private static double DrawCount(double mean, RandomSource random) =>
        mean > LargestMean
            ? Math.Round(mean + Math.Sqrt(mean) * random.Normal())
            : random.Poisson(Math.Max(mean, 1e-300));

    // These are not inlined: together they exceed the JIT's inlining budget, after which it stops inlining anything.
    [MethodImpl(HotLoop)]
    private static V BoundedExp(V x) => Exp(Vector512.ClampNative(x, All(-600), All(600)));

    /// <summary>log(1 + x). The second term restores what rounding took from a small x.</summary>
    [MethodImpl(HotLoop)]
    private static V LogOnePlus(V x) => Log(V.One + x) + (x - (V.One + x - V.One)) / (V.One + x);

    [MethodImpl(HotLoop)]
    private static DensityTerms OfReturn(V y, V signal)
    {
        var half = y * y * BoundedExp(-signal) * 0.5;
        return new(signal * -0.5 - half, half - All(0.5), half, V.Zero);
    }

    [MethodImpl(HotLoop)]
    private static DensityTerms OfSuccesses(V y, V trials, V signal)
    {
        // The odds of the less likely outcome cannot overflow.
        var odds = BoundedExp(-Vector512.Abs(signal));
        var rarer = odds / (V.One + odds);
        var chance = Vector512.ConditionalSelect(Vector512.LessThan(signal, V.Zero), rarer, V.One - rarer);
        var log = y * signal - trials * (Vector512.MaxNative(signal, V.Zero) + LogOnePlus(odds));
        return new(log, y - trials * chance, trials * rarer / (V.One + odds), V.Zero);
    }

    [MethodImpl(HotLoop)]
    private DensityTerms OfNoise(V error)
    {
        var square = error * error / Scale;
        if (Noise.DegreesOfFreedom is not { } dof)
            return new(square * -0.5, error / Scale, All(1 / Scale), square / (2 * Scale));
        var weight = All((dof + 1) / Scale) / (All(dof) + square);
        var log = LogOnePlus(Vector512.MinNative(square / dof, All(1e300))) * (-(dof + 1) / 2);
        return new(log, weight * error, All((dof + 1) / (dof + 3) / Scale), weight * square * 0.5);
    }

    /// <summary>A Poisson count is a negative binomial one with no overdispersion.</summary>
    [MethodImpl(HotLoop)]
    private DensityTerms OfCount(V y, V signal)
    {
        signal = Vector512.MinNative(signal, All(300));
        var mean = BoundedExp(signal);
        if (!IsOverdispersed)
            return new(y * signal - mean, y - mean, mean, mean * (mean * 0.5 - y));
        var excess = mean * Scale;
        var (log, shrunk) = (LogOnePlus(excess), mean / (V.One + excess));

        // For a small excess the two terms of the derivative cancel, and their series takes over.
        var gap = Vector512.ConditionalSelect(
            Vector512.LessThan(excess, All(1e-4)),
            mean * mean * (All(0.5) - excess * (All(2.0 / 3) - excess * 0.75)),
            (log / Scale - shrunk) / Scale
        );
        var kept = (V.One + y * Scale) * shrunk;

        // For a large count, y / α is moved here from the constant's derivative, since the two would all but cancel.
        var ofCount = Vector512.ConditionalSelect(
            Vector512.GreaterThan(y * Scale, V.One),
            y / ((V.One + excess) * Scale),
            -y * shrunk
        );
        return new(y * signal - (y + All(1 / Scale)) * log, y - kept, kept / (V.One + excess), gap + ofCount);
    }

    /// <summary>The curvature of a count's log density at its top.</summary>
    private double Information(double y, double trials) =>
        Kind == ObservationKind.Binomial ? y * (trials - y) / trials : y / (1 + Scale * y);

    /// <summary>Σ log(1 + j α) over j below the count, and its derivative in α but for a large count's y / α.</summary>
    private (double Log, double Slope) LogRise(double y)
    {
        if (y * Scale < 1e-3)
        {
            var (first, second) = (y * (y - 1) / 2, y * (y - 1) * (2 * y - 1) / 6);
            return (
                Scale * (first - Scale * (second / 2 - Scale * first * first / 3)),
                first - Scale * (second - Scale * first * first)
            );
        }
        var shape = 1 / Scale;
        return (
            SpecialFunctions.GammaLn(y + shape) - SpecialFunctions.GammaLn(shape) + y * Math.Log(Scale),
            shape
                * (
                    (y * Scale > 1 ? 0 : y)
                    - shape * (SpecialFunctions.DiGamma(y + shape) - SpecialFunctions.DiGamma(shape))
                )
        );
    }

    private Func<double, double> CountRank(double y, int time, double share) =>
        signal => double.Lerp(AtMost(y - 1, time, signal), AtMost(y, time, signal), share);

    private (double Log, double ByScale) OverdispersedConstant(double y)
    {
        var (log, slope) = LogRise(y);
        return (log - SpecialFunctions.FactorialLn((int)y), slope);
    }

    private double AtMost(double count, int time, double signal)
    {
        var mean = Math.Exp(Math.Clamp(signal, -600, 600));
        return count < 0 ? 0
            : Kind == ObservationKind.Binomial
                ? count >= Trials[time] ? 1
                    : SpecialFunctions.BetaRegularized(Trials[time] - count, count + 1, 1 / (1 + mean))
            : Scale * (1 + count) > 1e-6
                ? SpecialFunctions.BetaRegularized(1 / Scale, count + 1, 1 / (1 + Scale * mean))
            : SpecialFunctions.GammaUpperRegularized(count + 1, mean);
    }
}

using MathNet.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The parameters of <see cref="NoisyAutoregression"/>, in the order of its score.</summary>
/// <param name="Sigma">σ, the scale of the observation noise.</param>
/// <param name="Mu">μ, the autoregressive coefficient.</param>
/// <param name="Variance">Σ, the variance of the state's innovations.</param>
public readonly record struct ArParameters(double Sigma, double Mu, double Variance)
{
    /// <summary>(σ, μ, Σ).</summary>
    public Vec AsVector => [Sigma, Mu, Variance];

    internal Fin<Unit> Validate() =>
        Failure.Require(
            (
                AsVector.IsFinite && Sigma > 0 && Variance > 0,
                Invariant($"σ and the variance must be positive and μ finite, not {Sigma}, {Variance} and {Mu}.")
            )
        );
}

/// <summary>The law of the observation noise, before it is scaled by σ.</summary>
/// <param name="DegreesOfFreedom">The degrees of freedom of a Student-t law, or null for a Gaussian law.</param>
public readonly record struct Noise(double? DegreesOfFreedom)
{
    /// <summary>Standard normal noise.</summary>
    public static Noise Gaussian => default;

    /// <summary>The log density at zero.</summary>
    internal double LogNormaliser =>
        DegreesOfFreedom is { } dof
            ? SpecialFunctions.GammaLn((dof + 1) / 2) - SpecialFunctions.GammaLn(dof / 2) - Math.Log(dof * Math.PI) / 2
            : -Constants.LogSqrt2Pi;

    internal double Variance =>
        DegreesOfFreedom switch
        {
            null => 1,
            > 2 and var dof => dof / (dof - 2),
            _ => double.PositiveInfinity,
        };

    /// <summary>"gaussian", or the degrees of freedom.</summary>
    public override string ToString() => DegreesOfFreedom is { } dof ? Invariant($"{dof}") : "gaussian";

    internal Fin<Unit> Validate() =>
        Failure.Require(
            (
                DegreesOfFreedom is null or (> 0 and <= 1e9),
                Invariant($"Degrees of freedom must be positive and at most 1e9, not {DegreesOfFreedom}.")
            )
        );
}

/// <summary>The paper's model: X_n = μ X_{n−1} + √Σ ε_n from x_0 = 0, and Y_n = X_n + σ · noise.</summary>
public sealed record NoisyAutoregression : StateSpaceModel<double>
{
    private readonly double mu,
        deviation,
        halfPrecision,
        inverseSigma,
        logNormaliser;

    /// <summary>The model at these parameters.</summary>
    public NoisyAutoregression(ArParameters parameters, Noise noise)
    {
        Parameters = parameters;
        Noise = noise;
        mu = parameters.Mu;
        deviation = Math.Sqrt(parameters.Variance);
        halfPrecision = 0.5 / parameters.Variance;
        inverseSigma = 1 / parameters.Sigma;
        logNormaliser = noise.LogNormaliser - Math.Log(parameters.Sigma);
    }

    /// <summary>σ, μ and Σ.</summary>
    public ArParameters Parameters { get; }

    /// <summary>The law of the noise.</summary>
    public Noise Noise { get; }

    /// <inheritdoc/>
    public override int ParameterCount => 3;

    /// <summary>A series from the model.</summary>
    public Rand<Vec> Simulate(int length) =>
        Rand.Using(random =>
        {
            var state = 0.0;
            return Vec.Tabulate(length, _ =>
                (state = DrawTransition(state, random))
                + Parameters.Sigma * (Noise.DegreesOfFreedom is { } dof ? random.StudentT(dof) : random.Normal())
            );
        });

    /// <inheritdoc/>
    public override double DrawInitial(RandomSource random) => DrawTransition(0, random);

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public override double DrawTransition(double previous, RandomSource random) =>
        mu * previous + deviation * random.Normal();

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public override double LogTransition(double previous, double state) =>
        -halfPrecision * (state - mu * previous) * (state - mu * previous);

    /// <inheritdoc/>
    public override double LogObservation(double state, double y)
    {
        var square = Standardised(state, y);
        return logNormaliser
            - (Noise.DegreesOfFreedom is { } dof ? (dof + 1) / 2 * Math.Log(1 + square / dof) : square / 2);
    }

    /// <inheritdoc/>
    public override void AddInitialScore(double state, Span<double> score) => AddTransitionScore(0, state, score);

    /// <inheritdoc/>
    public override void AddTransitionScore(double previous, double state, Span<double> score)
    {
        var pull = 2 * halfPrecision * (state - mu * previous);
        score[1] += pull * previous;
        score[2] += pull * pull / 2 - halfPrecision;
    }

    /// <inheritdoc/>
    public override void AddObservationScore(double state, double y, Span<double> score)
    {
        var square = Standardised(state, y);
        score[0] +=
            ((Noise.DegreesOfFreedom is { } dof ? (dof + 1) * square / (dof + square) : square) - 1) * inverseSigma;
    }

    /// <summary>Succeeds if the parameters and the noise describe a model.</summary>
    public Fin<Unit> Validate() => Parameters.Validate().Bind(_ => Noise.Validate());

    // In a sealed type the call inside this loop is inlined.
    internal override void Propagate(Span<double> states, RandomSource random)
    {
        foreach (ref var state in states)
            state = DrawTransition(state, random);
    }

    [MethodImpl(HotLoop)]
    internal override void LogObservations(int count, Span<double> states, double y, Span<double> logs)
    {
        for (var at = 0; at < count; at += Width)
        {
            var error = (All(y) - Vector512.Create<double>(states[at..])) * inverseSigma;
            var loss = Noise.DegreesOfFreedom is { } dof
                ? Log(Fma(error * error, All(1 / dof), V.One)) * (dof + 1)
                : error * error;
            Fma(loss, All(-0.5), All(logNormaliser)).CopyTo(logs[at..]);
        }
    }

    [MethodImpl(HotLoop)]
    internal override void LogTransitions(
        int count,
        Span<double> previous,
        Span<double> logWeights,
        double state,
        Span<double> logs
    )
    {
        for (var at = 0; at < count; at += Width)
        {
            var step = Fma(Vector512.Create<double>(previous[at..]), All(-mu), All(state));
            Fma(step * step, All(-halfPrecision), Vector512.Create<double>(logWeights[at..])).CopyTo(logs[at..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Standardised(double state, double y) => (y - state) * inverseSigma * ((y - state) * inverseSigma);
}

using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>Which way the iterates go.</summary>
public enum Direction
{
    /// <summary>Subtract the gradient.</summary>
    Minimise,

    /// <summary>Add the gradient.</summary>
    Maximise,
}

/// <summary>Steps γ_n = Scale · (Offset + n)^(−Decay), for n = 1, 2, ….</summary>
/// <param name="Direction">Which way to step.</param>
/// <param name="Scale">γ_0, one entry for each coordinate.</param>
/// <param name="Offset">n_0.</param>
/// <param name="Decay">α. Noisy gradients need ½ &lt; α ≤ 1.</param>
public sealed record StepRule(Direction Direction, Vec Scale, double Offset = 0, double Decay = 0.6)
{
    /// <summary>Π, applied after every step.</summary>
    public Func<Vec, Vec> Projection { get; init; } = xi => xi;

    /// <summary>The first iteration in the running average. Before it, the average is the iterate itself.</summary>
    public long AverageFrom { get; init; } = long.MaxValue;

    /// <summary>The projection onto lower ≤ ξ ≤ upper.</summary>
    public static Func<Vec, Vec> Box(Vec lower, Vec upper) =>
        xi => Vec.Tabulate(xi.Count, i => Math.Clamp(xi[i], lower[i], upper[i]));

    internal Fin<Unit> Validate(Vec xi) =>
        Failure.Require(
            (xi.Count > 0 && xi.IsFinite, "The parameter must have an entry, and be finite."),
            (Scale.Count == xi.Count, Invariant($"There are {Scale.Count} step sizes for {xi.Count} coordinates.")),
            (Scale.IsFinite && Scale.All(step => step >= 0), "Step sizes must be finite and not negative."),
            (
                Offset >= 0 && Decay is >= 0 and <= 1,
                "The offset must not be negative, and the decay must lie in [0, 1]."
            )
        );

    internal Vec Move(Vec xi, Vec gradient, long iteration)
    {
        var step = (Direction == Direction.Maximise ? 1 : -1) * Pow(Offset + iteration, -Decay);
        return Projection(Vec.Tabulate(xi.Count, i => xi[i] + step * Scale[i] * gradient[i]));
    }
}

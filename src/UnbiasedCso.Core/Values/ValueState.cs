using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Core.Values;

/// <summary>An estimate of a nested expectation.</summary>
/// <param name="Value">The estimate.</param>
/// <param name="StandardError">Its standard error, which includes a bound on its bias.</param>
/// <param name="StandardDeviation">The standard deviation of f itself.</param>
/// <param name="Draws">The number of draws of Z so far.</param>
/// <param name="Cost">The number of inner draws and kernel steps so far.</param>
public sealed record ValueEstimate(double Value, double StandardError, double StandardDeviation, long Draws, long Cost)
{
    /// <summary>The estimate before any draw.</summary>
    public static ValueEstimate None { get; } = new(double.NaN, double.NaN, double.NaN, 0, 0);

    /// <summary>Whether it can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = new();

    /// <summary>The fraction of the steps of Z's chain in which the Hamiltonian trajectory diverged.</summary>
    public double OuterDivergences { get; init; }

    /// <summary>A forecast of the cost at which the run will end.</summary>
    public long FinalCost { get; init; } = Cost;
}

/// <summary>All that a run of <see cref="NestedValue"/> carries from one round to the next.</summary>
/// <param name="Outer">The position in the sequence of draws of Z.</param>
/// <param name="Collision">The chance that two independent values of Z are equal.</param>
internal sealed record ValueState(OuterCursor Outer, double Collision)
{
    // With 64 batches and no true autocorrelation, the estimate exceeds this once in a hundred times.
    private const double LargestCorrelation = 0.3;

    /// <summary>Relative errors below this are put down to rounding.</summary>
    public const double Rounding = 1e-13;

    public long Draws { get; init; }

    public long Cost { get; init; }

    /// <summary>How often the inner sample of level 0 has been doubled.</summary>
    public int Doublings { get; init; }

    /// <summary>
    /// The sample at each level. It is empty before the first round, and after the inner sample has changed.
    /// </summary>
    public ImmutableArray<LevelSample> Levels { get; init; } = [];

    public LevelPlan Plan { get; init; } = new(0, Truncation.ShallowestTop);

    /// <summary>The lag-1 autocorrelation of the last round's batches.</summary>
    public double Correlation { get; init; }

    /// <summary>The factor by which the autocorrelation of Z's chain inflates the variance.</summary>
    public double Inflation { get; init; } = 1;

    /// <summary>Whether Z's chain may still be in its burn-in, so that the next round replaces these draws.</summary>
    public bool IsWarmingUp { get; init; }

    public bool IsCorrelated => Correlation > LargestCorrelation;

    public double Value => Plan.Mean(Levels);

    public double Noise => Math.Sqrt(Inflation * Plan.Variance(Levels));

    public bool HasVaried => Noise > Rounding * Math.Abs(Value);

    public bool HasUnderflowed => Deviation == 0 && Levels[Plan.Top].LargestEffect(Quantity.Whole) > 0;

    public Truncation Truncation => Truncation.At(Levels, Plan.Top, Collision);

    public double Error => double.Hypot(double.Hypot(Noise, Truncation.Bias), Rounding * Value);

    /// <summary>The number of draws of Z that the estimate uses.</summary>
    public long Sampled => Plan.Terms.Sum(term => Levels[term.Level].Count);

    /// <summary>The standard deviation of f, from the deepest level that is used.</summary>
    public double Deviation => Math.Sqrt(Levels[Plan.Top].Variance(Quantity.Whole));
}

using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The law of X, given by the ways to sample it: exact draws, a Markov kernel or a coupled kernel. Supply all that you
/// have, and each estimator uses what it needs.
/// </summary>
/// <param name="Start">Where chains start. It need not be stationary.</param>
public sealed record InnerLaw<TX>(Rand<TX> Start)
{
    private readonly Rand<TX>? exact;
    private readonly (Rand<TX> Start, Kernel<TX>? Kernel, CoupledKernel<TX>? Coupled, PairLanes<TX>? Lanes) together;
    private readonly (Kernel<TX>? Kernel, Func<TX, double>? LogDensity) invariant;

    /// <summary>A kernel that leaves the law invariant.</summary>
    public Kernel<TX>? Kernel { get; init; }

    /// <summary>A coupling of <see cref="Kernel"/> with itself.</summary>
    public CoupledKernel<TX>? Coupled { get; init; }

    /// <summary>
    /// Exact, independent draws. <see cref="Rows"/>, <see cref="LogDensity"/> and <see cref="Bulk"/> describe them, so
    /// setting other draws clears all three.
    /// </summary>
    public Rand<TX>? Exact
    {
        get => exact;
        init => (exact, Rows, LogDensity, Bulk) = (value, null, null, null);
    }

    /// <summary>
    /// The rows, if the law is that of a data set. A small one is then summed, and a failure names its row.
    /// </summary>
    public IReadOnlyList<TX>? Rows { get; init; }

    /// <summary>The normalised log density of the exact draws, which importance sampling needs.</summary>
    public Func<TX, double>? LogDensity { get; init; }

    /// <summary>
    /// The log density up to a constant, if it is known. It is by default <see cref="LogDensity"/>. One that is set
    /// describes the kernel that the law has then, so it is dropped from a copy with another kernel.
    /// </summary>
    public Func<TX, double>? UnnormalisedLogDensity
    {
        get => (invariant.Kernel == Kernel ? invariant.LogDensity : null) ?? LogDensity;
        init => invariant = value is null ? default : (Kernel, value);
    }

    /// <summary>
    /// A way to make many exact draws at once, for a law of <see cref="Vec"/>s. If it is set, whole inner samples come
    /// from it.
    /// </summary>
    public BulkDraws? Bulk { get; init; }

    /// <summary>
    /// A faster way to run many pairs of these chains. It is valid only for the start and the kernels that the law has
    /// when it is set, so it is null in a copy that changes them.
    /// </summary>
    public PairLanes<TX>? Lanes
    {
        get => (together.Start, together.Kernel, together.Coupled) == (Start, Kernel, Coupled) ? together.Lanes : null;
        init => together = value is null ? default : (Start, Kernel, Coupled, value);
    }

    /// <summary>How many pairs of chains are best run in one job.</summary>
    public int PairsInJob => Lanes is null ? 1 : PairLanes<TX>.PairsInJob;

    /// <summary>The work that it took to build this law, in draws. Each estimate is charged with it.</summary>
    public long SetupCost { get; init; }
}

/// <summary>Builds laws.</summary>
public static class InnerLaw
{
    /// <summary>The law of exact, independent draws. Its kernel makes a fresh draw at each step.</summary>
    public static InnerLaw<T> Of<T>(Rand<T> draw) => new(draw) { Exact = draw, Kernel = Kernel.From<T>(_ => draw) };

    /// <summary>
    /// Lists the equally likely values of a law, or returns null if they cannot be listed. They are the rows of a data
    /// set, or the single value of a draw that uses no random numbers. Such a draw is run twice, in case it takes
    /// randomness from somewhere other than its generator.
    /// </summary>
    internal static IReadOnlyList<T>? Values<T>(this InnerLaw<T> law) =>
        law.Rows
        ?? (
            law.Exact?.Invoke(default) is var (value, next)
            && next == default
            && CoupledKernel.Equal(value, law.Exact.Run(default))
                ? [value]
                : null
        );
}

/// <summary>
/// Writes h(state) to <paramref name="value"/>, which arrives as zeros. It returns null, or why the state is unusable.
/// </summary>
public delegate Failure? Statistic<in TX>(TX state, Span<double> value);

/// <summary>What every estimator estimates: Φ(E[h(X)]). For a gradient, h is (g, ∇g) and Φ is ∇gᵀ∇f.</summary>
/// <param name="Law">The law of X.</param>
/// <param name="Size">The length of h.</param>
/// <param name="Statistic">h.</param>
/// <param name="Phi">Φ.</param>
public sealed record Target<TX>(InnerLaw<TX> Law, int Size, Statistic<TX> Statistic, Func<Vec, Vec> Phi)
{
    private readonly (
        Statistic<TX> Statistic,
        Func<Vec, Vec> Phi,
        SampleFunction<TX>? Function,
        TargetReplay? Replay
    ) shortcut;

    /// <summary>Whether Φ is linear, so that an unbiased mean is all that is needed.</summary>
    public bool IsLinear { get; init; }

    /// <summary>
    /// Whether the statistic writes log h, and Φ takes log E[h]. Only the built-in schemes know this.
    /// </summary>
    internal bool InLogs { get; init; }

    /// <summary>
    /// The logs of one state's terms, if <see cref="OfSample"/> takes the log of their mean. See
    /// <see cref="SignedMean"/>.
    /// </summary>
    internal Func<TX, Vec>? LogTerms { get; init; }

    /// <summary>
    /// Computes Φ of the weighted mean of h directly from some states, without forming h. If it is set, the built-in
    /// estimators store their states instead of running sums.
    /// </summary>
    internal SampleFunction<TX>? OfSample
    {
        get => HasOwnShortcut ? shortcut.Function : null;
        init => shortcut = (Statistic, Phi, value, Replay);
    }

    /// <summary>
    /// Computes the sums over exact draws, and Φ of them, by replaying a recording. The antithetic scheme tries it
    /// first.
    /// </summary>
    internal TargetReplay? Replay
    {
        get => HasOwnShortcut ? shortcut.Replay : null;
        init => shortcut = (Statistic, Phi, OfSample, value);
    }

    // A copy with another h or Φ must not take the shortcut of the old ones.
    private bool HasOwnShortcut => ReferenceEquals(shortcut.Statistic, Statistic) && ReferenceEquals(shortcut.Phi, Phi);

    /// <summary>Φ of a mean, or a failure if that is not finite.</summary>
    public Fin<Vec> Evaluate(Vec mean) => Phi(mean) is var value && value.IsFinite ? value : NotFinite(mean, InLogs);

    internal static Failure NotFinite(Vec mean, bool inLogs = false)
    {
        var shown = Vec.Of(mean.Span[..Math.Min(mean.Count, 6)]);
        var message =
            mean.IsFinite
                ? $"f or its gradient is not finite at the inner mean {shown}. Has that mean left the domain of f?"
            : inLogs ? "The inner mean has left the domain of its logarithm, or log g is not finite."
            : $"g or its derivative is not finite: the inner mean is {shown}.";
        return new(FailureKind.NonFiniteGradient, message);
    }
}

internal readonly record struct Weighted<TX>(TX State, double Weight);

/// <summary>Φ(Σ weight · h(state) / total).</summary>
internal delegate Fin<Vec> SampleFunction<TX>(ReadOnlySpan<Weighted<TX>> sample, double total);

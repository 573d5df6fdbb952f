namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// One draw of Z and of the inner random numbers, which can be evaluated at several values of ξ. Differences on such
/// common random numbers have far less noise than the estimates themselves. It is mutable, so only one job may use it.
/// </summary>
internal sealed class CommonDraw(AdaptiveApproximation solver, SolverState state, OuterDraw[] outer, Rng rng)
{
    private Failure? failure;
    private (int Function, Vec At, bool IsRefusal) culprit;

    /// <summary>The estimators in use. A statistic may change them, to compare two on one Z.</summary>
    public EstimatorPlan Estimators { get; set; } = state.Tuning.Estimators;

    /// <summary>
    /// Whether X is drawn at the solver's current ξ, and reweighted to each other ξ, where the oracle allows that.
    /// </summary>
    public bool Reweights { get; set; }

    public long Cost { get; private set; }

    public bool HasFailed => failure is not null;

    public bool HasUsedSpare { get; private set; }

    private int Width => state.Parameter.Count + 1;

    /// <summary>Random numbers for the statistic itself, independent of those of the estimates.</summary>
    public Rng Spare()
    {
        HasUsedSpare = true;
        return rng.Split(-1);
    }

    /// <summary>The gradient of the Lagrangian, which without limits is the objective's.</summary>
    public Vec Gradient(Vec xi, int replicate = 0) => Lagrangian(Estimates(xi, replicate)).Slice(0, Width - 1);

    public double Value(Vec xi) => Lagrangian(Estimates(xi))[^1];

    /// <summary>The gradient and then the value of the Lagrangian, from one part of the estimates.</summary>
    public Vec Lagrangian(Vec estimates, int part = 0) =>
        Linearisation.Lagrangian(estimates, Width, state.Multipliers, part);

    /// <summary>
    /// Estimates the gradient and value of the objective and of each limit, laid out as one <see cref="Linearisation"/>
    /// for each part that the estimators give. Signs are chosen so that the objective is minimised and each limit is an
    /// upper bound. The entries are meaningless after a failure. Replicates share Z, but have independent inner draws.
    /// </summary>
    public Vec Estimates(Vec xi, int replicate = 0)
    {
        var parts = Estimators.Parts;
        var entries = new double[parts * outer.Length * Width];
        for (var function = 0; function < outer.Length && failure is null; function++)
        {
            var found = Evaluate(function, xi, replicate);
            var length = solver.OracleOf(function).HasValues ? Width : Width - 1;
            if (failure is null && found.Count != parts * length)
                failure = Failure.Invalid(
                    Invariant($"The gradient has {found.Count / parts} entries, but the start has {Width - 1}.")
                );
            var sign = solver.SignOf(function);
            for (var part = 0; part < parts && failure is null; part++)
            for (var i = 0; i < length; i++)
                entries[(part * outer.Length + function) * Width + i] = sign * found[part * length + i];
        }
        return Vec.Own(entries);
    }

    /// <summary>What failed, on which row of data, and whether a larger inner sample would have succeeded.</summary>
    public Failures Diagnose()
    {
        var (function, at, isRefusal) = culprit;
        if (isRefusal || failure!.Kind != FailureKind.NonFiniteGradient)
            return new(1, failure!.Kind, failure.Message, Cured: 0, Uncured: 1, isRefusal ? at : []);
        var larger = EstimatorPlan.Resized(Estimators.Plain[function], doublings: 4, solver.Tunable);
        var isCurable =
            larger != Estimators.Plain[function] && outer[function].Gradient(larger, at).Run(Spare()).IsSucc;
        return isCurable
            ? new(1, failure.Kind, failure.Message, Cured: 1, Uncured: 0, [])
            : new(1, failure.Kind, failure.Message + outer[function].Locate(at), Cured: 0, Uncured: 1, []);
    }

    private Vec Evaluate(int function, Vec xi, int replicate)
    {
        var at = state.Inside(xi);
        var estimator = Estimators.Each[function];
        var stream = function + replicate == 0 ? rng : rng.Split(function + replicate * outer.Length);
        var gradient =
            Reweights && outer[function].FromAnchor is { } fromAnchor
                ? fromAnchor(state.Inside(state.Parameter))
                : outer[function].Gradient;
        culprit = (function, at, false);
        try
        {
            if (!gradient(estimator, at).Run(stream).TryGet(out var estimate, out var error))
                failure = Failure.Of(error);
            else if (!estimate.Value.IsFinite)
                failure = new(FailureKind.NonFiniteGradient, "The gradient is not finite.");

            // A failed estimate reports no cost, but its inner sample must count, or a run could enlarge it for ever.
            Cost += Math.Max(estimate.Cost, failure is null ? 1 : 1L << Math.Max(Estimators.Settings.Doublings, 0));
            return estimate.Value;
        }
        catch (Exception refusal) when (solver.IsRefusal(refusal) && state.Parameter != xi)
        {
            // If the best point so far throws too, then ξ is not the cause, and the exception goes to the caller.
            _ = outer[function].Gradient(estimator, state.Inside(state.Parameter)).Run(stream);
            (failure, culprit) = (Failure.Invalid(refusal.Message), (function, at, true));
            return [];
        }
    }
}

using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>
/// Lets the densities inside a kernel find the tuning of the run that is using them. A kernel is a delegate that a user
/// may wrap or compose in any way, so the run cannot look inside it. Instead the run sets a thread-static scope around
/// each call.
/// </summary>
/// <param name="lawOf">The law that a density has in this run, or null if the run has none for it.</param>
internal sealed class DensityScope(Func<PendingDensity, InnerLaw<Vec>?> lawOf)
{
    [ThreadStatic]
    private static DensityScope? current;

    [ThreadStatic]
    private static bool hasDiverged;

    public static DensityScope? Current => current;

    /// <summary>
    /// Records a divergence on this thread, since the user's state may not keep the vector that carries the mark.
    /// </summary>
    public static void Notice(Vec state) => hasDiverged |= TunedDensity.HasDiverged(state);

    /// <summary>Whether a trajectory has diverged on the way to a state, since the last call on this thread.</summary>
    public static bool TakeDivergence<TX>(TX state)
    {
        var noticed = hasDiverged;
        hasDiverged = false;
        return noticed || (state is Vec vector && TunedDensity.HasDiverged(vector));
    }

    /// <summary>Forgets the divergences of earlier work on this thread.</summary>
    public static void ForgetDivergences() => hasDiverged = false;

    public InnerLaw<Vec>? LawOf(PendingDensity density) => lawOf(density);

    /// <summary>The same law, with each draw and step made in this scope.</summary>
    public InnerLaw<TX> Around<TX>(InnerLaw<TX> law) =>
        law with
        {
            Start = rng => Within(() => law.Start(rng)),
            Kernel = law.Kernel is { } kernel ? (x, rng) => Within(() => kernel(x, rng)) : null,
            Coupled = law.Coupled is { } coupled ? (x, y, rng) => Within(() => coupled(x, y, rng)) : null,
        };

    public T Within<T>(Func<T> work)
    {
        var outer = current;
        current = this;
        try
        {
            return work();
        }
        finally
        {
            current = outer;
        }
    }
}

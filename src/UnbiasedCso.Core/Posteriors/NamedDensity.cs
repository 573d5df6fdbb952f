using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// A model with named, possibly constrained unknowns, expressed as a log density on free (unconstrained) coordinates.
/// </summary>
public sealed class NamedDensity
{
    private readonly Func<Unknowns, Real> model;
    private readonly ImmutableArray<(string Name, int Count)> layout;

    /// <summary>Calls the model once, at its starting values, to discover its unknowns.</summary>
    /// <param name="model">Declares the unknowns, and returns their log density up to a constant.</param>
    public NamedDensity(Func<Unknowns, Real> model)
    {
        var unknowns = new Unknowns(null);
        model(unknowns);
        var declared = unknowns.Declared;
        this.model = model;
        layout = [.. declared.Select(one => (one.Name, one.Values.Count))];
        Start = [.. declared.SelectMany(one => one.Free.Value)];
        Names = [.. declared.SelectMany(one => Enumerable.Range(0, one.Values.Count).Select(one.NameOf))];
        FreeNames = [.. declared.SelectMany(one => one.FreeNames())];
    }

    /// <summary>The free coordinates of the start.</summary>
    public Vec Start { get; }

    /// <summary>The name of each entry of <see cref="Values"/>, such as <c>theta[2]</c>.</summary>
    public ImmutableArray<string> Names { get; }

    /// <summary>For each free coordinate, the name of the entry that it controls.</summary>
    public ImmutableArray<string> FreeNames { get; }

    /// <summary>The log density of the free coordinates, with the Jacobians of the constraints.</summary>
    public Real LogDensity(RealVec free)
    {
        var (log, unknowns) = Run(free);
        return log + unknowns.LogJacobian;
    }

    /// <summary>The unknowns and the derived quantities at some free coordinates.</summary>
    public Vec Values(Vec free) => Declared(free).Value;

    /// <summary>
    /// A faster form of <see cref="Values"/>, which records the model once and replays it. The model must be pure.
    /// </summary>
    public Func<Vec, Vec> RecordedValues() => Replay.RecordedValues.Of(Declared, Start);

    internal static ArgumentException Changed() =>
        new("A model must declare the same unknowns, in the same order, in every call.");

    /// <summary>
    /// The values of all declared quantities. If the model returned −∞ before declaring some, those are zero.
    /// </summary>
    private RealVec Declared(RealVec free)
    {
        var values = new Real[Names.Length];
        var at = 0;
        foreach (var one in Run(free).Unknowns.Declared)
            for (var i = 0; i < one.Values.Count; i++)
                values[at++] = one.Values[i];
        return values;
    }

    private (Real Log, Unknowns Unknowns) Run(RealVec free)
    {
        if (free.Count != Start.Count)
            throw new ArgumentException(Invariant($"The model has {Start.Count} free coordinates, not {free.Count}."));
        var unknowns = new Unknowns(free);
        var log = model(unknowns);

        // A model may return −∞ before it has declared everything.
        var declared = unknowns.Declared;
        if (declared.Count > layout.Length || (declared.Count < layout.Length && Real.IsFinite(log)))
            throw Changed();
        for (var i = 0; i < declared.Count; i++)
            if ((declared[i].Name, declared[i].Values.Count) != layout[i])
                throw Changed();
        return (log, unknowns);
    }
}

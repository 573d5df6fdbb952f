using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Declares a model's unknowns by name, and returns their values. It adds the log Jacobian of each constraint, so the
/// model writes its densities in terms of the constrained values. An instance is valid only during the call that
/// receives it, and a model must declare the same unknowns in every call.
/// </summary>
public sealed class Unknowns
{
    private readonly RealVec? free;
    private readonly List<Declaration> declared = [];
    private int used;

    /// <summary>If the free coordinates are null, each unknown takes its starting value.</summary>
    internal Unknowns(RealVec? free) => this.free = free;

    internal IReadOnlyList<Declaration> Declared => declared;

    internal Real LogJacobian { get; private set; }

    /// <summary>Declares an unconstrained number.</summary>
    public Real Scalar(string name, double start = 0) => Declare(name, [], 1, start, x => (x, 0))[0];

    /// <summary>Declares a vector of unconstrained numbers.</summary>
    public RealVec Vector(string name, int count, double start = 0) =>
        Declare(name, [count], count, start, x => (x, 0));

    /// <summary>Declares a positive number.</summary>
    public Real Positive(string name, double start = 1) =>
        Declare(name, [], 1, Math.Log(start), x => (x.Exp(), x[0]))[0];

    /// <summary>Declares a vector of positive numbers.</summary>
    public RealVec PositiveVector(string name, int count, double start = 1) =>
        Declare(name, [count], count, Math.Log(start), x => (x.Exp(), x.Sum()));

    /// <summary>
    /// Declares a number between two limits. The limits may themselves be unknowns, and one of them may be infinite.
    /// </summary>
    public Real Bounded(string name, Real lower, Real upper, double? start = null) =>
        Between(name, [], 1, lower, upper, start)[0];

    /// <summary>Declares a vector of numbers that lie between the same two limits.</summary>
    public RealVec BoundedVector(string name, int count, Real lower, Real upper, double? start = null) =>
        Between(name, [count], count, lower, upper, start);

    /// <summary>
    /// Declares an increasing vector, such as the means of a mixture. It starts at 0, 1, 2 and so on.
    /// </summary>
    public RealVec Ordered(string name, int count) => Declare(name, [count], count, 0, Transform.Ordered);

    /// <summary>
    /// Declares an increasing vector of positive numbers, such as the rates of a mixture. It starts at 1, 2 and so on.
    /// </summary>
    public RealVec PositiveOrdered(string name, int count) =>
        Declare(name, [count], count, 0, x => (x.Exp().CumulativeSum(), x.Sum()));

    /// <summary>Declares positive shares that sum to 1. They start equal.</summary>
    public RealVec Simplex(string name, int count) => Declare(name, [count], count - 1, 0, Transform.Simplex);

    /// <summary>Declares a correlation matrix. It starts at the identity.</summary>
    public RealMatrix Correlation(string name, int size) =>
        Declare(name, [size, size], size * (size - 1) / 2, 0, x =>
                Transform.Correlation(x, size) is var (matrix, logJacobian) ? (matrix.Entries, logJacobian) : default
            )
            .AsMatrix(size, size);

    /// <summary>Names a function of the unknowns, so that it is reported with them.</summary>
    public Real Derived(string name, Real value) => Declare(name, [], 0, 0, _ => (RealVec.Of(value), 0))[0];

    /// <summary>Names a vector of functions of the unknowns, so that it is reported with them.</summary>
    public RealVec Derived(string name, RealVec values) => Declare(name, [values.Count], 0, 0, _ => (values, 0));

    private RealVec Between(string name, ImmutableArray<int> shape, int count, Real lower, Real upper, double? start)
    {
        var (hasLower, hasUpper) = (Real.IsFinite(lower) || !(lower < 0), Real.IsFinite(upper) || !(upper > 0));
        if (free is null && !(lower < upper && (hasLower || hasUpper)))
            throw new ArgumentException(
                $"The lower limit of {name} must be below the upper one, and at least one must be finite, "
                    + $"but they are {lower} and {upper}."
            );
        if (free is null && hasLower && hasUpper && !Real.IsFinite(upper - lower))
            throw new ArgumentException($"The limits of {name} are too far apart for a double. Make one infinite.");
        var above = hasLower && free is null && start is not null ? Math.Log(start.Value - lower.Value) : 0;
        var below = hasUpper && free is null && start is not null ? Math.Log(upper.Value - start.Value) : 0;
        (RealVec, Real) Constrain(RealVec x)
        {
            if (!hasLower || !hasUpper)
                return hasLower
                    ? (x.Map(entry => Transform.Beside(lower, Real.Exp(entry))), x.Sum())
                    : (x.Map(entry => Transform.Beside(upper, -Real.Exp(-entry))), -x.Sum());
            (Real Value, Real LogJacobian)[] each = [.. x.Select(entry => Transform.Bounded(entry, lower, upper))];
            return ([.. each.Select(one => one.Value)], each.Aggregate((Real)0, (sum, one) => sum + one.LogJacobian));
        }

        return Declare(name, shape, count, above - below, Constrain);
    }

    private RealVec Declare(
        string name,
        ImmutableArray<int> shape,
        int freeCount,
        double freeStart,
        Func<RealVec, (RealVec Values, Real LogJacobian)> constrain
    )
    {
        if (free is null)
            RequireValid(name, shape, freeStart);
        else if (used + freeCount > free.Value.Count)
            throw NamedDensity.Changed();
        var own = free?.Slice(used, freeCount) ?? RealVec.Repeat(freeStart, freeCount);
        var (values, logJacobian) = constrain(own);
        declared.Add(new(name, shape, own, values));
        used += freeCount;
        LogJacobian += logJacobian;
        return values;
    }

    private void RequireValid(string name, ImmutableArray<int> shape, double freeStart)
    {
        if (string.IsNullOrWhiteSpace(name) || declared.Any(earlier => earlier.Name == name))
            throw new ArgumentException($"Each unknown needs a name of its own, and \"{name}\" is empty or taken.");
        if (shape.Any(count => count < 1))
            throw new ArgumentException(Invariant($"{name} must have at least 1 entry, not {shape.Min()}."));
        if (!double.IsFinite(freeStart))
            throw new ArgumentException($"The start of {name} must be finite, and strictly within its limits.");
    }
}

/// <summary>One named unknown or derived quantity.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Shape">Empty for a number, the length of a vector, or the rows and columns of a matrix.</param>
/// <param name="Free">The free coordinates behind it.</param>
/// <param name="Values">Its entries.</param>
internal readonly record struct Declaration(string Name, ImmutableArray<int> Shape, RealVec Free, RealVec Values)
{
    public string NameOf(int entry) =>
        Shape.Length switch
        {
            0 => Name,
            1 => Invariant($"{Name}[{entry}]"),
            _ => Invariant($"{Name}[{entry / Shape[1]},{entry % Shape[1]}]"),
        };

    /// <summary>The entry names for the free coordinates. A matrix has one for each entry below its diagonal.</summary>
    public IEnumerable<string> FreeNames()
    {
        var shape = Shape;
        return Enumerable
            .Range(0, Values.Count)
            .Where(entry => shape.Length < 2 || entry % shape[1] < entry / shape[1])
            .Take(Free.Count)
            .Select(NameOf);
    }
}

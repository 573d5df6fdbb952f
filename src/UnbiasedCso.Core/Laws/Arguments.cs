using System.Runtime.CompilerServices;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>The values that an argument of a law may take.</summary>
internal sealed record Domain(string Words, double Least, double Most, bool IsWhole = false)
{
    public static Domain Number { get; } = new("a number", double.NegativeInfinity, double.PositiveInfinity);

    public static Domain Finite { get; } = new("finite", double.MinValue, double.MaxValue);

    public static Domain Positive { get; } = new("positive and finite", double.Epsilon, double.MaxValue);

    public static Domain NonNegative { get; } = new("finite and at least 0", 0, double.MaxValue);

    public static Domain UnitInterval { get; } = new("from 0 to 1", 0, 1);

    public static Domain Count { get; } = new("a whole number of at least 0", 0, double.MaxValue, IsWhole: true);

    public Argument Of(in Reals values, [CallerArgumentExpression(nameof(values))] string name = "") =>
        new(values, this, name);
}

internal readonly record struct Argument(Reals Values, Domain Domain, string Name);

/// <summary>Checks the arguments of a law. A sampler may propose any values, so bad ones must not throw.</summary>
internal static class Arguments
{
    /// <summary>
    /// Returns null if all arguments are valid. Otherwise it returns the log density to use: NaN for an invalid
    /// parameter, or −∞ for an impossible outcome, which is the first argument. The cause is reported to the tape. The
    /// count is the common length of the vector arguments, or 1 if there are none.
    /// </summary>
    public static Real? Refusal(ReadOnlySpan<Argument> arguments, out int count, [CallerMemberName] string law = "")
    {
        Tape? tape = null;
        int? length = null;
        foreach (ref readonly var argument in arguments)
        {
            var values = argument.Values;
            tape ??= values.Tape;
            if (values.IsVector && values.Count != (length ??= values.Count))
                throw new ArgumentException(
                    Invariant(
                        $"LogDensity.{law}: {argument.Name} has {values.Count} entries where {length} are needed."
                    )
                );
        }

        count = length ?? 1;
        for (var i = arguments.Length - 1; i >= 0; i--)
        {
            var (values, domain, name) = arguments[i];
            if (values.FirstOutside(domain.Least, domain.Most, domain.IsWhole) is not (>= 0 and var at))
                continue;
            var entry = values.IsVector ? Invariant($"{name}[{at}]") : name;
            tape?.Report($"In LogDensity.{law}, {entry} must be {domain.Words}, but is {values[at]}.", false);
            return i == 0 && !values.Any(Real.IsNaN) ? double.NegativeInfinity : double.NaN;
        }
        return null;
    }
}

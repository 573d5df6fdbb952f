namespace UnbiasedCso;

/// <summary>What the numbers in a table are.</summary>
public enum InputKind
{
    /// <summary>Prices.</summary>
    Prices,

    /// <summary>Simple returns, as fractions.</summary>
    Returns,

    /// <summary>Log returns.</summary>
    LogReturns,

    /// <summary>Simple returns, in percent.</summary>
    PercentReturns,
}

/// <summary>Extension methods for <see cref="InputKind"/>.</summary>
public static class InputKinds
{
    /// <summary>
    /// Converts a return of this kind to a growth factor, 1 + the simple return. A price is returned unchanged.
    /// </summary>
    public static double Growth(this InputKind kind, double value) =>
        kind switch
        {
            InputKind.Prices => value,
            InputKind.Returns => 1 + value,
            InputKind.LogReturns => Math.Exp(value),
            _ => 1 + value / 100,
        };
}

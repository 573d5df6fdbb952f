namespace UnbiasedCso.IO;

/// <summary>Prints a Monte Carlo figure down to the first digit of its standard error, and no further.</summary>
internal static class Digits
{
    private const int MostDecimals = 2;

    /// <summary>The decimals of a percentage with this error. An error that is not known allows one.</summary>
    public static int Decimals(double error) =>
        double.IsNaN(error) ? 1 : (int)Math.Clamp(Math.Ceiling(-Math.Log10(100 * error)), 0, MostDecimals);

    public static string Percent(double? share, double error = 0) =>
        share is { } known ? Fixed(100 * known, Decimals(error)) + "%" : "";

    public static string Signed(double share, double error = 0) =>
        IsZero(share, error) ? "" : (share > 0 ? "+" : "") + Percent(share, error);

    /// <summary>Whether a share would be printed as zero.</summary>
    public static bool IsZero(double share, double error = 0) => Math.Round(100 * share, Decimals(error)) == 0;

    /// <summary>An amount of money, with cents only if its error is below one unit.</summary>
    public static string Money(double amount, double error = 0)
    {
        var unit = Math.Pow(10, Math.Floor(Math.Log10(error)));
        return unit >= 1
            ? Invariant($"{Math.Round(amount / unit) * unit + 0:N0}")
            : Invariant($"{Math.Round(amount, 2) + 0:N2}");
    }

    /// <summary>A number with some decimals. One that rounds to zero has no sign.</summary>
    public static string Fixed(double number, int decimals) =>
        (Math.Round(number, decimals) + 0).ToString(Invariant($"F{decimals}"), CultureInfo.InvariantCulture);
}

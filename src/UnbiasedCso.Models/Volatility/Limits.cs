namespace UnbiasedCso.Models.Volatility;

/// <summary>The sizes that the model accepts. Anything larger is refused before work starts.</summary>
internal static class Limits
{
    public const int FewestReturns = 20;
    public const int MostAssets = 5_000;
    public const int MostFactors = 200;
    public const double MostBytes = 16e9;

    public static Fin<Unit> Check(int assets, int days, int factors, int chains = 1) =>
        Failure.Require(
            (factors >= 1, Invariant($"At least 1 factor is needed, not {factors}.")),
            (factors <= assets, Invariant($"There are more factors ({factors}) than assets ({assets}).")),
            (factors <= MostFactors, Invariant($"{factors} factors are past the limit of {MostFactors}.")),
            (assets <= MostAssets, Invariant($"{assets} assets are past the limit of {MostAssets}.")),
            (
                factors > MostFactors || Bytes(assets, days, factors, chains) <= MostBytes,
                Invariant($"This needs about {Bytes(assets, days, factors, chains) / 1e9:0} GB of memory, ")
                    + Invariant($"past the limit of {MostBytes / 1e9:0} GB. Use fewer factors, assets, ")
                    + "days or chains."
            )
        );

    /// <summary>
    /// Three copies of the data; for each chain, eight of the angles' paths and four covariance matrices.
    /// </summary>
    private static double Bytes(double assets, double days, double factors, double chains) =>
        sizeof(double) * (3 * assets * days + chains * (4 * factors * (factors + 1) * days + 4 * assets * assets));
}

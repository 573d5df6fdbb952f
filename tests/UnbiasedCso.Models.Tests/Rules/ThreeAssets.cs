using LanguageExt;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Models.Tests;

/// <summary>Three independent assets, on which the answers can be worked by hand.</summary>
internal static class ThreeAssets
{
    public static readonly ImmutableArray<string> Assets = ["a", "b", "c"];

    // At a risk aversion of 100, the objective is ωᵀm − ½ Σ ω².
    public static readonly ReturnMoments Alike = new(Vec.Zeros(3), Vec.Tabulate(9, at => at % 4 == 0 ? 0.01 : 0));

    public static Dictionary<string, double> Amounts(params (string, double)[] amounts) => amounts.ToDictionary();

    public static Fin<Terms> Of(Mandate mandate, double cap = 1) =>
        Terms.Of(
            Assets,
            new()
            {
                Mandate = mandate,
                Horizon = 1,
                MaxWeight = cap,
            },
            1
        );
}

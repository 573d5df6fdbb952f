using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>The unit of a file of holdings.</summary>
public enum HoldingUnit
{
    /// <summary>Shares of wealth, as fractions.</summary>
    Weights,

    /// <summary>Amounts of money.</summary>
    Money,

    /// <summary>Numbers of shares.</summary>
    Shares,
}

/// <summary>The holdings in a file. Nothing is scaled, so short positions and leverage stay as they are.</summary>
/// <param name="Unit">The unit that the file uses.</param>
/// <param name="Positions">
/// Each asset's weight, or its value in money. Shares are valued at the last prices, and are NaN if there are none.
/// </param>
/// <param name="Cash">The cash that the file lists, in the same terms.</param>
public sealed record Book(HoldingUnit Unit, IReadOnlyDictionary<string, double> Positions, double Cash)
{
    /// <summary>The number of shares of each asset that the file counts in shares.</summary>
    public IReadOnlyDictionary<string, double> Shares { get; init; } = new Dictionary<string, double>();

    /// <summary>The sum of the positions and the cash.</summary>
    public double Value => Positions.Values.Sum() + Cash;

    /// <summary>Whether <see cref="ToHoldings"/> gives amounts of money.</summary>
    internal bool IsMoney => Unit != HoldingUnit.Weights && Value is not (> 0 and < 1);

    /// <summary>
    /// The holdings in the form that a mandate takes. A mandate reads a sum under 0.99 as weights that leave cash, so
    /// amounts of money that sum to less than 1 are scaled up.
    /// </summary>
    internal Dictionary<string, double> ToHoldings()
    {
        var scale = Unit == HoldingUnit.Weights || IsMoney ? 1 : Value;
        return Positions
            .Concat(Cash == 0 ? [] : [KeyValuePair.Create(NameForCash(Positions.Keys), Cash)])
            .ToDictionary(held => held.Key, held => held.Value / scale);
    }

    /// <summary>A name that a mandate reads as cash, even beside an asset that is itself called "cash".</summary>
    internal static string NameForCash(IEnumerable<string> assets) =>
        assets.Contains(Mandate.Cash) ? "Cash" : Mandate.Cash;
}

using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>The column of a file of holdings that is read, with a quantity for each row other than a total.</summary>
internal sealed record HoldingsColumn(SideColumn Column, Quantity[] Held, Quantity? Total)
{
    private const string Headings =
        "'asset', then 'weight', 'weight (%)', 'value' for money, or 'shares' for numbers of shares";

    public double Sum => Held.Sum(one => one.Value);

    public bool SumsToHundred => Math.Abs(Sum - 100) <= 100 * Mandate.WeightRounding;

    public bool IsComplete => !Held.Any(one => one.IsMissing);

    /// <summary>
    /// Whether numbers without a unit must be weights, because they are too small to be amounts of money.
    /// </summary>
    private bool AreSmall => Held.All(one => Math.Abs(one.Value) <= 1) || Math.Abs(Sum - 1) <= Mandate.WeightRounding;

    /// <summary>Whether a heading such as "%" or "% of market value" gives weights without naming them.</summary>
    public static bool IsPercent(SideColumn column) =>
        column
            is { Role: Role.Unnamed or Role.Value or Role.Amount or Role.Position, Heading.Measure: Measure.Percent };

    /// <summary>
    /// Chooses the column to read: weights, or else money, or else shares. If the weights are only the money column
    /// rounded, money is preferred, since it is exact and gives the portfolio's value.
    /// </summary>
    public static HoldingsColumn Choose(SideTable table)
    {
        var percent = table.Columns.FirstOrDefault(IsPercent);
        var rest = table with { Columns = [.. table.Columns.Where(column => column != percent)] };
        HoldingsColumn? Read(SideColumn? column) => column is { HasNumbers: true } ? Of(table, column) : null;
        var weights = Read(rest.Only(Role.Weight, "the weight") ?? percent);
        var money = Read(rest.Only(Role.Value, "the value") ?? rest.Only(Role.Amount, "the value"));
        if (weights is { IsComplete: true } && money is { IsComplete: true })
        {
            var whole = weights.SumsToHundred ? 100 : 1;
            var gaps = weights.Held.Zip(money.Held, (weight, value) => weight.Value / whole - value.Value / money.Sum);
            if (
                gaps.All(gap => Math.Abs(gap) <= Mandate.WeightRounding / 2)
                && Math.Abs(gaps.Sum()) <= Mandate.WeightRounding
            )
                return money;
            table.Warnings.Add(
                $"{table.Source.Name}: {weights.Column.Label} and {money.Column.Label} give different weights. "
                    + $"{weights.Column.Label} was read."
            );
        }

        return (money is { IsComplete: true } && weights is not { IsComplete: true } ? money : weights ?? money)
            ?? Read(rest.Only(Role.Shares, "the number of shares"))
            ?? Read(rest.Only(Role.Position, "the holding"))
            ?? Read(table.Columns.Where(column => column.HasNumbers).ToArray() is [var only] ? only : null)
            ?? throw WithoutNumbers(table);
    }

    private static InputFileException WithoutNumbers(SideTable table) =>
        table.Columns.FirstOrDefault(column =>
            column is { IsEmpty: false, HasNumbers: false }
            && SideFiles.Describe(SideFileKind.Holdings).Roles.Contains(column.Role)
        )
            is { } headed
            ? table.Source.Error(
                $"{headed.Label} holds {Source.Quote(headed.Cells.First(cell => cell.Length > 0))}, and no number. "
                    + "Write numbers in full, or put their scale in the heading, as in 'value ($m)'."
            )
            : table.Unclear("it is unclear which column gives the holdings", Headings);

    /// <summary>The unit of the numbers. It throws if a guess could mistake shares for money or for weights.</summary>
    public HoldingUnit UnitIn(SideTable table)
    {
        var stated = Held.Where(one => one.Measure != Measure.Unstated).ToArray();
        if (stated.Any(one => one.IsFraction) && stated.FirstOrDefault(one => !one.IsFraction) is { } amount)
            throw table.Source.Error(amount.Row.Line, $"{Column.Label} mixes weights with {amount.Measure.InWords()}.");
        HoldingUnit? evident =
            stated.Any(one => one.Measure == Measure.Shares) ? HoldingUnit.Shares
            : stated.Any(one => one.Measure == Measure.Money) ? HoldingUnit.Money
            : stated.Length > 0 ? HoldingUnit.Weights
            : null;
        var areWeights = AreSmall && Held.Any(one => !double.IsInteger(one.Value));
        var isUnheaded = Column.Heading.Text.Length == 0 && table.NameColumn.Heading.Text.Length == 0;
        bool Has(Role role) => table.Columns.Any(column => column.Role == role);
        var unit = Column.Role switch
        {
            // "Share" may be the singular of "Shares".
            Role.Weight when Spelling.Words(Column.Heading.Text).Contains("share") && !AreSmall && !SumsToHundred =>
                evident,
            Role.Weight => evident ?? HoldingUnit.Weights,
            Role.Shares => evident,
            Role.Amount when Has(Role.Price) && !Has(Role.Shares) => evident,
            Role.Value or Role.Amount => evident ?? (AreSmall ? HoldingUnit.Weights : HoldingUnit.Money),
            Role.Unnamed when isUnheaded => evident ?? (AreSmall ? HoldingUnit.Weights : HoldingUnit.Money),
            Role.Position when Has(Role.Price) && !areWeights => evident ?? HoldingUnit.Shares,
            Role.Position or Role.Unnamed => evident ?? (areWeights ? HoldingUnit.Weights : null),
            Role.Unknown or Role.Target when Column.Heading.Scale == 1 => evident
                ?? (areWeights && Math.Abs(Sum - 1) <= Mandate.WeightRounding ? HoldingUnit.Weights : null),
            _ => null,
        };
        if (unit is not null && Column.Role is Role.Unknown or Role.Target)
            table.Warnings.Add(
                $"{table.Source.Name}: {Column.Label} is no known heading for holdings, but was read as one."
            );
        return unit
            ?? throw table.Unclear($"it is unclear whether {Column.Label} is weights, money or shares", Headings);
    }

    public static HoldingsColumn Of(SideTable table, SideColumn column)
    {
        // Beside an asset called TOTAL, a row is a total only if it is the last, and is spelt otherwise.
        bool IsTotal(Quantity one) =>
            table.Rows.Length > 1
            && table.Names?.Find(one.Row.Name) != one.Row.Name
            && SideWords.KindOfRow(one.Row.Name) == RowKind.Total
            && (table.Names?.Find(one.Row.Name) is null || one.Row == table.Rows[^1]);
        var all = table.Read(column).ToLookup(IsTotal);
        return new(column, [.. all[false]], all[true].LastOrDefault());
    }
}

namespace UnbiasedCso.IO;

/// <summary>A column of a side file, with a cell for each row.</summary>
internal sealed record SideColumn(int Index, SideHeading Heading, string[] Cells)
{
    public Role Role => Heading.Role;

    public bool IsHeadedAsNames => Role is Role.Asset or Role.Label;

    public bool IsEmpty => Cells.All(cell => cell.Length == 0);

    public bool HasNumbers => Cells.Any(SideLayout.IsValue);

    /// <summary>Whether it is an unnamed first column of 0, 1, 2, … or 1, 2, 3, …, as pandas and R write it.</summary>
    public bool NumbersRows => Index == 0 && Heading.Terms.Count == 0 && NumberSpelling.AreRowNumbers(Cells);

    /// <summary>What messages call it.</summary>
    public string Label => Heading.Text.Length > 0 ? Source.Quote(Heading.Text) : Invariant($"column {Index + 1}");
}

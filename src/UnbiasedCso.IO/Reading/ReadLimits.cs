namespace UnbiasedCso.IO;

/// <summary>
/// Size limits far above real use. A file that exceeds them is only counted, so that the error gives its true size.
/// </summary>
internal static class ReadLimits
{
    public const int Bytes = 1_000_000_000;
    public const int UnpackedBytes = 500_000_000;
    public const int Dates = 500_000;
    public const int Assets = 20_000;
    public const int Cells = 100_000_000;
    public const int Replicates = 4_000_000;
    public const int ReplicateCells = 800_000_000;

    /// <summary>Excel's own limit on the characters in a cell.</summary>
    public const int CellLength = 32_767;

    public static bool Fits(long dates, long assets) => dates <= Dates && assets <= Assets && dates * assets <= Cells;

    public static void CheckCells(string name, long rows, long columns)
    {
        if (rows * columns > Cells)
            CheckShape(name, rows, columns);
    }

    public static void CheckShape(string name, long dates, long assets)
    {
        if (!Fits(dates, assets))
            throw TooLarge(name, dates, assets);
    }

    public static void CheckWidth(string name, int columns, int most)
    {
        if (columns > most)
            throw new InputFileException(Invariant($"{name}: a row of {columns} cells is past the limit of {most}."));
    }

    public static InputFileException TooLarge(string name, long dates, long assets) =>
        new(
            Invariant($"{name}: {dates} rows by {assets} columns is past the limit of {Dates} rows, ")
                + Invariant($"{Assets} assets and {Cells} cells.")
        );
}

namespace UnbiasedCso.Tests;

/// <summary>Says in a few lines what a reader made of each of some small files. In a file, | ends a line.</summary>
internal static class Readings
{
    public static string Of(IEnumerable<string> files, Func<string, IEnumerable<string>> read)
    {
        IEnumerable<string> Outcome(string file)
        {
            try
            {
                return [.. read(file)];
            }
            catch (InputFileException refusal)
            {
                return [$"refused: {refusal.Message}"];
            }
        }

        string Entry(string file) =>
            string.Join("\n    ", Outcome(file).Prepend(SafeText.Printable(Shortened(file).Replace('\t', '→'))));
        return string.Join('\n', files.Select(Entry)) + "\n";
    }

    public static string OfPrices(ReadOptions options, params string[] files) =>
        Of(files, file => Describe(PriceFiles.Parse(ReaderTests.Bytes(file), "f.csv", options)));

    public static string OfSeries(ReadOptions options, params string[] files) => Of(files, file =>
        {
            var table = SeriesFiles.Parse(ReaderTests.Bytes(file), "f.csv", options);
            var times = table.Times.Count > 0 ? $" at {string.Join(',', table.Times)}" : "";
            return
            [
                string.Join(" and ", table.Covariates.Prepend(table.Values).Select(Numbers)) + times,
                .. table.Warnings,
            ];
        });

    public static IEnumerable<string> Describe(PriceTable table) =>
        [
            $"{string.Join("; ", table.Sources.Select(source => $"{source.Layout} {source.Column}".Trim()))}: "
                + $"{string.Join(", ", table.Assets)}: "
                + string.Join(
                    "; ",
                    table.Dates.Zip(table.Rows, (date, row) => Invariant($"{date:O} {Numbers(row.Take(6))}")).Take(3)
                ),
            .. table.Warnings.Where(warning => !warning.Contains("short history", StringComparison.Ordinal)),
        ];

    public static string Numbers(IEnumerable<double> values) => string.Join(' ', values.Select(x => Invariant($"{x}")));

    /// <summary>A row for each day from the start of 2024.</summary>
    public static string Days(string header, int days, Func<int, IEnumerable<double>> row) =>
        string.Join(
            '|',
            Enumerable
                .Range(0, days)
                .Select(day =>
                    Invariant($"{new DateOnly(2024, 1, 1).AddDays(day):O},") + Numbers(row(day)).Replace(' ', ',')
                )
                .Prepend(header)
        );

    private static string Shortened(string file) =>
        file.Length > 110 ? Invariant($"{file[..60]}… in {file.Split('|').Length} lines") : file;
}

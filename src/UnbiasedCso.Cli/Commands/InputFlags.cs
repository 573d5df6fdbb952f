namespace UnbiasedCso.Cli;

/// <summary>The flags that say how files are read.</summary>
internal sealed class InputFlags
{
    private static readonly (string, InputKind)[] Kinds =
    [
        ("prices", InputKind.Prices),
        ("returns", InputKind.Returns),
        ("log-returns", InputKind.LogReturns),
        ("percent-returns", InputKind.PercentReturns),
    ];

    private readonly Option<InputKind> input = Flag.Choice(
        "--input",
        "Whether the files hold prices or a kind of return. [default: prices]",
        Kinds
    );
    private readonly Option<string> column = new("--column")
    {
        Description = "The column that holds the values.",
        HelpName = "NAME",
    };
    private readonly Option<DateOrder?> dateOrder = Flag.Choice<DateOrder?>(
        "--date-order",
        "The order of day, month and year in ambiguous dates such as 01/02/2024.",
        ("dmy", DateOrder.Dmy),
        ("mdy", DateOrder.Mdy),
        ("ymd", DateOrder.Ymd)
    );
    private readonly Option<DecimalMark?> decimalMark = Flag.Choice<DecimalMark?>(
        "--decimal",
        "The decimal mark, for ambiguous numbers such as 1,234.",
        ("point", DecimalMark.Point),
        ("comma", DecimalMark.Comma)
    );
    private readonly Option<string> sheet = new("--sheet")
    {
        Description = "The sheet to read from an Excel workbook.",
        HelpName = "NAME",
    };
    private readonly Option<string> encoding = new("--encoding")
    {
        Description = "The code page of a file that is not Unicode, such as windows-1250.",
        HelpName = "NAME",
    };
    private readonly Option<bool> wide = new("--wide")
    {
        Description = "Read every column as an asset, even one called OPEN or LOW.",
    };

    public Argument<string[]> Files { get; } =
        new("FILE")
        {
            Description = "Price files or folders of them, or - for standard input.",
            Arity = ArgumentArity.ZeroOrMore,
        };

    public Option<bool> Sample { get; } =
        new("--sample") { Description = "Use a built-in simulated market instead of files." };

    public IEnumerable<Symbol> ForTables => [decimalMark, sheet, encoding];

    public IEnumerable<Symbol> ForSeries => [column, dateOrder, .. ForTables];

    public IEnumerable<Symbol> ForPrices => [input, .. ForSeries, wide];

    public PriceTable ReadPrices(Invocation call, string[] files)
    {
        if (
            files.FirstOrDefault(file => file.StartsWith("--", StringComparison.Ordinal) && !Path.Exists(file)) is
            { } flag
        )
            throw new InvalidInputException($"There is no flag {flag}. Add --help to see the flags.");
        Refusals.Require(files.Length > 0, "Name a price file.");
        var table = PriceFiles.Read(files, Options(call) with { Input = call.Get(input), Wide = call.Get(wide) });
        call.Warn(table.Warnings);
        return table;
    }

    /// <summary>Reads the market from the files, or simulates one, and describes it in one line.</summary>
    public (Market Market, string Description) ReadMarket(Invocation call, string[] files, bool simulated)
    {
        Refusals.Require(
            simulated == (files.Length == 0),
            "Name a price file, or give --sample for a simulated market, but not both."
        );
        if (simulated)
            return Described(Market.Simulated(), "Simulated market (not real prices)");

        var table = ReadPrices(call, files);
        var columns = table.Sources.Select(source => source.Column).OfType<string>().Distinct().ToArray();
        var name = table.Sources is [var only]
            ? Path.GetFileName(only.File)
            : Invariant($"{table.Sources.Count} files");
        return Described(table.ToMarket(), columns.Length > 0 ? $"{name}, column {string.Join(", ", columns)}" : name);
    }

    public (Market Market, string Description) ReadMarket(Invocation call) =>
        ReadMarket(call, call.Get(Files) ?? [], call.Get(Sample));

    public ReadOptions Options(Invocation call) =>
        new()
        {
            Column = call.Get(column),
            DateOrder = call.Get(dateOrder),
            DecimalMark = call.Get(decimalMark),
            Sheet = call.Get(sheet),
            Encoding = call.Get(encoding),
        };

    private static (Market, string) Described(Market market, string name) =>
        (
            market,
            Invariant($"{name}: {market.Assets.Count} assets, {market.Panel.Days} returns from ")
                + Invariant($"{market.Dates[0]:yyyy-MM-dd} to {market.Dates[^1]:yyyy-MM-dd}, ")
                + Invariant($"{market.PeriodsPerYear:0.#} a year")
        );
}

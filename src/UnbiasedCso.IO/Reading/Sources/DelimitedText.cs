using System.Text.RegularExpressions;
using System.Text.Unicode;
using nietras.SeparatedValues;

namespace UnbiasedCso.IO;

/// <summary>Finds a text file's encoding and separator, and reads its rows.</summary>
internal static partial class DelimitedText
{
    // Commas come last: they also stand inside numbers.
    private const string Separators = "\t;|,";
    private const int LongestSampledLine = 1 << 16;

    public static Source Open(string name, ArraySegment<byte> bytes, ReadOptions options, List<string> warnings)
    {
        if (options.Sheet is not null)
            warnings.Add($"{name}: it is not a workbook, so --sheet is not used.");
        var encoding = FindEncoding(name, bytes, options.Encoding, warnings);
        TextReader Text() =>
            new StreamReader(
                new MemoryStream(bytes.Array!, bytes.Offset, bytes.Count),
                encoding,
                detectEncodingFromByteOrderMarks: true,
                1 << 16
            );

        using var reader = Text();
        var head = new char[Math.Min(bytes.Count, 1 << 22)];
        var sample = new string(head, 0, reader.ReadBlock(head));
        if (sample.Contains('\0', StringComparison.Ordinal))
            throw new InputFileException(
                $"{name}: it is neither text nor a workbook. Unpack it, or save it as CSV or xlsx."
            );

        if (Markup().IsMatch(sample))
            throw new InputFileException(
                $"{name}: it is a web page or XML saved under this name, and neither a table of text nor a workbook. "
                    + "Open it in a spreadsheet, and save it as CSV or xlsx."
            );
        var lines = sample
            .Split(['\r', '\n'], Source.SampleRows + 1, StringSplitOptions.RemoveEmptyEntries)
            .Take(Source.SampleRows)
            .Where(line => !string.IsNullOrWhiteSpace(line) && line[0] != '#')
            .Select(line => line[..Math.Min(line.Length, LongestSampledLine)])
            .ToArray();
        var separator = Separators.FirstOrDefault(candidate => Separates(candidate, lines));
        if (separator == '\0' && options.SideFile is not null)
            separator = Separators.FirstOrDefault(candidate =>
                2 * lines.Count(line => Quoted().Replace(line, "").Contains(candidate, StringComparison.Ordinal))
                > lines.Length
            );
        return new(name, separator, () => new Cursor(name, Text(), separator));
    }

    /// <summary>The same file with each line as one cell.</summary>
    public static Source Unsplit(Source source) =>
        source with
        {
            Separator = '\0',
            Open = () => new Joined(source.Open(), source.Separator),
        };

    /// <summary>The same file with its cells set apart by runs of spaces, as R and NumPy write them.</summary>
    public static Source BySpaces(Source source) =>
        source with
        {
            Separator = ' ',
            Open = () => new Spaced(source.Open()),
        };

    /// <summary>
    /// Whether a character is the separator. Title and footer lines may lack it, so only lines with a digit vote. It
    /// must set off a number, a date or a quoted cell, so that punctuation inside a name does not count.
    /// </summary>
    private static bool Separates(char candidate, string[] lines)
    {
        bool Splits(string line) =>
            Quoted()
                .Replace(candidate == '\t' ? line.Trim() : line, "0")
                .Split(candidate, StringSplitOptions.TrimEntries)
                is { Length: > 1 } cells
            && cells.Any(cell =>
                NumberSpelling.IsNumber(Units.Split(cell).Number) || DateSpelling.IsDate(cell, headed: false)
            );

        var voters = lines.Where(line => line.Any(char.IsAsciiDigit)).ToArray();
        return voters.Length > 0 && 2 * voters.Count(Splits) >= voters.Length;
    }

    private static Encoding FindEncoding(string name, ReadOnlySpan<byte> bytes, string? given, List<string> warnings)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        if (given is not null)
        {
            try
            {
                return Encoding.GetEncoding(given);
            }
            catch (Exception exception) when (exception is ArgumentException or NotSupportedException)
            {
                throw new InputFileException($"--encoding {given} is not known. Try utf-8, utf-16 or windows-1250.");
            }
        }

        // Without a byte-order mark, UTF-16 shows as a zero in most odd or most even bytes.
        var head = Math.Min(bytes.Length, 4096);
        var zeros = new int[2];
        for (var i = 0; i < head; i++)
            zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
        if (bytes is [0xFF, 0xFE, ..] || zeros[1] > head / 4)
            return Encoding.Unicode;
        if (bytes is [0xFE, 0xFF, ..] || zeros[0] > head / 4)
            return Encoding.BigEndianUnicode;
        if (Utf8.IsValid(bytes))
            return Encoding.UTF8;
        warnings.Add($"{name}: it is not UTF-8, and was read as windows-1252. If names look wrong, give --encoding.");
        return Encoding.GetEncoding(1252);
    }

    [GeneratedRegex("\"[^\"]*\"")]
    private static partial Regex Quoted();

    [GeneratedRegex(
        @"\A\s*<(\?xml|!doctype|!--|html|head|body|meta|style|table|div)\b",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Markup();

    private sealed class Cursor(string name, TextReader text, char separator) : RowCursor
    {
        private SepReader? reader;
        private int line,
            nextLine = 1;

        // Without a header, Sep numbers the first row wrongly; where each row ends is always right.
        public override int Line => line;

        public override int Count => reader!.Current.ColCount;

        public override bool IsBareLine => reader!.Current.Span.IsWhiteSpace();

        public override bool MoveNext()
        {
            try
            {
                // A file without a separator is split on a tab, which finds a stray second column.
                reader ??= Sep.New(separator == '\0' ? '\t' : separator)
                    .Reader(o =>
                        o with
                        {
                            HasHeader = false,
                            Unescape = true,
                            Trim = SepTrim.All,
                            DisableColCountCheck = true,
                        }
                    )
                    .From(text);
                if (!reader.MoveNext())
                    return false;
                line = nextLine;
                nextLine = Math.Max(nextLine + 1, reader.Current.LineNumberToExcl);
                if (reader.Current.Span.ContainsAny('\r', '\n') && ToArray().Any(HoldsRows))
                    throw new InputFileException(
                        Invariant($"{name}, line {line}: a quotation mark is left open, ")
                            + "so the rows after it would be taken for one cell. Close it or remove it."
                    );
                return true;
            }
            catch (Exception exception) when (exception is NotSupportedException or InvalidDataException)
            {
                throw new InputFileException(
                    $"{name}: a line is too long to be a row of a table. Is a quotation mark left open?"
                );
            }
        }

        public override void Dispose()
        {
            reader?.Dispose();
            text.Dispose();
        }

        protected override ReadOnlySpan<char> Raw(int column) => reader!.Current[column].Span;

        /// <summary>
        /// Whether a quoted cell has swallowed rows of the table. A real remark may span several lines, but they do not
        /// look like rows.
        /// </summary>
        private bool HoldsRows(string cell)
        {
            bool IsRow(string[] parts) =>
                parts.Length > 1
                    ? parts.Any(part => DateSpelling.IsDate(part, headed: false))
                        || 2 * parts.Count(part => NumberSpelling.IsNumber(part)) >= parts.Length
                    : separator == '\0' && NumberSpelling.IsNumber(parts[0]);
            var lines = cell.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
            return lines.Length > 1 && lines.Any(text => IsRow(text.Split(separator, StringSplitOptions.TrimEntries)));
        }
    }

    private sealed class Spaced(RowCursor inner) : RowCursor
    {
        private string[] cells = [];

        public override int Line => inner.Line;

        public override int Count => cells.Length;

        public override bool IsBareLine => inner.IsBareLine;

        public override bool MoveNext()
        {
            if (!inner.MoveNext())
                return false;
            cells = string.Join(' ', inner.ToArray()).Split(' ', StringSplitOptions.RemoveEmptyEntries);
            return true;
        }

        public override void Dispose() => inner.Dispose();

        protected override ReadOnlySpan<char> Raw(int column) => cells[column].AsSpan().Trim('"');
    }

    private sealed class Joined(RowCursor inner, char separator) : RowCursor
    {
        private string cell = "";

        public override int Line => inner.Line;

        public override int Count => 1;

        public override bool IsBareLine => inner.IsBareLine;

        public override bool MoveNext()
        {
            if (!inner.MoveNext())
                return false;
            cell = string.Join(separator, inner.ToArray()).TrimEnd(separator);
            return true;
        }

        public override void Dispose() => inner.Dispose();

        protected override ReadOnlySpan<char> Raw(int column) => cell;
    }
}

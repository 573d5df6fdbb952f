using System.Buffers;
using System.Text;
using System.Text.Json;
using Spectre.Console;

namespace UnbiasedCso.Cli;

/// <summary>
/// Standard output for results, and standard error for the rest. All text is written as text, never as markup.
/// </summary>
internal sealed class Terminal(TextWriter output, TextWriter errors)
{
    public static Terminal Silent { get; } = new(TextWriter.Null, TextWriter.Null);

    public void Line(string text = "") => output.WriteLine(SafeText.Printable(text));

    public void Note(string text)
    {
        try
        {
            errors.WriteLine(SafeText.Printable(text));
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            // With standard error full or closed there is nowhere to say so, and the result is still wanted.
        }
    }

    public void Error(string message) => Note($"error: {message}");

    public void Json(Action<Utf8JsonWriter> write)
    {
        using (var writer = new Utf8JsonWriter(new TextSink(output), new() { Indented = true, NewLine = "\n" }))
            write(writer);
        output.WriteLine();
    }

    /// <summary>
    /// Columns as wide as their cells, whatever the terminal's width, so that equal runs print equal bytes.
    /// </summary>
    public void Table(IEnumerable<string> header, IEnumerable<IEnumerable<string>> rows, int leftAligned = 1)
    {
        string[][] cells = [.. rows.Prepend(header).Select(row => row.Select(SafeText.Printable).ToArray())];
        var widths = cells[0].Select((_, column) => cells.Max(row => row[column].GetCellWidth())).ToArray();
        string Padded(string cell, int column) =>
            cell.Insert(column < leftAligned ? cell.Length : 0, new string(' ', widths[column] - cell.GetCellWidth()));
        foreach (var row in cells)
            output.WriteLine(string.Join("  ", row.Select(Padded)).TrimEnd());
    }

    /// <summary>
    /// Runs some work under a progress bar, or under occasional lines if standard error is not a terminal.
    /// </summary>
    public T WithProgress<T>(Func<IProgress<RunProgress>, T> work)
    {
        if (errors != Console.Error || Console.IsErrorRedirected)
            return work(new Lines(this));
        return AnsiConsole
            .Create(new() { Out = new AnsiConsoleOutput(errors), Interactive = InteractionSupport.Yes })
            .Progress()
            .AutoClear(true)
            .Start(context => work(new Bar(context.AddTask("starting"))));
    }

    private sealed class Bar(ProgressTask task) : IProgress<RunProgress>
    {
        public void Report(RunProgress value)
        {
            task.Description = value.Phase;
            task.Value = 100.0 * value.Done / value.Total;
        }
    }

    private sealed class Lines(Terminal terminal) : IProgress<RunProgress>
    {
        private readonly Lock gate = new();
        private long last = Environment.TickCount64;

        public void Report(RunProgress value)
        {
            lock (gate)
            {
                if (Environment.TickCount64 - last < 5000)
                    return;
                last = Environment.TickCount64;
                terminal.Note(Invariant($"{value.Phase}: {value.Done} of {value.Total}"));
            }
        }
    }

    /// <summary>
    /// Streams JSON to the output, so that a large table is never held in memory. Escaped JSON is all ASCII.
    /// </summary>
    private sealed class TextSink(TextWriter output) : IBufferWriter<byte>
    {
        private byte[] buffer = new byte[1 << 16];

        public void Advance(int count) => output.Write(Encoding.ASCII.GetString(buffer, 0, count));

        public Memory<byte> GetMemory(int sizeHint = 0) =>
            buffer = sizeHint > buffer.Length ? new byte[sizeHint] : buffer;

        public Span<byte> GetSpan(int sizeHint = 0) => GetMemory(sizeHint).Span;
    }
}

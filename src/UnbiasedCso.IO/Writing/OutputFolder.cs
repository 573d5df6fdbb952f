namespace UnbiasedCso.IO;

/// <summary>A result could not be written. The message says which files changed, if any did.</summary>
public sealed class OutputException(string message) : CsoException(message);

/// <summary>A folder known to be writable, in which every file is replaced whole or not at all.</summary>
public sealed class OutputFolder
{
    private const string Intact = "What was saved before is intact.";

    // The files written so far that wait to be put in place together, or null if each goes in at once.
    private readonly List<string>? staged;

    private OutputFolder(string path, List<string>? staged = null)
    {
        Path = path;
        this.staged = staged;
    }

    /// <summary>Where it is.</summary>
    public string Path { get; }

    /// <summary>
    /// Creates the folder if necessary, and checks that it is writable, so that a run does not fail only at its end.
    /// </summary>
    /// <exception cref="InvalidInputException">It cannot be written to.</exception>
    public static OutputFolder Open(string path)
    {
        try
        {
            Directory.CreateDirectory(path);
            using var probe = File.Create(
                System.IO.Path.Combine(path, Invariant($".ucso-{Environment.ProcessId}.tmp")),
                1,
                FileOptions.DeleteOnClose
            );
            probe.WriteByte(0);
            probe.Flush();
            return new(path);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InvalidInputException($"The folder '{path}' cannot be written to: {exception.Message}");
        }
    }

    /// <summary>Locks the folder against other runs, until the returned object is disposed of.</summary>
    /// <exception cref="InvalidInputException">Another run has it.</exception>
    public IDisposable Reserve()
    {
        try
        {
            return new FileStream(
                PathOf(".ucso.lock"),
                FileMode.OpenOrCreate,
                FileAccess.Write,
                FileShare.None,
                1,
                FileOptions.DeleteOnClose
            );
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw new InvalidInputException(
                $"Another run is writing to '{Path}'. Wait for it, or choose another folder."
            );
        }
    }

    /// <summary>Writes several files, and replaces the old ones only once all the new ones are on the disk.</summary>
    /// <exception cref="OutputException">
    /// One cannot be written or replaced. The message lists any that were.
    /// </exception>
    public void Together(Action<OutputFolder> write)
    {
        var names = new List<string>();
        try
        {
            write(new(Path, names));
            string[] files = [.. names.Distinct()];
            foreach (var (done, name) in files.Index())
                Attempt(
                    name,
                    () => File.Move(TemporaryFor(name), PathOf(name), overwrite: true),
                    done == 0
                        ? Intact
                        : $"These files are from this run: {string.Join(", ", files[..done])}. "
                            + $"These were not replaced: {string.Join(", ", files[done..])}. "
                            + "Close any that is open, and run again."
                );
        }
        finally
        {
            foreach (var name in names)
                File.Delete(TemporaryFor(name));
        }
    }

    internal string PathOf(string name) => System.IO.Path.Combine(Path, name);

    /// <summary>Writes a file as UTF-8.</summary>
    public void WriteText(string name, string text) =>
        Write(name, stream => stream.Write(Encoding.UTF8.GetBytes(text)));

    /// <summary>
    /// Writes a table of text and numbers. Numbers keep every digit, and one that is not finite is left empty.
    /// </summary>
    public void WriteCsv(string name, IEnumerable<string> header, IEnumerable<IEnumerable<object?>> rows) =>
        Write(name, stream =>
        {
            using var writer = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
            foreach (var row in rows.Prepend(header))
                writer.WriteLine(
                    string.Join(
                        ',',
                        row.Select(cell =>
                            cell switch
                            {
                                string text => SafeText.Csv(text),
                                double x when !double.IsFinite(x) => "",
                                _ => Invariant($"{cell}"),
                            }
                        )
                    )
                );
        });

    /// <summary>
    /// Writes a temporary file, flushes it to disk and renames it, so that neither a crash nor a full disk harms the
    /// old file.
    /// </summary>
    internal void Write(string name, Action<Stream> write) => Attempt(name, () =>
        {
            if (Directory.Exists(PathOf(name)))
                throw new IOException("A folder has that name.");
            using (var stream = File.Create(TemporaryFor(name)))
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            if (staged is null)
                File.Move(TemporaryFor(name), PathOf(name), overwrite: true);
            else
                staged.Add(name);
        });

    private string TemporaryFor(string name) => PathOf($".{name}.tmp");

    private void Attempt(string name, Action action, string outcome = Intact)
    {
        try
        {
            action();
        }
        // .NET reports a file-size limit as an argument out of range.
        catch (Exception exception)
            when (exception is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            if (File.Exists(TemporaryFor(name)))
                File.Delete(TemporaryFor(name));
            throw new OutputException($"'{PathOf(name)}' could not be written: {exception.Message} {outcome}");
        }
    }
}
